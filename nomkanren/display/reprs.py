"""How terms and answers appear at a prompt and in a notebook."""

import re

from nomkanren.search.answer import Answer, Substitution, constraint_claims, written_claims
from nomkanren.search.reification import OpenVariable, with_constraints
from nomkanren.syntax.printer import Notation, show
from nomkanren.terms.atoms import Immutable
from nomkanren.terms.protocol import Term
from nomkanren.terms.walking import open_variables

_MOST_NODES, _MOST_CLAIMS, _MOST_CHARACTERS = 400, 60, 200
_STYLES = {
    "atom": "font-style:italic",
    "variable": "font-style:italic;color:#2f7ed8",
    "symbol": "font-family:sans-serif;font-size:95%",
    "constant": "color:#3a9a5b",
    "keyword": "font-family:monospace;font-weight:bold",
    "label": "color:#999",
}


class _PaperNotation(Notation):
    """(f a b) and letrec a.e in e, as the paper has them."""

    binds, applies = ".", True

    def piece(self, role: str, text: str) -> str:
        from html import escape

        text = escape(text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…")
        if role in ("atom", "variable"):
            text = re.sub(r"(?<=[^\W\d])(\d+)$", r"<sub>\1</sub>", text)
        return f'<span style="{_STYLES[role]}">{text}</span>'


def _constrained(term: Term) -> list[OpenVariable]:
    return [v for v in open_variables(term).values() if type(v) is OpenVariable]


def as_text(term: Term) -> str:
    return with_constraints(show(term), _constrained(term))


def as_html(subject: Term) -> str:
    if isinstance(subject, Answer | Substitution):
        claims = subject._claims()
    else:
        constraints = [c for v in _constrained(subject) for c in constraint_claims(v.answer)]
        claims = [("{}", (subject,)), *constraints]
    notation = _PaperNotation(most_nodes=_MOST_NODES)
    lines = list(dict.fromkeys(written_claims(claims[:_MOST_CLAIMS], notation))) or ["{ }"]
    if len(claims) > _MOST_CLAIMS:
        lines.append(f"… and {len(claims) - _MOST_CLAIMS:,} more")
    # The classes keep MathJax away from the dollar signs of EnvVars and of users' strings.
    style = 'class="tex2jax_ignore mathjax_ignore" style="font-family:serif;font-size:120%"'
    return f"<div {style}>{',&emsp;'.join(lines)}</div>"


def install() -> None:
    Immutable.as_text, Immutable.as_html = as_text, as_html
