"""Comparing terms by their infinite unfoldings, and folding an unfolding up again."""

from collections import Counter, defaultdict
from collections.abc import Callable

from nomkanren.collector import collecting_rarely
from nomkanren.deadline import checkpoint
from nomkanren.graphs.unfolding import BOUND, HOLE, LAM, LEAF, Unfolding
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term, rebuild
from nomkanren.terms.python.shapes import is_ruled
from nomkanren.terms.python.user_rules import RULED, refusal
from nomkanren.terms.traversal.evaluation import evaluated
from nomkanren.terms.traversal.walking import require_ground, subterms


@collecting_rarely
def bisimilar(s: Term, t: Term) -> bool:
    """Tell whether two terms unfold to the same tree, perhaps infinite, up to the names of binders.

    Args:
        s, t: Ground terms. To unfold one is to replace each letrec binder by its value, for ever.

    Raises:
        NomkanrenError: A term is not ground.

    Example:
        >>> bisimilar(parse("letrec x = f(x) in x"), parse("letrec y = f(f(y)) in y"))
        True
    """
    s, t = _comparable((s, t), "bisimilar")
    graph = Unfolding()
    first, second = graph.minimal([graph.fold(s), graph.fold(t)])
    return first == second


@collecting_rarely
def minimize(term: Term) -> Term:
    """Return the maximally shared term that unfolds to the same tree as this one.

    Two terms are `bisimilar` exactly when their minimal forms are equivalent.

    Args:
        term: A ground term.

    Raises:
        NomkanrenError: The term is not ground.

    Example:
        >>> minimize(parse("f(letrec y = f(f(y)); z = 0 in y)"))
        letrec x = f(x) in x
    """
    term = _comparable(term, "minimize")
    graph = Unfolding()
    return folded(graph, graph.fold(term))


def _comparable(term: Term, purpose: str) -> Term:
    require_ground(term, purpose)
    RULED.refresh()
    for part in subterms(term) if RULED.active else ():
        if is_ruled(type(part)):
            raise refusal(type(part), f"by {purpose}")
    return evaluated(term)


def folded(graph: Unfolding, root: int, keep_names: bool = False) -> Term:
    """The least letrec term that unfolds as `root` does.

    Whatever is used twice is bound, just inside the λ that is its scope.
    """
    (root,) = graph.minimal([root])
    vertices, uses = [root], Counter([root])
    for vertex in vertices:
        for child in graph.children[vertex]:
            uses[child] += 1
            if uses[child] == 1:
                vertices.append(child)
    names: dict[int, Atom] = {}
    homes: dict[int, list[int]] = defaultdict(list)
    for vertex in vertices:
        if graph.label[vertex][0] == HOLE or (uses[vertex] > 1 and _is_sizeable(graph, vertex)):
            names[vertex] = new_atom()
            homes[graph.scope[vertex]].append(vertex)
    binder = _lambda_binders(graph, vertices, keep_names)
    built: dict[int, Term] = {}

    def reference(vertex: int) -> Term:
        return names[vertex] if vertex in names else built[vertex]

    def body(scope: int, vertex: int) -> Term:
        bindings = [(names[member], built[member]) for member in homes.get(scope, ())]
        return Letrec(bindings, reference(vertex)) if bindings else reference(vertex)

    work = [(vertex, False) for vertex in (root, *homes.get(-1, ()))]
    while work:
        checkpoint()
        vertex, parts_are_built = work.pop()
        tag, children = graph.label[vertex][0], graph.children[vertex]
        if vertex in built:
            continue
        if not parts_are_built:
            inline = [child for child in children if child not in names]
            work += [(vertex, True), *[(part, False) for part in (*inline, *homes.get(vertex, ()))]]
        elif tag == LAM:
            built[vertex] = Lam(binder(vertex), body(vertex, children[0]))
        elif tag == BOUND:
            built[vertex] = binder(graph.scope[vertex])
        elif tag == LEAF:
            built[vertex] = graph.source[vertex]
        elif tag == HOLE:
            built[vertex] = names[vertex]
        else:
            built[vertex] = rebuild(graph.source[vertex], list(map(reference, children)))
    return body(-1, root)


def _is_sizeable(graph: Unfolding, vertex: int) -> bool:
    """Atoms, constants and the like of nil() are no larger than a name for them."""
    children = graph.children[vertex]
    if graph.label[vertex][0] == LEAF or not children:
        return False
    return len(children) > 1 or graph.label[children[0]][0] != LEAF or graph.label[vertex][0] == LAM


def _lambda_binders(
    graph: Unfolding, vertices: list[int], keep_names: bool
) -> Callable[[int], Atom]:
    """Each λ keeps its atom unless that is taken, since sharing moves it among others."""
    taken = {graph.source[v] for v in vertices if type(graph.label[v][1]) is Atom}
    binders = {}
    for vertex in vertices:
        if graph.label[vertex][0] == LAM:
            atom = graph.source[vertex]
            binders[vertex] = atom if keep_names or atom not in taken else new_atom(stem(atom))
            taken.add(atom)
    return binders.__getitem__
