"""The HTML that terms have in a notebook."""

import re

from nomkanren.syntax.printer import Notation

_MOST_CHARACTERS = 200
_STYLES = {
    "atom": "font-style:italic",
    "variable": "font-style:italic;color:#2f7ed8",
    "symbol": "font-family:sans-serif;font-size:95%",
    "constant": "color:#3a9a5b",
    "keyword": "font-family:monospace;font-weight:bold",
    "label": "color:#999",
}


class PaperNotation(Notation):
    """(f a b) and letrec a.e in e, as the paper has them."""

    binds, applies = ".", True

    def piece(self, role: str, text: str) -> str:
        from html import escape

        text = escape(text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…")
        if role in ("atom", "variable"):
            text = re.sub(r"(?<=[^\W\d])(\d+)$", r"<sub>\1</sub>", text)
        return f'<span style="{_STYLES[role]}">{text}</span>'


def block(html: str, style: str = "") -> str:
    # The classes keep MathJax away from the dollar signs of EnvVars and of users' strings.
    style = "font-family:serif;font-size:120%" + f";{style}" * bool(style)
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{html}</div>'
