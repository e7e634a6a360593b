"""Short names for terms with their constraints, which are the same in every process."""

import re
from hashlib import blake2b

from nomkanren.graphs.canonical import canonical
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.variants import Encoder
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import is_new
from nomkanren.terms.protocol import Term

_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")


class _Spelling(Encoder):
    """The usual key, with a text for each constant, since the objects differ between processes."""

    def constant(self, value: Term) -> Term:
        if type(value) is int:
            return value
        return type(value).__name__, value if type(value) is str else _ADDRESS.sub("", repr(value))


def digest(state: State, term: Term) -> bytes:
    copy = Snapshot(state, [term]).with_constraints()
    text = show(canonical(_Spelling(is_new, copy.notes).letrec(copy.terms, copy.constraints)))
    return blake2b(ascii(text).encode(), digest_size=12).digest()
