import json

import pytest

from tests.support.commands import FIXTURES, assert_bad_input, mtac

QUEENS = ("--spec", "queens", "-p")


def test_solve_prints_one_object_that_check_reads(tmp_path):
    done = mtac("solve", *QUEENS, "n=8", "--count", "--json")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["status"], answer["count"]) == (0, "solved", 92)
    assert set(answer["stats"]) == {"seconds", "search_seconds", "nodes", "repairs"}
    (tmp_path / "good.json").write_text(done.stdout)
    (tmp_path / "bad.json").write_text(json.dumps(answer | {"solution": {"column": list(range(8))}}))
    assert mtac("check", *QUEENS, "n=8", "--solution", tmp_path / "good.json").returncode == 0
    bad = mtac("check", *QUEENS, "n=8", "--solution", tmp_path / "bad.json")
    assert (bad.returncode, "'falling'" in bad.stdout) == (1, True)


@pytest.mark.parametrize(
    "solver", ["untuned", "forward_checking", "cp_sat", "cp_sat_parallel", "python_constraint", "sat"]
)
def test_every_complete_solver_proves_three_queens_impossible(solver):
    done = mtac("solve", *QUEENS, "n=3", "--solver", solver, "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "unsatisfiable")


def test_a_limit_gives_unknown_and_exit_code_3():
    done = mtac("solve", *QUEENS, "n=300", "--solver", "untuned", "--seconds", "0.01", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (3, "unknown")


def test_a_solver_file_brings_its_own_spec():
    done = mtac("solve", FIXTURES / "instance-1.json", "--solver", FIXTURES / "run-1" / "solver.json")
    assert done.stdout.startswith("status: solved\nchosen = [")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "-p", "n=4"), "--spec"),
        (("solve", "--spec", "quens"), "did you mean 'queens'?"),
        (("solve", "--spec", "queens"), "-p n=N"),
        (("solve", *QUEENS, "n=four"), "expected a name and an integer"),
        (("solve", *QUEENS, "n=4", "--solver", "cpsat"), "did you mean 'cp_sat'?"),
        (("solve", "absent.json", "--spec", "mmm"), "absent.json"),
        (("learn", "absent", "--spec", "mmm"), "no such folder"),
        (("generate", "mmm", "--count", 1, "--out", "x", "egdes=3"), "did you mean 'edges'?"),
    ],
)
def test_bad_input_is_explained(tmp_path, arguments, words):
    assert_bad_input(mtac(*arguments, cwd=tmp_path), words)


def test_a_wrong_spec_gets_the_file_the_constraint_and_the_place(tmp_path):
    text = "given:\n  V: set\n  edge: relation(V, V)\nfind:\n  x[V]: range(2)\n"
    text += "constraints:\n  apart: all(x[u] != x[v] for u, v in egde)"
    (tmp_path / "mine.yaml").write_text(text)
    done = mtac("solve", "--spec", "mine.yaml", cwd=tmp_path)
    assert_bad_input(done, "mine.yaml:7:39", "'apart'", "unknown name 'egde'; did you mean 'edge'?")


def test_generate_then_learn_from_a_folder_with_awkward_characters(tmp_path):
    folder = tmp_path / "my graphs, (2) é"
    assert (
        mtac("generate", "coloring", "--count", 6, "--out", folder, "vertices=12", "edges=20").returncode == 0
    )
    done = mtac(
        "learn",
        folder,
        "--spec",
        "coloring",
        "-p",
        "k=3",
        "--out",
        tmp_path / "run",
        "learner=fixed",
        "baselines=cp_sat",
    )
    assert done.returncode == 0, done.stderr
    solvers = json.loads((tmp_path / "run" / "summary.json").read_text())["solvers"]
    assert [(total["attempted"], total["solved"]) for total in solvers.values()] == [(2, 2), (2, 2)]
