import json

import numpy as np
import pytest

import mtac_pipeline as mtac
from mtac_pipeline.reporting import run_folder
from tests.support.commands import FIXTURES, python


def test_importing_starts_no_heavy_library():
    script = "import sys, mtac_pipeline; print([name for name in ('hydra', 'ortools', 'numba') if name in sys.modules])"
    assert python("-c", script).stdout == "[]\n"


def test_learn_save_load_solve_and_check(tmp_path):
    spec = mtac.load_spec("queens")
    learned = mtac.learn(
        [mtac.load_instance(spec, {"n": size}) for size in (6, 7, 8)],
        budget_seconds=np.float32(3),
        workers=np.int64(1),
        seed=np.int64(1),
    )
    mtac.save_solver(learned, tmp_path / "solver.json")
    solver, instance = (
        mtac.load_solver(tmp_path / "solver.json"),
        mtac.load_instance(spec, parameters={"n": 9}),
    )
    assert str(solver) == str(learned)
    assert mtac.check(instance, mtac.solve(instance, solver).solution)
    with pytest.raises(mtac.InputError, match="learned for the spec 'queens'"):
        mtac.solve(mtac.load_instance(mtac.load_spec("mmm"), FIXTURES / "instance-1.json"), solver)


@pytest.mark.parametrize("solver", ["default", "min_conflicts", "cp_sat"])
def test_arguments_take_numpy_scalars(solver):
    instance = mtac.load_instance(mtac.load_spec("queens"), parameters={"n": np.int32(8)})
    given = mtac.solve(instance, np.str_(solver), seconds=np.float32(600), seed=np.int64(3), count=np.False_)
    assert given.solution == mtac.solve(instance, solver, seed=3).solution
    assert json.loads(json.dumps(given.to_dict()))["status"] == "solved"


def test_data_takes_numpy_numbers_that_are_exact():
    spec = mtac.load_spec("queens")
    for six in (np.float32(6), np.float16(6), np.array(6), np.array(6.0)):
        assert len(mtac.solve(mtac.load_instance(spec, {"n": six}), "cp_sat").solution["column"]) == 6
    for unclear in (np.float32(6.5), np.float32(2**25), np.float32("inf"), np.array(True)):
        with pytest.raises(mtac.InputError, match=r"expected an integer|too large for float32"):
            mtac.load_instance(spec, {"n": unclear})


@pytest.mark.parametrize(
    "arguments", [{"seed": 1.5}, {"seconds": "5"}, {"seconds": np.float64("nan")}, {"cores": 0}]
)
def test_an_argument_of_the_wrong_kind_is_named(arguments):
    with pytest.raises(mtac.InputError, match=f"{next(iter(arguments))} must be"):
        mtac.solve(mtac.load_instance(mtac.load_spec("queens"), {"n": 4}), **arguments)


def test_files_of_format_1_open_whole(tmp_path):
    instance = mtac.load_instance(mtac.load_spec(FIXTURES / "spec-1.yaml"), FIXTURES / "instance-1.json")
    run = run_folder.load(FIXTURES / "run-1")
    assert run_folder.totals_by_solver(run.rows) == run.totals
    assert mtac.solve(instance, run.solver).status == "solved"
    for path in (FIXTURES / "run-1" / "solver.json", *FIXTURES.glob("solver-1-*.json")):
        mtac.save_solver(mtac.load_solver(path), tmp_path / "again.json")
        assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
    assert mtac.load_solver(FIXTURES / "solver-1-pruning.json").configuration.is_complete


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "solver.json").write_text('{"format": 99}')
    with pytest.raises(mtac.InputError, match="format 99 is newer"):
        mtac.load_solver(tmp_path / "solver.json")


def test_a_solver_with_the_flags_of_format_2_opens_whole(tmp_path):
    stored = FIXTURES / "solver-2-flags.json"
    solver = mtac.load_solver(stored)
    flags = solver.configuration
    assert (flags.last_conflict, flags.phase_saving, flags.relaxation) == (True, True, True)
    mtac.save_solver(solver, tmp_path / "solver.json")
    assert (tmp_path / "solver.json").read_bytes() == stored.read_bytes()
