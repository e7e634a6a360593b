"""The search for counterexamples.

tree            a goal's proofs as a tree, with a level for each relation call.
testing         trying a claim's `then` on one candidate.
digests         names for terms that hold in any process.
counterexample  how one prints.
passes          one pass through the tree, which tests the proofs of one size.
sharing         the same pass, by an executor's workers.
deepening       which pass comes next, and `counterexamples` itself.
"""
