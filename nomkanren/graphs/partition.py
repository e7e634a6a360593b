"""Colour refinement, in O(m log n) by Hopcroft's rule of skipping the largest part."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, TypeAlias

# For each vertex, its (neighbour, weight) pairs. A weight stands for an edge's label.
from nomkanren.deadline import checkpoint

Adjacency: TypeAlias = Sequence[Sequence[tuple[int, int]]]
Trace: TypeAlias = list[tuple[int, ...]]


class Partition:
    """An ordered partition of a graph's vertices.

    A cell is a run of `order` and is named by its start. Nothing that decides where a cell
    lies depends on how vertices are numbered, so isomorphic graphs get the same cells.
    """

    __slots__ = ("adjacency", "cell", "count", "end", "order", "position")

    def __init__(self, adjacency: Adjacency, colours: Sequence[Any]) -> None:
        size = len(colours)
        self.adjacency = adjacency
        self.order = sorted(range(size), key=colours.__getitem__)
        self.position, self.cell, self.end = [0] * size, [0] * size, [0] * size
        self.count = stop = 0  # `count` is the number of cells.
        for _, members in groupby(self.order, key=colours.__getitem__):
            start = stop
            for vertex in members:
                self.position[vertex], self.cell[vertex] = stop, start
                stop += 1
            self.end[start] = stop
            self.count += 1

    def copy(self) -> Partition:
        twin = object.__new__(Partition)
        twin.adjacency, twin.order, twin.position = self.adjacency, self.order[:], self.position[:]
        twin.cell, twin.end, twin.count = self.cell[:], self.end[:], self.count
        return twin

    def cells(self) -> list[int]:
        starts, start = [], 0
        while start < len(self.order):
            starts.append(start)
            start = self.end[start]
        return starts

    def is_alone(self, vertex: int) -> bool:
        start = self.cell[vertex]
        return self.end[start] - start == 1

    def individualise(self, vertex: int) -> int:
        """Give a vertex a cell of its own, at the end of its old one, and return it."""
        start = self.cell[vertex]
        last = self.end[start] - 1
        if last > start:
            other, place = self.order[last], self.position[vertex]
            self.order[place], self.position[other] = other, place
            self.order[last], self.position[vertex] = vertex, last
            self.end[start], self.end[last], self.cell[vertex] = last, last + 1, last
            self.count += 1
        return last

    def refine(
        self, splitters: Iterable[int], bound: Trace | None = None, most_steps: int = -1
    ) -> Trace | None:
        """Split cells until the vertices of each have like neighbours, and return a record
        of the splits. Give up, with None, once that record is sure to exceed `bound`;
        and stop, unfinished, once it has `most_steps`.
        """
        adjacency, order, cell, end = self.adjacency, self.order, self.cell, self.end
        queue = deque(splitters)
        queued = set(queue)
        trace: Trace = []
        while queue and self.count < len(order):
            checkpoint()
            splitter = queue.popleft()
            queued.discard(splitter)
            totals: dict[int, int] = {}
            for vertex in order[splitter : end[splitter]]:
                for neighbour, weight in adjacency[vertex]:
                    totals[neighbour] = totals.get(neighbour, 0) + weight
            touched: dict[int, list[int]] = {}
            for vertex in totals:
                start = cell[vertex]
                if start in touched:
                    touched[start].append(vertex)
                elif end[start] - start > 1:
                    touched[start] = [vertex]
            for start in sorted(touched):
                parts = self._split(start, touched[start], totals)
                if len(parts) == 1:
                    continue
                # A short cycle shows as more parts. Such traces sort first, which lets
                # `bound` reject the many vertices that lie on none after a few steps.
                step = (-len(parts), *parts)
                if bound is not None:
                    if len(trace) == len(bound) or step > bound[len(trace)]:
                        return None
                    if step < bound[len(trace)]:
                        bound = None
                trace.append(step)
                if len(trace) == most_steps:
                    return trace
                if start in queued:
                    del parts[0]
                else:
                    sizes = [end[part] - part for part in parts]
                    del parts[sizes.index(max(sizes))]
                queue.extend(parts)
                queued.update(parts)
        return trace

    def _split(self, start: int, members: list[int], totals: dict[int, int]) -> list[int]:
        """Move `members` to the back of their cell, in a part for each total. Return the parts."""
        order, position, cell, end = self.order, self.position, self.cell, self.end
        members.sort(key=totals.__getitem__)
        stop = end[start]
        parts = []
        for _, equals in groupby(members, totals.__getitem__):
            group = list(equals)
            part = stop - len(group)
            if part == start:
                break
            end[part] = stop
            for vertex in group:
                stop -= 1
                other, place = order[stop], position[vertex]
                order[place], position[other] = other, place
                order[stop], position[vertex], cell[vertex] = vertex, stop, part
            parts.append(part)
        end[start] = stop
        self.count += len(parts)
        parts.append(start)
        parts.reverse()
        return parts
