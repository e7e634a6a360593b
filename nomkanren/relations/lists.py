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
    """`front` followed by `back` is `whole`."""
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
    """`item` is one of `items`."""
    head, tail = new_variable(), new_variable()
    here = (Unify(items, cell(item, tail)),)
    return AnyOf((here, (Unify(items, cell(head, tail)), membero(item, tail))))
