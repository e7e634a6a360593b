"""Nominal unification of λ-terms with recursive let, as goals of kanren.

Build terms from `Atom`, `var`, `Lam` and `Letrec`, or with `parse`. State goals about them, such
as `unifyo`, and ask for the answers with `run` or `answers`. Every example in these docstrings
assumes `from nomkanren import *`.

Example:
    >>> a, b = atoms("a b")
    >>> X = var("X")
    >>> run(0, X, unifyo(Lam(a, X), Lam(b, ("f", b))))
    (('f', a),)

Two terms are *equivalent*, written s ~ t, if they differ only in the names of binders and the
order of bindings. A term is *ground* if it holds no variable and no `EnvVar`.

Python values as terms:
    The tuple `("f", e1, …, en)` applies the function symbol f. Lists, `cons` cells, dict values,
    named tuples, dataclass instances and kanren's `@unifiable` classes are terms too, and
    `decompose` adds other classes. As in kanren, a named tuple unifies with any tuple of its
    length, and a list with no tuple. Any other value is a constant, compared with `==`. An
    iterator is refused, and so is a set, a deque, a dict key or a dict view that holds an atom or
    a variable.

    A dataclass field with `compare=False` is carried along and never looked into. A rebuilt
    object keeps its other attributes, and one with nothing to substitute comes back as the same
    object.

    Our own terms are immutable, and work in `match` statements. Their `==` is structural, so use
    `alpha_eq` for equivalence. In a notebook, terms and answers display in the paper's notation,
    cut short after 400 nodes.

Pickling and sharing:
    Terms and answers can go to other processes, as in examples/many_problems.py. New atoms and
    anonymous variables equal none of the receiver's own, and come back equal to the originals.
    That holds for those from our `var` and `variables`, and for kanren's inside a `Lam`, a
    `Letrec` or an `Answer`. A variable made with `var(prefix=…)` counts as named.

    Results keep the sharing of their input, so a tuple in one may have 2²⁰⁰ leaves. Python's own
    `==`, `hash`, `repr` and `pickle` recurse through plain tuples and lists, and all but `pickle`
    visit a shared part each time that it occurs. For a deep or shared result use `alpha_eq` and
    `show`, and pickle the `Answer`, or the term inside a `Lam` or `Letrec`. These do neither.

The algorithms are those of Schmidt-Schauß, Kutsia, Levy and Villaret, "Nominal Unification
of Higher Order Expressions with Recursive Let" (LOPSTR 2016).
"""

# isort: off
# This comes first, so that the wrong kanren is reported before anything trips over it.
from nomkanren import requirements as _requirements  # noqa: F401

# isort: on
import sys as _sys
from typing import TYPE_CHECKING

from nomkanren import moved as _moved
from nomkanren.display import reprs as _reprs
from nomkanren.errors import NomkanrenError, ParseError, SearchLimit, StepLimit
from nomkanren.host import patches as _patches
from nomkanren.host import registry as _registry
from nomkanren.lazy import LazyPackage as _LazyPackage
from nomkanren.search.control.computing import constraint, open_variables, project
from nomkanren.search.control.negation import noto
from nomkanren.search.goals import Goal
from nomkanren.search.goals.connectives import conde, lall, lany
from nomkanren.search.goals.primitives import (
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
from nomkanren.search.results.answer import Answer
from nomkanren.search.results.proofs import Proof
from nomkanren.solver.builtin.domains import Domain
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import Atom, atoms
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, Suspension
from nomkanren.terms.perms import Perm
from nomkanren.terms.python.shapes import decompose
from nomkanren.terms.traversal.evaluation import replace_free
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.transform import permute, substitute
from nomkanren.terms.variables import var, variables

# These are imported when they are first used, to keep `import nomkanren` quick.
_LATER = {
    "counterexamples": "checking.deepening",
    "Overlap": "confluence.overlap",
    "overlaps": "confluence.pairs",
    "explain": "display.explanation",
    "draw": "display.picture",
    "bisimilar": "graphs.bisimulation",
    "minimize": "graphs.bisimulation",
    "canonical": "graphs.canonical",
    "coinductive": "relations.decorators",
    "relation": "relations.decorators",
    "tabled": "relations.decorators",
    "appendo": "relations.lists",
    "membero": "relations.lists",
    "replaceo": "languages.substitution",
    "Language": "rewriting.language",
    "reductions": "rewriting.reductions",
    "Rule": "rewriting.rules",
    "normalize": "rewriting.steps",
    "rewriteo": "rewriting.steps",
    "rewrites": "rewriting.steps",
    "conda": "search.control.commitment",
    "condu": "search.control.commitment",
    "onceo": "search.control.commitment",
    "Domains": "search.control.propagation",
    "brancher": "search.control.propagation",
    "propagator": "search.control.propagation",
    "Relation": "search.goals.facts",
    "findallo": "search.control.findall",
    "letreco": "search.goals.letrecs",
    "alpha_eq": "search.results.queries",
    "answers": "search.results.queries",
    "matches": "search.results.queries",
    "run": "search.results.queries",
    "unifiers": "search.results.queries",
    "parse": "syntax.parser",
    "has_garbage": "terms.traversal.garbage",
    "remove_garbage": "terms.traversal.garbage",
}
if TYPE_CHECKING:
    from nomkanren.checking.deepening import counterexamples
    from nomkanren.confluence.overlap import Overlap
    from nomkanren.confluence.pairs import overlaps
    from nomkanren.display.explanation import explain
    from nomkanren.display.picture import draw
    from nomkanren.graphs.bisimulation import bisimilar, minimize
    from nomkanren.graphs.canonical import canonical
    from nomkanren.languages.substitution import replaceo
    from nomkanren.relations.decorators import coinductive, relation, tabled
    from nomkanren.relations.lists import appendo, membero
    from nomkanren.rewriting.language import Language
    from nomkanren.rewriting.reductions import reductions
    from nomkanren.rewriting.rules import Rule
    from nomkanren.rewriting.steps import normalize, rewriteo, rewrites
    from nomkanren.search.control.commitment import conda, condu, onceo
    from nomkanren.search.control.findall import findallo
    from nomkanren.search.control.propagation import Domains, brancher, propagator
    from nomkanren.search.goals.facts import Relation
    from nomkanren.search.goals.letrecs import letreco
    from nomkanren.search.results.queries import alpha_eq, answers, matches, run, unifiers
    from nomkanren.syntax.parser import parse
    from nomkanren.terms.traversal.garbage import has_garbage, remove_garbage

__all__ = [
    "Answer",
    "Atom",
    "Domain",
    "Domains",
    "EnvVar",
    "Goal",
    "Lam",
    "Language",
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
    "brancher",
    "canonical",
    "coinductive",
    "conda",
    "conde",
    "condu",
    "constraint",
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
    "open_variables",
    "overlaps",
    "parse",
    "permute",
    "project",
    "propagator",
    "reductions",
    "relation",
    "remove_garbage",
    "replace_free",
    "replaceo",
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
_moved.install()
_sys.modules[__name__].__class__ = _LazyPackage
