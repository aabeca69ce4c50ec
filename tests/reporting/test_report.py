import math
import re
import shutil

import pytest

from mtac_pipeline.reporting import findings, run_folder
from mtac_pipeline.reporting.report import write_report
from mtac_pipeline.reporting.run_folder import Row, StoredRun
from mtac_pipeline.reporting.statistics import ratio_interval, sign_test
from tests.support.commands import FIXTURES

LIMIT = 9.0


def rows(solver, *times):
    return [
        Row(solver, str(at), "unknown" if time == LIMIT else "solved", time, time, 1, None)
        for at, time in enumerate(times)
    ]


def stored(**times):
    every = [row for solver, own in times.items() for row in rows(solver, *own)]
    return StoredRun({"solvers": run_folder.totals_by_solver(every)}, every, None)


@pytest.mark.parametrize(
    ("times", "outcome", "words"),
    [
        ({"learned": [1, 1], "cp_sat": [4, 4]}, "wins", "4.00 times faster"),
        (
            {"learned": [2, 2], "cp_sat": [4, 4], "cp_sat_parallel": [1, 1]},
            "loses",
            "loses to CP-SAT with 8 workers",
        ),
        ({"learned": [0.1, LIMIT], "cp_sat": [8, 8]}, "loses", "1 of 2 unseen instances against 2"),
        ({"learned": [1, 1], "cp_sat": [1, 1.1]}, "ties", "about as fast"),
        ({"learned": [LIMIT], "cp_sat": [LIMIT]}, "ties", "Neither"),
        ({"learned": [1]}, "alone", "no other solver"),
    ],
)
def test_the_verdict_says_what_happened(times, outcome, words):
    conclusion = findings.conclude(stored(**times))
    assert conclusion.outcome == outcome
    assert words in conclusion.sentence


def test_the_sign_test_counts_time_outs_against_the_claim():
    ours, theirs = rows("ours", 1, 1, 1, 1, LIMIT, LIMIT), rows("theirs", 2, 2, 2, LIMIT, LIMIT, 3)
    test = sign_test(ours, theirs)
    assert test.faster == 4
    assert test.p == pytest.approx(sum(math.comb(6, wins) for wins in (4, 5, 6)) / 64)
    assert sign_test(theirs, ours).faster == 1


def test_the_interval_resamples_pairs():
    assert ratio_interval([1, 2, 30], [3, 6, 90]) == pytest.approx((3, 3))
    low, high = ratio_interval([1] * 40, [2, 4] * 20)
    assert 2.6 < low < 3 < high < 3.4
    assert ratio_interval([1], [2]) is None


def test_the_page_is_self_contained_and_keeps_names_as_text(tmp_path):
    folder = shutil.copytree(FIXTURES / "run-1", tmp_path / "run")
    summary = folder / "summary.json"
    summary.write_text(summary.read_text().replace('"experiment": "', '"experiment": "<script>'))
    write_report(folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert page.count("<svg") == 3
    assert "Learned faster on" in page
    assert not re.search(r'(src|href)="(?!#)', page)
