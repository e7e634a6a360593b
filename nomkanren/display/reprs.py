"""How terms and answers appear at a prompt and in a notebook."""

from nomkanren.display.derivations import as_rules, as_tree
from nomkanren.display.markup import PaperNotation, block
from nomkanren.search.results.answer import Answer, Substitution, written_lines
from nomkanren.search.results.proofs import Shown
from nomkanren.search.results.reification import OpenVariable, lines_on, with_constraints
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import Immutable
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import open_variables

_MOST_NODES, _MOST_CLAIMS = 400, 60


def _constrained(term: Term) -> list[OpenVariable]:
    return [v for v in open_variables(term).values() if type(v) is OpenVariable]


def as_text(term: Term) -> str:
    return with_constraints(show(term), _constrained(term))


def as_html(subject: Term) -> str:
    if isinstance(subject, Answer | Substitution):
        claims = subject._lines()
    else:
        claims = [("{}", (subject,)), *lines_on(_constrained(subject))]
    notation = PaperNotation(most_nodes=_MOST_NODES)
    lines = list(dict.fromkeys(written_lines(claims[:_MOST_CLAIMS], notation))) or ["{ }"]
    if len(claims) > _MOST_CLAIMS:
        lines.append(f"… and {len(claims) - _MOST_CLAIMS:,} more")
    return block(",&emsp;".join(lines))


def install() -> None:
    Immutable.as_text, Immutable.as_html = as_text, as_html
    Shown.as_text, Shown.as_html = as_tree, as_rules
