"""`auto` and `selector`, from instances to a report."""

import json

from mtac_pipeline import load_solver
from tests.support.commands import experiment, mtac


def test_mtac_learn_builds_a_complete_schedule_and_explains_it(tmp_path):
    generated = mtac(
        "generate", "coloring", "--count", 18, "--out", "graphs", "vertices=30", "edges=110", cwd=tmp_path
    )
    assert generated.returncode == 0
    options = ("learner.cost=work", "budget.seconds=2", "pool.generators=[analytic]", "baselines=[cp_sat]")
    done = mtac("learn", "graphs", "--spec", "coloring", "--out", "run", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["solvers"]["learned"]["solved"] == summary["solvers"]["cp_sat"]["solved"] == 6
    spent = summary["learning"]["portfolio"]["methods"]
    assert [name for name in spent if spent[name]["trials"]] == [
        "lattice",
        "local_search",
        "lcg",
        "rules",
        "repair",
        "mixture",
        "cp_sat",
    ]
    portfolio = load_solver(tmp_path / "run" / "solver.json").configuration
    members = dict(portfolio.members)
    assert all(members[case.schedule[-1].member].is_complete for case in portfolio.cases)
    assert len(summary["answered_by"]) == 6
    assert set(summary["answered_by"].values()) <= members.keys()
    report = (tmp_path / "run" / "report.html").read_text()
    for words in ("How the budget was shared", "Which member answered", "paid back"):
        assert words in report


def test_the_selector_chooses_among_the_named_solvers(tmp_path):
    sizes = (
        "distribution.vertices=40",
        "distribution.edges=150",
        "distribution.train=12",
        "distribution.test=3",
    )
    learner = ("learner=selector", "learner.members=[untuned,default]", "learner.cost=work")
    done = experiment(
        "+experiment=coloring", *sizes, *learner, "baselines=none", "hydra.run.dir=.", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert list(summary["learning"]["portfolio"]["members"]) == ["default", "untuned"]
    assert set(summary["answered_by"].values()) == {"default"}
