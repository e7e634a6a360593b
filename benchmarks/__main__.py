"""Runs the rows whose names hold one of the given words, and prints a Markdown table."""

import platform
import sys

from benchmarks import graphs, letrecs, relations, scaling
from benchmarks.measuring import Cost, Row, measure


def seconds(cost: Cost) -> str:
    if not cost.finished:
        return f"> {cost.seconds:.0f} s"
    return f"{cost.seconds:.3g} s" if cost.seconds >= 1 else f"{cost.seconds * 1000:.3g} ms"


def megabytes(cost: Cost) -> str:
    return "" if cost.peak_bytes is None else f"{cost.peak_bytes / 1e6:.2f} MB"


def as_ratio(ratio: float) -> str:
    size = float(f"{max(ratio, 1 / ratio):.3g}")
    return f"{size:,g}× {'faster' if ratio < 1 else 'the time'}"


def line(row: Row) -> str:
    ours = measure(row.ours, with_memory=True)
    beside = comparison = target = ""
    is_met = ours.finished
    if row.peer:
        peer = measure(row.peer, with_memory=row.scales)
        beside, ratio = f"{row.peer_name}: {seconds(peer)}", ours.seconds / peer.seconds
        comparison = "over " * (not peer.finished) + as_ratio(ratio)
        if row.scales and ours.peak_bytes and peer.peak_bytes:
            comparison += f", {ours.peak_bytes / peer.peak_bytes:.1f}× the memory"
            ratio = max(ratio, ours.peak_bytes / peer.peak_bytes)
        if row.goal:
            target = "faster" if row.goal == 1 else as_ratio(row.goal)
            is_met = is_met and ratio <= row.goal
    if row.most_seconds:
        target, is_met = f"{row.most_seconds:g} s", is_met and ours.seconds <= row.most_seconds
    target += ": MISSED" * bool(target and not is_met)
    return (
        f"| {row.name} | {seconds(ours)} | {megabytes(ours)} | {beside} | {comparison} | {target} |"
    )


def main(words: list[str]) -> None:
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}\n")
    print("| work | time | peak memory | beside | ratio | target |\n" + "| --- " * 6 + "|")
    for module in (relations, letrecs, graphs, scaling):
        for row in module.rows():
            if not words or any(word in row.name for word in words):
                print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
