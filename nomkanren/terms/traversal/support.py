"""Free atoms."""

from nomkanren.deadline import checkpoint
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import NO_ATOMS, Atoms, changed, image, union, without
from nomkanren.terms.computed import holds_computed
from nomkanren.terms.nodes import binders_of
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, MOVED, OPEN, VARIABLE, Term
from nomkanren.terms.traversal.layouts import layout_of
from nomkanren.terms.traversal.walking import NO_BINDINGS, Bindings, below


class Support:
    """Gives a term's visible free atoms, and whether it is ground and finite, so that they
    are all of them. It remembers every node, so shared parts are read once.
    """

    def __init__(self, bindings: Bindings = NO_BINDINGS, is_sure: bool = True) -> None:
        """If it `is_sure`, it leaves out the atoms that an unknown binder may yet capture."""
        self._bindings, self._is_sure = bindings, is_sure
        self._known: dict[int, tuple[Atoms, bool, Term]] = {}

    def __call__(self, term: Term) -> tuple[Atoms, bool]:
        known = self._known
        kind = KIND[type(term)]
        if kind <= ATOM:
            return (frozenset((term,)) if kind == ATOM else NO_ATOMS), True
        work: list[tuple[Term, Term]] = [(term, None)]
        while work:
            node, parts = work.pop()
            checkpoint()
            if parts is not None:
                known[id(node)] = *self._combined(node, parts), node
            elif id(node) not in known:
                known[id(node)] = NO_ATOMS, False, node  # What a cycle finds.
                parts = below(node, self._bindings)
                work.append((node, parts))
                work += [(part, None) for part in parts if KIND[type(part)] > ATOM]
        return known[id(term)][:2]

    def recalled(self, node: Term) -> Atoms | None:
        """The free atoms of a ground node that has been read already."""
        free, is_ground, _ = self._known.get(id(node), (None, False, None))
        return free if is_ground else None

    @property
    def size(self) -> int:
        return len(self._known)

    def _combined(self, node: Term, parts: Term) -> tuple[Atoms, bool]:
        kind = KIND[type(node)]
        free, ground = NO_ATOMS, kind != VARIABLE or bool(parts)
        loose: list[Atom] = []
        large: list[Atoms] = []
        for part in parts:
            part_kind = KIND[type(part)]
            if part_kind == ATOM:
                loose.append(part)
            elif part_kind != CONSTANT:
                atoms, part_ground, _ = self._known[id(part)]
                ground = ground and part_ground
                if len(atoms) > 4:
                    large.append(atoms)
                else:
                    loose += atoms
        for atoms in large:
            free = union(free, atoms)
        if loose:
            free = changed(free, (), loose)
        if kind == OPEN:
            layout = layout_of(node, self._bindings)
            if self._is_sure and not layout.is_known:
                return NO_ATOMS, False
            return without(free, tuple([b for b in layout.binders if type(b) is Atom])), ground
        if kind > COMPOUND:
            return without(free, binders_of(node)), ground
        return (image(node.perm, free) if kind == MOVED else free), ground


def free_atoms(term: Term) -> frozenset[Atom]:
    r"""Return the frozenset of the atoms that are visibly free in a term.

    Args:
        term: Any term. Its variables may come to hold more free atoms.

    Example:
        >>> free_atoms(parse(r"\a. f(a, b, X)"))
        frozenset({b})
    """
    if holds_computed([term]):
        from nomkanren.terms.traversal.evaluation import with_scopes_shown  # It is built on us.

        term = with_scopes_shown(term)
    return frozenset(Support(is_sure=False)(term)[0])
