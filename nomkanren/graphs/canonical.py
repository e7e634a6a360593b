"""One representative for each class of alpha-equivalent ground terms."""

from collections.abc import Callable, Iterator
from itertools import count

from nomkanren.collector import collecting_rarely
from nomkanren.graphs.termgraph import INDEX, LAM, LEAF, LETREC, TermGraph
from nomkanren.terms.atoms import Atom
from nomkanren.terms.constants import in_order
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import CONSTANT, KIND, Term, rebuild
from nomkanren.terms.walking import NO_BINDINGS, below, require_ground


@collecting_rarely
def canonical(term: Term) -> Term:
    """A ground term with standard binder names and a standard order of bindings.

    `canonical(s) == canonical(t)` exactly when `alpha_eq(s, t)`.
    """
    require_ground(term, "canonical")
    graph = TermGraph()
    root = graph.fold(term)

    def label_ranks(garbage: list[int]) -> Callable[[int], int]:
        labels = {graph.label[vertex] for vertex in garbage}
        ordered = in_order(graph.labels.values[label] for label in labels)
        return {graph.labels.number(value): rank for rank, value in enumerate(ordered)}.__getitem__

    return _read_back(graph, root, graph.standard_order(root, lambda _: False, label_ranks))


def _names(prefix: str, graph: TermGraph) -> Iterator[Atom]:
    free = {detail for tag, detail in graph.labels.values if tag == LEAF and type(detail) is Atom}
    return (atom for index in count(1) if (atom := Atom(f"{prefix}{index}")) not in free)


def _read_back(graph: TermGraph, root: int, order: list[int]) -> Term:
    """A λ is named by its depth, and a letrec's binder by its place in `order`."""
    binders = [vertex for vertex in order if vertex in graph.value]
    rank = {binder: index for index, binder in enumerate(binders)}
    names = dict(zip(binders, _names("r", graph)))
    lambda_names: list[Atom] = []
    unused = _names("x", graph)
    built: dict[tuple[int, int], Term] = {}
    work: list[tuple[int, int, list[tuple[int, int]] | None]] = [(root, 0, None)]
    while work:
        vertex, depth, parts = work.pop()
        if (vertex, depth) in built:
            continue
        tag, detail = graph.labels.values[graph.label[vertex]]
        source, members = graph.source[vertex], graph.members.get(vertex, ())
        result: Term
        if vertex in names:
            result = names[vertex]
        elif tag == LEAF:
            result = detail
        elif tag == INDEX:
            result = lambda_names[depth - 1 - detail]
        elif parts is None:
            if tag == LAM and depth == len(lambda_names):
                lambda_names.append(next(unused))
            children = (*[graph.value[binder] for binder in members], *graph.children[vertex])
            parts = [(child, depth + (tag == LAM)) for child in children]
            work.append((vertex, depth, parts))
            work += [(*part, None) for part in parts]
            continue
        else:
            # Constants stay as they were written: True and 1 are one vertex.
            values = [
                old if KIND[type(old)] == CONSTANT else built[part]
                for old, part in zip(below(source, NO_BINDINGS), parts)
            ]
            if tag == LAM:
                result = Lam(lambda_names[depth], values[0])
            elif tag == LETREC:
                bindings = sorted(zip(members, values), key=lambda binding: rank[binding[0]])
                result = Letrec([(names[binder], value) for binder, value in bindings], values[-1])
            else:
                result = rebuild(source, values)
        built[vertex, depth] = result
    return built[root, 0]
