"""Applying permutations and substitutions. Shared parts stay shared."""

from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from operator import is_
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint, paced
from nomkanren.errors import NomkanrenError
from nomkanren.terms.cells import Tail, prepended
from nomkanren.terms.computed import holds_computed
from nomkanren.terms.nodes import (
    Environment,
    Moved,
    OpenSuspension,
    Suspension,
    binders_of,
    moved,
    rebuilt_unjudged,
)
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    OPEN,
    VARIABLE,
    Rebuild,
    Term,
    rebuild,
    split,
)
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import (
    NO_BINDINGS,
    UNBOUND,
    Bindings,
    below,
    shortcuts,
    subterms,
    walk,
)
from nomkanren.terms.variables import NewVariable, Variable

# How many extra copies of shared nodes, each under another permutation, a result may hold.
MAX_COPIES = 300_000
_UNDER_WAY: Any = object()


class Cyclic(NomkanrenError):
    def __init__(self) -> None:
        super().__init__("a value contains itself where a finite term is needed")


class TooLarge(NomkanrenError):
    def __init__(self) -> None:
        super().__init__(
            f"writing this value out needs more than {MAX_COPIES:,} renamed copies of its shared "
            "parts: ask for fewer variables"
        )


def suspended(perm: Perm, variable: Variable) -> Term:
    return variable if perm is IDENTITY else Suspension(perm, variable)


def openly_suspended(perm: Perm, variable: Variable) -> Term:
    return variable if perm is IDENTITY else OpenSuspension(perm, variable)


