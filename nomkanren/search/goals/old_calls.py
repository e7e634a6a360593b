"""The classes that the first release's pickles name for a call of a relation."""

from importlib import import_module
from typing import Any

from nomkanren.search.goals import All


class _Definition:
    """Its `function` is coinductive if it has a `signature`, and then it may `commit`."""


class _Call(All):
    """Opens as a conjunction of one goal: the same call, made anew with the public decorator."""

    __slots__ = ()

    def __setstate__(self, state: Any) -> None:
        slots, package = state[1], import_module("nomkanren")
        old = slots["definition"]
        is_inductive = old.signature is None
        decorator = package.relation if is_inductive else package.coinductive(commit=old.commit)
        self.goals = (decorator(old.function)(*slots["args"], **slots["kwargs"]),)


_CoinductiveCall = _Call
