"""From goals to answers. Each part imports only those above it in this list.

engine/    tasks, and the fair scheduler that runs them.
copying/   how terms, goals and constraints are copied out of a branch, and told apart.
goals/     equations, constraints, connectives and facts.
control/   the goals that wait, or that search on their own: `project`, `noto`, `conda`, `findallo`.
results/   answers, proofs, and the functions that ask for them.
"""
