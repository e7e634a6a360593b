from sympy.combinatorics import Permutation, PermutationGroup

from nomkanren import Perm
from nomkanren.terms.groups import TRIVIAL, strengthened
from tests.building import names
from tests.generators import random_perm, seeded

POINTS = names("p", 9)


def in_sympy(perm):
    return Permutation([POINTS.index(perm(atom)) for atom in POINTS])


@seeded(60)
def test_membership_agrees_with_sympy(rng):
    group, generators = TRIVIAL, []
    for _ in range(4):
        generators.append(random_perm(rng, POINTS))
        group = group.including(generators[-1])
        reference = PermutationGroup([in_sympy(perm) for perm in generators])
        for _ in range(10):
            probe = Perm()
            for factor in rng.choices(generators, k=5):
                probe = probe * factor
            probe = probe * random_perm(rng, POINTS) if rng.random() < 0.5 else probe
            assert (probe in group) == reference.contains(in_sympy(probe))


def test_the_symmetric_group_on_thirty_atoms_is_never_listed():
    many = names("p", 30)
    group = TRIVIAL.including(Perm(many)).including(Perm(many[:2]))
    assert group.including(Perm(many[::7], many[3:9])) is group


def test_freshness_spreads_along_orbits_and_leaves_the_group():
    a, b, c, d = POINTS[:4]
    fresh, group = strengthened(frozenset(), TRIVIAL, frozenset(), Perm((a, b), (c, d)))
    assert not fresh
    fresh, group = strengthened(fresh, group, frozenset([a]))
    assert (set(fresh), group.generators) == ({a, b}, (Perm((c, d)),))
