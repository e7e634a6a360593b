"""The search for counterexamples.

tree       a goal's proofs as a tree, with a level for each relation call.
passes     one pass through that tree, which tries a claim on the proofs of one size.
digests    names for terms that hold in any process.
sharing    the same pass, by an executor's workers.
deepening  which pass comes next, and `counterexamples` itself.
"""
