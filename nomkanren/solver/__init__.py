"""LetrecUnify on shared graphs: the state, the rules, and the pairing of bindings."""
