"""The ACE thesis's experiments. All are counted in nodes, so they do not depend on the machine or its load.

Name the tables to make: any of `classes`, `composed`, `subsets`, `restart`. The timed figure is `+experiment=model_b`.
"""

import sys
from collections.abc import Sequence
from functools import cache
from statistics import fmean
from typing import Any

from benchmarks.common import configure, kept, print_table, task_and_test
from mtac_pipeline.experiment.pipeline import INADEQUATE
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.learning.mixture.learner import learn_mixture
from mtac_pipeline.learning.mixture.phase import Pool
from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.search.backtracking.settings import ONE_ADVISOR
from mtac_pipeline.search.choosing.mixture import ADVISORS
from mtac_pipeline.search.portfolio.settings import Configuration
from mtac_pipeline.trials.executor import LocalExecutor
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import load_instances

RUNS, NO_LIMIT = 10, 1e6
NODE_LIMITS = {"composed": 5000, "b_50_10_18_37": 10_000, "b_20_30_44_50": 20_000, "b_50_10_38_20": 50_000}
RESTART_LIMITS = {
    "b_30_8_26_34": (200, 300, 400, 500, 600, 700, 800, 5000),
    "geometric": (5000, 10_000, 50_000),
    "b_50_10_18_37": (10_000, 50_000),
}
ON_COMPOSED = {
    "Table 3.4": ("learner.subsets=all", "learner.nodes=5000"),
    "Table 3.6": ("learner.subsets=all", "learner.nodes=100", "learner.preference=borda_w", "learner.p=all"),
    "Table 3.7": ("learner.subsets=all", "learner.nodes=35"),
    "The best of four phases": ("learner.nodes=5000", "learner.runs=4"),
}
AS_IN_CHAPTER_2 = ("learner.algorithm=dwl", "learner.preference=ranking")


class Problems:
    """A class's 80 training and 50 test problems, loaded by the workers."""

    def __init__(self, name: str) -> None:
        task, test = task_and_test("+experiment=model_b", f"distribution={name}")
        self.train: Sequence[Instance] = task.instances
        self.all = [*self.train, *test]
        self.executor = LocalExecutor(None, load_instances, self.all, ONE_ADVISOR).__enter__()

    def test(self, configuration: Configuration, nodes: int, seed: int) -> dict[str, Any]:
        ledger, counts, failures = (
            Ledger(self.executor, self.all, Terms(seed, nodes, "work", NO_LIMIT)),
            [],
            0,
        )
        for index in range(len(self.train), len(self.all)):
            trial = ledger.trial(configuration, index, NO_LIMIT)
            counts.append(min(trial.nodes, nodes))
            if (failures := failures + (not trial.answered)) == INADEQUATE:
                break
        return {
            "adequate": failures < INADEQUATE,
            "nodes": fmean(counts),
            "solved": 1 - failures / len(counts),
        }


@cache
def problems(name: str) -> Problems:
    return Problems(name)


def ten_runs(name: str, test_nodes: int, *overrides: str) -> list[dict[str, Any]]:
    """A run is one learning phase, on the problems in an order of its own, and a test of the unpruned mixture."""
    config, loaded = (
        configure("+experiment=model_b", "learner.runs=1", "learner.prune=false", *overrides),
        problems(name),
    )
    assert isinstance(config.learner, MixtureSettings)
    pool = Pool(tuple(config.pool.advisor_names), {}, config.learner)

    def run(seed: int) -> dict[str, Any]:
        learned = learn_mixture(
            Ledger(Inline(loaded.executor), loaded.train, Terms(seed, None, "work", NO_LIMIT)), pool, NO_LIMIT
        )
        assert learned.mixture
        return loaded.test(learned.configuration, test_nodes, seed) | {"learning": learned.mixture["runs"][0]}

    return loaded.executor.map(run, range(RUNS))


