"""What a sketch implies about the real variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from nomkanren.solver.pairing.sketch import Sketch
from nomkanren.solver.pairing.views import Slot, View
from nomkanren.terms.nodes import moved
from nomkanren.terms.perms import extending
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import UNBOUND, Bindings, below, subterms


def settled_value(sketch: Sketch, token: Hashable, view: View, support: Support) -> Term:
    """The ground value that a variable has however the pairing is finished, or UNBOUND."""
    term, term_view = sketch.resolve(*sketch.met[token, view])
    if term_view is None or KIND[type(term)] == VARIABLE:
        return UNBOUND
    free, ground = support(term)
    if not ground:
        return UNBOUND
    renaming = []
    for atom in free:
        meaning: Any = term_view.meaning(atom)
        name = view.name_of(meaning) or view.name_of(sketch.partner.get(meaning))
        if name is None:
            return UNBOUND
        renaming.append((atom, name))
    return moved(extending(renaming), term)


def ruled_out(
    sketch: Sketch, token: Hashable, view: View, support: Support
) -> Iterator[tuple[Slot, Slot] | None]:
    """The pairs that would put a forbidden atom into a variable; None if one is there now."""
    term, term_view = sketch.resolve(*sketch.met[token, view])
    kind = KIND[type(term)]
    if term_view is None or kind == VARIABLE:
        return
    note = sketch.note(token)
    if note.atomic and kind != ATOM:
        yield None
    for atom in support(term)[0]:
        meaning: Any = term_view.meaning(atom)
        name = view.name_of(meaning) or view.name_of(sketch.partner.get(meaning))
        if name is not None or type(meaning) is not Slot or meaning in sketch.partner:
            if name is None or name in note.fresh:
                yield None
            continue
        for other in map(view.meaning, note.fresh):
            if type(other) is Slot and other.side is meaning.side.opposite:
                yield (other, meaning) if other.side is sketch.left else (meaning, other)


def holds_itself(sketch: Sketch, token: Hashable, support: Support) -> bool:
    """The occurs check on shapes, which no pairing changes."""
    value = sketch.met[token, None][0]
    if KIND[type(value)] <= ATOM or support(value)[1]:
        return False

    def parts(term: Term, bindings: Bindings) -> Sequence[Term]:
        has_met = KIND[type(term)] == VARIABLE and (term.token, None) in sketch.met
        return sketch.met[term.token, None][:1] if has_met else below(term, bindings)

    inside = subterms(value, sketch.bindings, parts)
    return any(KIND[type(term)] == VARIABLE and term.token == token for term in inside)
