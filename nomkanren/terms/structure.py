"""Equality, hashing and pickling of terms, without recursion and without unfolding them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from operator import is_
from typing import Any

from cons.core import ConsPair
from unification import Var

from nomkanren.terms.atoms import Immutable
from nomkanren.terms.cells import cell
from nomkanren.terms.protocol import KIND, MOVED, Term, rebuild, same_constant, split
from nomkanren.terms.variables import Travelling


class Node(Immutable):
    """The base of our own compound terms."""

    __slots__ = ("_hash",)
    _hash: int

    def __eq__(self, other: object) -> bool:
        return identical(self, other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            return _hash_below(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return unflattened, (flattened(self),)

    def __copy__(self) -> Node:
        return self

    def __repr__(self) -> str:
        return Node.as_text(self)

    def assembler(self) -> tuple[Any, ...]:
        """A picklable function and its first arguments, which rebuild this node from parts."""
        raise NotImplementedError


def bottom_up(
    term: Term, opens: Callable[[Term], bool] = lambda _: True
) -> Iterator[tuple[Term, Any, Sequence[Term]]]:
    """Each distinct compound node that `opens`, after its parts, with its label and parts."""
    seen: dict[int, Term] = {}
    stack: list[tuple[Any, Iterator[Term]]] = [(None, iter((term,)))]
    while stack:
        for part in stack[-1][1]:
            if KIND[type(part)] >= MOVED and id(part) not in seen and opens(part):
                seen[id(part)] = part
                label, parts = split(part)
                stack.append(((part, label, parts), iter(parts)))
                break
        else:
            finished = stack.pop()[0]
            if finished is not None:
                yield finished


def mapped(term: Term, change: Callable[[Term], Term]) -> Term:
    """The term with each compound node changed, after its parts."""
    results: dict[int, Term] = {}
    for node, _, parts in bottom_up(term):
        new = [results.get(id(part), part) for part in parts]
        results[id(node)] = change(node if all(map(is_, new, parts)) else rebuild(node, new))
    return results.get(id(term), term)


def identical(first: Term, second: Term) -> bool:
    """Structural equality."""
    compared: dict[tuple[int, int], Any] = {}
    work = [(first, second)]
    while work:
        pair = left, right = work.pop()
        if left is right:
            continue
        left_opens, right_opens = KIND[type(left)] >= MOVED, KIND[type(right)] >= MOVED
        if not left_opens or not right_opens:
            if left_opens or right_opens or not same_constant(left, right):
                return False
        elif compared.setdefault((id(left), id(right)), pair) is pair:
            (label, parts), (other_label, other_parts) = split(left), split(right)
            if label != other_label or len(parts) != len(other_parts):
                return False
            work += zip(parts, other_parts)
    return True


def _hash_below(root: Node) -> int:
    hashes: dict[int, int] = {}
    for node, label, parts in bottom_up(root, lambda part: not _has_hash(part)):
        if type(node).__hash__ is None:
            raise TypeError(f"unhashable type: {type(node).__name__!r}")
        codes = [hashes[id(part)] if id(part) in hashes else hash(part) for part in parts]
        code = hashes[id(node)] = hash(hash((label, *codes)))
        if isinstance(node, Node):
            object.__setattr__(node, "_hash", code)
    return root._hash


def _has_hash(term: Term) -> bool:
    return isinstance(term, Node) and hasattr(term, "_hash")


def flattened(term: Term) -> list[Any]:
    """A flat program that builds `term`, since pickle recurses on nested values.

    A step is a 1-tuple of a leaf, or an assembler and the earlier steps that are its parts.
    """
    steps: list[Any] = []
    numbers: dict[int, int] = {}

    def number(part: Term) -> int:
        if id(part) not in numbers:
            numbers[id(part)] = len(steps)
            steps.append((Travelling(part) if type(part) is Var else part,))
        return numbers[id(part)]

    # Pickle writes users' objects itself, so the variables in them get steps of their own.
    for _, _, parts in bottom_up([term]):
        for part in parts:
            if type(part) is Var:
                number(part)
    for node, _, parts in bottom_up(term, _is_flattened):
        step = _assembler(node), [number(part) for part in parts]
        numbers[id(node)] = len(steps)
        steps.append(step)
    number(term)
    return steps


def _is_flattened(node: Term) -> bool:
    return type(node) in (tuple, list, dict, ConsPair) or isinstance(node, Node)


def _assembler(node: Term) -> tuple[Any, ...]:
    if type(node) is dict:
        return rebuild, dict.fromkeys(node)
    if isinstance(node, Node):
        return node.assembler()
    return (_assemble_cell,) if type(node) is ConsPair else (type(node),)


def _assemble_cell(parts: Sequence[Term]) -> Term:
    return cell(*parts)


def unflattened(steps: Sequence[Any]) -> Term:
    built: list[Term] = []
    for step in steps:
        if len(step) == 1:
            (leaf,) = step
            built.append(leaf.variable if type(leaf) is Travelling else leaf)
        else:
            (assemble, *fixed), numbers = step
            built.append(assemble(*fixed, [built[number] for number in numbers]))
    return built[-1]
