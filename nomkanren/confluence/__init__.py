"""The overlaps of rules, and whether they join.

forms     a grammar's forms as patterns. `automata` compares classes, and cuts new ones from them.
standins  EnvVars, contexts and chains written as plain terms, and back.
fork      a peak, its two results, and their conditions.
copies    a rule with new names. `places` are where a redex in its left side is critical.
facing    two left sides, laid over each other as far as both are written.
solving   from a facing to its forks. `repeats` leaves out those found already.
critical  the forks of two rules at one place.
joining   the search for a join: `fixing` makes the results ground, `certain` gives the steps that
          all instances can take at a node, and `successors` those in a whole term.
cases     splitting a fork whose instances join in different ways.
overlap   one of them, as users see it. `diagram` shows it.
pairs     `overlaps`: all the pairs of rules, here or on an executor.
"""
