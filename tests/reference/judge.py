"""Judging unifiers exactly, by their most general ground instances.

An open variable with group G becomes a term that has just the symmetries G, and whose free
atoms are all those not required to be fresh for it, and one more.
"""

from tests.reference import letrec_unify
from tests.reference.language import (
    IDENTITY,
    act,
    all_atoms,
    apply,
    equivalent,
    free,
    generated,
    read,
    read_perm,
    substitute,
    variables,
)


def triple(answer):
    return (
        {x.token: read(value) for x, value in answer.value.items()},
        {(a, x.token) for a, x in answer.freshness},
        {(read_perm(perm), x.token) for perm, x in answer.fixpoints},
    )


def instance(unifier, names, atoms):
    values, nabla, fixpoints = unifier
    plain = {x: values.get(x, ("var", IDENTITY, x)) for x in names}
    generic = {}
    for x in set().union(*map(variables, plain.values())):
        group = generated([perm for perm, y in fixpoints if y == x])
        fresh = {apply(g, a) for a, y in nabla if y == x for g in group}
        row = [*[a for a in atoms if a not in fresh], "one more"]
        generic[x] = "sym", x, frozenset(tuple(apply(g, a) for a in row) for g in group)
    return {x: substitute(generic, e) for x, e in plain.items()}


def covers(unifier, ground):
    """For an idempotent unifier that has no variables of its own."""
    values, nabla, fixpoints = unifier
    return (
        all(equivalent(ground[x], substitute(ground, e)) for x, e in values.items())
        and all(a not in free(ground[x]) for a, x in nabla)
        and all(equivalent(ground[x], act(perm, ground[x])) for perm, x in fixpoints)
    )


def assert_sound_and_complete(s, t, answers, freshness=(), expected=None):
    s, t = read(s), read(t)
    freshness = [(a, read(e)) for a, e in freshness]
    whole = "fun", "", (s, t, *[e for _, e in freshness], *[("atom", a) for a, _ in freshness])
    names, atoms = variables(whole), list(all_atoms(whole))
    found = [triple(answer) for answer in answers]
    for unifier in found:
        assert set().union(*map(all_atoms, unifier[0].values())) <= set(atoms)
        ground = instance(unifier, names, atoms)
        assert equivalent(substitute(ground, s), substitute(ground, t)), "unsound"
        assert all(a not in free(substitute(ground, e)) for a, e in freshness), "unsound"
    for unifier in letrec_unify.unifiers(s, t, freshness) if expected is None else expected:
        ground = instance(unifier, names, atoms)
        assert any(covers(ours, ground) for ours in found), "incomplete"


def assert_minimal(s, t, answers):
    whole = read((s, t))
    found = [triple(answer) for answer in answers]
    for unifier in found:
        ground = instance(unifier, variables(whole), list(all_atoms(whole)))
        assert sum(covers(other, ground) for other in found) == 1, "redundant"
