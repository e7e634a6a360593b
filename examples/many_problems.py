"""Many problems at once, in a pool of processes or on a Dask cluster.

python examples/many_problems.py          a concurrent.futures pool
python examples/many_problems.py --dask   a local Dask cluster (pip install distributed)
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from nomkanren import Letrec, atoms, unifiers, variables


def problem(size):
    """Its atoms are new and its variables anonymous: both keep their identity in transit."""
    ring = atoms(size)
    unknown = Letrec(zip(atoms(size), variables(size)), 0)
    return unknown, Letrec({atom: ("next", ring[i - 1]) for i, atom in enumerate(ring)}, 0)


def solve(pair):
    return list(unifiers(*pair))


def solve_all(executor):
    problems = [problem(size) for size in range(1, 6)]
    for (unknown, _), found in zip(problems, executor.map(solve, problems)):
        assert set(found[0].value) == {variable for _, variable in unknown.bindings}
        print(f"a ring of {len(unknown.bindings)} has {len(found)} unifiers")


def main(on_dask=False):
    if not on_dask:
        with ProcessPoolExecutor(2) as pool:
            return solve_all(pool)
    from distributed import Client

    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as dask:
        solve_all(dask.get_executor(pure=False))


if __name__ == "__main__":
    main("--dask" in sys.argv)
