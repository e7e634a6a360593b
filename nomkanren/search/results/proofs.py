"""Derivations, read from the log of the branch that found an answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

from nomkanren.search.goals.events import Borrowed, Closed, Entered, Resumed, Suspended
from nomkanren.solver.builtin.notes import at_open_variable
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State, unlinked
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import flattened, unflattened
from nomkanren.terms.traversal.clipping import clipped
from nomkanren.terms.traversal.transform import Cyclic, Instantiation


class _Context:
    """Gives the terms in one state's log the values that they have in the answer."""

    def __init__(self, state: State, translate: Any = None, outer: _Context | None = None) -> None:
        self.state, self._translate, self._outer = state, translate, outer

    @cached_property
    def _instantiate(self) -> Instantiation:
        return Instantiation(self.state.bindings, at_open_variable(self.state))

    def translated(self, term: Term) -> tuple[Term, _Context]:
        while self._outer:
            term, self = self._translate(term), self._outer
        return term, self

    def reified(self, term: Term) -> Term:
        term, self = self.translated(term)
        if not self.state.cyclic:
            try:
                return self._instantiate(term)
            except Cyclic:
                del self._instantiate
        return resolved(self.state, term, at_open_variable(self.state))


class Shown:
    # The display layer supplies these, so that imports point one way.
    as_text: ClassVar[Callable[[Sequence[Proof]], str]]
    as_html: ClassVar[Callable[[Sequence[Proof]], str]]

    def _roots(self) -> Sequence[Proof]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return Shown.as_text(self._roots()) or "()"

    def _repr_html_(self) -> str:
        return Shown.as_html(self._roots())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))


class Proof(Shown):
    """One call of a relation, and why it holds. `answers(…, proofs=True)` records them.

    It prints as a tree, a notebook shows it as inference rules, and `draw` takes it.

    Attributes:
        name: The relation's name.
        args: The call's arguments, as they are in the answer.
        premises: The proofs of the calls that it made, in order. Two proofs may share one.
        cycle: The ancestor from which a `coinductive` call was assumed, or `None`.

    Example:
        >>> (proof,) = next(answers("yes", membero(2, [1, 2]), proofs=True)).proof
        >>> proof.name, proof.args, proof.premises, proof.cycle
        ('membero', (2, [1, 2]), (membero(2, [2]),), None)
    """

    def __init__(self, name: str, args: Sequence[Term], context: _Context | None) -> None:
        self.name, self._args, self._context = name, args, context
        self.premises: tuple[Proof, ...] = ()
        self.cycle: Proof | None = None

    @cached_property
    def args(self) -> tuple[Term, ...]:
        return tuple(map(self._context.reified, self._args) if self._context else self._args)

    def _clipped_args(self, most_nodes: int) -> list[Term]:
        """Cheaper than `args`, where those are too large to show."""
        if self._context is None:
            return [clipped(arg, {}, most_nodes) for arg in self._args]
        bindings = self._context.state.bindings
        return [self._context.reified(clipped(arg, bindings, most_nodes)) for arg in self._args]

    def _roots(self) -> Sequence[Proof]:
        return (self,)

    def __reduce__(self) -> tuple[Any, ...]:
        return _only, (Proofs((self,)),)


class Proofs(Shown, tuple[Proof, ...]):
    def _roots(self) -> Sequence[Proof]:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Flat, since pickle recurses."""
        found, places = list(self), dict[int, int]()
        proofs: list[Proof] = []
        for proof in found:
            if places.setdefault(id(proof), len(places)) == len(proofs):
                proofs.append(proof)
                found += [*proof.premises, *filter(None, [proof.cycle])]
        rows = [
            (p.name, p.args, [places[id(q)] for q in p.premises], p.cycle and places[id(p.cycle)])
            for p in proofs
        ]
        return _restored, (flattened(rows), [places[id(proof)] for proof in self])


def _only(proofs: Proofs) -> Proof:
    return proofs[0]


def _restored(steps: Any, roots: Iterable[int]) -> Proofs:
    rows = unflattened(steps)
    proofs = [Proof(name, args, None) for name, args, _, _ in rows]
    for proof, (_, _, premises, cycle) in zip(proofs, rows):
        proof.premises = tuple([proofs[place] for place in premises])
        proof.cycle = None if cycle is None else proofs[cycle]
    return Proofs([proofs[place] for place in roots])


def proofs_in(state: State) -> Proofs:
    return _Reader().read(state)


class _Reader:
    """While a proof is read, its premises are a list, with inner lists for goals that waited."""

    def __init__(self) -> None:
        self._open: list[list[Any]] = [[]]
        self._path: list[Proof | None] = []
        self._premises: list[tuple[Proof, list[Any]]] = []
        self._by_event: dict[int, Any] = {}
        self._by_place: dict[Term, list[Any]] = {}
        self._by_source: dict[int, Proof | None] = {}
        self._under_way: set[int] = set()

    def read(self, state: State) -> Proofs:
        logs: list[tuple[Iterator[Any], _Context, Any]] = []
        logs.append((iter(unlinked(state.log)), _Context(state), None))
        while logs:
            events, context, source = logs[-1]
            for event in events:
                if type(event) is not Borrowed:
                    self._take(event, context, source)
                elif not self._reuse(event):
                    evidence = event.source.evidence
                    inner = _Context(evidence, event.translate, event.translate and context)
                    shared = None if event.translate else event.source
                    logs.append((iter(unlinked(evidence.log)), inner, shared))
                    self._under_way.add(id(shared))
                    break
            else:
                self._under_way.discard(id(logs.pop()[2]))
        for proof, premises in self._premises:
            proof.premises = _flat(premises)
        return Proofs(_flat(self._open[0]))

    def _reuse(self, event: Borrowed) -> bool:
        proof = None if event.translate else self._by_source.get(id(event.source))
        if proof and id(event.source) in self._under_way:
            ancestor, proof = proof, Proof(proof.name, proof._args, proof._context)
            proof.cycle = ancestor
        if proof:
            self._open[-1].append(proof)
        return bool(proof)

    def _take(self, event: Any, context: _Context, source: Any) -> None:
        if type(event) is Entered:
            proof = self._by_event[id(event)] = Proof(event.name, event.args, context)
            if source is not None:
                self._by_source.setdefault(id(source), proof)
            self._open[-1].append(proof)
            self._open.append([])
            self._path.append(proof)
            self._premises.append((proof, self._open[-1]))
        elif type(event) is Closed:
            current = next(proof for proof in reversed(self._path) if proof)
            current.cycle = self._by_event.get(id(event.ancestor))
        elif type(event) is Suspended:
            self._open[-1].append([])
            self._by_place[context.translated(event.place)[0]] = self._open[-1][-1]
        elif type(event) is Resumed:
            place = context.translated(event.place)[0]
            self._open.append(self._by_place.get(place, self._open[-1]))
            self._path.append(None)
        else:
            del self._open[-1], self._path[-1]


def _flat(items: list[Any]) -> tuple[Proof, ...]:
    flat, work = [], items[::-1]
    while work:
        item = work.pop()
        if type(item) is list:
            work += item[::-1]
        else:
            flat.append(item)
    return tuple(flat)
