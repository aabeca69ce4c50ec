import json

from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.learning.race import Race
from mtac_pipeline.reporting import findings, run_folder
from mtac_pipeline.reporting.run_folder import Row, StoredRun
from mtac_pipeline.search.backtracking.settings import DEFAULT, UNTUNED
from mtac_pipeline.synthesis.solver import Solver
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import Trial
from tests.support.commands import experiment

PACKING = load_spec("bin_packing")


class Curves:
    """An executor that plays back when each configuration reaches which objective."""

    def __init__(self, curves):
        self.curves = curves

    def map(self, task, items):
        return list(map(task, items))

    def call(self, _function, configuration, _index, _seed, limit, *_, timeout=None):
        return Trial("solved", 9.0, limit, goals=self.curves[configuration]).within(limit)


def winner(limit, **curves):
    instances = [load_instance(PACKING, {"Item": 1, "size": [1], "capacity": 1})] * 6
    ledger = Ledger(
        Curves({DEFAULT: curves["default"], UNTUNED: curves["untuned"]}),
        instances,
        Terms(0, None, "work", limit),
    )
    return Race(ledger, range(6), limit, places=1).winner(DEFAULT, [UNTUNED])[0]


def test_a_race_ranks_by_the_objective_reached_and_then_by_time():
    slow_but_good = ((0.1, -3), (0.8, -9))
    assert winner(1.0, default=((0.01, -5),), untuned=slow_but_good) == UNTUNED
    assert winner(0.5, default=((0.01, -5),), untuned=slow_but_good) == DEFAULT
    assert winner(1.0, default=((0.9, -9),), untuned=slow_but_good) == UNTUNED


def test_the_verdict_puts_the_objective_before_speed():
    rows = [Row("learned", "a", "solved", 1, 1, 1, 12), Row("cp_sat", "a", "optimal", 5, 5, 1, 11)]
    conclusion = findings.conclude(
        StoredRun({"solvers": run_folder.totals_by_solver(rows)}, rows, Solver(PACKING, DEFAULT))
    )
    assert conclusion.outcome == "loses"
    assert "worse (12.00 against 11.00)" in conclusion.sentence


def test_a_job_shop_experiment_plots_the_objective_and_a_gantt_chart(tmp_path):
    small = ("distribution.jobs=4", "distribution.machines=3", "distribution.train=4", "distribution.test=2")
    done = experiment(
        "+experiment=job_shop", *small, "learner=lattice", "baselines=[cp_sat]", f"hydra.run.dir={tmp_path}"
    )
    assert done.returncode == 0, done.stderr
    totals = json.loads((tmp_path / "summary.json").read_text())["solvers"]
    assert totals["learned"]["optimal"] == totals["cp_sat"]["optimal"] == 2
    assert totals["learned"]["mean_objective"] == totals["cp_sat"]["mean_objective"]
    page = (tmp_path / "report.html").read_text()
    assert all(words in page for words in ("The gap over time", "A schedule", "def update_earliest_start"))