class Inline(LocalExecutor):
    """For a run that is itself one of an executor's tasks."""

    def __init__(self, outer: LocalExecutor) -> None:
        vars(self).update(vars(outer))

    def map(self, task: Any, items: Any) -> Any:
        return list(map(task, items))


def single_advisors(name: str, nodes: int) -> dict[str, Any]:
    pool, loaded = Pool((), {}, MixtureSettings()), problems(name)
    names = [advisor for advisor in ADVISORS if not ADVISORS[advisor].orders_values]
    return dict(
        zip(
            names,
            loaded.executor.map(lambda advisor: loaded.test(pool.alone(advisor), nodes, 0), names),
            strict=True,
        )
    )


def mean(runs: list[dict[str, Any]], key: str) -> float:
    return fmean(
        run[key] if key in ("nodes", "solved") else run["learning"][key.removeprefix("learning_")]
        for run in runs
    )


def successes(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [run for run in runs if run["adequate"]]


def classes() -> None:
    rows = []
    for name, nodes in NODE_LIMITS.items():
        good = successes(kept(f"mixture-{name}", ten_runs, name, nodes, f"learner.nodes={nodes}"))
        singles = kept(f"singles-{name}", single_advisors, name, nodes)
        best = min(singles, key=lambda advisor: (not singles[advisor]["adequate"], singles[advisor]["nodes"]))
        cells = [
            f"{mean(runs, 'nodes'):,.0f} ({mean(runs, 'solved'):.1%})" if runs else ""
            for runs in (good, [singles[best]])
        ]
        rows.append([name, len(good), *cells, best])
    print_table(["Class", "Adequate runs", "Mixture", "Best single advisor", ""], rows)


def composed() -> None:
    rows = []
    for at, (words, overrides) in enumerate(ON_COMPOSED.items()):
        runs = kept(f"composed-{at}", ten_runs, "composed", NODE_LIMITS["composed"], *overrides)
        rows.append([words, len(successes(runs)), f"{mean(runs, 'nodes'):,.0f} ({mean(runs, 'solved'):.1%})"])
    print_table(["Setting", "Adequate runs", "Mixture, over all runs"], rows)


def subsets() -> None:
    rows = []
    for share in ("all", "0.7", "[0.3,0.7]", "0.3"):
        overrides = (*AS_IN_CHAPTER_2, "pool=set1", "learner.nodes=10000", f"learner.subsets={share}")
        runs = kept(f"subsets-{share}", ten_runs, "b_50_10_18_37", 10_000, *overrides)
        rows.append(
            [
                share,
                len(successes(runs)),
                *(f"{mean(runs, key):.1f}" for key in ("problems", "unsolved", "early_failures")),
            ]
        )
    print_table(["Subsets", "Adequate runs", "Problems", "Unsolved", "Early failures"], rows)


def restart() -> None:
    rows = []
    for name, limits in RESTART_LIMITS.items():
        for nodes in limits:
            row: list[object] = [name, f"{nodes:,}"]
            for threshold in ("null", "[3,4]"):
                overrides = (
                    *AS_IN_CHAPTER_2,
                    "learner.subsets=all",
                    f"learner.nodes={nodes}",
                    f"learner.full_restart={threshold}",
                )
                runs = kept(f"restart-{name}-{nodes}-{threshold}", ten_runs, name, 10_000, *overrides)
                row += [len(successes(runs)), f"{mean(runs, 'learning_nodes'):,.0f}"]
            rows.append([*row, f"{mean(runs, 'full_restarts'):.1f}"])
    print_table(
        [
            "Class",
            "Node limit",
            "Adequate, no restart",
            "Learning nodes",
            "Adequate, full restart",
            "Learning nodes",
            "Restarts",
        ],
        rows,
    )


if __name__ == "__main__":
    for table in sys.argv[1:] or ("classes", "composed", "subsets", "restart"):
        {"classes": classes, "composed": composed, "subsets": subsets, "restart": restart}[table]()
