"""The call-by-need rewrite rules. None needs a renaming of its own: `Rule` sees to that."""

from collections.abc import Iterator
from typing import Any

from kanren import reify  # type: ignore[attr-defined]

from nomkanren import (
    EnvVar,
    Goal,
    Lam,
    Letrec,
    Rule,
    atoms,
    conde,
    relation,
    remove_garbage,
    unifyo,
    variables,
)
from nomkanren.calculus.forms import Term, app

_a, _b, _x = atoms("a b x")
_E, _F = EnvVar("E"), EnvVar("F")
_M, _N, _BODY, _NEW = variables("M N Body New")
_LAMBDA = Lam(_x, _M)


@relation
def _copy_to_heado(term: Term, result: Term) -> Goal:
    """`term` needs the value of a first, and `result` has a's abstraction in that place."""
    head, new_head, rest = variables(3)
    return conde(
        [unifyo((term, result), (_a, _LAMBDA))],
        *[
            [
                unifyo((term, result), ((form, head, rest), (form, new_head, rest))),
                _copy_to_heado(head, new_head),
            ]
            for form in ("app", "case")
        ],
    )


def _collected(state: Any) -> Iterator[Any]:
    letrec = reify(Letrec([_E], _BODY), state)
    result = remove_garbage(letrec) if letrec.bindings else letrec.body
    if result is not letrec:
        yield from unifyo(_NEW, result)(state)


LBETA = Rule(app(_LAMBDA, _N), Letrec({_x: _N}, _M), "lbeta")
LLET_IN = Rule(Letrec([_E], Letrec([_F], _BODY)), Letrec([_E, _F], _BODY), "llet-in")
LLET_E = Rule(
    Letrec([(_a, Letrec([_F], _M)), _E], _BODY), Letrec([(_a, _M), _F, _E], _BODY), "llet-e"
)
LAPP = Rule(app(Letrec([_E], _M), _N), Letrec([_E], app(_M, _N)), "lapp")
CP_IN = Rule(
    Letrec([(_a, _LAMBDA), _E], _BODY),
    Letrec([(_a, _LAMBDA), _E], _NEW),
    "cp-in",
    where=_copy_to_heado(_BODY, _NEW),
    outputs=[_NEW],
)
CP_E = Rule(
    Letrec([(_a, _LAMBDA), (_b, _N), _E], _BODY),
    Letrec([(_a, _LAMBDA), (_b, _NEW), _E], _BODY),
    "cp-e",
    where=_copy_to_heado(_N, _NEW),
    outputs=[_NEW],
)
GC = Rule(Letrec([_E], _BODY), _NEW, "gc", where=_collected, outputs=[_NEW])

RULES = (GC, LLET_IN, LLET_E, LAPP, LBETA, CP_IN, CP_E)

GC.__doc__ = """The rule "gc", which drops all the garbage in a letrec.

Example:
    >>> next(rewrites(GC, parse("letrec a = 0; b = 1 in a")))
    letrec a = 0 in a
"""
LLET_IN.__doc__ = """The rule "llet-in", which merges a letrec with one that is its body.

Example:
    >>> next(rewrites(LLET_IN, parse("letrec a = 0 in letrec b = a in b")))
    letrec a = 0; b = a in b
"""
LLET_E.__doc__ = """The rule "llet-e", which merges a letrec with one that it binds.

Example:
    >>> next(rewrites(LLET_E, parse("letrec a = (letrec b = 0 in b) in a")))
    letrec a = b; b = 0 in a
"""
LAPP.__doc__ = """The rule "lapp", which moves a letrec out of the function of an application.

Example:
    >>> next(rewrites(LAPP, parse("app(letrec a = 0 in f, x)")))
    letrec a = 0 in app(f, x)
"""
LBETA.__doc__ = r"""The rule "lbeta", which binds a function's argument in a letrec, unevaluated.

Example:
    >>> next(rewrites(LBETA, parse(r"app(\x. f(x, x), y)")))
    letrec x = y in f(x, x)
"""
CP_IN.__doc__ = r"""The rule "cp-in", which copies a bound λ to where the body needs it first.

Example:
    >>> next(rewrites(CP_IN, parse(r"letrec a = \x. x in app(a, a)")))
    letrec a = λx. x in app(λx. x, a)
"""
CP_E.__doc__ = r"""The rule "cp-e", which copies a bound λ to where another binding needs it first.

Example:
    >>> next(rewrites(CP_E, parse(r"letrec a = \x. x; b = a in b")))
    letrec a = λx. x; b = λx. x in b
"""
