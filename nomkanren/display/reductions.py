"""A reduction graph in Graphviz's language."""

from __future__ import annotations

from copy import copy
from textwrap import wrap

from nomkanren.rewriting.reductions import Reductions
from nomkanren.syntax.printer import Notation, Printer

_MOST_TERMS, _MOST_NODES_IN_A_LABEL, _WIDTH = 200, 80, 44
_STYLE = [
    "graph [nodesep=0.35 ranksep=0.3]",
    'node [shape=box style=rounded fontname="Helvetica" fontsize=11 height=0.3]',
    'edge [arrowsize=0.7 fontname="Helvetica" fontsize=10 fontcolor="#2f6db5" color=grey35]',
]
_NORMAL = ' peripheries=2 style="rounded,filled" fillcolor="#dff3e3"'
_CUT = ' style="rounded,dashed"'


def dot_lines(graph: Reductions, notation: Notation, is_whole: bool = False) -> list[str]:
    """The first term is bold, and normal forms are green, with a double border. A term is dashed
    if it has steps that are left out. Unless it `is_whole`, only what fits a picture is there.
    """
    terms, notation = graph.terms if is_whole else graph.terms[:_MOST_TERMS], copy(notation)
    notation.most_nodes = None if is_whole else _MOST_NODES_IN_A_LABEL
    cut = graph.cut_places | {source for source, _, target in graph.steps if target >= len(terms)}
    normal, lines = set(graph.normal_places()), list(_STYLE)
    for place, term in enumerate(terms):
        label = _quoted(Printer(term, notation).write(term))
        marks = " penwidth=2" * (place == 0) + _NORMAL * (place in normal) + _CUT * (place in cut)
        lines.append(f"{place} [label={label}{marks}]")
    for source, rule, target in graph.steps:
        if max(source, target) < len(terms):
            lines.append(f"{source} -> {target} [label={_quoted(' ' + rule)}]")
    return [f"\t{line}\n" for line in lines]


def as_dot(graph: Reductions, notation: Notation) -> str:
    return "digraph {\n" + "".join(dot_lines(graph, notation, is_whole=True)) + "}"


def _quoted(text: str) -> str:
    """In lines, and such that DOT finds no escape or entity in it."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\0": " "})
    text = "".join(char if char.isprintable() else " " for char in text)
    # A binder stays on the line of what follows it.
    glued = text.replace(". ", ".\0").replace(" = ", "\0=\0")
    lines = wrap(glued, _WIDTH, break_on_hyphens=False)
    return '"' + "\\n".join([line.translate(escapes) for line in lines]) + '"'
