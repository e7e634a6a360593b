"""The terms that nominal logic adds: binders, suspensions and environment variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, Immutable
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    COMPOUND,
    KIND,
    LAMBDA,
    LETREC,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    rebuild,
    register,
)
from nomkanren.terms.structure import Node, identical
from nomkanren.terms.variables import (
    Variable,
    local_token,
    new_variable,
    reduce_variable,
    with_token,
)

_set = object.__setattr__


class IllFormed(NomkanrenError):
    """A binder is no atom, or is repeated in one letrec."""


class Lam(Node):
    """The term λ binder. body, which binds an atom in its body. Both arguments are attributes.

    Args:
        binder: An atom, or a variable that stands for one (see docs/binders.md).
        body: Any term.

    Raises:
        NomkanrenError: The binder is neither.

    Example:
        >>> a = Atom("a")
        >>> term = Lam(a, ("f", a))
        >>> term, term.binder, term.body
        (λa. f(a), a, ('f', a))
    """

    __slots__ = __match_args__ = ("binder", "body")
    binder: Term
    body: Term

    def __init__(self, binder: Term, body: Term) -> None:
        if type(binder) is not Atom:
            _binder_key("a λ", binder)
            _open(self, OpenLam)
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
    """A variable that stands for any number of a letrec's bindings. In text it is written `$E`.

    Its value is a tuple of `(atom, term)` pairs. See docs/matching.md.

    Args:
        name: `EnvVar`s with one name are the same. It is an attribute too.

    Raises:
        NomkanrenError: The name is not a non-empty string.

    Example:
        >>> E, a = EnvVar("E"), Atom("a")
        >>> E.name, run(0, E, unifyo(Letrec([(a, 0), E], a), parse("letrec a = 0; b = 1 in a")))
        ('E', (((b, 1),),))
    """

    __slots__, __match_args__ = ("each", "name"), ("name",)
    name: str
    each: Variable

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

    def confined(self, each: Variable) -> EnvVar:
        """An equal one, whose values are all in the class that this variable is named after."""
        twin = EnvVar(self.name)
        _set(twin, "each", each)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        if hasattr(self, "each"):
            return EnvVar.confined, (EnvVar(self.name), self.each)
        restore, arguments = reduce_variable(with_token(self.name))
        return (EnvVar, arguments) if restore is Var else (_restore_env, arguments)

    def __repr__(self) -> str:
        return f"${self.name}"


def new_env() -> EnvVar:
    return EnvVar(new_variable().token)


def new_like(variable: Variable) -> Variable:
    return new_env() if type(variable) is EnvVar else new_variable()


def _restore_env(name: str, origin: str) -> EnvVar:
    return EnvVar(local_token(name, origin))


class Environment(tuple[Term, ...]):
    """An EnvVar's value: (binder, term) pairs in no particular order, and EnvVars for more.

    Once it has no EnvVar, an answer writes it as a plain tuple.
    """

    __slots__ = ()


def _rebuild_environment(_: Term, parts: Sequence[Term]) -> Term:
    items = list(_spliced(parts))
    return Environment(items) if any(map(is_env, items)) else tuple(items)


def _spliced(items: Iterable[Term]) -> Iterable[Term]:
    """Items, where an EnvVar among them may have been replaced by its value."""
    for item in items:
        is_pair = (
            type(item) is tuple
            and len(item) == 2
            and KIND[type(item[0])] < COMPOUND
            and not is_env(item[0])
        )
        yield from item if isinstance(item, tuple) and not is_pair else [item]


class Suspension(Node):
    """A permutation that waits for a variable's value, written (a b)·X.

    Unification leaves one where it has to rename inside a term that is not known yet. `permute`
    makes one too. Both arguments are attributes.

    Args:
        perm: The `Perm` to apply.
        var: The variable.

    Raises:
        NomkanrenError: The arguments are not a `Perm` and a variable.

    Example:
        >>> swapped = permute(Perm(atoms("a b")), var("X"))
        >>> swapped, swapped.perm, swapped.var
        ((a b)·X, (a b), ~X)
    """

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
    """A recursive let, in which each binder scopes over all the bindings and the body.

    The order of the bindings does not matter to unification.

    Args:
        bindings: A dict from binders to terms, or an iterable of `(binder, term)` pairs and
            `EnvVar`s. A binder is an atom, or a variable that stands for one.
        body: Any term. It is an attribute too.

    Attributes:
        bindings: The pairs, as a tuple.
        envs: The `EnvVar`s, as a tuple.

    Raises:
        NomkanrenError: A binding is ill-formed, or a binder is repeated.

    Example:
        >>> a = Atom("a")
        >>> term = Letrec([(a, ("f", a)), EnvVar("E")], a)
        >>> term, term.bindings, term.envs, term.body
        (letrec a = f(a); $E in a, ((a, ('f', a)),), ($E,), a)
    """

    __slots__ = ("binders", "body", "envs", "values")
    __match_args__ = ("bindings", "body")
    binders: tuple[Term, ...]
    values: tuple[Term, ...]
    envs: tuple[EnvVar | Suspension, ...]
    body: Term

    def __init__(self, bindings: Mapping[Any, Term] | Iterable[Any], body: Term) -> None:
        if isinstance(bindings, Mapping):
            bindings = bindings.items()
        if not isinstance(bindings, Iterable):
            raise NomkanrenError(
                "a letrec's bindings are a dict, or an iterable of (atom, term) pairs and "
                f"EnvVars, not {bindings!r}"
            )
        pairs: dict[Hashable, tuple[Term, Term]] = {}
        envs = []
        for binding in bindings:
            if is_env(binding):
                envs.append(binding)
                continue
            if not isinstance(binding, tuple | list) or len(binding) != 2:
                raise IllFormed(
                    "a letrec's binding is an (atom, term) pair or an EnvVar, not "
                    + Node.as_text(binding)
                )
            binder, value = binding
            key = binder if type(binder) is Atom else _binder_key("a letrec", binder)
            if key in pairs:
                raise IllFormed(f"the binder {Node.as_text(binder)} is repeated in one letrec")
            pairs[key] = binder, value
        binders, values = zip(*pairs.values()) if pairs else ((), ())
        filled_letrec(self, binders, values, tuple(envs), body)
        if envs or not all(type(binder) is Atom for binder in binders):
            _open(self, OpenLetrec)

    @property
    def bindings(self) -> tuple[tuple[Term, Term], ...]:
        return tuple(zip(self.binders, self.values))

    def assembler(self) -> tuple[Any, ...]:
        return _assemble_letrec, len(self.binders)


class OpenLam(Lam):
    """These two have classes of their own, so that the solver's rules for known binders
    never have to ask whether a binder is known.
    """

    __slots__ = ()
    # Until the first is made, no term needs to be searched for them.
    any_exist = False


class OpenLetrec(Letrec):
    __slots__ = ()


def _open(node: Term, cls: type) -> Term:
    _set(node, "__class__", cls)
    OpenLam.any_exist = True
    return node


def rebuilt_unjudged(node: Term, parts: Sequence[Term]) -> Term:
    """Like `rebuild`, for a copy that goes back to the solver. An environment stays unordered,
    and binders that are ill formed are left for the goal that uses them to refuse.
    """
    if type(node) is Environment:
        return Environment(_spliced(parts))
    if KIND[type(node)] != OPEN:
        return rebuild(node, parts)
    assemble, *fixed = node.assembler()
    return assemble(*fixed, parts)


def lam(binder: Term, body: Term) -> Term:
    """A λ whose binder may be anything that is, or will be, an atom."""
    node = unchecked_lam(binder, body)
    return node if type(binder) is Atom else _open(node, OpenLam)


def is_env(term: Term) -> bool:
    return type(term.term if isinstance(term, Suspension) else term) is EnvVar


def binders_of(node: Lam | Letrec) -> tuple[Term, ...]:
    return (node.binder,) if isinstance(node, Lam) else node.binders


def scope_of(node: Lam | Letrec) -> tuple[Term, ...]:
    """The terms over which a node's binders scope."""
    return (node.body,) if isinstance(node, Lam) else (*node.values, *node.envs, node.body)


