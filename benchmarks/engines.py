"""The programs of programs.py, compiled, beside the other engines that can run them."""

import sys
from collections.abc import Iterator

import programs

from benchmarks import HERE, peers
from benchmarks.clauses import as_natlog, as_prolog, clauses
from benchmarks.measuring import Command, Row


def rows() -> Iterator[Row]:
    own_relations = programs.library(None)
    for name, job in programs.jobs(compiled=False).items():
        script = sys.executable, str(HERE / "programs.py"), name
        release = peers.last_release()
        others = {
            "not compiled": None if name in own_relations else Command(script, str(HERE.parent)),
            "last release": release and Command((*script, "compiled"), release),
        }
        if isinstance(job, programs.AllAnswers):
            program = clauses(job.goal)
            check = f"check :- aggregate_all(count, query(0), {job.count})."
            others["SWI-Prolog"] = peers.swi_prolog(f"{as_prolog(program)}\n{check}")
            if all(goal != "dif" for clause in program for goal, _ in clause):
                others["natlog"] = peers.natlog(as_natlog(program), job.count)
        yield Row(name, Command((*script, "compiled"), str(HERE.parent)), others)
