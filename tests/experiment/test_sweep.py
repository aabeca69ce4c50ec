import json

from tests.support.commands import experiment


def test_a_joblib_sweep_of_mixtures_gets_one_report_that_names_its_failed_job(tmp_path):
    small = (
        "distribution.train=6",
        "distribution.test=3",
        "learner.problems=6",
        "pool.advisors=[min_domain,max_degree]",
    )
    sweep = (
        "-m",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=2",
        "hydra.sweep.dir=.",
        "learner.subsets=all,0.7,7",
    )
    done = experiment("+experiment=preferences", *small, *sweep, cwd=tmp_path)
    assert done.returncode == 2, done.stderr
    jobs = json.loads((tmp_path / "sweep.json").read_text())["jobs"]
    assert [job["overrides"] for job in jobs] == [[f"learner.subsets={share}"] for share in ("all", 0.7, 7)]
    assert [bool(job["failure"]) for job in jobs] == [False, False, True]
    assert "Job 2 (<code>learner.subsets=7</code>) failed" in (tmp_path / "report.html").read_text()
    assert "Weights after each problem" in (tmp_path / "0" / "report.html").read_text()
