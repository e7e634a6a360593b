"""Writing each EnvVar as one binding, whose binder stands for all of its binders, and back."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from nomkanren.confluence.facing import Facing
from nomkanren.rewriting.fixed import Rest
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import EnvVar, Letrec
from nomkanren.terms.protocol import Term, rebuild
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.transform import substitute
from nomkanren.terms.variables import new_variable


class Rests:
    """`binders` has the atom that stands for each EnvVar that is left after a facing."""

    def __init__(self, envs: list[EnvVar], facing: Facing) -> None:
        self.binders: dict[Atom, EnvVar] = {}
        self._contents: dict[Term, EnvVar] = {}
        self._whole = {env: (self._binding(env),) for env in envs if env not in facing.split}
        self._split: dict[EnvVar, tuple[Term, ...]] = dict.fromkeys(facing.split, ())
        for env, binding in facing.taken:
            self._split[env] += (substitute(self._whole, binding),)
        unused = set(facing.split)
        for outer, inner in facing.shares:
            name = next((env for env in (outer, inner) if env in unused), None)
            unused.discard(name)
            shared = self._binding(name or _unlike(envs, EnvVar(outer.name + inner.name)))
            self._split[outer] += (shared,)
            self._split[inner] += (shared,)

    def _binding(self, env: EnvVar) -> tuple[Atom, Rest]:
        binder, contents = Atom(), new_variable()
        self.binders[binder] = self._contents[contents] = env
        return binder, Rest(contents)

    def encoded(self, term: Term) -> Term:
        return substitute(self._whole | self._split, term) if self._whole or self._split else term

    def decoded(self, term: Term) -> Term:
        return with_envs(substitute(self._contents, term)) if self.binders else term


def _unlike(envs: list[EnvVar], env: EnvVar) -> EnvVar:
    while env in envs:
        env = EnvVar(env.name + "'")
    envs.append(env)
    return env


def with_envs(term: Term, replace: Callable[[Term], Term] = lambda node: node) -> Term:
    """Each `Rest` gives way to its contents. `replace` sees every node first."""
    results: dict[Hashable, Term] = {}
    for node, _, parts in bottom_up([term]):
        result = replace(rebuild(node, [results.get(id(part), part) for part in parts]))
        if isinstance(result, Letrec):
            bindings = [v.contents if type(v) is Rest else (b, v) for b, v in result.bindings]
            result = Letrec(bindings, result.body)
        results[id(node)] = result
    return results.get(id(term), term)
