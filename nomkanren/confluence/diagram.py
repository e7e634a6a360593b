"""An overlap for people: as lines of text, and as a diagram."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from html import escape
from itertools import count
from typing import NamedTuple

from nomkanren.confluence.copies import renamed
from nomkanren.confluence.fork import FRESH, Fork
from nomkanren.confluence.forms import in_order, mapped, same
from nomkanren.confluence.joining import Paths
from nomkanren.display.markup import PaperNotation, block
from nomkanren.rewriting.rules import Rule
from nomkanren.search.results.answer import Line, written_lines
from nomkanren.syntax.printer import Notation
from nomkanren.terms.atoms import Atom, atom_order, is_new, stem
from nomkanren.terms.computed import Class, class_of
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.walking import mentioned_atoms

NOT_FOUND = "no join found within the limit"
_MOST_UNGROUPED = 4
_NOTE = "font-family:sans-serif;font-size:75%;color:#d2691e"


class Texts(NamedTuple):
    peak: str
    left: str
    right: str
    constraints: list[str]
    classes: list[str]
    others: list[str]


def texts(
    fork: Fork, notation: Notation, others: Sequence[Term] = (), may_group: bool = True
) -> Texts:
    """The rules' binders get plain names."""
    said = [claim.for_programs() for claim in fork.claims or ()]
    if may_group and (fork.conditions is not None or len(said) > _MOST_UNGROUPED):
        said = _grouped(said)
    if notation.ascii_only:
        said = [(template.replace("≠", "!=").replace("∈", "in"), terms) for template, terms in said]
    terms = [fork.peak, fork.left, fork.right, *others]
    terms, said = renamed((terms, said), _plain_names([terms, said], fork.conditions is None))
    lines = written_lines([("{}", (term,)) for term in terms] + said, notation)
    classes = [_definition(cls, notation) for cls in fork.classes]
    return Texts(lines[0], lines[1], lines[2], lines[len(terms) :], classes, lines[3 : len(terms)])


def _grouped(said: list[Line]) -> list[Line]:
    """`a # M, a # N, b # M, b # N` reads `{a, b} # {M, N}`."""
    subjects: dict[Term, list[Term]] = {}
    others = []
    for template, terms in said:
        if template == f"{{}} {FRESH} {{}}" and KIND[type(terms[1])] == VARIABLE:
            subjects.setdefault(terms[1], []).append(terms[0])
        else:
            others.append((template, terms))
    groups: dict[frozenset[Term], tuple[list[Term], list[Term]]] = {}
    for variable, row in subjects.items():
        groups.setdefault(frozenset(row), (row, []))[1].append(variable)
    return [(f" {FRESH} ".join(map(_set_of, g)), (*g[0], *g[1])) for g in groups.values()] + others


def _set_of(items: Sequence[Term]) -> str:
    return "{}" if len(items) == 1 else "{{" + ", ".join(["{}"] * len(items)) + "}}"


def _definition(cls: Class, notation: Notation) -> str:
    def leaf(term: Term) -> Term:
        return EnvVar("_") if type(term) is EnvVar and not class_of(term) else term

    forms = [written_lines([("{}", (mapped(form, leaf, same),))], notation) for form in cls.forms]
    return f"{cls.name} ::= {' | '.join(text for (text,) in forms)}"


def _plain_names(term: Term, is_by_age: bool) -> dict[Hashable, Term]:
    atoms = mentioned_atoms(term)
    order = [*([] if is_by_age else in_order(term)), *sorted(atoms, key=atom_order)]
    taken, names = set(atoms), dict[Hashable, Term]()
    for atom in filter(is_new, dict.fromkeys(order)):
        tries = (Atom(f"{stem(atom)}{number or ''}") for number in count())
        names[atom] = next(name for name in tries if name not in taken)
        taken.add(names[atom])
    return names


def as_text(fork: Fork, rules: Sequence[Rule], notation: Notation) -> str:
    peak, left, right, constraints, classes, _ = texts(fork, notation)
    first, second = rules
    lines = [peak, f"  → {left}   by {first.name}", f"  → {right}   by {second.name}"]
    lines += [f"  if {', '.join(constraints)}"] * bool(constraints)
    return "\n".join(lines + [f"  where {definition}" for definition in classes])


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
    notes = [f"if {',&ensp;'.join(shown.constraints)}"] * bool(shown.constraints)
    notes += [f"where {definition}" for definition in shown.classes]
    cells += [_wide(f'<span style="font-size:80%">{note}</span>') for note in notes]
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
