import json

import pytest

from tests.explaining.test_conflicts import WEEK
from tests.support.commands import FIXTURES, assert_bad_input, mtac
from tests.support.specs import ROTA


@pytest.fixture
def ward(tmp_path):
    (tmp_path / "rota.yaml").write_text(ROTA, encoding="utf-8")
    (tmp_path / "week.json").write_text(json.dumps(WEEK), encoding="utf-8")
    return lambda command, *options: mtac(command, "week.json", "--spec", "rota.yaml", *options, cwd=tmp_path)


def test_a_solve_with_no_solution_points_to_the_explanation(ward):
    assert "mtac explain" in ward("solve").stderr
    done = ward("explain", "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, found["minimal"], found["cost"]) == (0, True, None)
    assert {"constraint": "cover", "case": {"d": 1, "s": "night"}} in found["conflict"]
    assert [one["constraint"] for one in found["structure"]] == ["cover", "leave", "rest"]


def test_a_solution_that_is_missing_is_bad_input(ward):
    assert_bad_input(ward("explain", "--solution", "plan.json"), "plan.json")


def test_a_file_with_no_spec_gets_its_structure():
    done = mtac("explain", FIXTURES / "export-1.cnf")
    assert done.returncode == 0, done.stderr
    assert "clauses" in done.stdout
    assert "given only for a spec" in done.stdout
