"""Exported solvers against the package, on random specs and settings.

`NUMBA_DISABLE_JIT=1 python -m tests.synthesis.exports 300` tries so many. A second number is the first seed.
"""

import logging
import random
import runpy
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

from mtac_pipeline import InputError, Solver, load_instance, load_spec, solve
from mtac_pipeline.language.binding import bind
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.lattice.settings import Lattice
from mtac_pipeline.search.portfolio.settings import Case, Portfolio, Step
from mtac_pipeline.search.repair.settings import INFORMED_BACKTRACKING
from mtac_pipeline.synthesis.program import program_text
from tests.lattice import specs as lattices
from tests.problems.random_files import FORMS, instance_of, random_file
from tests.support import problems
from tests.support.configurations import random_configuration, random_mixture, random_repair
from tests.support.random_loops import random_loops
from tests.support.random_resources import random_resource
from tests.support.random_specs import random_problem
from tests.support.specs import BIN_PACKING, ROTA, ROTA_DATA

SECONDS = 1.0
"""Repair cannot tell that there is no solution, so the answers are compared only if both searches end by themselves."""
EDGES = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [0, 2]]
NAMED = [
    (ROTA, ROTA_DATA),
    (BIN_PACKING, {"Item": 4, "size": [3, 2, 2, 1], "capacity": 4}),
    (load_spec("queens").text, {"n": 5}),
    (load_spec("coloring").text, {"Vertex": 5, "edge": EDGES, "k": 3}),
    (load_spec("independent_set").text, {"Vertex": 5, "edge": EDGES, "k": 2}),
    (
        load_spec("mmm").text,
        {
            "Vertex": 5,
            "Edge": 6,
            "endpoint": [[at, end] for at, ends in enumerate(EDGES) for end in ends],
            "k": 2,
        },
    ),
]


def without_times(result):
    stats, gains = result["stats"] | {"seconds": 0, "search_seconds": 0}, result["improvements"]
    return result | {"stats": stats, "improvements": [objective for _, objective in gains]}


def exported(solver, folder):
    """Its `solve`, once its text is seen to have no undefined name, and none that it defines twice."""
    (path := Path(folder) / "solver.py").write_text(program_text(solver), encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--isolated",
        "--no-cache",
        "--select=F821,F811,F823",
        path,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert not done.returncode, done.stdout
    with warnings.catch_warnings(action="error"):
        return runpy.run_path(path)["solve"]


def random_case(seed, folder):
    """A spec, its data or a file, and settings."""
    rng = random.Random(seed)
    kind = rng.choice(["random"] * 5 + ["named", "named", "file", "file", "lattice"])
    if kind == "file":
        (path := Path(folder) / "a.xml").write_text(text := random_file(rng.choice(FORMS), seed))
        return (spec := instance_of(text).spec), path, random_settings(spec, rng)
    with mock.patch.object(problems, "bind", wraps=bind) as spy:
        if kind == "lattice":
            lattices.random_case(rng.choice(list(lattices.SPECS)), rng)
        elif kind == "named":
            text, data = rng.choice(NAMED)
            problems.problem(text, **data)
        else:
            optimising = partial(random_problem, optimising=True)
            rng.choice([random_problem, random_problem, optimising, random_resource, random_loops])(seed)
    spec, data, _ = spy.call_args.args
    return (
        spec,
        data,
        Lattice(insertion=rng.random() < 0.7) if kind == "lattice" else random_settings(spec, rng),
    )


def random_settings(spec, rng):
    def portfolio():
        members = {
            "a": random_configuration(spec, rng),
            "b": rng.choice([INFORMED_BACKTRACKING, DEFAULT, CpSat()]),
        }
        return Portfolio(tuple(members.items()), (Case((), (Step("a", nodes=2), Step("b"))),), 1000)

    makers = [lambda: random_configuration(spec, rng)] * 4 + [lambda: random_mixture(spec, rng), portfolio]
    return rng.choice(
        [*makers, lambda: random_repair(rng), lambda: INFORMED_BACKTRACKING, lambda: DEFAULT, CpSat]
    )()


def _outcome(run):
    try:
        result = run()
    except ValueError as error:
        # The package also gives the line in the spec's file.
        return str(error).splitlines()[0].rpartition(": ")[2].replace("the instance", "data")
    return without_times(result) if result["stats"]["seconds"] < 0.8 * SECONDS else None


def compare_export(seed, folder):
    """Whether there were two outcomes to compare."""
    try:
        spec, data, settings = random_case(seed, folder)
    except InputError:
        return False
    solver, count = Solver(spec, settings), seed % 2 == 0 and all(one.counts for one in settings.searches)
    own, options = exported(solver, folder), {"seconds": SECONDS, "seed": seed, "count": count}
    result = _outcome(lambda: own(data, **options))
    expected = _outcome(lambda: solve(load_instance(spec, data), solver, **options).to_dict())
    assert result == expected or None in (result, expected), (seed, result, expected)
    return None not in (result, expected)


if __name__ == "__main__":
    logging.disable()
    many, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    with tempfile.TemporaryDirectory() as home:
        print(sum(compare_export(seed, home) for seed in range(first, first + many)), "compared, and equal")
