"""From computed terms and classed variables to plain variables, with goals on them."""

from __future__ import annotations

from unification import Var

from nomkanren.languages.contexts import Chained, Plugged
from nomkanren.languages.membership import Member
from nomkanren.languages.substitution import replaced
from nomkanren.search.goals import Goal
from nomkanren.terms.computed import Plug, Replace, class_of, is_computed, parts_if_any
from nomkanren.terms.nodes import EnvVar, rebuilt_unjudged
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.variables import new_variable, with_token


def lifted(terms: Term, goals: list[Goal]) -> Term:
    """The terms, for the solver. The goals that they need are added to the list."""
    results: dict[int, Term] = {}
    tests: dict[Term, Goal] = {}
    definitions: list[Goal] = []

    def result(part: Term) -> Term:
        if not issubclass(type(part), Var | EnvVar) or not (cls := class_of(part)):
            return results.get(id(part), part)
        is_env = type(part) is EnvVar
        plain = EnvVar(part.name) if is_env else with_token(part.token)
        if not cls.is_context:
            tests[part.token, cls] = Member(cls, plain, is_env)
        return plain

    for node, _, parts in bottom_up(terms, lambda node: bool(parts_if_any(node))):
        new = list(map(result, parts))
        made = node if all(a is b for a, b in zip(new, parts)) else rebuilt_unjudged(node, new)
        if is_computed(made):
            variable = new_variable()
            if type(made) is Replace:
                term, atom, value = made.parts
                goals.append(replaced(term, atom, value, variable))
            elif type(made) is Plug:
                cls, context, filler = made.parts
                definitions.append(Plugged(cls, context, filler, variable))
            else:
                definitions.append(Chained(made, variable))
            made = variable
        results[id(node)] = made
    # A match goes from the outside in, and a substitution is worked out from the inside.
    goals[:] = [*reversed(definitions), *goals, *tests.values()]
    return results[id(terms)]
