"""Running a program on another system. Each gives None where that system is missing."""

import atexit
import shutil
import subprocess
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from tempfile import mkdtemp, mkstemp

from benchmarks import HERE
from benchmarks.measuring import Command, Work

LAST_RELEASE = "1c2313c"
# As `programs.best_time` does, with tables cleared before each run.
_TIMING = """
timed(Seconds) :- abolish_all_tables, get_time(A), check, !, get_time(B), Seconds is B - A.
best(Spent, Runs, Best, Best) :- (Spent > 2 ; Runs >= 100), !.
best(Spent, Runs, Old, Best) :-
    timed(T), New is min(Old, T), More is Spent + T, Next is Runs + 1, best(More, Next, New, Best).
main :- best(0, 0, 1000, Best), print(Best), nl.
"""
_RACKET_TIMING = """
(define start (current-inexact-milliseconds))
(unless (check) (exit 1))
(displayln (/ (- (current-inexact-milliseconds) start) 1000))
"""


@cache
def _scratch() -> Path:
    folder = mkdtemp()
    atexit.register(shutil.rmtree, folder)
    return Path(folder)


@cache
def last_release() -> str | None:
    """A folder with that release's package, from this clone's history."""
    command = ["git", "archive", LAST_RELEASE, "nomkanren"]
    archive = shutil.which("git") and subprocess.run(command, cwd=HERE.parent, capture_output=True)
    if not archive or archive.returncode:
        return None
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(_scratch(), filter="data")
    return str(_scratch())


def swi_prolog(program: str) -> Command | None:
    """The program defines `check`, which does the work and succeeds if the result is right."""
    if not shutil.which("swipl"):
        return None
    handle, path = mkstemp(".pl", dir=_scratch())
    with open(handle, "w") as file:
        file.write(f":- style_check(-singleton).\n{program}\n{_TIMING}")
    return Command(("swipl", "--on-error=halt", "-q", "-g", "main", "-t", "halt", path))


def natlog(program: str, count: int) -> Work | None:
    if not find_spec("natlog"):
        return None

    def prepare():
        from natlog import Natlog

        engine = Natlog(text=program)
        threading.stack_size(2**30)  # natlog recurses once for each inference.

        def job():
            with redirect_stdout(None), ThreadPoolExecutor(1) as thread:
                return thread.submit(lambda: sum(1 for _ in engine.solve("query 0 ?"))).result()

        return job

    return Work(prepare, lambda found: found == count)


def redex(program: str) -> Command | None:
    """The program defines `(check)`, which does the work and is true if the result is right."""
    if not _has_redex():
        return None
    handle, path = mkstemp(".rkt", dir=_scratch())
    with open(handle, "w", encoding="utf-8") as file:
        file.write(
            f"#lang racket\n(require redex/reduction-semantics)\n{program}\n{_RACKET_TIMING}"
        )
    return Command(("racket", path))


@cache
def _has_redex() -> bool:
    command = ["racket", "-e", '(collection-file-path "reduction-semantics.rkt" "redex")']
    return (
        bool(shutil.which("racket")) and not subprocess.run(command, capture_output=True).returncode
    )
