"""Proofs for people: as an indented tree, as inference rules, and as a picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from nomkanren.display.markup import PaperNotation, block
from nomkanren.search.results.proofs import Proof
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.walking import mentioned_atoms

_MOST_NODES_OF_A_TERM = 30
_RULE = "display:inline-flex;flex-direction:column;align-items:center;margin:0 0.7em"
_ROW = "display:flex;align-items:flex-end;justify-content:center"
_BAR = (
    "border-top:1px solid;align-self:stretch;text-align:center;white-space:nowrap;padding:0.1em 0"
)
_MARK = "color:#d2691e;font-family:sans-serif;font-size:80%"


class _Line:
    """One place where a proof is shown. `refers_to` is an ancestor, or where it was first shown."""

    def __init__(self, proof: Proof, depth: int, refers_to: _Line | None) -> None:
        self.proof, self.depth, self.refers_to = proof, depth, refers_to
        self.premises: list[_Line] = []
        self.first: _Line = self
        self.number = 0
        self.is_cut = False
        self.text = ""

    def mark(self) -> str:
        own = f"[{self.number}]" if self.number else ""
        if self.proof.cycle:
            return f"↺ [{self.refers_to.number}] {own}".strip() if self.refers_to else "↺"
        return f"see [{self.refers_to.number}]" if self.refers_to else own


def _lines(roots: Sequence[Proof], notation: Notation, most: int, deepest: int) -> list[_Line]:
    """The start of some proofs, parents first."""
    lines: list[_Line] = []
    shown: dict[int, _Line] = {}
    work: list[tuple[Proof, _Line | None]] = [(root, None) for root in reversed(roots)]
    while work:
        proof, parent = work.pop()
        if len(lines) >= most or (parent and parent.depth >= deepest):
            (parent or lines[-1]).is_cut = True
            continue
        is_repeat = id(proof) in shown and bool(proof.premises)
        target = proof.cycle or (proof if is_repeat else None)
        line = _Line(proof, parent.depth + 1 if parent else 0, shown.get(id(target)))
        line.first = shown.setdefault(id(proof), line)
        lines.append(line)
        if parent:
            parent.premises.append(line)
        if not is_repeat:
            work += [(premise, line) for premise in reversed(proof.premises)]
    targets = {id(line.refers_to) for line in lines}
    for number, line in enumerate([line for line in lines if id(line) in targets], 1):
        line.number = number
    arguments = [line.proof._clipped_args(_MOST_NODES_OF_A_TERM) for line in lines]
    # A new atom has one name throughout, unless it is only a binder within one line.
    mentions = Counter(atom for args in arguments for atom in mentioned_atoms(args))
    free = free_atoms(arguments)
    lasting = [atom for atom, count in mentions.items() if count > 1 or atom in free]
    names = Printer(arguments, notation).names_for(lasting)
    for line, args in zip(lines, arguments):
        written = ", ".join(map(Printer(args, notation, names).write, args))
        line.text = f"{notation.piece('symbol', line.proof.name)}({written})"
    return lines


def as_tree(roots: Sequence[Proof]) -> str:
    rows = []
    cut: list[_Line] = []
    for line in [
        *_lines(roots, Notation(most_nodes=200, plain_atoms=True), most=200, deepest=30),
        None,
    ]:
        while cut and (line is None or cut[-1].depth >= line.depth):
            rows.append("  " * (cut.pop().depth + 1) + "…")
        if line:
            rows.append(f"{'  ' * line.depth}{line.text}  {line.mark()}".rstrip())
            cut += [line] * line.is_cut
    return "\n".join(rows)


def as_rules(roots: Sequence[Proof]) -> str:
    lines = _lines(roots, PaperNotation(most_nodes=200, plain_atoms=True), most=60, deepest=15)
    html: dict[int, str] = {}
    for line in reversed(lines):
        above = [html[id(premise)] for premise in line.premises] + ["⋮"] * line.is_cut
        mark, bar = f'<span style="{_MARK}">{line.mark()}</span>', _BAR
        if line.refers_to or line.proof.cycle:
            above, mark, bar = [*above, mark], "", _BAR.replace("solid", "dashed")
        html[id(line)] = (
            f'<div style="{_RULE}"><div style="{_ROW}">{"".join(above)}</div>'
            f'<div style="{bar}">{line.text} {mark}</div></div>'
        )
    rules = [
        f'<div style="margin:0.6em 0">{html[id(line)]}</div>' for line in lines if not line.depth
    ]
    return block("".join(rules), "overflow-x:auto")


def draw_on(picture: Any, roots: Sequence[Proof], literally: Any) -> Any:
    """Premises hang below their conclusion, and a dashed edge leads back to each ancestor."""
    lines = _lines(roots, Notation(most_nodes=200, plain_atoms=True), most=250, deepest=250)
    name = {id(line): str(index) for index, line in enumerate(lines)}
    for line in lines:
        own = name[id(line)]
        if line.first is not line:
            continue
        picture.node(own, literally(line.text, 70))
        for premise in line.premises:
            picture.edge(own, name[id(premise.first)])
        if line.refers_to:
            back = {"style": "dashed", "color": "chocolate", "constraint": "false"}
            picture.edge(own, name[id(line.refers_to)], **back)
        if line.is_cut:
            picture.node(own + "cut", "…", shape="plaintext")
            picture.edge(own, own + "cut")
    return picture
