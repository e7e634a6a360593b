"""A fork's results as ground terms, in which each variable is held fixed."""

from __future__ import annotations

from collections.abc import Iterable

from nomkanren.confluence.copies import renamed
from nomkanren.confluence.fork import FRESH, UNEQUAL, Fork
from nomkanren.confluence.forms import mapped, reached, same
from nomkanren.confluence.standins import Replaced, StandIns
from nomkanren.rewriting.fixed import Fixed
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.computed import ANY, Blank, Class, class_of
from nomkanren.terms.nodes import EnvVar, IllFormed
from nomkanren.terms.perms import extending
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import suspended
from nomkanren.terms.traversal.walking import mentioned_atoms, open_variables, subterms
from nomkanren.terms.variables import Variable


class Fixing:
    """A variable holds every atom that it may have, so a step on the `sides` needs no more
    freshness than the fork gives. A substitution goes into those atoms, as into arguments.
    """

    def __init__(self, fork: Fork, constants: Iterable[Atom]) -> None:
        self._stand_ins = stand_ins = StandIns()
        conditions = fork.all_conditions()
        unequal = [each.as_terms()[::2] for each in conditions if each.sign == UNEQUAL]
        terms = stand_ins.encoded(((fork.left, fork.right), unequal))
        fresh = [(s, t) for s, sign, t in conditions if sign == FRESH and KIND[type(t)] == VARIABLE]
        # A context's own binders are not free in it, unlike an EnvVar's or a chain's.
        fresh += [(v, v) for v in stand_ins.binders.values() if str(v.token)[0] != "$"]
        known = {(stand_ins.binder(subject), term.token) for subject, term in fresh}
        row = self.atoms = sorted(mentioned_atoms(terms).union(constants), key=atom_order)
        self._variables: dict[str, tuple[Variable, Fixed, Class | None]] = {}
        values: dict[Term, Fixed] = {}
        for token, plain in open_variables(terms).items():
            variable = stand_ins.variables[token]
            cls, held = class_of(variable), [a for a in row if (a, variable.token) not in known]
            if (
                cls
                and type(variable) is not EnvVar
                and not cls.is_context
                and not _reaches(cls, ANY)
            ):
                held = [atom for atom in held if atom in cls.atoms or _reaches(cls, Blank.ATOM)]
            values[plain] = fixed = Fixed(str(len(values)), tuple(held))
            self._variables[fixed.name] = plain, fixed, cls
        self.sides, self.unequal = mapped(
            terms, lambda part: values[part] if KIND[type(part)] == VARIABLE else part, _replaced
        )

    def class_of(self, fixed: Fixed) -> Class | None:
        """Its variable's class, unless a substitution may have taken it out of that."""
        _, first, cls = self._variables.get(fixed.name, (None, fixed, None))
        for old, new in zip(first.atoms, fixed.atoms):
            if cls and old is not new:
                is_atom = type(new) is Atom
                if old in cls.atoms or (not is_atom and _reaches(cls, Blank.ATOM)):
                    return None
        return cls

    def opened(self, term: Term) -> Term:
        """With its variables again, for display. Binders get their first names back if they can."""
        nodes = [n for n in subterms(term) if type(n) is Fixed and n.name in self._variables]
        pairs = [pair for n in nodes for pair in zip(n.atoms, self._variables[n.name][1].atoms)]
        try:
            first_names = renamed(term, {a: b for a, b in reversed(pairs) if type(a) is Atom})
            term = first_names if entails(EMPTY, first_names, term) else term
        except IllFormed:
            pass
        return self._stand_ins.decoded(mapped(term, same, self._variable))

    def _variable(self, node: Term) -> Term:
        if type(node) is not Fixed:
            return node
        if node.name not in self._variables:
            return Replaced(*node.atoms)
        variable, first, _ = self._variables[node.name]
        pairs = [pair for pair in zip(first.atoms, node.atoms) if pair[0] is not pair[1]]
        if all(type(new) is Atom and node.atoms.count(new) == 1 for _, new in pairs):
            return suspended(extending(zip(first.atoms, node.atoms)), variable)
        for old, new in pairs:
            variable = Replaced(variable, old, new)
        return variable


def _replaced(node: Term) -> Term:
    if type(node) is not Replaced:
        return node
    if type(node.atom) is not Atom:  # There is no telling which atom that is.
        return Fixed("replaced", (node.term, node.atom, node.value))
    return Replacement(Support())({node.atom: node.value}, node.term)


def _reaches(cls: Class, blank: Blank) -> bool:
    """Whether the grammar from this class on has that blank. `$_` counts as `_`."""
    parts = subterms([each.forms for each in reached(cls)])
    return any(
        p is blank or (blank is ANY and type(p) is EnvVar and not class_of(p)) for p in parts
    )
