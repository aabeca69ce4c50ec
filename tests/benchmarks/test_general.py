"""The two wordings, the CP-SAT model and `score` of each general problem against each other, on tiny instances."""

import csv
import random

import pytest
from ortools.sat.python import cp_model

from benchmarks.general import HOME, NAMES, WORDINGS, load_problem
from benchmarks.general.__main__ import main
from mtac_pipeline import check, load_instance, load_spec, solve


def solve_model(problem, data):
    model, solver = problem.model(data), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    names = [variable.name for variable in model.proto.variables]
    values = dict(zip(names, solver.response_proto.solution, strict=True))
    return round(solver.objective_value), problem.decisions(data, values)


def nudged(value, rng):
    """The same solution, but for one number."""
    if isinstance(value, int):
        return value + rng.choice((-2, -1, 1, 1, 2))
    copy = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    copy[key] = nudged(value[key], rng)
    return copy


@pytest.mark.parametrize("name", NAMES)
def test_the_wordings_and_the_model_have_one_optimum(name):
    problem = load_problem(name)
    data = problem.generate(problem.TINY, 1)
    best, solution = solve_model(problem, data)
    assert problem.score(data, solution) == best > 0
    for wording in WORDINGS:
        instance = load_instance(load_spec(HOME / name / wording), data)
        result = solve(instance, "cp_sat")
        assert (result.status, result.objective) == ("optimal", best)
        assert problem.score(data, result.solution) == best


@pytest.mark.parametrize("name", NAMES)
def test_score_and_the_checker_agree_near_a_solution(name):
    problem, rng, verdicts = load_problem(name), random.Random(0), set()
    data = problem.generate(problem.TINY, 0)
    instance, (_, best) = (
        load_instance(load_spec(HOME / name / "spec.yaml"), data),
        solve_model(problem, data),
    )
    for _ in range(60):
        solution = nudged(best, rng)
        if solution.get("length", 0) > best.get("length", 0):
            continue  # `score` allows the spare length that only `other.yaml` does.
        verdict = check(instance, solution)
        verdicts.add(bool(verdict))
        if verdict:
            assert problem.score(data, solution) == verdict.objective
        else:
            with pytest.raises(AssertionError):
                problem.score(data, solution)
    assert verdicts == {False, True}


def test_the_command_writes_sixteen_instances_of_each_problem(tmp_path):
    main([str(tmp_path)])
    for name in NAMES:
        problem, folder = load_problem(name), tmp_path / name
        rows = list(csv.DictReader((folder / "files.tsv").read_text().splitlines(), delimiter="\t"))
        data = [problem.read((folder / "data" / row["file"]).read_text(), row["part"]) for row in rows]
        assert len(data) == 16
        assert data == [problem.generate(size, seed) for seed, size in enumerate(problem.SIZES)]
        assert (folder / "problem.py").read_text() == (HOME / name / "problem.py").read_text()
        for wording in WORDINGS:
            load_instance(load_spec(folder / wording), data[0])
