"""A call-by-need λ-calculus with letrec, constructors and case, as relations."""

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
