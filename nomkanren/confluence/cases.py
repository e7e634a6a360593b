"""Splitting a fork whose instances join in different ways."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator

from nomkanren.confluence.automata import Automata
from nomkanren.confluence.facing import Facing
from nomkanren.confluence.fork import UNEQUAL, Fork, is_chain
from nomkanren.confluence.forms import SORT_CLASSES, reached, unfoldings
from nomkanren.confluence.joining import Join
from nomkanren.confluence.repeats import Repeats
from nomkanren.confluence.solving import ForkPattern, Setting, Solving
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.terms.atoms import Atom
from nomkanren.terms.computed import class_of, is_context
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Variable

Case = tuple[Fork, Join | None]
# No split is begun after this many cases of one overlap have been tried.
_MOST_TRIED = 100


class Splitting:
    def __init__(self, constants: set[Atom], join: Callable[[Fork], Join | None]) -> None:
        self._constants, self._join, self._tried = constants, join, 0

    def cases(self, fork: Fork) -> list[Case]:
        found = self._join(fork)
        has_only_freshness = all(c.fresh_pairs() or type(c) is Distinct for c in fork.constraints)
        if found or not fork.is_solved or not has_only_freshness:
            return [(fork, found)]
        return self._split(fork, open_variables(fork.peak).keys())

    def _split(self, fork: Fork, tokens: Collection[Hashable]) -> list[Case]:
        """Of the variables with these tokens, we split the one that leaves the fewest cases with
        no join. The split is undone unless something joins in the end.
        """
        choices: list[tuple[tuple[bool, int], Variable, list[Case]]] = []
        compared = open_variables(
            [c.as_terms() for c in fork.conditions or () if c.sign == UNEQUAL]
        )
        for token, variable in open_variables((fork.left, fork.right)).items():
            cls, is_env = class_of(variable), type(variable) is EnvVar
            has_cases = is_env or (cls and cls not in SORT_CLASSES.values())
            if token not in tokens or not has_cases or self._tried >= _MOST_TRIED:
                continue
            parts = [(part, self._join(part)) for part in self._parts(fork, variable)]
            self._tried += len(parts)
            missed = sum(found is None for _, found in parts)
            if not missed:
                return parts
            # A rule may have to look into several terms at once, so those get a second chance.
            # So do EnvVars that are not all empty, since it may have to know which of them is not.
            has_a_second_chance = token in compared if is_env else not is_context(variable)
            if missed < len(parts) or has_a_second_chance:
                choices.append(((missed == len(parts), missed), variable, parts))
        if not choices:
            return [(fork, None)]
        _, variable, parts = min(choices, key=lambda choice: choice[0])
        others, result = set(tokens) - {variable.token}, list[Case]()
        for part, found in parts:
            result += [(part, found)] if found else self._split(part, others)
        return result if any(found for _, found in result) else [(fork, None)]

    def _parts(self, fork: Fork, variable: Variable) -> Iterator[Fork]:
        terms = fork[:3]
        automata = Automata(reached(terms), unnamed=fork.classes)
        constants = self._constants.union(*[cls.atoms for cls in automata.given])
        setting = Setting(automata, constants, (), Repeats(constants, either_way=False))
        conditions = [each.as_terms() for each in fork.all_conditions()]
        problem = ForkPattern(terms, conditions, [(terms, fork.peak)])
        for value in unfoldings(variable, is_chain(variable)):
            yield from Solving(setting, problem, Facing(values=((variable, value),))).forks()
