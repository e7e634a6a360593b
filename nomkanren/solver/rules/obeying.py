"""Putting an equation to a rule that the user has added to kanren's `_unify`."""

from __future__ import annotations

from unification.core import stream_eval

from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term
from nomkanren.terms.python.shapes import refuse_ruled
from nomkanren.terms.python.user_rules import RULED, is_plain_variable
from nomkanren.terms.traversal.transform import Instantiation
from nomkanren.terms.traversal.walking import subterms
from nomkanren.terms.variables import Variable


def ruled_bindings(
    state: State, left: Term, right: Term, is_scoped: bool
) -> list[tuple[Variable, Term]] | bool:
    """The bindings that a user's rule asks for; False if it fails; True if none applies.

    `is_scoped` says that the two stand under a binder or a permutation. The rule knows
    nothing of those, so there it is refused.
    """
    if is_plain_variable(left) or is_plain_variable(right):
        return True
    rule = RULED.between(type(left), type(right))
    if rule is None:
        left, right, rule = right, left, RULED.between(type(right), type(left))
    if rule is None or (KIND[type(left)] == VARIABLE and left is right):
        return True
    left, right = Instantiation(state.bindings)((left, right))
    kinds = {KIND[type(part)] for part in subterms((left, right))}
    if is_scoped or MOVED in kinds or max(kinds) > COMPOUND:
        refuse_ruled(left, right)
        return True
    result = stream_eval(rule(left, right, {}))
    return False if result is False else list(result.items())
