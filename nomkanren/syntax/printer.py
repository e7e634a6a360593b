"""Terms to text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from math import isfinite
from typing import Any

from cons.core import ConsPair

from nomkanren.collector import collecting_rarely
from nomkanren.deadline import checkpoint
from nomkanren.syntax.lexicon import CONSTANTS, KEYWORDS, is_name, is_variable_name, quoted
from nomkanren.terms.atoms import Atom, is_new, serial, stem
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Context, Plug, Replace
from nomkanren.terms.nodes import EnvVar, IllFormed, Lam, Letrec, binders_of
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    VARIABLE,
    Term,
    split,
)
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.clipping import Verbatim
from nomkanren.terms.traversal.plugging import layers_of, plugged
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import mentioned_atoms

# A term is written with @labels if sharing hides more than this many of its nodes.
_MOST_UNFOLDED = 20_000
_WORTH_A_LABEL = 6
_UNNAMED = re.compile(r"_v\d+")


class Notation:
    """How each piece is written. This one is the text syntax; a subclass may mark it up."""

    binds, applies, renumbers = " = ", False, False

    def __init__(
        self, ascii_only: bool = False, most_nodes: int | None = None, plain_atoms: bool = False
    ) -> None:
        """With `plain_atoms`, a free new atom gets an unused name too, so it won't read back."""
        self.ascii_only, self.most_nodes, self.plain_atoms = ascii_only, most_nodes, plain_atoms
        self.lam, self.dot = ("\\", "*") if ascii_only else ("λ", "·")

    def piece(self, role: str, text: str) -> str:
        """The role is atom, variable, symbol, constant, keyword or label."""
        return text


class ReportNotation(Notation):
    """For a text that stands alone. Its unnamed variables are numbered from 1."""

    renumbers = True

    def __init__(self, most_nodes: int | None = None) -> None:
        super().__init__(most_nodes=most_nodes, plain_atoms=True)


class _Text(str):
    """Output that is ready, among the terms that wait on the printer's stack."""


