"""Rules, and the steps that they take on ground terms."""

# Pickles know these by this module's name.
from nomkanren.rewriting.rules import Rule as Rule
from nomkanren.rewriting.steps import Normalized as Normalized
from nomkanren.rewriting.steps import _Rewrite as _Rewrite
