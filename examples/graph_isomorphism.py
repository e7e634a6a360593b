"""Graph isomorphism by matching with one variable, against a target without garbage."""

import networkx as nx
from graph_encoding import graph_bindings

from nomkanren import Letrec, matches, var


def isomorphism(first, second, rng=None):
    """A dict from the first graph's nodes to the second's that preserves edges, or None."""
    first_names, first_bindings = graph_bindings(first, rng)
    second_names, second_bindings = graph_bindings(second, rng)
    # The body lists the edges' binders too, or they would be garbage.
    body = list(first_names.values()), [binder for binder, _ in first_bindings]
    listed = var("X")
    match = next(matches(Letrec(second_bindings, listed), Letrec(first_bindings, body)), None)
    nodes = {atom: node for node, atom in second_names.items()}
    return match and {node: nodes[atom] for node, atom in zip(first, match[listed][0])}


def main():
    print("Petersen ~ Kneser(5, 2):", isomorphism(nx.petersen_graph(), nx.kneser_graph(5, 2)))
    print("Petersen ~ prism:", isomorphism(nx.petersen_graph(), nx.circular_ladder_graph(5)))


if __name__ == "__main__":
    main()
