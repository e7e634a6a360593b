"""What a rule's left side says before the solver is asked: where it can't match, and which
bindings its EnvVars may take.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.solver.rules.equations import sizes_fit
from nomkanren.solver.store.state import unlinked
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.cells import aligned
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, binders_of, moved
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    VARIABLE,
    Term,
    same_constant,
)
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import below

# A pattern is read as a tree up to this size. A larger one is left to the solver whole.
_MOST_NODES = 200
_MOST_GUESSED_BINDINGS = 3


class Placing(NamedTuple):
    """The equations that are left once each EnvVar has its bindings, under the `new` binders."""

    equations: list[tuple[Term, Term]]
    envs: list[tuple[EnvVar, Term]]
    new: list[Atom]


class Pattern:
    """depth      how far down in a term it looks, if it `is_local`.
    is_local   whether that is all it asks: nothing need be equal to, or lack, anything else.
    is_simple  whether `placings` serves: it has no EnvVar twice, nor two in one letrec.
    """

    def __init__(self, term: Term) -> None:
        self.term, self.depth = term, 0
        self._with_envs: set[int] = set()
        uses: Counter[Any] = Counter()
        is_regular = is_small = True
        work: list[tuple[Term, tuple[Term, ...]]] = [(term, ())]
        for node, above in work:
            self.depth = len(above)
            if len(work) > _MOST_NODES:
                is_regular, self.depth = False, _MOST_NODES
                break
            kind = KIND[type(node)]
            if kind == VARIABLE:
                uses[node.token] += 1
            if type(node) is EnvVar:
                self._with_envs.update(map(id, above))
                is_regular &= bool(above) and node in getattr(above[-1], "envs", ())
            if kind > COMPOUND:
                outer = [
                    b for each in above if KIND[type(each)] > COMPOUND for b in binders_of(each)
                ]
                is_regular &= all(type(b) is Atom and b not in outer for b in binders_of(node))
            if isinstance(node, Letrec):
                is_small &= len(node.envs) < 2 and len(node.binders) <= _MOST_GUESSED_BINDINGS
            if kind == MOVED and type(node.term) is EnvVar:
                is_regular = False
            work += [(part, (*above, node)) for part in below(node, {})]
        repeated = [token for token, count in uses.items() if count > 1]
        self.is_local = is_regular and not repeated
        self.is_simple = is_regular and is_small and not any(type(t) is EnvVar for t in repeated)

    def placings(self, perm: Perm, term: Term) -> Iterator[Placing]:
        """The paper's rule for EnvVars: guess a partner for each written binding, and give the
        EnvVar the others. perm·term is ground, and has none of the pattern's binders.
        """
        stack: list[Iterator[Any]] = [iter([(((self.term, perm, term), None), None, None, None)])]
        while stack:
            branch = next(stack[-1], None)
            if branch is None:
                stack.pop()
            elif branch[0]:
                stack.append(self._branches(*branch))
            else:
                equations, envs, new = map(unlinked, branch[1:])
                yield Placing(equations, envs, [atom for names in new for atom in names])

    def _branches(self, work: Any, equations: Any, envs: Any, new: Any) -> Iterator[Any]:
        """All four arguments are linked lists."""
        (pattern, perm, term), work = work
        if id(pattern) not in self._with_envs:
            yield work, ((pattern, moved(perm, term)), equations), envs, new
        elif not may_unify(pattern, term):
            return
        elif isinstance(pattern, Lam):
            perm = extending([(perm(term.binder), pattern.binder)]) * perm
            yield ((pattern.body, perm, term.body), work), equations, envs, new
        elif isinstance(pattern, Letrec):
            names = [new_atom(stem(binder)) for binder in term.binders]
            opened, bindings = perm * extending(zip(term.binders, names)), term.bindings
            for chosen in _partners(pattern, term):
                perm = extending(zip([names[at] for at in chosen], pattern.binders)) * opened
                parts = [
                    (pattern.body, term.body),
                    *zip(pattern.values, [term.values[at] for at in chosen]),
                ]
                others = list(bindings)
                for at in sorted(chosen, reverse=True):
                    del others[at]
                taken = (
                    ((pattern.envs[0], moved(perm, Environment(others))), envs)
                    if pattern.envs
                    else envs
                )
                yield _pushed(parts, perm, work), equations, taken, (names, new)
        elif halves := aligned(pattern, term):
            yield _pushed(list(zip(*halves)), perm, work), equations, envs, new


def _pushed(parts: list[Any], perm: Perm, work: Any) -> Any:
    for pattern, term in reversed(parts):
        work = (pattern, perm, term), work
    return work


def _partners(pattern: Letrec, term: Letrec) -> Iterator[tuple[int, ...]]:
    fitting = [
        [at for at, value in enumerate(term.values) if may_unify(written, value)]
        for written in pattern.values
    ]
    for chosen in product(*fitting):
        checkpoint()
        if len(set(chosen)) == len(chosen):
            yield chosen


def is_ruled_pair(s: Term, t: Term) -> bool:
    return RULED.active and (RULED[type(s)] or RULED[type(t)])


def may_unify(left: Term, right: Term) -> bool:
    """False if the written shapes alone rule it out."""
    checkpoint()
    work = [(left, right)]
    for s, t in work:
        kind, other = KIND[type(s)], KIND[type(t)]
        if VARIABLE <= kind <= MOVED or VARIABLE <= other <= MOVED or is_ruled_pair(s, t):
            continue
        if kind > COMPOUND or other > COMPOUND:
            if not _binders_fit(s, t):
                return False
            if len(work) <= _MOST_NODES:
                work.append((s.body, t.body))
        elif ATOM in (kind, other) or kind == other == CONSTANT:
            if kind != other or (kind == CONSTANT and not same_constant(s, t)):
                return False
        elif len(work) <= _MOST_NODES:
            if not (halves := aligned(s, t)):
                return False
            work += zip(*halves)
    return True


def _binders_fit(s: Term, t: Term) -> bool:
    if isinstance(s, Letrec) and isinstance(t, Letrec):
        return sizes_fit(s, t) or sizes_fit(t, s)
    return isinstance(s, Lam) and isinstance(t, Lam)
