import importlib
import subprocess
import sys
from pathlib import Path
from random import Random

import networkx as nx
import pytest

from nomkanren import alpha_eq, parse
from tests.building import at_most_guesses
from tests.generators import seeded

EXAMPLES = Path(__file__).parent.parent / "examples"
sys.path.insert(0, str(EXAMPLES))
example = importlib.import_module
hamiltonian = example("hamiltonian_cycle")
isomorphism = example("graph_isomorphism").isomorphism

PRINTS = {
    "big_step": ['app(ping, k) gives "diverges"', r"k)) gives \y. y", 'k), k) gives "diverges"'],
    "cyclic_lists": ["greatest: (9,)", "4 is in it: True", "5 is in it: False"],
    "divergence": ["app(y, y)) diverges", "y) stops"],
    "first_unifiers": ["(('f', b), 0)", "X = Y"],
    "graph_isomorphism": ["Kneser(5, 2): {0: (", "prism: None"],
    "hamiltonian_cycle": ["dodecahedron: [", "Heawood graph: [", "Petersen graph: None"],
    "hole_filling": ['con("false", [])\ncon("true", [])'],
    "omega_automaton": ['step("busy", "release", x)', 'step("deferred", "retry", x)'],
    "puzzles": ["526485 + 197485 = 723970", "92 solutions", "720 for n in (6,)", "7 for n in ()"],
    "quines": [r'quine: [\x. ["list", x, ["list", ["quote", "quote"], x]], ', "twine: "],
    "shortest_routes": ["199 km  Vienna - Graz", "504 km  Vienna - Linz - Salzburg - Innsbruck"],
    "soundness": ['progress fails for app("hd", num(', "preservation fails", "give 0 counter"],
    "streams": ["letrec x = cons(0, cons(1, x)) in x", "often: [0, 1]", "never: (3,)"],
    "subtyping": ["in y  is True", "in x  is False", "fun(nat(), x) in x  is True"],
    "type_inhabitation": ["is the type of λx. x", "letrec x = x in x"],
    "winning_positions": ["a is drawn\nb is drawn\nc is won\nd is lost\ne is lost\nf is won"],
}


@pytest.mark.parametrize("name", PRINTS)
def test_example_prints_its_results(name, capsys):
    example(name).main()
    printed = capsys.readouterr().out
    assert [line for line in PRINTS[name] if line not in printed] == []


def test_every_example_is_run():
    others = {"combinators", "graph_encoding", "many_problems"}
    assert {path.stem for path in EXAMPLES.glob("*.py")} == {*PRINTS, *others}


def test_the_combinators_are_synthesised(capsys):
    example("combinators").main()
    found = [parse(line.split(" = ")[1]) for line in capsys.readouterr().out.splitlines()]
    self_apply = r"\x. app(var(x), var(x))"
    half = r"\x. app(var(f), app(var(x), var(x)))"
    expected = f"app({self_apply}, {self_apply})", r"\x y. app(app(var(x), var(y)), var(y))"
    assert alpha_eq(found, [*map(parse, expected), parse(rf"\f. app({half}, {half})")])


@pytest.mark.parametrize("options", [[], ["--dask"]])
def test_many_problems_are_solved_in_other_processes(options):
    script = [sys.executable, str(EXAMPLES / "many_problems.py"), *options]
    assert "a ring of 5 has 24 unifiers" in subprocess.check_output(script, text=True)


def has_hamiltonian_cycle(graph):
    return any(len(cycle) == len(graph) for cycle in nx.simple_cycles(graph))


@seeded(80)
def test_hamiltonian_cycles_agree_with_networkx(rng):
    graph = nx.gnp_random_graph(rng.randint(3, 7), 0.55, rng.randrange(10**6))
    cycle = hamiltonian.hamiltonian_cycle(graph, rng)
    assert (cycle is not None) == has_hamiltonian_cycle(graph)
    if cycle:
        assert sorted(cycle) == sorted(graph) and nx.is_path(graph, [*cycle, cycle[0]])


@seeded(80)
def test_isomorphisms_agree_with_networkx(rng):
    size = rng.randint(3, 7)
    first, second = (nx.gnm_random_graph(size, size, rng.randrange(50)) for _ in range(2))
    mapping = isomorphism(first, second, rng)
    assert (mapping is not None) == nx.is_isomorphic(first, second)
    if mapping:
        assert nx.utils.graphs_equal(nx.relabel_nodes(first, mapping), second)


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_own_encoding_is_decided_in_few_guesses(seed):
    for graph, expected in [
        (nx.dodecahedral_graph(), True),
        (nx.heawood_graph(), True),
        (nx.petersen_graph(), False),
    ]:
        with at_most_guesses(1000):
            assert hamiltonian.is_hamiltonian(graph, Random(seed)) == expected
