"""The paper's two reductions, beside graph libraries that work on the graphs themselves."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import Any

import igraph
import networkx as nx
from graph_encoding import graph_bindings
from hamiltonian_cycle import is_hamiltonian

from benchmarks.measuring import Row, Work
from nomkanren import Letrec, alpha_eq


def _cubic(size: int, seed: int, order: int = 0) -> Any:
    """A random cubic graph, whose nodes and edges are numbered and listed at random."""
    rng = Random(order)
    number = rng.sample(range(size), size)
    edges = [(number[u], number[v]) for u, v in nx.random_regular_graph(3, size, seed).edges]
    graph = nx.empty_graph(size)
    graph.add_edges_from(rng.sample(edges, len(edges)))
    return graph


def _isomorphism_rows(size: int, same: bool) -> Iterator[Row]:
    def work(convert: Callable[[Any], Any], decide: Callable[[Any, Any], bool]) -> Work:
        def prepare() -> Callable[[], bool]:
            return partial(decide, convert(_cubic(size, 1)), convert(_cubic(size, 2 - same, 1)))

        return Work(prepare, lambda verdict: verdict == same)

    name = f"alpha_eq, cubic graphs of {size:,} nodes, {'' if same else 'not '}isomorphic"
    ours = work(lambda graph: Letrec(graph_bindings(graph, Random(0))[1], 0), alpha_eq)
    bliss = work(igraph.Graph.from_networkx, igraph.Graph.isomorphic_bliss)
    yield Row(name, ours, {"VF2++": work(nx.Graph, nx.vf2pp_is_isomorphic), "BLISS": bliss})


def _hamiltonian_row(name: str, graph: Any, expected: bool) -> Row:
    def by_networkx() -> bool:
        matcher = nx.isomorphism.GraphMatcher(graph, nx.cycle_graph(len(graph)))
        return matcher.subgraph_is_monomorphic()

    ours = Work(lambda: lambda: is_hamiltonian(graph, Random(0)), lambda found: found == expected)
    peer = Work(lambda: by_networkx, ours.check)
    return Row(f"Hamiltonian cycle, {name}", ours, {"networkx": peer})


def rows() -> Iterator[Row]:
    for size in (300, 1000):
        for same in (True, False):
            yield from _isomorphism_rows(size, same)
    yield _hamiltonian_row("Petersen", nx.petersen_graph(), False)
    yield _hamiltonian_row("dodecahedron", nx.dodecahedral_graph(), True)
    for seed in range(5):
        yield _hamiltonian_row(f"cubic, 30 nodes, seed {seed}", _cubic(30, seed), True)
