"""Capture-avoiding substitution."""

from collections.abc import Callable

from cons import cons

from nomkanren import (
    Atom,
    Goal,
    Lam,
    atomo,
    conde,
    constraint,
    fresho,
    lall,
    letreco,
    neqo,
    open_variables,
    relation,
    replaceo,
    unifyo,
    variables,
)
from nomkanren.calculus.forms import Term
from nomkanren.search.goals.letrecs import opening_first
from nomkanren.terms.traversal.walking import subterms


@constraint
def substo(term: Term, atom: Term, value: Term, result: Term) -> Goal:
    """`result` is `term` with `value` for each free occurrence of `atom`.

    It is `replaceo`, but that it generates this calculus's terms where those are open.
    """
    is_foreign = any(map(_is_foreign, subterms(term)))
    is_known = type(atom) is Atom and not open_variables(term)
    return (replaceo if is_known or is_foreign else _by_formso)(term, atom, value, result)


def _is_foreign(part: Term) -> bool:
    """A pair may be a branch of a case, so it is given the benefit of the doubt."""
    if type(part) is not tuple or len(part) in (0, 2) or type(part[0]) is not str:
        return False
    return part[0] not in ("app", "con", "case")


@relation(compiled=True)
def _by_formso(term: Term, atom: Term, value: Term, result: Term) -> Goal:
    b = Atom()
    name, m, n, new_m, new_n = variables(5)

    def inside(part: Term, new_part: Term) -> Goal:
        return _by_formso(part, atom, value, new_part)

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
    )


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
                _by_formso(old, atom, value, new),
                in_eacho(rest, atom, value, new_rest),
            ],
        )

    return in_eacho


_in_fieldso, _in_brancheso, _in_bindingso = map(_in_each, ("field", "branch", "binding"))
