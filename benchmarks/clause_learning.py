"""Clause learning alone on one core: beside CP-SAT and Pumpkin on real schedules, and beside CaDiCaL on CNF.

python -m benchmarks.clause_learning [schedules] [pumpkin] [cnf]

`pumpkin` needs the extra of that name.
"""

import importlib
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from ortools.sat.python import cp_model
from pysat.formula import CNF
from pysat.solvers import Cadical195

import mtac_pipeline as mtac
from benchmarks.common import kept, print_table, task_and_test
from benchmarks.field import FIELD, problem_and_cases, script
from mtac_pipeline.formats.cnf.writing import cnf_text

SECONDS = 10.0
CONFLICTS = 100_000
"""CaDiCaL cannot be stopped by the clock, so on CNF it gets this many."""
FORMULAS = {
    "Colouring, 150 vertices": (
        "+experiment=coloring",
        "distribution.vertices=150",
        "distribution.edges=630",
    ),
    "Quasigroups of order 30": ("+experiment=quasigroup", "distribution.order=30", "distribution.holes=320"),
    "Binary CSPs, Model B": ("+experiment=model_b", "distribution=b_50_10_38_20"),
}
Figures = dict[str, Any]


def by_lcg(name: str, case: Any) -> Figures:
    instance = mtac.load_instance(mtac.load_spec(FIELD / name / "spec.yaml"), case.data)
    result = mtac.solve(instance, "lcg", seconds=SECONDS)
    run = script().Run(result.seconds, result.status == "optimal", list(result.improvements))
    assert (
        not result.solution
        or problem_and_cases(name)[0].score(case.data, result.solution) == result.objective
    )
    return _figures(run, case) | result._details


def by_cp_sat(name: str, case: Any) -> Figures:
    problem = problem_and_cases(name)[0]
    return _figures(script().run_model(problem, cp_model.CpSolver, {"num_workers": 1}, case, SECONDS), case)


def by_pumpkin(_name: str, case: Any) -> Figures:
    """On a project, as in the CP-SAT model. Building it is timed."""
    library, data = importlib.import_module("pumpkin_solver"), case.data
    rules, started, model = (
        importlib.import_module("pumpkin_solver.constraints"),
        time.perf_counter(),
        library.Model(),
    )
    duration, tag = data["duration"], model.new_constraint_tag()
    start = [model.new_integer_variable(0, sum(duration) - own) for own in duration]
    makespan = model.new_integer_variable(0, sum(duration))
    ends = [(task, makespan) for task in set(range(len(start))) - {one for one, _ in data["precedes"]}]
    for task, later in [*((one, start[other]) for one, other in data["precedes"]), *ends]:
        model.add_constraint(rules.BinaryLessThanEqual(start[task].offset(duration[task]), later, tag))
    for at, capacity in enumerate(data["capacity"]):
        users = [
            (start[task], duration[task], row[at])
            for task, row in enumerate(data["demand"])
            if row[at] and duration[task]
        ]
        model.add_constraint(rules.Cumulative(*map(list, zip(*users, strict=True)), capacity, tag))
    result = model.optimise(makespan, timeout=SECONDS)
    seconds, kind = time.perf_counter() - started, type(result).__name__
    trace = [(seconds, result._0.int_value(makespan))] if hasattr(result, "_0") else []
    return _figures(script().Run(seconds, kind.endswith("Optimal"), trace), case)


def _figures(run: Any, case: Any) -> Figures:
    script().require_published(run, case, 1)
    return {"seconds": run.seconds, "closed": run.closed, "gap": script().gap(run, case.best)}


def _against(name: str, title: str, other: Callable[[str, Any], Figures]) -> list[object]:
    pairs = [
        [
            kept(f"clause_learning/{name}-{case.name}-{way.__name__}", way, name, case)
            for way in (by_lcg, other)
        ]
        for case in problem_and_cases(name)[1]
    ]
    ratios = [
        theirs["seconds"] / ours["seconds"] for ours, theirs in pairs if ours["closed"] and theirs["closed"]
    ]
    closed, gaps = ([sum(pair[at][key] for pair in pairs) for at in (0, 1)] for key in ("closed", "gap"))
    total = sum(ours["seconds"] for ours, _ in pairs)
    rates = (f"{sum(ours[key] for ours, _ in pairs) / total:,.0f}" for key in ("conflicts", "propagations"))
    gap = " / ".join(f"{100 * one / len(pairs):.2f}" for one in gaps)
    return [
        name,
        title,
        len(pairs),
        f"{closed[0]} / {closed[1]}",
        f"{geometric_mean(ratios):.1f}",
        gap,
        *rates,
    ]


_HEADINGS = (
    "Problem",
    "Against",
    "Instances",
    "Closed",
    "Times faster",
    "Gap, %",
    "Conflicts a second",
    "Propagations a second",
)


def schedules() -> None:
    print_table(_HEADINGS, [_against(name, "CP-SAT", by_cp_sat) for name in ("rcpsp", "flexible_job_shop")])


def pumpkin() -> None:
    print_table(_HEADINGS, [_against("rcpsp", "Pumpkin", by_pumpkin)])


def on_formulas(overrides: tuple[str, ...]) -> list[Figures]:
    """Totals over four instances that are exported as CNF: ours, and CaDiCaL's."""
    totals = [dict.fromkeys(("answered", "seconds", "conflicts", "propagations"), 0.0) for _ in range(2)]
    for instance in task_and_test(*overrides, "distribution.train=1", "distribution.test=4")[1]:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "a.cnf")).write_text(cnf_text(instance), encoding="utf-8")
            result, clauses = (
                mtac.solve(mtac.load_instance(None, path), "lcg", seconds=SECONDS),
                CNF(path).clauses,
            )
        with Cadical195(bootstrap_with=clauses) as solver:
            solver.conf_budget(CONFLICTS)
            started = time.perf_counter()
            holds = solver.solve_limited()
            theirs = solver.accum_stats() | {
                "answered": holds is not None,
                "seconds": time.perf_counter() - started,
            }
        assert holds is None or result.status in ("unknown", "solved" if holds else "unsatisfiable")
        ours = result._details | {"answered": result.status != "unknown", "seconds": result.search_seconds}
        for total, own in zip(totals, (ours, theirs), strict=True):
            total.update({key: total[key] + own[key] for key in total})
    return totals


def cnf() -> None:
    rows = []
    for at, (title, overrides) in enumerate(FORMULAS.items()):
        for name, total in zip(
            ("`lcg`", "CaDiCaL"), kept(f"clause_learning/cnf-{at}", on_formulas, overrides), strict=True
        ):
            rates = (f"{total[key] / total['seconds']:,.0f}" for key in ("conflicts", "propagations"))
            rows.append((title, name, f"{total['answered']:.0f}", f"{total['seconds']:.2f}", *rates))
    print_table(("Formulas", "Solver", "Answered of 4", "Seconds of search", *_HEADINGS[-2:]), rows)


if __name__ == "__main__":
    mtac.solve(mtac.load_instance(mtac.load_spec("queens"), {"n": 5}), "lcg")
    for part in sys.argv[1:] or ("schedules", "cnf"):
        {"schedules": schedules, "pumpkin": pumpkin, "cnf": cnf}[part]()
