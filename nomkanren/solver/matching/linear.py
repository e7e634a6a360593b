"""A pattern made blind to the names that its EnvVars will bind."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, filled_letrec, is_env, new_env
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import CONSTANT, KIND, Term, rebuild
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.scopes import ScopedFold
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import Variable, new_variable

# A shared part is written out again up to this size, since it prunes better than an alias.
_MOST_UNFOLDED = 64


class Occurrence(NamedTuple):
    """`stand_in` takes the place of perm·variable."""

    variable: Variable
    perm: Perm
    stand_in: Term


class Linear(ScopedFold[Term]):
    """Under a letrec with EnvVars, an atom may turn out to be one of their binders, and a
    variable's atoms may mean one thing here and another there. So each such atom or variable
    gets a stand-in for that scope, and the letrec gets one EnvVar of its own.

    occurrences  the variables, with their stand-ins.
    atoms        the atoms that an EnvVar could capture, by stand-in.
    letrecs      each new EnvVar, with the occurrences of those that it replaces.
    scopes       the binding nodes of the new pattern in which names could collide.
    aliases      by node, the variable that replaces a large shared part after its first use.
                 That use counts as one of the variable's occurrences.

    With `apart`, no EnvVar ever captures an atom of the pattern.
    """

    def __init__(self, pattern: Term, apart: bool) -> None:
        self.occurrences: list[Occurrence] = []
        self.atoms: list[tuple[Variable, Atom]] = []
        self.letrecs: list[tuple[EnvVar, list[tuple[EnvVar, Perm]]]] = []
        self.scopes: list[Term] = []
        self.aliases: dict[int, Variable] = {}
        self._apart = apart
        self._depth = 0  # How many letrecs with EnvVars are around us.
        self._stand_ins: dict[Hashable, Variable] = {}
        self._outside: list[Term] = []
        self._support = Support(is_sure=False)
        self._with_envs: set[int] = set()
        self._sizes: dict[int, int] = {}
        self._first_uses: dict[int, tuple[int, Term, Term]] = {}
        for node, _, parts in bottom_up(pattern):
            size = 1 + sum([self._sizes.get(id(part), 1) for part in parts])
            self._sizes[id(node)] = min(size, _MOST_UNFOLDED + 1)
            if any(type(part) is EnvVar or id(part) in self._with_envs for part in parts):
                self._with_envs.add(id(node))
        self.pattern = self.fold(pattern)
        outside = open_variables(self._outside).values()
        self.occurrences[:0] = [Occurrence(variable, IDENTITY, variable) for variable in outside]

    def _needs_alias(self, node: Term) -> bool:
        if id(node) not in self._first_uses:
            return False
        if id(node) in self._with_envs:
            return True
        return bool(self._depth) and self._first_uses[id(node)][0] != self.place

    def _alias(self, node: Term) -> Variable:
        if id(node) not in self.aliases:
            alias = self.aliases[id(node)] = new_variable()
            self.occurrences.append(Occurrence(alias, IDENTITY, self._first_uses[id(node)][1]))
        return self.aliases[id(node)]

    def opens(self, node: Term) -> bool:
        if self._needs_alias(node):
            return False
        if id(node) in self._with_envs:
            return True
        free, ground = self._support(node) if self._depth else ((), True)
        return bool(free) or not ground

    def is_reusable(self, node: Term) -> bool:
        return id(node) not in self._with_envs

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        if isinstance(node, Lam):
            return (self._depth,)
        self._depth += bool(node.envs)
        return [self._depth] * len(node.binders)

    def atom(self, atom: Atom, meaning: Any) -> Term:
        if self._apart or self._depth == (meaning or 0):
            return atom
        key = atom, self.place
        if key not in self._stand_ins:
            self._stand_ins[key] = new_variable()
            self.atoms.append((self._stand_ins[key], atom))
        return self._stand_ins[key]

    def leaf(self, term: Term) -> Term:
        if self._needs_alias(term):
            term = self._alias(term)
        perm, variable = walk(term, {})
        if not self._depth:
            self._outside.append(term)
        if (
            not self._depth
            or is_env(term)
            or KIND[type(term)] == CONSTANT
            or self._support(term)[1]
        ):
            return term
        key = variable.token, perm, self.place
        if key not in self._stand_ins:
            self._stand_ins[key] = new_variable()
            self.occurrences.append(Occurrence(variable, perm, self._stand_ins[key]))
        return self._stand_ins[key]

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        result = self._rebuilt(node, parts)
        if self._sizes.get(id(node), 1) > _MOST_UNFOLDED:
            self._first_uses.setdefault(id(node), (self.place, result, node))
        return result

    def _rebuilt(self, node: Term, parts: list[Term]) -> Term:
        result: Term
        if type(node) is Lam:
            result = Lam(node.binder, parts[0])
        elif isinstance(node, Letrec):
            # Not an open node: `EnvSolver` pairs its bindings by the ordinary rule.
            envs: tuple[EnvVar, ...] = (new_env(),) if node.envs else ()
            values = tuple(parts[: len(node.binders)])
            result = filled_letrec(object.__new__(Letrec), node.binders, values, envs, parts[-1])
        else:
            return rebuild(node, parts)
        if self._depth:
            self.scopes.append(result)
        if isinstance(node, Letrec) and node.envs:
            self._depth -= 1
            self.letrecs.append((envs[0], [walk(env, {})[::-1] for env in node.envs]))
        return result
