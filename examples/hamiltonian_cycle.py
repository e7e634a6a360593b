"""Hamiltonian cycles by letrec matching: the paper's proof that matching is NP-hard."""

import networkx as nx
from graph_encoding import graph_bindings

from nomkanren import Atom, Letrec, matches, variables


def encode(graph, rng=None):
    """The pattern, the target, and the variables that list the cycle's nodes by number.

    In the paper's encoding the cycle lies in the pairing of binders, which a match doesn't
    show. So each node's binding also holds its number.
    """
    names, bindings = graph_bindings(graph, rng)
    numbers = {atom: number for number, atom in enumerate(names.values())}
    target = [(a, (*value, numbers[a]) if a in numbers else value) for a, value in bindings]
    size = len(names)
    nodes, labels = variables(size), variables(size)
    pattern = [(Atom(), ("node", node, label)) for node, label in zip(nodes, labels)]
    pattern += [(Atom(), ("f", nodes[i - 1], nodes[i])) for i in range(size)]
    pattern += [(Atom(), ("f", *variables(2))) for _ in range(len(target) - len(pattern))]
    if rng:
        rng.shuffle(pattern)
    return Letrec(pattern, 0), Letrec(target, 0), labels


def hamiltonian_cycle(graph, rng=None):
    """The nodes of a cycle through all of a graph with three or more, or None."""
    pattern, target, labels = encode(graph, rng)
    match = next(matches(pattern, target), None)
    nodes = list(graph)
    return match and [nodes[match[label]] for label in labels]


def main():
    print("dodecahedron:", hamiltonian_cycle(nx.dodecahedral_graph()))
    print("Heawood graph:", hamiltonian_cycle(nx.heawood_graph()))
    print("Petersen graph:", hamiltonian_cycle(nx.petersen_graph()))


if __name__ == "__main__":
    main()
