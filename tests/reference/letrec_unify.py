"""LetrecUnify as section 3 prints it: flattened equations, and all n! orders in rule (7)."""

from graphlib import CycleError, TopologicalSorter
from itertools import count, permutations

from tests.reference.language import (
    IDENTITY,
    act,
    apply,
    as_lambdas,
    binders,
    generated,
    inverse,
    mapped,
    parts,
    substitute,
    swap,
    variables,
)

_serials = count()


class Failure(Exception):
    pass


def flatten(s, t):
    equations = []

    def name(e):
        variable = "var", IDENTITY, ("flat", next(_serials))
        equations.append((variable, mapped(name, e)))
        return variable

    return [(mapped(name, s), mapped(name, t)), *equations]


def simplify(a, e):
    """Definition 3.1."""
    if e[0] == "var":
        return {(apply(inverse(e[1]), a), e[2])}
    if e == ("atom", a):
        raise Failure  # Freshness Fail
    return set() if a in binders(e) else set().union(*[simplify(a, part) for part in parts(e)])


def replaced(x, value, nabla):
    """Freshness Solution Fail happens here, as soon as x has its value."""
    return set().union(*[simplify(a, value) if y == x else {(a, y)} for a, y in nabla])


def unifiers(s, t, freshness=()):
    """Triples of a substitution, a set of (atom, X) and a set of (permutation, X)."""
    try:
        nabla = set().union(*[simplify(a, e) for a, e in freshness])
    except Failure:
        return
    wanted = variables(s).union(variables(t), *[variables(e) for _, e in freshness])
    branches = [iter([(flatten(s, t), {}, set(), nabla, [])])]
    while branches:
        problem = next(branches[-1], None)
        if problem is None:
            branches.pop()
            continue
        try:
            is_solved, outcome = _apply_rules(*problem)
        except Failure:
            continue
        if is_solved:
            yield _output(*outcome, wanted)
        else:
            branches.append(outcome)


def _output(theta, nabla, fixpoints, wanted):
    values = {}
    for x, e in reversed(theta):
        values[x] = substitute(values, e)
    return {x: e for x, e in values.items() if x in wanted}, nabla, fixpoints


def _apply_rules(gamma, solved, fixpoints, nabla, theta):
    """Γ is kept in three parts: X ≐ e in `solved`, X ≐ π·X in `fixpoints`, and the rest."""
    gamma, solved, fixpoints, theta = list(gamma), dict(solved), set(fixpoints), list(theta)
    while gamma or solved:
        if not gamma:  # (FPS)
            x = _maximal(solved)
            e = solved.pop(x)
            gamma = [(e, act(perm, e)) for perm, y in fixpoints if y == x]
            fixpoints = {pair for pair in fixpoints if pair[1] != x}
            nabla = replaced(x, e, nabla)
            theta.append((x, e))
            continue
        s, t = gamma.pop()
        if s[0] != "var":
            s, t = t, s
        if s == t:  # (1)
            continue
        if s[0] == "var":
            x, t = s[2], act(inverse(s[1]), t)  # (2)
            if t[0] != "var":
                if x in solved:  # (MMS)
                    gamma.append((solved[x], t))
                solved.setdefault(x, t)
            elif t[2] == x:
                if t[1] not in generated([p for p, y in fixpoints if y == x]):  # (ElimFP)
                    fixpoints.add((t[1], x))
            else:  # (3) and (3')
                plain = "var", IDENTITY, x
                gamma += [(plain, ("var", perm, x)) for perm, y in fixpoints if y == x]
                gamma += [(plain, solved.pop(x))] if x in solved else []
                fixpoints = {pair for pair in fixpoints if pair[1] != x}
                gamma = [(substitute({x: t}, u), substitute({x: t}, v)) for u, v in gamma]
                solved = {y: substitute({x: t}, e) for y, e in solved.items()}
                nabla = replaced(x, t, nabla)
                theta.append((x, t))
                _maximal(solved)
        elif s[0] != t[0] or s[0] == "atom" or len(parts(s)) != len(parts(t)):
            raise Failure  # Clash Failure
        elif s[0] == "fun":  # (4)
            if s[1] != t[1]:
                raise Failure
            gamma += zip(s[2], t[2])
        elif s[0] == "lam" and s[1] == t[1]:  # (5)
            gamma.append((s[2], t[2]))
        elif s[0] == "lam":  # (6)
            gamma.append((s[2], act(swap(s[1], t[1]), t[2])))
            nabla = nabla | simplify(s[1], t[2])
        else:  # (7)
            _maximal(solved)
            left = as_lambdas(s[1], s[2])
            return False, (
                (gamma + flatten(left, as_lambdas(order, t[2])), solved, fixpoints, nabla, theta)
                for order in permutations(t[1])
            )
    return True, (theta, nabla, fixpoints)  # (Output)


def _maximal(solved):
    """A variable that no solved equation mentions, after Cycle Detection."""
    try:
        order = TopologicalSorter({x: variables(e) for x, e in solved.items()}).static_order()
        return next((x for x in reversed(list(order)) if x in solved), None)
    except CycleError:
        raise Failure from None
