"""What learned switches, and learned rules beside them, add over the default search of `lcg`.

python -m benchmarks.learned_branching [PROBLEM ...] [--budget 120] [--seconds 10] [--tuning] [--cost work]

Every other instance is for learning, and the rest for the test. A problem whose files are absent is skipped.
"""

import argparse
import logging
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

import mtac_pipeline as mtac
from benchmarks.common import RESULTS, kept, print_table
from benchmarks.field import FIELD, problem_and_cases
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.learning.lcg import LcgLearner
from mtac_pipeline.learning.learn import Task, run_learner
from mtac_pipeline.learning.pool import PoolSettings
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.stock import STOCK

FAMILIES = Path("../shared/data/xcsp3/families")
SCHEDULES = ("rcpsp", "flexible_job_shop")
PROBLEMS = (*SCHEDULES, "qcp-15-120", "qwh-20-166", "Rlfap", "rand-2-23-23")
POOLS = {"switches": PoolSettings(generators=()), "rules": PoolSettings()}
Figures = dict[str, Any]


def instances_of(name: str) -> list[Instance]:
    if name not in SCHEDULES:
        return [mtac.load_instance(None, path) for path in sorted((FAMILIES / name).glob("*.xml*"))]
    if not (FIELD / name).is_dir():
        return []
    spec = mtac.load_spec(FIELD / name / "spec.yaml")
    return [mtac.load_instance(spec, case.data) for case in problem_and_cases(name)[1]]


def learned(folder: Path, training: list[Instance], pool: PoolSettings, options: Any) -> mtac.Solver:
    """An interrupted search goes on from its log."""
    if not (path := folder / "solver.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        learner = LcgLearner(cost=options.cost)
        task = Task(training, Limits(options.seconds), options.budget, 0, options.workers, learner, pool)
        found = run_learner(task, folder / "trials.jsonl")
        mtac.save_solver(mtac.Solver(training[0].spec, found.configuration), path)
    return mtac.load_solver(path)


def measured(instance: Instance, solver: mtac.Solver, seconds: float) -> Figures:
    result = mtac.solve(instance, solver, seconds=seconds)
    closed = result.status in ("unsatisfiable", "optimal" if instance.spec.objective else "solved")
    return {
        "closed": closed,
        "answer": [result.status, result.objective],
        "seconds": result.seconds if closed else seconds,
        "nodes": result.nodes,
    }


def compared(runs: list[Figures], defaults: list[Figures]) -> list[object]:
    """A run that does not close counts as the limit. Nodes are compared where both close."""
    pairs = list(zip(runs, defaults, strict=True))
    both = [(own, usual) for own, usual in pairs if own["closed"] and usual["closed"]]
    assert all(own["answer"] == usual["answer"] for own, usual in both), "two proofs disagree"
    faster = geometric_mean(usual["seconds"] / own["seconds"] for own, usual in pairs)
    fewer = [(usual["nodes"] + 1) / (own["nodes"] + 1) for own, usual in both]
    objectives = [(own["answer"][1], usual["answer"][1]) for own, usual in pairs]
    changes = [100 * (own / usual - 1) for own, usual in objectives if own is not None and usual]
    return [
        f"{sum(run['closed'] for run in runs)} of {len(runs)}",
        f"{faster:.2f}",
        f"{geometric_mean(fewer):.2f}" if fewer else "",
        f"{mean(changes):+.2f}" if changes else "",
    ]


def rows_for(name: str, instances: list[Instance], options: Any) -> list[list[object]]:
    training, test = instances[1::2], instances[::2]
    if options.tuning:
        training, test = training[1::2], training[::2]
    terms = f"{options.budget:g}-{options.seconds:g}-{options.cost}{'-tuning' * options.tuning}"
    home, solvers = f"learned_branching/{terms}/{name}", {"default": mtac.Solver(test[0].spec, STOCK["lcg"])}
    solvers |= {way: learned(RESULTS / home / way, training, pool, options) for way, pool in POOLS.items()}
    rows, runs = list[list[object]](), dict[Any, list[Figures]]()
    for way, solver in solvers.items():
        # A solver that an earlier way gave too is not timed twice.
        own = runs[solver.configuration] = runs.get(solver.configuration) or [
            kept(f"{home}/{way}/test-{at}", measured, instance, solver, options.seconds)
            for at, instance in enumerate(test)
        ]
        rows.append([name, way, *compared(own, runs[STOCK["lcg"]]), _changes(solver.configuration)])
    return rows


def _changes(settings: Any) -> str:
    usual = vars(STOCK["lcg"])
    switches = [
        f"{key}={value}" for key, value in vars(settings).items() if key != "rules" and value != usual[key]
    ]
    return "; ".join(f"`{text}`" for text in (*switches, *(rule.text for rule in settings.rules)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=PROBLEMS, help="schedules, or families of XCSP files")
    parser.add_argument("--budget", type=float, default=120, help="for each of the two learners")
    parser.add_argument("--seconds", type=float, default=10, help="for one run")
    parser.add_argument("--cost", choices=("time", "work"), default="time", help="what learning counts")
    parser.add_argument("--workers", type=int)
    parser.add_argument(
        "--tuning", action="store_true", help="halve the training instances, and leave the test alone"
    )
    options, rows = parser.parse_args(), []
    for name in options.problems:
        if instances := instances_of(name):
            rows += rows_for(name, instances, options)
        else:
            logging.warning("Skipping %s, whose files are absent", name)
    print_table(
        ("Problem", "Learned", "Closed", "Times faster", "Times fewer nodes", "Objective, %", "Changes"), rows
    )


if __name__ == "__main__":
    main()
