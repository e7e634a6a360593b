"""Nominal unification of λ-terms with recursive let, as goals of kanren.

The algorithms are those of Schmidt-Schauß, Kutsia, Levy and Villaret, "Nominal Unification
of Higher Order Expressions with Recursive Let" (LOPSTR 2016).
"""

# isort: off
# This comes first, so that the wrong kanren is reported before anything trips over it.
from nomkanren import requirements as _requirements  # noqa: F401

# isort: on
from nomkanren.checking.deepening import counterexamples
from nomkanren.confluence.overlap import Overlap
from nomkanren.confluence.pairs import overlaps
from nomkanren.display import reprs as _reprs
from nomkanren.display.explanation import explain
from nomkanren.display.picture import draw
from nomkanren.errors import NomkanrenError, ParseError, SearchLimit, StepLimit
from nomkanren.graphs.bisimulation import bisimilar, minimize
from nomkanren.graphs.canonical import canonical
from nomkanren.host import patches as _patches
from nomkanren.host import registry as _registry
from nomkanren.relations.decorators import coinductive, relation, tabled
from nomkanren.relations.lists import appendo, membero
from nomkanren.rewriting.rules import Rule
from nomkanren.rewriting.steps import normalize, rewriteo, rewrites
from nomkanren.search.answer import Answer
from nomkanren.search.commitment import conda, condu, onceo
from nomkanren.search.connectives import conde, lall, lany
from nomkanren.search.facts import Relation
from nomkanren.search.findall import findallo
from nomkanren.search.goals import Goal
from nomkanren.search.letrecs import letreco
from nomkanren.search.negation import noto
from nomkanren.search.primitives import (
    absento,
    atomo,
    fixo,
    fresho,
    matcho,
    neqo,
    numbero,
    stringo,
    unfoldo,
    unifyo,
)
from nomkanren.search.proofs import Proof
from nomkanren.search.queries import alpha_eq, answers, matches, run, unifiers
from nomkanren.search.waiting import project
from nomkanren.syntax.parser import parse
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import Atom, atoms
from nomkanren.terms.garbage import has_garbage, remove_garbage
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, Suspension
from nomkanren.terms.perms import Perm
from nomkanren.terms.shapes import decompose
from nomkanren.terms.support import free_atoms
from nomkanren.terms.transform import permute, substitute
from nomkanren.terms.variables import var, variables

__all__ = [
    "Answer",
    "Atom",
    "EnvVar",
    "Goal",
    "Lam",
    "Letrec",
    "NomkanrenError",
    "Overlap",
    "ParseError",
    "Perm",
    "Proof",
    "Relation",
    "Rule",
    "SearchLimit",
    "StepLimit",
    "Suspension",
    "absento",
    "alpha_eq",
    "answers",
    "appendo",
    "atomo",
    "atoms",
    "bisimilar",
    "canonical",
    "coinductive",
    "conda",
    "conde",
    "condu",
    "counterexamples",
    "decompose",
    "draw",
    "explain",
    "findallo",
    "fixo",
    "free_atoms",
    "fresho",
    "has_garbage",
    "lall",
    "lany",
    "letreco",
    "matches",
    "matcho",
    "membero",
    "minimize",
    "neqo",
    "normalize",
    "noto",
    "numbero",
    "onceo",
    "overlaps",
    "parse",
    "permute",
    "project",
    "relation",
    "remove_garbage",
    "rewriteo",
    "rewrites",
    "run",
    "show",
    "stringo",
    "substitute",
    "tabled",
    "unfoldo",
    "unifiers",
    "unifyo",
    "var",
    "variables",
]

_registry.register_with_kanren()
_patches.patch_kanren()
_reprs.install()
