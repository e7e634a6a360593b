"""Hamiltonian cycles by letrec matching: the paper's proof that matching is NP-hard."""

import networkx as nx
from graph_encoding import graph_bindings

from nomkanren import Atom, Letrec, matches, variables


def cycle_pattern(size, bindings, labels, rng):
    """`size` nodes, a cycle through them, and dummies for the remaining edges."""
    nodes = variables(size)
    pattern = [(Atom(), ("node", node, *labels[i : i + 1])) for i, node in enumerate(nodes)]
    pattern += [(Atom(), ("f", nodes[i - 1], nodes[i])) for i in range(size)]
    pattern += [(Atom(), ("f", *variables(2))) for _ in range(len(bindings) - len(pattern))]
    if rng:
        rng.shuffle(pattern)
    return Letrec(pattern, 0)


def is_hamiltonian(graph, rng=None):
    """The paper's own encoding, for a graph of three nodes or more."""
    _, bindings = graph_bindings(graph, rng)
    return any(matches(cycle_pattern(len(graph), bindings, (), rng), Letrec(bindings, 0)))


def hamiltonian_cycle(graph, rng=None):
    """The nodes of a cycle through the whole graph, or None.

    In the paper's encoding the cycle lies in the pairing of binders, which a match doesn't
    show. So here each node's binding also holds its number.
    """
    names, bindings = graph_bindings(graph, rng)
    numbers = {atom: number for number, atom in enumerate(names.values())}
    target = [(a, (*value, numbers[a]) if a in numbers else value) for a, value in bindings]
    nodes, labels = list(graph), variables(len(graph))
    match = next(matches(cycle_pattern(len(graph), bindings, labels, rng), Letrec(target, 0)), None)
    return match and [nodes[match[label]] for label in labels]


def main():
    print("dodecahedron:", hamiltonian_cycle(nx.dodecahedral_graph()))
    print("Heawood graph:", hamiltonian_cycle(nx.heawood_graph()))
    print("Petersen graph:", hamiltonian_cycle(nx.petersen_graph()))


if __name__ == "__main__":
    main()
