"""Atoms, permutations, binders, and the traversals that serve every kind of node."""
