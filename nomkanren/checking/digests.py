"""Short names for terms with their constraints, which are the same in every process."""

import re
from enum import Enum
from hashlib import blake2b
from numbers import Number
from typing import NamedTuple

from nomkanren.graphs.canonical import canonical
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.variants import Encoder, _Label
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import is_new
from nomkanren.terms.protocol import Term

_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")
_TOLD_BY_TEXT = type(None), Number, bytes, Enum, type, _Label


class _Spelling(Encoder):
    """The usual key, with a text for each constant, since the objects differ between processes."""

    is_exact = True

    def constant(self, value: Term) -> Term:
        if type(value) is int or type(value) is str:
            return value if type(value) is int else ("str", value)
        text, addresses = _ADDRESS.subn("", repr(value))
        self.is_exact &= isinstance(value, _TOLD_BY_TEXT) and not addresses
        return type(value).__name__, text


class Digest(NamedTuple):
    """Unless it `is_exact`, two terms may share it: users' objects may differ and print alike."""

    hashed: bytes
    is_exact: bool


def digest(state: State, term: Term) -> Digest:
    copy = Snapshot(state, [term]).with_constraints()
    spelling = _Spelling(is_new, copy.notes)
    text = show(canonical(spelling.letrec(copy.terms, copy.constraints)))
    return Digest(blake2b(ascii(text).encode(), digest_size=12).digest(), spelling.is_exact)
