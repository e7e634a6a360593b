"""The terms that nominal logic adds: binders, suspensions and environment variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, Immutable
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import KIND, LAMBDA, LETREC, MOVED, VARIABLE, Term, register
from nomkanren.terms.structure import Node, identical
from nomkanren.terms.variables import Variable

_set = object.__setattr__


class Lam(Node):
    """λ binder. body"""

    __slots__ = __match_args__ = ("binder", "body")
    binder: Atom
    body: Term

    def __init__(self, binder: Atom, body: Term) -> None:
        if type(binder) is not Atom:
            raise _not_an_atom("a λ", binder)
        _set(self, "binder", binder)
        _set(self, "body", body)

    def assembler(self) -> tuple[Any, ...]:
        return (_assemble_lam,)


_set_binder, _set_body = vars(Lam)["binder"].__set__, vars(Lam)["body"].__set__


def unchecked_lam(binder: Atom, body: Term) -> Lam:
    node = object.__new__(Lam)
    _set_binder(node, binder)
    _set_body(node, body)
    return node


class EnvVar(Immutable):
    """A variable that stands for any number of a letrec's bindings."""

    __slots__ = __match_args__ = ("name",)
    name: str

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise NomkanrenError(f"an EnvVar's name must be a non-empty string, not {name!r}")
        _set(self, "name", name)

    @property
    def token(self) -> EnvVar:
        """Its key in a substitution, as kanren's variables have one."""
        return self

    def __eq__(self, other: object) -> bool:
        return self.name == other.name if type(other) is EnvVar else NotImplemented

    def __hash__(self) -> int:
        return hash((EnvVar, self.name))

    def __reduce__(self) -> tuple[Any, ...]:
        return EnvVar, (self.name,)

    def __repr__(self) -> str:
        return f"${self.name}"


class Suspension(Node):
    """perm·var: a permutation that waits for the variable's value."""

    __slots__ = ("perm", "term")
    __match_args__ = ("perm", "var")
    perm: Perm
    term: Variable

    def __init__(self, perm: Perm, var: Variable) -> None:
        if type(perm) is not Perm or KIND[type(var)] != VARIABLE:
            raise NomkanrenError("a Suspension is a Perm on a variable; for other terms, permute")
        _set(self, "perm", perm)
        _set(self, "term", var)

    @property
    def var(self) -> Variable:
        return self.term

    def assembler(self) -> tuple[Any, ...]:
        return _assemble_suspension, self.perm


class OpenSuspension(Suspension):
    """A suspension as kanren's goals see it. `isvar` holds of it, so they know it for open."""

    __slots__ = ()
    __hash__ = Suspension.__hash__

    def __eq__(self, other: object) -> bool:
        return identical(self, other) if isinstance(other, Suspension) else NotImplemented


Var.register(OpenSuspension)


class Moved:
    """A permutation that waits on any term. The solver makes these, and users never see one."""

    __slots__ = ("perm", "term")

    def __init__(self, perm: Perm, term: Term) -> None:
        self.perm, self.term = perm, term


def moved(perm: Perm, term: Term) -> Term:
    return term if perm is IDENTITY else Moved(perm, term)


class Letrec(Node):
    """letrec bindings in body, where every binder scopes over all bindings and the body."""

    __slots__ = ("binders", "body", "envs", "values")
    __match_args__ = ("bindings", "body")
    binders: tuple[Atom, ...]
    values: tuple[Term, ...]
    envs: tuple[EnvVar | Suspension, ...]
    body: Term

    def __init__(self, bindings: Mapping[Atom, Term] | Iterable[Any], body: Term) -> None:
        if isinstance(bindings, Mapping):
            bindings = bindings.items()
        if not isinstance(bindings, Iterable):
            raise NomkanrenError(
                "a letrec's bindings are a dict, or an iterable of (atom, term) pairs and "
                f"EnvVars, not {bindings!r}"
            )
        values: dict[Atom, Term] = {}
        envs = []
        for binding in bindings:
            if is_env(binding):
                envs.append(binding)
                continue
            if not isinstance(binding, tuple | list) or len(binding) != 2:
                raise NomkanrenError(
                    "a letrec's binding is an (atom, term) pair or an EnvVar, not "
                    + Node.as_text(binding)
                )
            binder, value = binding
            if type(binder) is not Atom:
                raise _not_an_atom("a letrec", binder)
            if binder in values:
                raise NomkanrenError(f"the binder {binder!r} is repeated in one letrec")
            values[binder] = value
        _fill(self, tuple(values), tuple(values.values()), tuple(envs), body)

    @property
    def bindings(self) -> tuple[tuple[Atom, Term], ...]:
        return tuple(zip(self.binders, self.values))

    def assembler(self) -> tuple[Any, ...]:
        return _assemble_letrec, len(self.binders)


def is_env(term: Term) -> bool:
    return type(term.term if isinstance(term, Suspension) else term) is EnvVar


def binders_of(node: Lam | Letrec) -> tuple[Atom, ...]:
    return (node.binder,) if isinstance(node, Lam) else node.binders


def scope_of(node: Lam | Letrec) -> tuple[Term, ...]:
    """The terms over which a node's binders scope."""
    return (node.body,) if isinstance(node, Lam) else (*node.values, *node.envs, node.body)


def _not_an_atom(owner: str, binder: Term) -> NomkanrenError:
    found = Node.as_text(binder)
    return NomkanrenError(f"the binder of {owner} must be an atom, and {found} is not an atom")


def _fill(node: Letrec, *fields: Any) -> Letrec:
    for name, field in zip(("binders", "values", "envs", "body"), fields):
        _set(node, name, field)
    return node


def _assemble_lam(parts: Sequence[Term]) -> Lam:
    return Lam(*parts)


def _assemble_suspension(perm: Perm, parts: Sequence[Term]) -> Suspension:
    return Suspension(perm, *parts)


def _assemble_letrec(size: int, parts: Sequence[Term]) -> Letrec:
    binders, values, envs = tuple(parts[:size]), tuple(parts[size : 2 * size]), parts[2 * size : -1]
    if not envs:
        return _fill(object.__new__(Letrec), binders, values, (), parts[-1])
    bindings: list[Any] = list(zip(binders, values))
    for env in envs:
        if isinstance(env, Mapping):
            env = tuple(env.items())
        bindings += env if isinstance(env, tuple | list) else [env]
    return Letrec(bindings, parts[-1])


KIND[EnvVar] = VARIABLE
register(Lam, LAMBDA, lambda node: (Lam, (node.binder, node.body)), lambda _, parts: Lam(*parts))
register(
    Letrec,
    LETREC,
    lambda node: ((Letrec, len(node.binders)), (*node.binders, *scope_of(node))),
    lambda node, parts: _assemble_letrec(len(node.binders), parts),
)
for _cls in (Suspension, OpenSuspension, Moved):
    register(
        _cls,
        MOVED,
        lambda node: ((Suspension, node.perm), (node.term,)),
        lambda node, parts: type(node)(node.perm, *parts),
    )
