"""Runs the rows whose names hold one of the given words, and prints Markdown tables."""

import platform
import sys

from benchmarks import (
    checking,
    diagrams,
    engines,
    graphs,
    integers,
    letrecs,
    relations,
    rewriting,
    scaling,
    tables,
)
from benchmarks.measuring import Cost, Row, measure


def seconds(cost: Cost) -> str:
    if not cost.finished:
        return f"> {cost.seconds:.0f} s"
    return f"{cost.seconds:.3g} s" if cost.seconds >= 1 else f"{cost.seconds * 1000:.3g} ms"


def compared(ours: Cost, peer: Cost) -> str:
    ratio = peer.seconds / ours.seconds
    text = f"{'> ' * (not peer.finished)}{float(f'{ratio:.2g}'):,g}×"
    if ours.peak_bytes and peer.peak_bytes:
        text += f" and {peer.peak_bytes / ours.peak_bytes:.2g}× the memory"
    return text


def line(row: Row) -> str:
    ours = measure(row.ours, with_memory=row.scales)
    peers = [
        f"{name} {compared(ours, measure(peer, with_memory=row.scales))}"
        for name, peer in row.peers.items()
        if peer
    ]
    return f"| {row.name} | {seconds(ours)} | {'; '.join(peers)} |"


def main(words: list[str]) -> None:
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}\n")
    print("| work | our time | the others', as multiples of ours |\n" + "| --- " * 3 + "|")
    modules = engines, tables, integers, checking, rewriting, diagrams, relations, letrecs, graphs
    for module in (*modules, scaling):
        for row in module.rows():
            if not words or any(word in row.name for word in words):
                print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
