"""Capture-avoiding substitution."""

from collections.abc import Callable

from cons import cons
from cons.core import ConsPair

from nomkanren import (
    Atom,
    Goal,
    Lam,
    atomo,
    conde,
    fresho,
    lall,
    letreco,
    neqo,
    relation,
    replaceo,
    unifyo,
    variables,
)
from nomkanren.calculus.forms import Term
from nomkanren.search.goals.letrecs import opening_first
from nomkanren.search.goals.primitives import Primitive
from nomkanren.solver.rules.equations import Solver
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, VARIABLE
from nomkanren.terms.traversal.walking import spine, walk


@relation(compiled=True)
def substo(term: Term, atom: Term, value: Term, result: Term) -> Goal:
    """A goal that replaces a free atom in a term of the calculus, without capture.

    Where `replaceo` would wait, this generates the calculus's terms. A known part that is none of
    those, such as `plus(x, 1)`, is left to `replaceo`.

    Args:
        term: The term before.
        atom: The atom.
        value: The term that takes its place.
        result: The term after.

    Example:
        >>> (a, b), Q = atoms("a b"), var("Q")
        >>> run(0, Q, substo(Lam(b, app(a, b)), a, b, Q))
        (λx. app(b, x),)
    """
    b = Atom()
    name, m, n, new_m, new_n = variables(5)

    def inside(part: Term, new_part: Term) -> Goal:
        return substo(part, atom, value, new_part)

    return conde(
        [atomo(term), unifyo(term, atom), unifyo(result, value)],
        [atomo(term), neqo(term, atom), unifyo(result, term)],
        [
            unifyo((term, result), (Lam(b, m), Lam(b, new_m))),
            fresho(b, (atom, value)),
            inside(m, new_m),
        ],
        [
            unifyo((term, result), (("app", m, n), ("app", new_m, new_n))),
            inside(m, new_m),
            inside(n, new_n),
        ],
        [
            unifyo((term, result), (("con", name, m), ("con", name, new_m))),
            _in_fieldso(m, atom, value, new_m),
        ],
        [
            unifyo((term, result), (("case", m, n), ("case", new_m, new_n))),
            inside(m, new_m),
            _in_brancheso(n, atom, value, new_n),
        ],
        [
            opening_first(
                letreco(term, n, m),
                letreco(result, new_n, new_m),
                lall(_in_bindingso(n, atom, value, new_n), inside(m, new_m)),
            )
        ],
        [_IsForeign(term), _replacedo(term, atom, value, result)],
    )


class _IsForeign(Primitive):
    """`left` is known by now, and has none of the calculus's forms."""

    __slots__ = ()
    name = "foreign"

    def post(self, solver: Solver) -> bool:
        _, node = walk(self.left, solver.bindings)
        if KIND[type(node)] != COMPOUND:
            return KIND[type(node)] == CONSTANT
        items, _ = spine(node, solver.bindings)
        head = walk(items[0], solver.bindings)[1] if items else None
        if KIND[type(head)] == VARIABLE or type(node) is ConsPair:
            return False
        return not (type(node) is tuple and len(node) == 3 and head in ("app", "con", "case"))


@relation
def _replacedo(term: Term, atom: Term, value: Term, result: Term) -> Goal:
    return replaceo(term, atom, value, result)


def _in_each(kind: str) -> Callable[..., Goal]:
    """Substitution in a list of fields, of (name, branch) pairs, or of bindings."""

    @relation(compiled=True)
    def in_eacho(items: Term, atom: Term, value: Term, results: Term) -> Goal:
        key, old, new, rest, new_rest = variables(5)
        item, new_item = (old, new) if kind == "field" else ((key, old), (key, new))
        return conde(
            [unifyo((items, results), ([], []))],
            [
                unifyo((items, results), (cons(item, rest), cons(new_item, new_rest))),
                fresho(key, (atom, value)) if kind == "binding" else lall(),
                substo(old, atom, value, new),
                in_eacho(rest, atom, value, new_rest),
            ],
        )

    return in_eacho


_in_fieldso, _in_brancheso, _in_bindingso = map(_in_each, ("field", "branch", "binding"))
