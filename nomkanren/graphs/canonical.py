"""One representative for each class of alpha-equivalent ground terms."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from nomkanren.collector import collecting_rarely
from nomkanren.graphs.termgraph import INDEX, LAM, LEAF, LETREC, TermGraph
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term, rebuild
from nomkanren.terms.python.constants import in_order
from nomkanren.terms.traversal.evaluation import evaluated
from nomkanren.terms.traversal.walking import NO_BINDINGS, below, require_ground


@collecting_rarely
def canonical(term: Term) -> Term:
    """Return a term with standard binder names and a standard order of bindings.

    `canonical(s) == canonical(t)` exactly when `alpha_eq(s, t)`, in every process. So the form can
    serve as a key, and can be stored.

    Bindings that are garbage are sorted by their constants. A constant of your own class is sorted
    by its `repr`, which must tell unequal values apart, and must hold no address if other processes
    are to agree. A class that is registered with `decompose` needs an `==` and a hash that go by
    its parts.

    Args:
        term: A ground term.

    Raises:
        NomkanrenError: The term is not ground.

    Example:
        >>> s, t = parse("letrec a = 0; b = a in b"), parse("letrec p = q; q = 0 in p")
        >>> s == t, canonical(s) == canonical(t)
        (False, True)
    """
    require_ground(term, "canonical")
    term, graph = evaluated(term), TermGraph()
    root = graph.fold(term)

    def label_ranks(garbage: list[int]) -> Callable[[int], int]:
        labels = {graph.label[vertex] for vertex in garbage}
        ordered = in_order(graph.labels.values[label] for label in labels)
        return {graph.labels.number(value): rank for rank, value in enumerate(ordered)}.__getitem__

    return _read_back(graph, term, root, graph.standard_order(root, lambda _: False, label_ranks))


def _names(prefix: str, graph: TermGraph) -> Iterator[Atom]:
    free = {detail for tag, detail in graph.labels.values if tag == LEAF and type(detail) is Atom}
    return (atom for index in count(1) if (atom := Atom(f"{prefix}{index}")) not in free)


def _read_back(graph: TermGraph, term: Term, root: int, order: list[int]) -> Term:
    """A λ is named by its depth, and a letrec's binder by its place in `order`."""
    binders = [vertex for vertex in order if vertex in graph.value]
    rank = {binder: index for index, binder in enumerate(binders)}
    names = dict(zip(binders, _names("r", graph)))
    lambda_names: list[Atom] = []
    unused = _names("x", graph)
    # One vertex may stand for several nodes that differ in what is not compared, such as
    # True and 1 or a source position. So each place also has the node that was written there.
    built: dict[tuple[int, int, int], tuple[Term, Term]] = {}
    work: list[tuple[int, int, Term, Any]] = [(root, 0, term, None)]
    while work:
        vertex, depth, source, parts = work.pop()
        if (vertex, depth, id(source)) in built:
            continue
        tag, detail = graph.labels.values[graph.label[vertex]]
        members = graph.members.get(vertex, ())
        result: Term
        if vertex in names:
            result = names[vertex]
        elif tag == LEAF:
            result = source
        elif tag == INDEX:
            result = lambda_names[depth - 1 - detail]
        elif parts is None:
            if tag == LAM and depth == len(lambda_names):
                lambda_names.append(next(unused))
            children = (*[graph.value[binder] for binder in members], *graph.children[vertex])
            # Letrecs that are one vertex may list their bindings in different orders.
            written = below(graph.source[vertex] if tag == LETREC else source, NO_BINDINGS)
            parts = [(child, depth + (tag == LAM), part) for child, part in zip(children, written)]
            work.append((vertex, depth, source, parts))
            work += [(child, inner, part, None) for child, inner, part in parts]
            continue
        else:
            values = [built[child, inner, id(part)][0] for child, inner, part in parts]
            if tag == LAM:
                result = Lam(lambda_names[depth], values[0])
            elif tag == LETREC:
                bindings = sorted(zip(members, values), key=lambda binding: rank[binding[0]])
                result = Letrec([(names[binder], value) for binder, value in bindings], values[-1])
            elif all(new is old for new, (_, _, old) in zip(values, parts)):
                result = source
            else:
                result = rebuild(source, values)
        built[vertex, depth, id(source)] = result, source
    return built[root, 0, id(term)][0]
