"""The paper's encoding of a networkx graph as the bindings of a letrec."""

from nomkanren import Atom


def graph_bindings(graph, rng=None):
    """Each node's atom, and the bindings: `a = node(a)`, and `e = f(a, b)` for each edge.

    An undirected edge is given both ways. `rng` shuffles the bindings.
    """
    names = {node: Atom() for node in graph}
    bindings = [(atom, ("node", atom)) for atom in names.values()]
    bindings += [(Atom(), ("f", names[u], names[v])) for u, v in graph.to_directed().edges()]
    if rng:
        rng.shuffle(bindings)
    return names, bindings
