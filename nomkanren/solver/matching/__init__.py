"""Matching with environment variables. Without them, matching is plain unification.

It goes in stages, each exact: `linear` matches a pattern in which nothing is assumed of the
names that EnvVars bind, `sharing` deals a letrec's spare bindings out among its EnvVars, and
`naming` finds the names that make the repeated parts of the pattern agree.
"""
