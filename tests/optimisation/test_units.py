"""An objective with decimals is shown as the user writes numbers."""

import json

import mtac_pipeline as mtac
from mtac_pipeline.cli.export import export_instance
from mtac_pipeline.experiment.comparison import compare, settle
from mtac_pipeline.learning.record import mean_objective
from mtac_pipeline.reporting import findings, run_folder
from mtac_pipeline.reporting.run_folder import Row
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.progress import watched_incumbent, watching
from mtac_pipeline.trials.steps import open_steps
from mtac_pipeline.trials.trial import Trial
from tests.support.problems import problem
from tests.synthesis.exports import exported

HEAD = """
given:
  Item: set
  price[Item]: decimal
find:
  buy[Item]: bool
constraints:
  enough: sum(buy[i] for i in Item) >= 2
"""
COST = "sum(price[i] for i in Item if buy[i])"
PLAIN = f"{HEAD}minimize: {COST}\n"
LEVELS = f"{HEAD}minimize:\n  items: sum(buy[i] for i in Item)\n  cost: {COST}\n  tax: 0.07 * {COST}\n"
DATA = {"Item": 3, "price": [0.1, 12.55, 0.2]}


def test_a_result_prints_the_exact_decimal():
    instance = problem(PLAIN, **DATA)
    result = mtac.solve(instance)
    shown = (
        result.objective,
        result.bound,
        result.improvements[-1][1],
        mtac.check(instance, result.solution).objective,
    )
    assert json.dumps(shown) == "[0.3, 0.3, 0.3, 0.3]"
    improved = mtac.solve(instance, start={"buy": [True, True, False]}, improve=True)
    assert (improved.improvements[0][1], improved.objective) == (12.65, 0.3)


def test_each_level_has_its_own_units_in_the_package_and_in_an_exported_program(tmp_path):
    instance = problem(LEVELS, **DATA)
    for result in (
        mtac.solve(instance).to_dict(),
        exported(mtac.Solver(instance.spec, CpSat()), tmp_path)(DATA),
    ):
        assert (
            json.dumps([result["objective"], result["objectives"]])
            == '[2, {"items": 2, "cost": 0.3, "tax": 0.021}]'
        )


def test_progress_learning_and_exports_are_in_units_too(tmp_path, caplog):
    instance = problem(PLAIN, **DATA)
    with watching() as line:
        incumbent = watched_incumbent(instance)
        incumbent.offer(1265, [0])
        incumbent.prove(30)
        assert line().startswith("best 12.65, bound 0.3, gap 97.6%, ")
    assert mean_objective([(instance, Trial("solved", 1, 1, goals=((1, 1265),))), (instance, None)]) == 12.65
    export_instance(instance, None, tmp_path / "shop.xml")
    assert "one whole number: 100 * the spec's." in caplog.text


def test_a_resumed_comparison_converts_once(tmp_path):
    instance = problem(f"{HEAD}minimize:\n  cost: {COST}\n  items: sum(buy[i] for i in Item)\n", **DATA)
    for _ in range(2):
        with open_steps(tmp_path) as steps:
            (row,) = compare({"cp_sat": "cp_sat"}, [instance], instance, Limits(600), 0, steps=steps).rows
        assert (row.status, row.objective, row.objectives) == ("optimal", 0.3, (("cost", 0.3), ("items", 2)))


def row_with(solver, name, status, *values):
    return Row(
        solver,
        name,
        status,
        1.0,
        1.0,
        1,
        values[0],
        tuple(zip(("items", "cost", "tax"), values, strict=True)),
    )


def test_a_report_goes_by_the_first_level_that_differs(tmp_path):
    rows = [
        row_with("learned", "a", "solved", 2, 0.1, 0.5),
        row_with("learned", "b", "solved", 2, 0.2, 0.5),
        row_with("sat", "a", "solved", 2, 0.3, 1.0),
        row_with("sat", "b", "solved", 2, 0.0, 0.5),
    ]
    mtac.save_solver(mtac.Solver(problem(LEVELS, **DATA).spec, DEFAULT), tmp_path / "solver.json")
    run_folder.save(tmp_path, {"experiment": "shop"}, rows)
    run = run_folder.load(tmp_path)
    assert run.rows == rows
    sentence = findings.conclude(run).sentence
    assert "beats" in sentence
    assert "its mean tax was better (0.50 against 0.75)" in sentence
    assert findings.comparison_table(run)[0][3:7] == ("Mean items", "Mean cost", "Mean tax", "Gap in items")


def test_a_better_later_level_refutes_a_proof():
    rows, (dispute,) = settle(
        [row_with("sat", "a", "optimal", 2, 0.3, 1), row_with("lns", "a", "solved", 2, 0.2, 9)], 1
    )
    assert (rows[0].status, dispute.claimed, dispute.objective) == ("solved", [2, 0.3, 1], [2, 0.2, 9])
