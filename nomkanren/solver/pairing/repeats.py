"""Dropping a unifier that another pairing has given already."""

from collections.abc import Hashable
from functools import cached_property

from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import ATOM, CONSTANT, KIND, VARIABLE, split
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import Variable

# A repeat is harmless, so we give up on large answers and on long streams.
_LARGEST_KEY = 2_000
_MOST_KEYS = 20_000


class Repeats:
    """Remembers how each answer reads. Against a ground side there are no repeats to find,
    since its symmetries are never branched on.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._keys: set[Hashable] = set()

    @cached_property
    def _variables(self) -> list[Variable]:
        equations, bindings = self._state.pending_equations(), self._state.bindings
        sides = [[open_variables(side, bindings) for side in e[:2]] for e in equations]
        if not any(lefts and rights for lefts, rights in sides):
            return []
        return list({k: v for pair in sides for side in pair for k, v in side.items()}.values())

    def is_new(self, answer: State) -> bool:
        if not self._variables or answer.has_open_binders:  # A key knows only of notes.
            return True
        key = self._key(answer)
        try:
            if key is None or key in self._keys:
                return key is None
        except TypeError:  # An unhashable constant.
            return True
        if len(self._keys) < _MOST_KEYS:
            self._keys.add(key)
        return True

    def _key(self, answer: State) -> Hashable:
        key: list[Hashable] = []
        work = [walk(variable, answer.bindings) for variable in self._variables]
        size = 0
        for perm, term in work:
            kind = KIND[type(term)]
            if kind == ATOM:
                key.append(perm(term))
            elif kind == CONSTANT:
                key.append((term,))
            elif kind == VARIABLE:
                note = answer.note(term.token)
                size += len(perm.images) + len(note.fresh)
                moves = [move for move in perm.images.items() if move[0] not in note.fresh]
                key.append(
                    (
                        term.token,
                        frozenset(moves),
                        frozenset(note.fresh),
                        note.group.generators,
                        note.sort,
                        frozenset(note.marks.values()),
                    )
                )
            else:
                label, parts = split(term)
                key.append((label, len(parts)))
                work += [walk(part, answer.bindings, perm) for part in parts]
            if size + len(work) > _LARGEST_KEY:
                return None
        return tuple(key)
