import os
import subprocess
import sys
from random import Random

import networkx as nx
import pytest

from nomkanren import Atom, Lam, Letrec, NomkanrenError, alpha_eq, canonical, minimize, parse, show
from tests.building import names, shuffled, tower
from tests.generators import ATOMS, perturbed, random_letrec, random_term, seeded, variant
from tests.reference.language import equivalent, read


def encoded(graph, rng):
    atom = {node: Atom() for node in graph}
    bindings = [(a, ("node", a)) for a in atom.values()]
    bindings += [(Atom(), ("f", atom[u], atom[v])) for u, v in graph.to_directed().edges()]
    return Letrec(shuffled(rng, bindings), 0)


@seeded(400)
def test_canonical_forms_are_equal_exactly_for_equivalent_terms(rng):
    s = random_term(rng, 3) if rng.random() < 0.5 else random_letrec(rng, 2, size=3)
    t = perturbed(rng, variant(rng, s), 0, 0.05)
    assert (canonical(s) == canonical(t)) == equivalent(read(s), read(t))
    assert equivalent(read(canonical(s)), read(s))


@seeded(150)
def test_python_sharing_does_not_change_the_canonical_form(rng):
    part = random_letrec(rng, 2, size=2)
    shared = Letrec({ATOMS[0]: part, ATOMS[1]: Lam(ATOMS[2], part), ATOMS[3]: part}, 0)
    assert canonical(shared) == canonical(variant(rng, shared))


@seeded(100)
def test_small_graphs_are_told_apart_as_networkx_does(rng):
    size, seeds = rng.choice((4, 6, 8, 10)), (rng.randrange(30), rng.randrange(30))
    make = rng.choice(
        [
            lambda seed: nx.random_regular_graph(3, size, seed),
            lambda seed: nx.random_regular_graph(2, 2 * size, seed),
            lambda seed: nx.gnm_random_graph(size, 4, seed, directed=True),
            lambda seed: nx.disjoint_union_all(
                [nx.random_regular_graph(3, 6, seed + k) for k in range(2)]
            ),
        ]
    )
    first, second = map(make, seeds)
    s, t = encoded(first, rng), encoded(second, rng)
    parts = [sorted(map(len, nx.connected_components(g.to_undirected()))) for g in (first, second)]
    expected = parts[0] == parts[1] and nx.vf2pp_is_isomorphic(first, second)
    assert (canonical(s) == canonical(t)) == alpha_eq(s, t) == expected
    assert canonical(s) == canonical(encoded(first, rng))


def test_the_rooks_graph_is_not_the_shrikhande_graph():
    def cayley(steps):
        cells = [(x, y) for x in range(4) for y in range(4)]
        return nx.Graph(((x, y), ((x + i) % 4, (y + j) % 4)) for x, y in cells for i, j in steps)

    rng = Random(0)
    rook, shrikhande = cayley([(0, 1), (0, 2), (1, 0), (2, 0)]), cayley([(0, 1), (1, 0), (1, 1)])
    graphs = [rook, shrikhande, nx.disjoint_union(rook, shrikhande), nx.disjoint_union(rook, rook)]
    assert len({canonical(encoded(graph, rng)) for graph in graphs * 3}) == 4


@pytest.mark.parametrize("length", [0, 1, 5, 1000])
def test_a_thousand_bindings_in_identical_cycles(length):
    def cycles(atoms):
        following = [i - i % length + (i + 1) % length for i in range(1000)] if length else []
        values = [("f", atoms[i]) for i in following] or [0] * 1000
        return Letrec(shuffled(Random(atoms[0].name), zip(atoms, values)), 0)

    assert canonical(cycles(names("a", 1000))) == canonical(cycles(names("b", 1000)))


def test_standard_names_avoid_free_atoms():
    term = parse(r"letrec a = r1 in \b. f(a, b, x1)")
    assert show(canonical(term)) == "letrec r2 = r1 in λx2. f(r2, x2, x1)"


def test_equal_constants_keep_their_spelling():
    text = "letrec r1 = f(1, True, 1.0) in g(r1, False, 0)"
    assert show(canonical(parse(text))) == text
    assert show(minimize(parse(text))) == "g(f(1, True, 1.0), False, 0)"


def test_deep_and_shared_terms():
    a, b = ATOMS[:2]
    for height, layer in [
        (5000, lambda t, _: Lam(a, t)),
        (200, lambda t, _: Letrec({a: t, b: t}, a)),
    ]:
        term = tower(0, height, layer)
        assert alpha_eq(canonical(term), term)


def test_the_form_is_the_same_in_every_process():
    text = 'letrec a = f(b, "s"); b = g(p, None); c = f(c, 1.5); d = [q, "t"]; e = (d, b) in 0'
    code = f"from nomkanren import *; print(show(canonical(parse({text!r}))))"
    for seed in ("1", "2"):
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert parse(printed) == canonical(parse(text))


def test_open_terms_are_refused():
    with pytest.raises(NomkanrenError, match="X"):
        canonical(parse("f(X)"))
