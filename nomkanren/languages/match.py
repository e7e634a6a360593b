"""What a match is made of.

A *match* is a dict from a pattern's variables' tokens, and its binders, to their values. A
context's value is `Inside`, a chain's is `Links`, and an EnvVar's is an `Environment`.

A binder is *opened* when a match goes under it. It keeps its name unless that is `TAKEN`, and is
otherwise renamed. So all the binders that one match opens differ, and atoms compare by identity.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple, TypeAlias

from nomkanren.languages.places import Frames
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import CONSTANT, KIND, Term
from nomkanren.terms.sorts import Sort

Match: TypeAlias = dict[Any, Any]
# What is left to match: a linked list of (pattern, term, the indexes down to it, linked too).
Branch: TypeAlias = tuple[Any, Match]

# A match also records a `Map` of the atoms that are TAKEN, and a linked list of the (pattern, term)
# that it has set ASIDE. A rule's match has its RULE's `Options`. One without is a form's, where all
# that counts is that there is a match, and for a context class, the ROUTE to its hole.
TAKEN, ASIDE, RULE, ROUTE = object(), object(), object(), object()


class Options(NamedTuple):
    """skipped      the ids of the parts of the pattern to set aside.
    apart        the pairs `$E # t` that must hold.
    renames_all  whether every binder gets a new name.
    """

    skipped: Container[int] = ()
    apart: Sequence[tuple[Term, Term]] = ()
    renames_all: bool = False


_USUAL = Options()


def options_of(match: Match) -> Options:
    options: Options = match.get(RULE, _USUAL)
    return options


class Inside(NamedTuple):
    frames: Frames


class Links(NamedTuple):
    """A linked list of (frames, the binder in their hole), last first."""

    links: Any


class Unknown:
    """Stands for a term that is not known, of this sort if any; or for an `atom` out of scope.

    `is_atom` tells whether it is a given atom, or gives None if that is open.
    """

    def __init__(
        self,
        sort: Sort | None,
        is_atom: Callable[[Atom], bool | None] = lambda _: None,
        atom: Atom | None = None,
    ) -> None:
        self.sort, self.is_atom, self.atom = sort, is_atom, atom


KIND[Unknown] = CONSTANT


def is_anything(term: Term) -> bool:
    return type(term) is Unknown and not term.sort and not term.atom
