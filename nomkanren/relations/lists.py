"""Relations on lists, tuples and cons cells, in time linear in their length."""

from etuples.core import ExpressionTuple

from nomkanren.relations.decorators import relation
from nomkanren.search.goals import AnyOf, Goal, written
from nomkanren.search.goals.primitives import Primitive, Unify
from nomkanren.solver.rules.equations import Solver
from nomkanren.terms.cells import Tail, cell
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.walking import walk
from nomkanren.terms.variables import new_variable


class _Empty(Primitive):
    """`left` is empty: of the kind that it or the first known of `right` has, or else a list."""

    __slots__ = ()
    name = "nullo"
    clash = "({0} if type({0}) is list else type({0}) in (Cons, Tail))"

    def post(self, solver: Solver) -> bool:
        for term in (self.left, *self.right):
            _, term = walk(term, solver.bindings)
            if KIND[type(term)] != VARIABLE:
                break
        items = term.items if type(term) is Tail else term
        if isinstance(items, ExpressionTuple):
            return solver.unify(self.left, ExpressionTuple(()))
        return solver.unify(self.left, () if isinstance(items, tuple) else [])

    def __repr__(self) -> str:
        return written("nullo", (self.left,))


@relation(compiled=True)
def appendo(front: Term, back: Term, whole: Term) -> Goal:
    """A goal that holds if one list followed by another is a third. Any of them may be unknown.

    Args:
        front, back, whole: Lists, tuples or `cons` cells.

    Example:
        >>> X, Y = variables("X Y")
        >>> run(0, (X, Y), appendo(X, Y, [1, 2]))
        (([], [1, 2]), ([1], [2]), ([1, 2], []))
    """
    head, tail, rest = new_variable(), new_variable(), new_variable()
    stop = _Empty(front, (whole, back)), Unify(back, whole)
    go_on = (
        Unify(front, cell(head, tail)),
        Unify(whole, cell(head, rest)),
        appendo(tail, back, rest),
    )
    return AnyOf((stop, go_on))


@relation(compiled=True)
def membero(item: Term, items: Term) -> Goal:
    """A goal that unifies a term with each item of a list in turn.

    Args:
        item: Any term.
        items: A list, a tuple or `cons` cells. If it is open, longer and longer lists are tried.

    Example:
        >>> X = var("X")
        >>> run(0, X, membero((X, "odd"), [(1, "odd"), (2, "even"), (3, "odd")]))
        (1, 3)
    """
    head, tail = new_variable(), new_variable()
    here = (Unify(items, cell(item, tail)),)
    return AnyOf((here, (Unify(items, cell(head, tail)), membero(item, tail))))
