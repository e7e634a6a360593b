"""A long run of the laws: `python -m tests.laws --seed 0 --seconds 600`."""

import faulthandler
import os
import sys
from argparse import ArgumentParser
from collections import Counter
from itertools import count
from random import Random
from threading import Timer
from time import monotonic

from nomkanren import SearchLimit
from tests.laws.drawing import drawn
from tests.laws.laws import LAWS, verdict
from tests.laws.shrinking import shrunk

_HANGS_AFTER_SECONDS = 120


def give_up(name, seed):
    """The laws count time in steps, so only a real clock can catch a step that never ends."""
    print(f"\nseed {seed}, {name}: it hangs", flush=True)
    faulthandler.dump_traceback()
    os._exit(1)


def report(name, case, seed, kind):
    case = shrunk(case, lambda smaller: type(verdict(name, smaller, seed)) is kind)
    print(f"\nseed {seed}, {name}: {verdict(name, case, seed)!r:.400}")
    for goal in case.goals:
        print("   ", goal)
    for trial in case.trials:
        print("    with", {variable: trial[variable] for variable in case.variables}, flush=True)


def main():
    parser = ArgumentParser(description="Try the laws on random programs, one for each seed.")
    parser.add_argument("--seed", type=int, default=0, help="the first program's")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--most", type=int, default=10, help="stop after this many faults")
    parser.add_argument("--undecided", action="store_true", help="also show what runs out of turns")
    options = parser.parse_args()
    end, tally = monotonic() + options.seconds, Counter()
    for seed in count(options.seed):
        case, name = drawn(Random(seed)), list(LAWS)[seed % len(LAWS)]
        watchdog = Timer(_HANGS_AFTER_SECONDS, give_up, [name, seed])
        watchdog.daemon = True
        watchdog.start()
        error = verdict(name, case, seed)
        watchdog.cancel()
        outcome = "out of turns" if type(error) is SearchLimit else "faults" if error else "held"
        tally[outcome] += 1
        if outcome == "faults" or (error and options.undecided):
            report(name, case, seed, type(error))
        if monotonic() > end or tally["faults"] == options.most:
            break
    counts = [f"{tally[outcome]:,} {outcome}" for outcome in ("held", "out of turns", "faults")]
    print(f"\nseeds {options.seed} to {seed}: {', '.join(counts)}")
    return bool(tally["faults"])


if __name__ == "__main__":
    sys.exit(main())
