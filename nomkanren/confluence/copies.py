"""A rule with new names for one use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from copy import copy

from unification import Var

from nomkanren.confluence.fork import FRESH, UNEQUAL, Condition, is_bindings, is_chain
from nomkanren.confluence.forms import (
    binds,
    is_regular,
    is_regular_class,
    reached,
    refined,
    unfoldings,
)
from nomkanren.confluence.places import Place, places_in
from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.languages.deciding import is_open
from nomkanren.rewriting.rules import Rule
from nomkanren.search.copying.templates import Template
from nomkanren.solver.matching.envs import is_matchable
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import (
    HOLE,
    Chain,
    Classed,
    Replace,
    class_of,
    classed_env,
    is_context,
    stands_for_binders,
)
from nomkanren.terms.nodes import EnvVar, binders_of, new_like
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, split
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.walking import open_variables, subterms
from nomkanren.terms.variables import Variable


def renamed(term: Term, names: Mapping[Hashable, Term]) -> Term:
    """With other names for atoms and for variables' tokens. Unlike `permute`, it suspends none."""
    return Template(term, names.__contains__).filled(names) if names else term


def require_overlappable(rule: Rule) -> None:
    for fault, advice in _faults(rule):
        raise NomkanrenError(
            f"rule {rule.name} {fault}, so its overlaps can't be computed: {advice}"
        )


def _faults(rule: Rule) -> Iterator[tuple[str, str]]:
    if rule._where is not None:
        yield "has a `where` goal", "state its condition with `fresh`, or leave the rule out"
    for node, _, _ in bottom_up([rule.lhs, rule.rhs]):
        if KIND[type(node)] > COMPOUND and any(type(b) is not Atom for b in binders_of(node)):
            yield "has a variable as a binder", "write an atom there, which is new at each use"
    if not rule._contextual:
        return
    endless = "there may be endlessly many"
    if Replace in map(type, subterms((rule.lhs, rule._fresh, rule._unequal))):
        yield "has a substitution outside its right side", endless
    uses = _uses(rule.lhs)
    for variable in rule._variables:
        if (is_bindings(variable) or is_context(variable)) and uses[variable.token] > 1:
            yield f"has {sketch(variable)} twice in its left side", endless
    for s, t in rule._unequal:
        if not _is_comparable(s, t):
            yield (
                f"has {sketch(s)} ≠ {sketch(t)}, which may depend on binders' names",
                "compare whole terms",
            )
    classes = reached(rule.lhs)
    if all(is_regular(form) for cls in classes for form in cls.forms):
        return  # No time-out runs yet, and to ask each class would take quadratic time.
    for cls in (cls for cls in classes if not is_regular_class(cls)):
        if cls in reached(cls.forms) or cls in _repeated_classes(rule.lhs):
            yield (
                f"uses the class {cls}, which repeats and has brackets or a bound atom in a form",
                endless,
            )


def _is_comparable(s: Term, t: Term) -> bool:
    """Whether renaming binders apart can't change this ≠."""
    if is_bindings(s) or is_bindings(t):
        return all(is_bindings(side) or (type(side) is tuple and not side) for side in (s, t))
    if is_context(s) or is_context(t):
        sides = [side for side in (s, t) if side is not HOLE]
        are_contexts = all(type(c) is Classed and is_context(c) and not is_chain(c) for c in sides)
        return are_contexts and (len(sides) < 2 or not any(binds(c.cls) for c in sides))
    return True


def _repeated_classes(lhs: Term) -> list[Term]:
    """Those of the chains and EnvVars in a left side and its grammar."""
    parts = list(subterms((lhs, [cls.forms for cls in reached(lhs)])))
    chains = [part.parts[0] for part in parts if type(part) is Chain]
    return [*chains, *[class_of(part) for part in parts if type(part) is EnvVar]]