class Instantiation:
    """Applies a triangular substitution in full, and pushes permutations to the leaves.

    `at_variable` makes the result for an open variable. The nodes whose ids are in `knots`
    are handed to `at_knot`, unopened.
    """

    _rebuild = staticmethod(rebuild)

    def __init__(
        self,
        bindings: Bindings,
        at_variable: Callable[[Perm, Variable], Term] = suspended,
        knots: Container[int] = (),
        at_knot: Callable[[Perm, Term], Term] = moved,
    ) -> None:
        self._bindings = bindings
        self._at_variable, self._knots, self._at_knot = at_variable, knots, at_knot
        self._shortcuts: dict[Hashable, Term] = {}
        self._perms: dict[Hashable, Any] = {}
        self._opened: dict[int, tuple[Term, Perm]] = {}
        self._results: dict[Hashable, Term] = {}
        self._support: Support | None = None
        self._copies = 0
        self._untouched: Container[int] = ()

    def __call__(self, term: Term, perm: Perm = IDENTITY) -> Term:
        try:
            return self._apply(term, perm)
        except Cyclic:
            # Python objects may refer to themselves. Those with nothing to change can stay.
            self._results = {k: v for k, v in self._results.items() if v is not _UNDER_WAY}
            self._untouched = self._unchanging(term, perm)
            return self._apply(term, perm)

    def _unchanging(self, term: Term, perm: Perm) -> set[int]:
        """The ids of the nodes below which no variable is replaced and no atom may move."""
        parts_of: dict[int, Sequence[Term]] = {}

        def read_once(node: Term, bindings: Bindings) -> Sequence[Term]:
            """A user's `decompose` may make new parts at each call."""
            return parts_of.setdefault(id(node), below(node, bindings))

        nodes = list(subterms(term, self._bindings, read_once))
        perms = {id(node.perm): node.perm for node in nodes if KIND[type(node)] == MOVED}
        moving = {atom for each in (perm, *perms.values()) for atom in each.images}
        parents: dict[int, list[Term]] = {}
        changing = []
        for node in nodes:
            kind = KIND[type(node)]
            for part in read_once(node, self._bindings):
                parents.setdefault(id(part), []).append(node)
            if kind == VARIABLE:
                is_bound = node.token in self._bindings
                changes = is_bound or moving or self._at_variable(IDENTITY, node) is not node
            elif COMPOUND < kind < OPEN:
                changes = not moving.isdisjoint(binders_of(node))
            else:
                changes = type(node) in (Moved, Tail) or (kind == ATOM and node in moving)
            if changes:
                changing.append(node)
        unchanging = set(map(id, nodes))
        for node in changing:
            if id(node) in unchanging:
                unchanging.remove(id(node))
                changing += parents.get(id(node), ())
        self._kept = nodes  # So that no id comes to mean another object.
        return unchanging

    def _apply(self, term: Term, perm: Perm) -> Term:
        results, untouched = self._results, self._untouched
        stack: list[tuple[Any, ...]] = []
        built: list[Term] = []
        remaining: Iterator[Term] = iter((term,))
        while True:
            for part in remaining:
                kind, part_perm = KIND[type(part)], perm
                if kind == VARIABLE or kind == MOVED:  # noqa: SIM109 (a tuple is slower)
                    original = part
                    part_perm, part = self._walk(part, perm)
                    kind = KIND[type(part)]
                    if kind == VARIABLE:
                        built.append(self._open(original, part_perm, part))
                        continue
                if kind == CONSTANT or (untouched and id(part) in untouched):
                    built.append(part)
                elif kind == ATOM:
                    built.append(part_perm.images.get(part, part))
                elif id(part) in self._knots:
                    built.append(self._at_knot(part_perm, part))
                else:
                    key = self._key(part, part_perm)
                    if key not in results:
                        results[key] = _UNDER_WAY
                        if not len(results) % 4096:
                            checkpoint()
                        parts = self._spine(part) if type(part) is ConsPair else split(part)[1]
                        stack.append((part, parts, key, built, remaining, perm))
                        built, remaining, perm = (
                            [],
                            iter(parts if len(parts) < 99 else paced(parts)),
                            part_perm,
                        )
                        break
                    if results[key] is _UNDER_WAY:
                        built.append(self._at_cycle(key))
                    else:
                        built.append(results[key])
            else:
                if not stack:
                    return built[0]
                node, parts, key, outer, remaining, perm = stack.pop()
                results[key] = node = _rebuilt(node, parts, built, self._rebuild)
                outer.append(node)
                built = outer

    def _at_cycle(self, key: Hashable) -> Term:
        raise Cyclic

    def _open(self, original: Term, perm: Perm, variable: Variable) -> Term:
        result = self._at_variable(perm, variable)
        unchanged = type(result) is type(original) is Suspension and (
            result.perm is original.perm and result.term is original.term
        )
        return original if unchanged else result

    def _walk(self, term: Term, perm: Perm) -> tuple[Perm, Term]:
        start, hops = term, 0
        while True:
            kind = KIND[type(term)]
            if kind == VARIABLE:
                value = self._shortcuts.get(term.token, UNBOUND)
                if value is UNBOUND:
                    value = self._bindings.get(term.token, UNBOUND)
                    if value is UNBOUND:
                        break
                term, hops = value, hops + 1
            elif kind == MOVED:
                perm, term = self._product(perm, term.perm), term.term
            else:
                break
        if hops > 8:
            self._shortcuts.update(shortcuts(start, self._bindings))
        return perm, term

    def _product(self, second: Perm, first: Perm) -> Perm:
        """Equal products are one object, so that results can be keyed by identity."""
        if second is IDENTITY:
            return first
        key = id(second), id(first)
        if key not in self._perms:
            product = second * first
            self._perms[key] = self._perms.setdefault(product, product), second, first
        known: Perm = self._perms[key][0]
        return known

    def _key(self, node: Term, perm: Perm) -> Hashable:
        if self._opened.setdefault(id(node), (node, perm))[1] is perm:
            return id(node)
        if self._support is None:
            self._support = Support(self._bindings)
        free, ground = self._support(node)
        key = id(node), (tuple(map(perm, free)) if ground else perm)
        if key not in self._results:
            self._copies += 1
            checkpoint()
            if self._copies > MAX_COPIES:
                raise TooLarge
        return key

    def _spine(self, cells: Term) -> list[Term]:
        """The heads and the tail of a run of cells: joining them one by one is quadratic."""
        parts: list[Term] = []
        passed: set[int] = set()
        value_of, knots = self._bindings.get, self._knots
        perm, rest = IDENTITY, cells
        while type(rest) is ConsPair and id(rest) not in passed and id(rest) not in knots:
            passed.add(id(rest))
            head, tail, tail_perm = rest.car, rest.cdr, perm
            # Relations build lists of variables, so one step through them is worth inlining.
            if (
                type(head) is NewVariable
                and KIND[type(value := value_of(head.token, head))] == CONSTANT
            ):
                head = value
            parts.append(head if perm is IDENTITY else Moved(perm, head))
            rest = value_of(tail.token) if type(tail) is NewVariable else tail
            if type(rest) is not ConsPair:
                perm, rest = walk(tail, self._bindings, perm)
        parts.append(moved(tail_perm, tail))
        return parts


