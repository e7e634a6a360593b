"""Terms.

This folder says what a term is made of: atoms, permutations, variables, binders and cells, and the
`protocol` by which any of them is taken apart. On that stand, in order:

python/      which of Python's values, and of a user's classes, are terms.
traversal/   what reads or rebuilds a whole term.
"""
