"""Terms with EnvVars, contexts and chains, written as plain nominal terms, and back.

Each of those gets a variable for its contents, and one atom that stands for all of its binders.

$E        b = Rest(contents)
A[t]      InContext(contents, λb. t), or InContext(contents, [t]) if no member of the class binds
$A[x, t]  x = Link(contents, b); b = t. If the chain has no link, then b is x.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from nomkanren.confluence.forms import binds, mapped
from nomkanren.languages.places import child
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.terms.atoms import Atom
from nomkanren.terms.computed import Chain, Plug, Replace, class_of
from nomkanren.terms.nodes import EnvVar, Lam, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, register
from nomkanren.terms.variables import Variable, new_variable, with_token


@dataclass(frozen=True)
class InContext:
    contents: Term
    inside: Term


@dataclass(frozen=True)
class Link:
    contents: Term
    last: Term


@dataclass(frozen=True)
class Replaced:
    """`term{atom := value}`."""

    term: Term
    atom: Term
    value: Term


STAND_INS = Rest, InContext, Link
for _cls in (*STAND_INS, Fixed):  # Faster than the rule for all dataclasses, which shows in joins.
    register(_cls, COMPOUND, lambda n: (type(n), [*vars(n).values()]), lambda n, p: type(n)(*p))


def bare(term: Term) -> Term:
    """A variable without the permutation or the substitutions that wait on it."""
    while type(term) is Replace:
        term = term.parts[0]
    return term.term if KIND[type(term)] == MOVED else term


class StandIns:
    """variables  each one that has been met, by the token of the plain variable in its place.
    binders    the variable that each atom of ours stands for.
    """

    def __init__(self, envs: Iterable[EnvVar] = ()) -> None:
        """The constraints on these EnvVars will read in this order."""
        self.variables: dict[Hashable, Variable] = {}
        self.binders: dict[Atom, Variable] = {}
        self._plain: dict[Hashable, Variable] = {}
        self._atoms: dict[Hashable, Atom] = {}
        for env in envs:
            self._leaf(env)

    def plain(self, variable: Variable) -> Variable:
        token, cls = variable.token, class_of(variable)
        if token not in self._plain:
            is_term = type(variable) is not EnvVar and not (cls and cls.is_context)
            plain = (with_token(token) if cls else variable) if is_term else new_variable()
            self._plain[token], self.variables[plain.token] = plain, variable
        return self._plain[token]

    def binder(self, subject: Term) -> Term:
        """The atom for the binders of an EnvVar, a context or a chain, if it has one by now."""
        return (
            self._atoms.get(subject.token, subject) if KIND[type(subject)] == VARIABLE else subject
        )

    def _binder(self, variable: Variable) -> Atom:
        if variable.token not in self._atoms:
            self._atoms[variable.token] = atom = Atom()
            self.binders[atom] = variable
        return self._atoms[variable.token]

    def encoded(self, term: Term) -> Term:
        return mapped(term, self._leaf, self._node)

    def _leaf(self, term: Term) -> Term:
        if type(term) is EnvVar:
            return ((self._binder(term), Rest(self.plain(term))),)
        if KIND[type(term)] == VARIABLE and term.token in self.variables:
            return self._plain.get(term.token, term)
        return self.plain(term) if KIND[type(term)] == VARIABLE else term

    def _node(self, node: Term) -> Term:
        if type(node) is Plug:
            cls, contents, filler = node.parts
            context = self.variables[bare(contents).token]
            return InContext(
                contents, Lam(self._binder(context), filler) if binds(cls) else [filler]
            )
        if isinstance(node, Letrec) and Chain in map(type, node.values):
            bindings = []
            for binder, value in node.bindings:
                if type(value) is Chain:
                    _, contents, value = value.parts
                    last = self._binder(self.variables[bare(contents).token])
                    bindings.append((binder, Link(contents, last)))
                    binder = last
                bindings.append((binder, value))
            return Letrec(bindings, node.body)
        return Replaced(*node.parts) if type(node) is Replace else node

    def decoded(self, term: Term, named: Callable[[Variable], Variable] = lambda v: v) -> Term:
        def leaf(part: Term) -> Term:
            is_ours = KIND[type(part)] == VARIABLE and part.token in self.variables
            return named(self.variables[part.token]) if is_ours else part

        return mapped(term, leaf, _decoded_node)


def _decoded_node(node: Term) -> Term:
    if type(node) is InContext:
        return Plug(class_of(bare(node.contents)), node.contents, child(node.inside, 0))
    if isinstance(node, Letrec) and any(type(value) in STAND_INS for value in node.values):
        values, items = dict(node.bindings), []
        lasts = {value.last for value in node.values if type(value) is Link}
        for binder, value in node.bindings:
            if type(value) is Link:
                value = Chain(class_of(bare(value.contents)), value.contents, values[value.last])
            if binder not in lasts:
                items.append(_env(value.contents) if type(value) is Rest else (binder, value))
        return Letrec(items, node.body)
    return Replace(node.term, node.atom, node.value) if type(node) is Replaced else node


def _env(contents: Term) -> Term:
    """A picture of a join may have a substitution on an EnvVar, which no letrec can hold."""
    return (Atom("…"), contents) if type(contents) is Replace else contents