class Detachment(Instantiation):
    """Makes terms that mean the same under any substitution. A cycle in the bindings becomes
    a cycle of objects, closed by a *link*: a `Moved` whose permutation is the identity.

    The nodes whose ids are in `ground` are known to hold no variable, and are not read.
    """

    _rebuild = staticmethod(rebuilt_unjudged)

    def __init__(
        self,
        bindings: Bindings,
        at_variable: Callable[[Perm, Variable], Term] = suspended,
        ground: Container[int] = (),
    ) -> None:
        super().__init__(bindings, at_variable)
        self._ground = ground
        self.links: dict[Hashable, Moved] = {}

    def __call__(self, term: Term, perm: Perm = IDENTITY) -> Term:
        self._untouched = ()
        result = super().__call__(term, perm)
        for key, link in self.links.items():
            link.term = self._results[key]
        return result

    def _key(self, node: Term, perm: Perm) -> Hashable:
        key = super()._key(node, perm)
        if perm is IDENTITY and id(node.items if type(node) is Tail else node) in self._ground:
            self._results[key] = node
        return key

    def _at_cycle(self, key: Hashable) -> Term:
        if self._untouched == ():  # First find the objects that merely refer to themselves.
            raise Cyclic
        return self.links.setdefault(key, Moved(IDENTITY, None))


def _rebuilt(node: Term, parts: Sequence[Term], built: list[Term], rebuild: Rebuild) -> Term:
    if type(node) is ConsPair:
        rest = node
        for head in built[:-1]:
            if type(rest) is not ConsPair or rest.car is not head:
                break
            rest = rest.cdr
        else:
            if rest is built[-1] and not isinstance(rest, list | tuple):
                return node
        return prepended(built[:-1], built[-1])
    if type(node) is not Tail and type(node) is not Environment and all(map(is_, parts, built)):
        if KIND[type(node)] == OPEN:  # A table's copy may be ill formed, and `rebuild` says so.
            rebuild(node, built)
        return node
    return rebuild(node, built)


def permute(perm: Perm, term: Term) -> Term:
    r"""Return a term with a permutation applied to all its atoms, the binders too.

    Args:
        perm: The `Perm`.
        term: Any term. Each of its variables becomes a `Suspension`.

    Raises:
        NomkanrenError: The first argument is not a `Perm`.

    Example:
        >>> permute(Perm(atoms("a b")), parse(r"\a. f(a, b, X)"))
        λb. f(b, a, (a b)·X)
    """
    if type(perm) is not Perm:
        raise NomkanrenError(f"permute takes a Perm, as in Perm((a, b)), not {perm!r}")
    return _applied(suspended, term, perm)


def substitute(mapping: Mapping[Variable, Term], term: Term) -> Term:
    r"""Return a term with its variables replaced, all at once.

    As in unification, a binder captures the atoms of a value that lands under it. To replace atoms
    without capture, use `replace_free`.

    Args:
        mapping: A value for each of some variables and `EnvVar`s, such as `matches` gives.
        term: Any term.

    Raises:
        NomkanrenError: A key is not a variable, or a value does not fit as a binder or as bindings.

    Example:
        >>> substitute({var("X"): Atom("a")}, parse(r"\a. f(X, Y)"))
        λa. f(a, Y)
    """
    if not isinstance(mapping, Mapping):
        raise NomkanrenError("substitute takes a mapping from variables to terms, then a term")
    for key in mapping:
        if KIND[type(key)] != VARIABLE:
            raise NomkanrenError(f"substitute replaces variables, and {key!r} is not one")
    values = {key.token: value for key, value in mapping.items()}
    permuted: dict[Hashable, Term] = {}

    def replace(perm: Perm, variable: Variable) -> Term:
        if variable.token not in values:
            return suspended(perm, variable)
        value = values[variable.token]
        if perm is IDENTITY or KIND[type(value)] == CONSTANT:
            return value
        if (variable.token, perm) not in permuted:
            permuted[variable.token, perm] = permute(perm, value)
        return permuted[variable.token, perm]

    result = _applied(replace, term, IDENTITY)
    if holds_computed([result]):
        from nomkanren.terms.traversal.evaluation import evaluated  # It is built on this module.

        return evaluated(result)
    return result


def _applied(at_variable: Callable[[Perm, Variable], Term], term: Term, perm: Perm) -> Term:
    try:
        return Instantiation(NO_BINDINGS, at_variable)(term, perm)
    except Cyclic:
        # A tabled or coinductive function may have been given a cyclic value.
        if not any(type(part) is Moved for part in subterms(term)):
            raise
        return Detachment(NO_BINDINGS, at_variable)(term, perm)
