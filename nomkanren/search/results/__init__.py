"""Answers and proofs, and the functions that ask for them."""
