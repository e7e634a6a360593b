"""Terms with unknown binders: a variable in a binder's place, or an EnvVar.

Each kind of constraint that they leave waiting is one class, in one module:

scoping       `Distinct`: a letrec's binders differ. `FreshOrBound`: a # t, where t may bind a.
renaming      `Renamed`: an equation under binders. `Paired`: two environments correspond.
naming        `Unforced`: a binder that matching has left open, and the name that it had.

An equation comes in through `meeting`. `frames` has the binders that it stands under, and
`shaping` gives variables their shapes.
"""
