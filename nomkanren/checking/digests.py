"""Short names for terms, which are the same in every process."""

import re
from hashlib import blake2b

from nomkanren.terms.atoms import is_new
from nomkanren.terms.nodes import moved
from nomkanren.terms.protocol import ATOM, CONSTANT, KIND, VARIABLE, Term, split
from nomkanren.terms.walking import NO_BINDINGS, Bindings, walk

_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")


def digest(term: Term, bindings: Bindings = NO_BINDINGS) -> bytes:
    """Variables and new atoms count only by where they first occur."""
    firsts: dict[object, int] = {}
    places: dict[int, int] = {}
    words: list[object] = []
    work = [term]
    for part in work:
        perm, part = walk(part, bindings)
        kind = KIND[type(part)]
        if kind == CONSTANT:
            is_plain = type(part) in (str, int)
            words.append(part if is_plain else _ADDRESS.sub("", repr(part)))
        elif kind == ATOM:
            atom = perm(part)
            words.append([firsts.setdefault(atom, len(firsts)) if is_new(atom) else atom.name])
        elif kind == VARIABLE:
            words.append((firsts.setdefault(part.token, len(firsts)),))
        elif places.setdefault(id(part), len(words)) < len(words) and len(work) > 10_000:
            words.append(None)  # It is shared or cyclic, and has been read.
        else:
            parts = split(part)[1]
            words.append((kind, len(parts)))
            work += [moved(perm, each) for each in parts]
    return blake2b(ascii(words).encode(), digest_size=12).digest()
