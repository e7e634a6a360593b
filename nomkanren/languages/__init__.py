"""What the classes of a grammar, contexts, chains and substitution mean.

Each part imports only those above it.

places      the way down to a subterm, and back up with another in its place
matching    a pattern against a ground term; membership; a context class's holes
blurring    an open term as a ground one, to tell what surely holds and what still may
membership  the goals that test and generate members
plugging    the goals for contexts and chains
replacing   the goal for substitution
lifting     from a computed term to a variable and one of those goals
"""
