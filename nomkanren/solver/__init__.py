"""LetrecUnify on shared graphs. Each part imports only those above it in this list.

store/        what a branch knows, and the protocol of constraints.
binders/      equations with an unknown binder or an EnvVar.
rules/        the paper's deterministic rules.
pairing/      rule (7): which bindings of two letrecs go together.
matching/     EnvVars against a ground term.
branching     splitting the equations that have several solutions.
builtin/      the constraints behind `neqo`, `fresho`, `absento` and `unfoldo`.
bridge/       states as kanren sees them.
consistency   whether all that waits can hold at once.
minimality    dropping the unifiers that are instances of others.
"""