class Printer:
    """Writes parts of one whole, with names chosen so that no two atoms look alike."""

    def __init__(self, whole: Term, notation: Notation, names: Mapping[Atom, str] = {}) -> None:
        """`names` are those that some new atoms have already."""
        self._notation, self._piece = notation, notation.piece
        self._sizes: dict[int, int] = {}
        self._distinct = 0
        self._labelling = False
        self._uses: Counter[int] = Counter()
        self._names, self._numbered = dict(names), dict[str, str]()
        bound: dict[Atom, None] = {}
        taken = set(names.values())
        in_perms: dict[int, Any] = {}
        for node, label, parts in bottom_up([whole]):
            checkpoint()
            size = 1
            self._distinct += 1 + len(parts)
            for part in parts:
                kind = KIND[type(part)]
                if kind >= MOVED:
                    self._uses[id(part)] += 1
                    size += self._sizes.get(id(part), 2**62)
                    continue
                size += 1
                if kind == ATOM or type(part) is str:
                    taken.add(part.name if kind == ATOM else part)
            self._sizes[id(node)] = min(size, 2**62)
            if KIND[type(node)] > COMPOUND:
                bound.update(dict.fromkeys([b for b in binders_of(node)[::-1] if type(b) is Atom]))
            elif KIND[type(node)] == MOVED:
                in_perms[id(label[1])] = label[1].images
        self._name_new_binders(whole, bound, taken, in_perms)
        self._bound_names = {self._names.get(atom, atom.name) for atom in bound}

    def _name_new_binders(self, whole: Term, bound: Any, taken: set[str], in_perms: Any) -> None:
        """A new atom that is never free needs no serial number: any unused name will do."""
        is_for_all = self._notation.plain_atoms
        others = sorted(mentioned_atoms(whole), key=serial, reverse=True) if is_for_all else ()
        new = [atom for atom in dict.fromkeys([*others, *bound]) if is_new(atom)]
        new = [atom for atom in new if atom not in self._names]
        if not new:
            return
        moved = {atom for images in in_perms.values() for atom in images}
        taken.update(atom.name for atom in moved)
        free = Support(is_sure=False)(whole)[0]
        suffixes: Counter[str] = Counter()
        for atom in reversed(new):
            if is_for_all or (atom not in free and atom not in moved):
                name = base = stem(atom) if self._is_atom_name(stem(atom)) else "x"
                while name in taken:
                    suffixes[base] += 1
                    name = f"{base}{suffixes[base]}"
                taken.add(name)
                self._names[atom] = name

    def names_for(self, atoms: Iterable[Atom]) -> dict[Atom, str]:
        return {atom: self._names[atom] for atom in atoms if is_new(atom)}

    def renamed(self, text: str) -> str:
        """A text that was written elsewhere, with the names that things have here."""
        names = {atom.name: name for atom, name in self._names.items() if is_new(atom)}
        text = re.sub(r"[\w']+%\d+", lambda found: names.get(found[0], found[0]), text)
        return re.sub(r'(?<![\w"])_v\d+', lambda found: self._renumbered(found[0]), text)

    def _renumbered(self, token: str) -> str:
        if not (self._notation.renumbers and _UNNAMED.fullmatch(token)):
            return token
        return self._numbered.setdefault(token, f"_v{len(self._numbered) + 1}")

    def _is_name(self, text: str) -> bool:
        return is_name(text) and (text.isascii() or not self._notation.ascii_only)

    def _is_atom_name(self, text: str) -> bool:
        return self._is_name(text) and not is_variable_name(text) and text not in KEYWORDS

    def _spelled(self, name: str) -> str:
        return name if self._is_name(name) else quoted(name, "`", self._notation.ascii_only)

    def _atom_name(self, atom: Atom) -> str:
        if atom not in self._names:
            name = atom.name
            if is_new(atom):
                name = name if self._is_atom_name(stem(atom)) else "x" + name[len(stem(atom)) :]
            elif not self._is_atom_name(name):
                name = quoted(name, "`", self._notation.ascii_only)
            self._names[atom] = name
        return self._names[atom]

    def _variable_name(self, variable: Term) -> str:
        if type(variable) is EnvVar:
            return "$" + self._spelled(variable.name)
        token = variable.token
        if type(token) is not str or not token:
            return f"~<{token!r}>"
        if token[0] == "$" and is_name(token[1:]):  # A chain's.
            return token
        is_plain = (
            self._is_name(token) and is_variable_name(token) and token not in (*CONSTANTS, "_")
        )
        return self._renumbered(token) if is_plain else "~" + self._spelled(token)

    def _constant(self, value: Any) -> str:
        if type(value) is Verbatim:
            return value.text
        if type(value) in (Blank, Class):
            return "[.]" if value is HOLE and self._notation.ascii_only else repr(value)
        if type(value) is str:
            return quoted(value, '"', self._notation.ascii_only)
        if type(value) is int:
            return _digits(value)
        if value is None or type(value) is bool or (type(value) is float and isfinite(value)):
            return repr(value)
        return f"<{ascii(value) if self._notation.ascii_only else repr(value)}>"

    def write(self, term: Term) -> str:
        piece, budget = self._piece, self._notation.most_nodes
        self._labelling = self._sizes.get(id(term), 0) > (budget or _MOST_UNFOLDED + self._distinct)
        labels: dict[int, str] = {}
        out: list[str] = []
        work = [term]
        while work:
            term = work.pop()
            if type(term) is _Text:
                out.append(term)
                continue
            if budget is not None and (budget := budget - 1) < 0:
                out.append(piece("label", "..." if self._notation.ascii_only else "…"))
                break
            checkpoint()
            kind = KIND[type(term)]
            if kind == ATOM:
                out.append(piece("atom", self._atom_name(term)))
            elif kind == CONSTANT:
                out.append(piece("constant", self._constant(term)))
            elif kind == VARIABLE:
                out.append(piece("variable", self._variable_name(term)))
            elif id(term) in labels:
                out.append(piece("label", labels[id(term)]))
            else:
                if self._is_labelled(term):
                    labels[id(term)] = f"@{len(labels) + 1}"
                    out.append(piece("label", labels[id(term)] + ":"))
                work += reversed(self._layout(term, kind))
        return "".join(out)

    def _is_labelled(self, node: Term) -> bool:
        shared = self._labelling and self._uses[id(node)] > 1
        return shared and self._sizes[id(node)] >= _WORTH_A_LABEL

    def _layout(self, node: Term, kind: int) -> list[Term]:
        """A node as its parts, between pieces of text."""
        piece, notation = self._piece, self._notation
        if kind == MOVED:
            cycles = [_between(cycle, " ", "(", ")") for cycle in node.perm.cycles()]
            dot = [_Text(notation.dot)] if cycles else []
            return [*[item for cycle in cycles for item in cycle], *dot, node.term]
        if isinstance(node, Lam):
            return [_Text(notation.lam), node.binder, _Text(". "), node.body]
        if isinstance(node, Letrec):
            items: list[Term] = [_Text(piece("keyword", "letrec")), _Text(" ")]
            for binder, value in node.bindings:
                if type(value) is Chain:
                    items += *self._bracketed(value, binder, _Text(", ")), _Text("; ")
                    continue
                inner = _between([value], "", "(", ")") if isinstance(value, Letrec) else [value]
                items += binder, _Text(notation.binds), *inner, _Text("; ")
            for env in node.envs:
                items += env, _Text("; ")
            return [*items[:-1], _Text(f" {piece('keyword', 'in')} "), node.body]
        if type(node) in (Plug, Chain):
            return self._bracketed(node)
        if type(node) is Replace:
            term, *pair = node.parts
            inner = _between([term], "", "(", ")") if KIND[type(term)] > COMPOUND else [term]
            return [*inner, *_between(pair, " := ", "{", "}")]
        if type(node) is Context:
            return self._layout_context(node)
        if type(node) is ConsPair:
            heads, node = [node.car], node.cdr
            while type(node) is ConsPair and not self._is_labelled(node):
                heads.append(node.car)
                node = node.cdr
            return [*_between(heads, ", ", "[", " | "), node, _Text("]")]
        label: Any
        label, parts = split(node)
        if label is list:
            return _between(parts, ", ", "[", "]")
        if label is not tuple:
            return self._layout_other(node, label, parts)
        if not parts or not self._is_symbol(parts[0]):
            return _between(parts, ", ", "(", ",)" if len(parts) == 1 else ")")
        symbol = piece("symbol", parts[0])
        if notation.applies:
            items = [_Text(f"({symbol}")]
            for at, part in enumerate(parts[1:], 2):
                reaches_on = KIND[type(part)] > COMPOUND and at < len(parts)
                items += _between([part], "", " (", ")") if reaches_on else [_Text(" "), part]
            return [*items, _Text(")")]
        return _between(parts[1:], ", ", symbol + "(", ")")

    def _bracketed(self, node: Term, *before: Term) -> list[Term]:
        cls, context, filler = node.parts
        if context is ANY:
            context = _Text(self._piece("variable", "$" * (type(node) is Chain) + cls.name))
        name = _between([context], "", "(", ")") if type(context) is Context else [context]
        return [*name, _Text("["), *before, filler, _Text("]")]

    def _layout_context(self, node: Context) -> list[Term]:
        """As the term that it is, with its hole, or its open inside, in place."""
        layers, inside = layers_of(node)
        if layers[0][0] != "link":
            with suppress(IllFormed):
                return [plugged(layers, inside)]
        return self._layout_other(node, Context, node.parts)

    def _is_symbol(self, head: Term) -> bool:
        if type(head) is not str or head in self._bound_names or head in KEYWORDS:
            return False
        return self._is_name(head)

    def _layout_other(self, node: Term, label: Any, parts: Sequence[Term]) -> list[Term]:
        """What the syntax can't say is written in braces, so that it never reads back wrong."""
        if not parts:
            return [_Text(self._piece("constant", self._constant(node)))]
        if type(label) is tuple and label[0] is dict:
            entries = [[_Text(", "), key, _Text(": "), part] for key, part in zip(label[1], parts)]
            return [_Text("{"), *[item for entry in entries for item in entry][1:], _Text("}")]
        return _between(parts, ", ", self._piece("symbol", type(node).__name__) + "{", "}")


def _digits(number: int) -> str:
    try:
        return str(number)
    except ValueError:
        from decimal import Decimal  # Unlike str, it has no limit on digits.

        return str(Decimal(number))


def _between(items: Sequence[Term], separator: str, opener: str, closer: str) -> list[Term]:
    spaced = [_Text(separator)] * (2 * len(items) - 1)
    spaced[::2] = items
    return [_Text(opener), *spaced, _Text(closer)]


@collecting_rarely
def show(term: Term, *, ascii_only: bool = False) -> str:
    r"""Write a term as text that `parse` reads back.

    A large shared part is written once, as `@1:…`, and after that as `@1`. A value that the syntax
    can't say is printed too, but does not parse. See docs/syntax.md.

    Args:
        term: Any term.
        ascii_only: Whether to write `\` for λ, `*` for the dot of a suspension, and escapes for
            other characters outside ASCII.

    Example:
        >>> term = ("f", Lam(Atom("a"), var("X")))
        >>> print(show(term), show(term, ascii_only=True))
        f(λa. X) f(\a. X)
    """
    return Printer(term, Notation(ascii_only)).write(term)


def sketch(term: Term) -> str:
    """The start of a term, for a message."""
    return Printer(term, Notation(most_nodes=40)).write(term)
