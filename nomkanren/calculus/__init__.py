r"""A call-by-need λ-calculus with letrec, constructors and case, as relations and as rewrite rules.

Its variables are atoms, and it has `Lam` and `Letrec` as they are. `app`, `con` and `case` build
the other forms. See docs/calculus.md. The examples here assume `from nomkanren import *` and
`from nomkanren.calculus import *`.

Attributes:
    RULES: A tuple of the rules `GC`, `LLET_IN`, `LLET_E`, `LAPP`, `LBETA`, `CP_IN` and `CP_E`, in
        this order, for `rewrites` and `normalize`. None of them reduces a `case`.

Example:
    >>> normalize(RULES, parse(r"app(\x. x, \y. y)"))
    Normalized(term=λx. x, trace=('lbeta', 'cp-in', 'gc'))
"""

from nomkanren.calculus.evaluation import evalo, whnfo
from nomkanren.calculus.forms import app, case, con
from nomkanren.calculus.inference import typeo
from nomkanren.calculus.rules import CP_E, CP_IN, GC, LAPP, LBETA, LLET_E, LLET_IN, RULES
from nomkanren.calculus.substitution import substo

__all__ = [
    "CP_E",
    "CP_IN",
    "GC",
    "LAPP",
    "LBETA",
    "LLET_E",
    "LLET_IN",
    "RULES",
    "app",
    "case",
    "con",
    "evalo",
    "substo",
    "typeo",
    "whnfo",
]
