"""The order in which a pairing's extensions are tried."""

from collections.abc import Iterator

from nomkanren.solver.pairing.partial import Pairing
from nomkanren.solver.pairing.steps import is_ready

_FEW_CANDIDATES = 4


def extensions(pairing: Pairing) -> Iterator[Pairing | None]:
    """The result of each guess; None for one that fails.

    Where the candidates are few we try them all, follow each while only one guess survives,
    and put first the one that forces most. A tight spot is better met early than left to
    become a dead end. The guesses are kept, so the search repeats none of them.
    """
    if pairing.width > _FEW_CANDIDATES:
        yield from map(pairing.guess, pairing.candidates())
        return
    survivors, pairing.survivors = _survivors(pairing), None
    followed = list(filter(None, map(_followed, survivors)))
    yield from sorted(followed, key=lambda child: child.sketch.unpaired)
    if not followed:
        yield None


def _survivors(pairing: Pairing) -> list[Pairing]:
    if pairing.survivors is None:
        pairing.survivors = list(filter(None, map(pairing.guess, pairing.candidates())))
    return pairing.survivors


def _followed(pairing: Pairing) -> Pairing | None:
    while pairing.width <= _FEW_CANDIDATES and not is_ready(pairing):
        survivors = _survivors(pairing)
        if len(survivors) != 1:
            return pairing if survivors else None
        pairing = survivors[0]
    return pairing
