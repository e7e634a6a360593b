"""A fold over a term that knows what each atom is bound by."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from nomkanren.deadline import checkpoint
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec, binders_of, scope_of
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import ATOM, COMPOUND, KIND, MOVED, Term, rebuild, split
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Cyclic, suspended

R = TypeVar("R")
_UNDER_WAY: Any = object()


class ScopedFold(Generic[R]):
    """Subclasses say what binders mean, and make a result for each node from its parts'.

    A shared node is folded again only where its free atoms mean something else.
    """

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        """Enter a binding node, and give each of its binders a meaning."""
        raise NotImplementedError

    def atom(self, atom: Atom, meaning: Any) -> R:
        """An occurrence of an atom. The meaning of a free one is None."""
        raise NotImplementedError

    def leaf(self, term: Term) -> R:
        """A constant, a variable or a suspension."""
        raise NotImplementedError

    def node(self, node: Term, label: Any, parts: list[R]) -> R:
        """Leave a node. A binding node's label is its meanings, and its parts are its scope."""
        raise NotImplementedError

    def opens(self, node: Term) -> bool:
        """False makes a compound node a leaf."""
        return True

    def binds(self, node: Term) -> bool:
        """False has a λ or letrec folded as plain data, with its binders among its parts."""
        return True

    def is_reusable(self, node: Term) -> bool:
        """False has a node folded anew at each place where it occurs."""
        return True

    def fingerprint(self, result: R) -> Hashable:
        """What tells the results for two atoms apart."""
        return result

    def fold(self, term: Term) -> R:
        self.meanings: dict[Atom, Any] = {}
        self.place = places = 0  # Names the innermost binding node, on this visit to it.
        support = Support()
        first_seen: dict[int, tuple[int, Term]] = {}
        results: dict[Hashable, R] = {}
        stack: list[tuple[Any, ...]] = []
        built: list[R] = []
        remaining: Iterator[Term] = iter((term,))
        while True:
            for part in remaining:
                kind = KIND[type(part)]
                if kind < COMPOUND or not self.opens(part):
                    is_atom = kind == ATOM
                    built.append(
                        self.atom(part, self.meanings.get(part)) if is_atom else self.leaf(part)
                    )
                    continue
                key: Hashable = id(part)
                if first_seen.setdefault(id(part), (self.place, part))[0] != self.place:
                    key = key, self.context(*support(part))
                if results.get(key) is _UNDER_WAY:
                    raise Cyclic
                if key in results and self.is_reusable(part):
                    built.append(results[key])
                    continue
                checkpoint()
                results[key] = _UNDER_WAY
                outer_place, shadowed = self.place, None
                label: Any
                if kind == COMPOUND or not self.binds(part):
                    label, parts = split(part)
                else:
                    label, parts = self.bind(part), scope_of(part)
                    shadowed = [(binder, self.meanings.get(binder)) for binder in binders_of(part)]
                    self.meanings.update(zip(binders_of(part), label))
                    self.place = places = places + 1
                stack.append((part, label, key, built, remaining, outer_place, shadowed))
                built, remaining = [], iter(parts)
                break
            else:
                if not stack:
                    return built[0]
                checkpoint()
                node, label, key, outer, remaining, self.place, shadowed = stack.pop()
                if shadowed:
                    self.meanings.update(shadowed)
                results[key] = self.node(node, label, built)
                outer.append(results[key])
                built = outer

    def context(self, free: Any, ground: bool) -> Hashable:
        """What must be the same for a shared node's result to serve in another place."""
        if not ground:
            return self.place
        return tuple([self.fingerprint(self.atom(a, self.meanings.get(a))) for a in free])


class Rebinding(ScopedFold[Term]):
    """Copies a term with other atoms for its binders. Its variables get their values outside
    those binders, so only the atoms that are written change.
    """

    def __init__(self, rename: Callable[[Atom], Atom]) -> None:
        self._rename = rename

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        return list(map(self._rename, binders_of(node)))

    def atom(self, atom: Atom, meaning: Any) -> Term:
        return meaning or atom

    def leaf(self, term: Term) -> Term:
        if KIND[type(term)] != MOVED:
            return term
        cycles = [[self.meanings.get(a) or a for a in cycle] for cycle in term.perm.cycles()]
        return suspended(Perm(*cycles), term.var)

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        return rebuild(node, parts if KIND[type(node)] == COMPOUND else [*label, *parts])
