"""What the classes of a grammar, contexts, chains and substitution mean.

Each part imports only those above it.

places        the way down to a subterm, and back up with another in its place
match         what a match is made of
bindings      a letrec pattern's bindings, chains and EnvVars, against a letrec's
matching      a pattern against a ground term; membership; a context class's holes
deciding      the base of the goals below, which wait until enough is known
blurring      an open term as a ground one, to tell what surely holds and what still may
membership    the goals that test and generate members
contexts      the goals for contexts and chains
substitution  the goal for substitution
translation   from a computed term to a variable and one of those goals
"""