def _uses(lhs: Term) -> Counter[Hashable]:
    """How often it has each variable's token, and each atom as a binder."""
    uses: Counter[Hashable] = Counter()
    work = [lhs]
    while work:
        checkpoint()
        if is_open(node := work.pop()):
            uses.update(open_variables(node).keys())
        elif KIND[type(node)] >= COMPOUND:
            uses.update(binders_of(node) if KIND[type(node)] > COMPOUND else ())
            work += split(node)[1]
    return uses


class Copy:
    """Its variables have the rule's names, with this many primes.

    is_plain    whether the rule has no class, context, chain, substitution, ≠ or =>.
    conditions  as terms.
    places      the top of its left side, and then the others that are no variable.
    is_usual    whether EnvVars stand in letrecs only, and on the left once each, unpermuted.
    """

    def __init__(self, rule: Rule, primes: int) -> None:
        own = rule._variables
        self.binders = [new_atom(stem(atom)) for atom in rule._binders]
        self.variables = [_primed(variable, primes) for variable in own]
        names: dict[Hashable, Term] = dict(zip(rule._binders, self.binders))
        names.update({old.token: new for old, new in zip(own, self.variables)})
        lhs, rhs, self.fresh, unequal = renamed(
            (rule.lhs, rule._rhs, rule._fresh, rule._unequal), names
        )
        self.is_plain, self.is_top = not rule._contextual, rule.top
        classes = () if self.is_plain else reached(lhs)
        self.constants = rule._constants.union(*[cls.atoms for cls in classes])
        conditions = [Condition(a, FRESH, term) for a, term in self.fresh]
        conditions += [Condition(s, UNEQUAL, t) for s, t in unequal]
        self._set(lhs, rhs, [each.as_terms() for each in conditions])

    def _set(self, lhs: Term, rhs: Term, conditions: list[Term]) -> None:
        self.lhs, self.rhs, self.conditions, self.uses = lhs, rhs, conditions, _uses(lhs)
        self.envs = [each for each in open_variables(lhs).values() if type(each) is EnvVar]
        self.repeated_binders = {b for b, n in self.uses.items() if n > 1 and type(b) is Atom}
        top = Place(lhs, None)
        self.places = [top, *[p for p in places_in(top) if p is not top or not self.is_plain]]
        parts = [] if self.is_plain and not self.envs else list(subterms(lhs))
        shared = [n.token for n in parts if KIND[type(n)] == VARIABLE and stands_for_binders(n)]
        self.is_usual = not shared or (
            all(self.uses[token] == 1 for token in shared)
            and (not self.envs or is_matchable([lhs, rhs]))
            and not any(KIND[type(n)] == MOVED and stands_for_binders(n.term) for n in parts)
            and not any(
                stands_for_binders(a) and a in open_variables(t).values() for a, t in self.fresh
            )
        )

    def variants(self) -> list[Copy]:
        """With each class that no automaton can say written out, form by form."""
        found, work = [], [self]
        while work:
            one = work.pop()
            variables = () if one.is_plain else open_variables(one.lhs).values()
            hard = next(
                (v for v in variables if (c := class_of(v)) and not is_regular_class(c)), None
            )
            if hard is None:
                found.append(one)
            for value in () if hard is None else reversed(unfoldings(hard)):
                work.append(copy(one))
                work[-1]._set(*refined(((hard, value),), (one.lhs, one.rhs, one.conditions)))
        return found

    @property
    def repeats_a_variable(self) -> bool:
        return any(self.uses[variable.token] > 1 for variable in self.variables)


def _primed(variable: Variable, primes: int) -> Variable:
    name = variable.name if type(variable) is EnvVar else variable.token
    if not primes:
        return variable
    if type(name) is not str or name[:1] == "_":
        return new_like(variable)
    name, cls = name + "'" * primes, class_of(variable)
    if type(variable) is EnvVar:
        return classed_env(name, cls) if cls else EnvVar(name)
    return Classed(name, cls) if cls else Var(name)
