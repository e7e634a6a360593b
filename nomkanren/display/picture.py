"""A term's graph, with its cycles and its sharing, through Graphviz."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from cons.core import ConsPair

from nomkanren.display.derivations import draw_on
from nomkanren.display.reductions import dot_lines
from nomkanren.errors import NomkanrenError
from nomkanren.graphs.unfolding import ALIAS, BOUND, HOLE, LAM, LEAF, Unfolding
from nomkanren.rewriting.reductions import Reductions
from nomkanren.search.results.answer import Answer
from nomkanren.search.results.proofs import Proof, Proofs
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.protocol import Term

_MOST_NODES, _MOST_CHARACTERS = 250, 40
_NO_DOT = (
    "drawing needs the program `dot`, which is not on the PATH: install Graphviz "
    "(apt install graphviz, brew install graphviz). The picture's DOT text is in .source"
)


def draw(term: Term) -> Any:
    """Make a picture of a term, a proof or a reduction graph, with at most 250 nodes.

    In the picture of a term, a use of a letrec binder is an edge to its value, and garbage is grey.

    Args:
        term: A term, an `Answer`, a `Proof` or a tuple of them, or what `reductions` returns.

    Returns:
        A `graphviz.Digraph`, which a notebook displays.

    Raises:
        NomkanrenError: The `draw` extra is not installed. To render the picture without Graphviz's
            program `dot` raises it too.

    Example:
        >>> picture = draw(parse("letrec x = cons(1, x) in x"))
        >>> picture.source.startswith("digraph") and "x = cons" in picture.source
        True
    """
    if type(term) is Reductions:
        return _picture_class()(body=dot_lines(term, Notation()))
    if isinstance(term, Answer):
        term = term.value
    picture = _picture_class()(
        graph_attr={"ordering": "out", "nodesep": "0.3", "ranksep": "0.35"},
        node_attr={"shape": "box", "style": "rounded", "height": "0.3", "width": "0.3"},
        edge_attr={"arrowsize": "0.6", "fontsize": "9", "fontcolor": "grey45"},
    )
    proofs = term if type(term) in (tuple, list, Proofs) else [term]
    if proofs and all(type(proof) is Proof for proof in proofs):
        return draw_on(picture, proofs, _literally)
    graph, write = _Drawn(), Printer(term, Notation(most_nodes=10)).write
    root = graph.target(graph.fold(term))
    names: dict[int, list[str]] = defaultdict(list)
    for vertex, (tag, _) in enumerate(graph.label):
        if tag == ALIAS:
            names[graph.target(vertex)].append(write(graph.source[vertex]))
    binder = {bound: lam for lam, bound in graph.bound_by.items()}
    picture.node("root", "", shape="point", width="0.05")
    picture.edge("root", str(root))
    drawn: set[int] = set()
    for colour, starts in (("black", [root]), ("grey55", list(names))):
        for vertex in starts:
            if vertex in drawn:
                continue
            drawn.add(vertex)
            if len(drawn) > _MOST_NODES:
                continue
            text, children = _appearance(graph, vertex, write)
            text = " = ".join([*names.get(vertex, ()), text])
            shape = "box" if vertex in names or children else "plaintext"
            picture.node(str(vertex), _literally(text), shape=shape, color=colour, fontcolor=colour)
            if vertex in binder:
                picture.edge(str(vertex), str(binder[vertex]), style="dotted", constraint="false")
            for place, child in enumerate(map(graph.target, children[:_MOST_NODES]), 1):
                number = f" {place}" if len(children) > 1 else None
                picture.edge(str(vertex), str(child), number, color=colour)
                starts.append(child)
    picture.node_attr["label"] = "…"  # For the nodes that an edge names but we did not draw.
    return picture


class _Drawn(Unfolding):
    def context(self, free: Any, ground: bool) -> Any:
        # Only so much is drawn, so in a large graph we stop telling places apart.
        return super().context(free, ground) if len(self.label) < 100 * _MOST_NODES else None


def _appearance(
    graph: Unfolding, vertex: int, write: Callable[[Term], str]
) -> tuple[str, Sequence[int]]:
    tag, source, children = graph.label[vertex][0], graph.source[vertex], graph.children[vertex]
    if tag == HOLE:
        return "●", ()
    if tag in (LEAF, BOUND, LAM):
        return "λ" * (tag == LAM) + write(source), children
    if isinstance(source, tuple) and source and type(source[0]) is str:
        return source[0], children[1:]
    names = {tuple: "( )", list: "[ ]", ConsPair: "[ | ]"}
    return names.get(type(source), type(source).__name__), children


def _literally(text: str, most: int = _MOST_CHARACTERS) -> Any:
    """Text in which DOT finds no markup, escape or entity."""
    from graphviz import escape

    text = text if len(text) <= most else text[:most] + "…"
    return escape("".join(c if c.isprintable() else " " for c in text).replace("&", "&amp;"))


@cache
def _picture_class() -> Any:
    try:
        from graphviz import Digraph, ExecutableNotFound
    except ImportError:
        raise NomkanrenError("draw needs the graphviz package: pip install graphviz") from None

    def explained(method: Any) -> Any:
        def call(*args: Any, **kwargs: Any) -> Any:
            try:
                return method(*args, **kwargs)
            except ExecutableNotFound:
                raise NomkanrenError(_NO_DOT) from None

        return call

    class Picture(Digraph):  # type: ignore[misc]
        pipe, render = explained(Digraph.pipe), explained(Digraph.render)

        def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> Any:
            try:
                return super()._repr_mimebundle_(*args, **kwargs)
            except NomkanrenError as error:
                return {"text/plain": str(error)}

    return Picture
