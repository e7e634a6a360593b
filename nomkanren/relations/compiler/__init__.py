"""Compiled relations: the function runs once, and Python code is written from its goal.

`tracing` runs the function, `clauses` puts its goal in a normal form, `generator` and
`patterns` write the code, and `runtime` is what that code calls. The code unifies plain tuples
and lists itself, and hands every other equation and constraint to the solver.
"""
