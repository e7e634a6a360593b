"""The overlaps of rules, and whether they join.

copies    a rule with new names, and the places in its left side.
facing    two left sides, laid over each other as far as both are written.
rests     an EnvVar written as one binding, and back.
critical  the overlaps of two rules. `repeats` leaves out those found already.
overlap   one of them, as users see it. `joining` rewrites its results, and `diagram` shows it.
pairs     `overlaps`: all the pairs of rules, here or on an executor.
"""
