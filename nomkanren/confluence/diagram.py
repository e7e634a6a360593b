"""An overlap for people: as lines of text, and as a diagram."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from html import escape
from itertools import count
from typing import NamedTuple

from nomkanren.confluence.copies import renamed
from nomkanren.confluence.critical import Fork
from nomkanren.confluence.joining import Paths
from nomkanren.display.markup import PaperNotation, block
from nomkanren.rewriting.rules import Rule
from nomkanren.search.results.answer import written_lines
from nomkanren.syntax.printer import Notation
from nomkanren.terms.atoms import Atom, atom_order, is_new, stem
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import mentioned_atoms

NOT_FOUND = "no join found within the limit"
_NOTE = "font-family:sans-serif;font-size:75%;color:#d2691e"


class Texts(NamedTuple):
    peak: str
    left: str
    right: str
    constraints: list[str]
    others: list[str]


def texts(fork: Fork, notation: Notation, others: Sequence[Term] = ()) -> Texts:
    """The rules' binders get plain names."""
    said = [claim.for_programs() for claim in fork.claims or ()]
    terms = [fork.peak, fork.left, fork.right, *others]
    terms, said = renamed((terms, said), _plain_names([terms, said]))
    lines = written_lines([("{}", (term,)) for term in terms] + said, notation)
    return Texts(lines[0], lines[1], lines[2], lines[len(terms) :], lines[3 : len(terms)])


def _plain_names(term: Term) -> dict[Hashable, Term]:
    atoms = mentioned_atoms(term)
    taken, names = set(atoms), dict[Hashable, Term]()
    for atom in sorted(filter(is_new, atoms), key=atom_order):
        tries = (Atom(f"{stem(atom)}{number or ''}") for number in count())
        names[atom] = next(name for name in tries if name not in taken)
        taken.add(names[atom])
    return names


def as_text(fork: Fork, rules: Sequence[Rule], notation: Notation) -> str:
    peak, left, right, constraints, _ = texts(fork, notation)
    first, second = rules
    lines = [peak, f"  → {left}   by {first.name}", f"  → {right}   by {second.name}"]
    return "\n".join(lines + [f"  if {', '.join(constraints)}"] * bool(constraints))


def as_html(fork: Fork, rules: Sequence[Rule], paths: Paths | None) -> str:
    """The peak on top, a column of steps for each side, and below them the term they meet in."""
    lefts, rights = paths or ([], [])
    notation = PaperNotation(most_nodes=400)
    shown = texts(fork, notation, [step.result for step in (*lefts, *rights)])
    columns = [
        _column([rule.name, *[step.rule for step in steps]], [result, *later], arrows, bool(paths))
        for rule, result, steps, later, arrows in [
            (rules[0], shown.left, lefts, shown.others[: len(lefts)], "↙↘"),
            (rules[1], shown.right, rights, shown.others[len(lefts) :], "↘↙"),
        ]
    ]
    end = (shown.others or [shown.left])[-1] if paths else _note(NOT_FOUND)
    cells = [_wide(shown.peak), *columns, _wide(end)]
    if shown.constraints:
        cells.append(
            _wide(f'<span style="font-size:80%">if {",&ensp;".join(shown.constraints)}</span>')
        )
    grid = "display:inline-grid;grid-template-columns:1fr 1fr;gap:0.2em 2.5em;text-align:center"
    return block(f'<div style="{grid}">{"".join(cells)}</div>', "overflow-x:auto;margin:0.5em 0")


def _column(rules: list[str], terms: list[str], arrows: str, does_join: bool) -> str:
    """If the sides join, the last term is left to the row below."""
    rows = [f"{arrows[0]} {_note(rules[0])}", terms[0]]
    for rule, term in zip(rules[1:-1], terms[1:-1]):
        rows += f"↓ {_note(rule)}", term
    if does_join:
        rows.append(f"{arrows[1]} {_note(rules[-1])}" if rules[1:] else "=")
    layout = "display:flex;flex-direction:column;justify-content:space-between;gap:0.2em"
    return f'<div style="{layout}">{"".join(f"<div>{row}</div>" for row in rows)}</div>'


def _wide(html: str) -> str:
    return f'<div style="grid-column:1/3">{html}</div>'


def _note(text: str) -> str:
    return f'<span style="{_NOTE}">{escape(text)}</span>'
