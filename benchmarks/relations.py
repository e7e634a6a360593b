"""First-order relations beside kanren's, synthesis, and the import."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import kanren
from combinators import y_combinator

import nomkanren
from benchmarks.measuring import Row, Work
from nomkanren import alpha_eq, parse, var

ITEMS = list(range(100))
X, Y = var(), var()
OURS = SimpleNamespace(**vars(nomkanren), eq=nomkanren.unifyo)


def zebra(logic: Any) -> tuple[Any, ...]:
    """Houses are (nationality, pet, smoke, drink, colour). Who owns the zebra?"""
    street, owner = tuple(var() for _ in range(5)), var()

    def house(**known: Any) -> tuple[Any, ...]:
        return tuple(known.get(key, var()) for key in ("who", "pet", "smoke", "drink", "colour"))

    def has(**known: Any) -> Any:
        return logic.membero(house(**known), street)

    def left_of(left: Any, right: Any) -> Any:
        return logic.membero((left, right), tuple(zip(street, street[1:])))

    def beside(first: Any, second: Any) -> Any:
        return logic.conde([left_of(first, second)], [left_of(second, first)])

    return logic.run(
        0,
        owner,
        logic.eq(street[0], house(who="Norwegian")),
        logic.eq(street[2], house(drink="milk")),
        has(who="Englishman", colour="red"),
        has(who="Spaniard", pet="dog"),
        has(drink="coffee", colour="green"),
        has(who="Ukrainian", drink="tea"),
        left_of(house(colour="ivory"), house(colour="green")),
        has(smoke="Old Gold", pet="snails"),
        has(smoke="Kools", colour="yellow"),
        beside(house(smoke="Chesterfield"), house(pet="fox")),
        beside(house(smoke="Kools"), house(pet="horse")),
        has(smoke="Lucky Strike", drink="orange juice"),
        has(who="Japanese", smoke="Parliament"),
        beside(house(who="Norwegian"), house(colour="blue")),
        has(who=owner, pet="zebra"),
    )


def _beside_kanren(name: str, query: Callable[[Any], Any], expected: list[Any]) -> Row:
    def work(logic: Any) -> Work:
        return Work(lambda: lambda: query(logic), lambda found: sorted(found) == expected)

    return Row(name, work(OURS), {"kanren": work(kanren)})


def _importing(module: str) -> Work:
    """A whole process, with its bytecode cached as in any installed package."""
    command = [sys.executable, "-c", f"import {module}"]
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    job = partial(subprocess.run, command, env=environment)
    return Work(lambda: job, lambda done: done.returncode == 0)


def rows() -> Iterator[Row]:
    yield _beside_kanren(
        "appendo, 100 items, forwards",
        lambda logic: logic.run(0, X, logic.appendo(ITEMS, [100], X)),
        [[*ITEMS, 100]],
    )
    yield _beside_kanren(
        "appendo, 100 items, for the front",
        lambda logic: logic.run(0, X, logic.appendo(X, [99], ITEMS)),
        [ITEMS[:99]],
    )
    yield _beside_kanren(
        "appendo, 100 items, for the back",
        lambda logic: logic.run(0, X, logic.appendo(ITEMS[:99], X, ITEMS)),
        [[99]],
    )
    yield _beside_kanren(
        "appendo, 100 items, all splits",
        lambda logic: logic.run(0, (X, Y), logic.appendo(X, Y, ITEMS)),
        [(ITEMS[:n], ITEMS[n:]) for n in range(101)],
    )
    yield _beside_kanren(
        "membero, 100 items", lambda logic: logic.run(0, X, logic.membero(X, ITEMS)), ITEMS
    )
    yield _beside_kanren("zebra puzzle", zebra, ["Japanese"])
    half = r"\x. app(var(f), app(var(x), var(x)))"
    curry = parse(rf"\f. app({half}, {half})")
    synthesis = Work(lambda: y_combinator, lambda found: alpha_eq(found, curry))
    yield Row("synthesis of Y", synthesis, {})
    yield Row("import", _importing("nomkanren"), {"kanren": _importing("kanren")})