def _binder_key(owner: str, binder: Term) -> Hashable:
    """What tells a variable in a binder's place from any other."""
    perm, variable = (
        (binder.perm, binder.term) if isinstance(binder, Suspension) else (IDENTITY, binder)
    )
    if KIND[type(variable)] == VARIABLE and type(variable) is not EnvVar:
        return perm, variable.token
    found = Node.as_text(binder)
    raise IllFormed(
        f"the binder of {owner} must be an atom or a variable, and {found} is not an atom"
    )


def filled_letrec(node: Letrec, *fields: Any) -> Letrec:
    for name, field in zip(("binders", "values", "envs", "body"), fields):
        _set(node, name, field)
    return node


def with_body(node: Letrec, body: Term) -> Letrec:
    return filled_letrec(object.__new__(Letrec), node.binders, node.values, node.envs, body)


def _assemble_lam(parts: Sequence[Term]) -> Term:
    return lam(*parts)


def _assemble_suspension(perm: Perm, parts: Sequence[Term]) -> Suspension:
    return Suspension(perm, *parts)


def _assemble_letrec(size: int, parts: Sequence[Term]) -> Term:
    try:
        return _checked_letrec(size, parts)
    except IllFormed:
        fields = tuple(parts[:size]), tuple(parts[size : 2 * size]), tuple(parts[2 * size : -1])
        return _open(filled_letrec(object.__new__(Letrec), *fields, parts[-1]), OpenLetrec)


def _checked_letrec(size: int, parts: Sequence[Term]) -> Letrec:
    binders, values, envs = tuple(parts[:size]), tuple(parts[size : 2 * size]), parts[2 * size : -1]
    bindings: list[Any] = list(zip(binders, values))
    for env in envs:
        if isinstance(env, Mapping):
            env = tuple(env.items())
        bindings += env if isinstance(env, tuple | list) else [env]
    return Letrec(bindings, parts[-1])


def _rebuild_letrec(node: Letrec, parts: Sequence[Term]) -> Letrec:
    size = len(node.binders)
    if type(node) is OpenLetrec or node.envs:
        return _checked_letrec(size, parts)
    return filled_letrec(
        object.__new__(Letrec), tuple(parts[:size]), tuple(parts[size:-1]), (), parts[-1]
    )


KIND[EnvVar] = VARIABLE
register(Environment, COMPOUND, lambda node: (tuple, node), _rebuild_environment)
_cls: type
for _cls, _kind in ((Lam, LAMBDA), (OpenLam, OPEN)):
    register(
        _cls, _kind, lambda node: (Lam, (node.binder, node.body)), lambda _, parts: Lam(*parts)
    )
for _cls, _kind in ((Letrec, LETREC), (OpenLetrec, OPEN)):
    register(
        _cls,
        _kind,
        lambda node: ((Letrec, len(node.binders)), (*node.binders, *scope_of(node))),
        _rebuild_letrec,
    )
for _cls in (Suspension, OpenSuspension, Moved):
    register(
        _cls,
        MOVED,
        lambda node: ((Suspension, node.perm), (node.term,)),
        lambda node, parts: type(node)(node.perm, *parts),
    )
