import json
import random
import re
import shutil
from statistics import fmean

import pytest

from mtac_pipeline import Solver, load_spec
from mtac_pipeline.reporting import findings, run_folder
from mtac_pipeline.reporting.gaps import final_gaps, gap, gaps_over_time
from mtac_pipeline.reporting.report import write_report
from mtac_pipeline.reporting.run_folder import Row, StoredRun
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.result import Result
from tests.support.commands import FIXTURES

LIMIT = 10.0


def run_of(sign=1, **by_solver):
    """For each instance a solver has its status, its improvements and its bound."""
    rows, results = [], {}
    for name, answers in by_solver.items():
        for at, (status, gains, bound) in enumerate(answers):
            objective = next((value for seconds, value in reversed(gains) if seconds <= LIMIT), None)
            rows.append(Row(name, str(at), status, LIMIT, LIMIT, 1, objective))
            results[name, str(at)] = Result(status, improvements=tuple(gains), bound=bound)
    return rows, gaps_over_time(rows, results, sign, LIMIT)


@pytest.mark.parametrize(
    ("value", "best", "expected"),
    [(125, 100, 0.2), (80, 100, 0.2), (-80, -100, 0.2), (0, 0, 0), (3, 0, 1), (5, -5, 1), (None, 4, 1)],
)
def test_a_gap_is_the_distance_over_the_larger_value(value, best, expected):
    assert gap(value, best) == pytest.approx(expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_curve_is_the_mean_of_all_the_instances(sign):
    rng = random.Random(sign)

    def answer():
        count = rng.randrange(4)
        values = sorted(rng.sample(range(1, 99), count), reverse=sign > 0)
        return "solved", list(zip(sorted(rng.uniform(0.01, 12) for _ in values), values, strict=True)), None

    def held(gains, moment):
        return [value for seconds, value in gains if seconds <= moment][-1:]

    answers = {name: [answer() for _ in range(9)] for name in "abc"}
    rows, found = run_of(sign, **answers)
    ends = [[one for own in answers.values() for one in held(own[at][1], LIMIT)] for at in range(9)]
    for name, curve in found["curves"].items():
        for moment, mean in curve:
            gaps = [1.0] * 9
            for at, (_, gains, _) in enumerate(answers[name]):
                for value in held(gains, moment):
                    best = min(ends[at]) if sign > 0 else max(ends[at])
                    gaps[at] = abs(value - best) / max(value, best)
            assert mean == pytest.approx(fmean(gaps))
        assert curve[-1][1] == pytest.approx(final_gaps(rows, sign)[name])


def test_an_impossible_instance_is_left_out_and_an_unsolved_one_is_not():
    rows, found = run_of(a=[("unsatisfiable", [], None), ("unknown", [], None), ("solved", [(1, 7)], None)])
    assert (final_gaps(rows, 1), found["instances"]) == ({"a": 0.5}, 2)
    assert run_of(a=[("solved", [], None)])[1] is None


def test_the_proved_gap_counts_only_bounds_that_stand():
    ours = [("optimal", [(1, 8)], None), *(("solved", [(1, 10)], bound) for bound in (5, 9, 0, None))]
    rows, found = run_of(learned=ours, cp_sat=[("solved", [(1, 8)], None)] * 5)
    assert found["proved"] == {"learned": {"instances": 2, "mean": 0.25}}
    summary = {"solvers": run_folder.totals_by_solver(rows), "gaps": found}
    run = StoredRun(summary, rows, Solver(load_spec("chromatic"), DEFAULT))
    assert "on 2 of 5 instances" in findings.proved_gap(run)
    table = findings.comparison_table(run)
    assert [row[table[0].index("Mean gap")] for row in table[1:]] == ["16.0%", "0%"]


def test_where_both_run_to_the_limit_the_verdict_says_when_ours_passed_the_others_last():
    rows, found = run_of(
        learned=[("solved", [(0.01, 20), (0.1, 9)], None)], cp_sat=[("solved", [(1, 10)], None)]
    )
    summary = {"solvers": run_folder.totals_by_solver(rows), "gaps": found}
    verdict = findings.conclude(StoredRun(summary, rows, Solver(load_spec("chromatic"), DEFAULT)))
    assert (verdict.outcome, "as fast" in verdict.sentence) == ("wins", False)
    assert re.search(r"After 10\d ms its mean gap was already below", verdict.sentence)


def test_a_folder_with_the_curves_of_an_earlier_release_still_renders(tmp_path):
    folder = shutil.copytree(FIXTURES / "run-1", tmp_path / "run")
    summary = run_folder.load(folder).summary | {"objectives": {"learned": [[[0.1, 5]]]}}
    (folder / "summary.json").write_text(json.dumps(summary))
    write_report(folder)
    assert "On unseen instances" in (folder / "report.html").read_text(encoding="utf-8")
