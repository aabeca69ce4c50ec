import json
import runpy
from typing import get_args

import pytest

from mtac_pipeline import InputError, Solver, check, learn, load_solver, save_solver, solve
from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.local.kernels import choosing
from mtac_pipeline.search.local.settings import MOVES, Acceptance, LocalSearch
from mtac_pipeline.synthesis.program import program_text
from tests.local.specs import SPECS, drawn
from tests.local.walks import SOURCES, compare_with_checker, walk
from tests.support.commands import FIXTURES
from tests.support.problems import problem, solve_with

STORED = FIXTURES / "solver-3-local-search.json"


@pytest.mark.kernels
@pytest.mark.parametrize("source", SOURCES)
def test_after_any_moves_and_undos_the_values_are_the_checkers(source):
    assert sum(compare_with_checker(source, seed) for seed in range(24)) > 0


@pytest.mark.parametrize(("name", "time"), [("tours", "aboard"), ("workshop", "at"), ("windows", "clock")])
def test_no_computed_time_could_be_smaller(name, time):
    instance = drawn(name, 2)
    solutions = [solution for solution, is_valid, *_ in walk(instance, 0) if is_valid]
    assert solutions
    for solution in solutions:
        for at, value in enumerate(solution[time]):
            smaller = [*solution[time][:at], value - 1, *solution[time][at + 1 :]]
            assert not check(instance, solution | {time: smaller})


@pytest.mark.kernels
@pytest.mark.parametrize("acceptance", get_args(Acceptance))
@pytest.mark.parametrize("name", SPECS)
def test_counted_work_gives_one_result_and_never_a_proof(name, acceptance):
    first, again = (solve_with(drawn(name, 3), LocalSearch(acceptance), 5, work=20_000) for _ in range(2))
    assert first.status == "solved"
    assert (first.solution, first.objective) == (again.solution, again.objective)


@pytest.mark.parametrize("rule", ["x > 7", "x + y == 9 and x - y == 2", "x < y and y < x"])
def test_it_says_unknown_where_there_is_no_solution(rule):
    instance = problem(f"find: {{x: range(6), y: range(6)}}\nconstraints: {{c: {rule}}}")
    assert solve_with(instance, LocalSearch(), work=50_000).status == "unknown"
    with pytest.raises(InputError, match="cannot count"):
        solve(instance, "local_search", count=True)


@pytest.mark.parametrize("name", SPECS)
def test_it_starts_from_a_given_solution(name):
    instance = drawn(name, 4)
    found = solve_with(instance, LocalSearch(), work=10**6)
    start = declare(instance).naming.values_in(found.solution, "start")
    assert solve_with(instance, LocalSearch(), 9, work=1, start=start).objective <= found.objective


def test_the_kernels_number_the_moves_as_the_settings_name_them():
    assert [getattr(choosing, move.upper()) for move in MOVES] == list(range(len(MOVES)))


def test_it_is_learned_and_exported(tmp_path):
    instances = [drawn("tours", seed) for seed in range(4)]
    solver = learn(instances, learner="local_search", budget_seconds=1, seconds=0.05, workers=1)
    assert isinstance(solver.configuration, LocalSearch)
    (tmp_path / "solver.py").write_text(program_text(Solver(solver.spec, LocalSearch())), encoding="utf-8")
    data = {"Stop": 4, "depots": 1, "far": [[9, 1, 9, 9], [9, 9, 1, 9], [9, 9, 9, 1], [1, 9, 9, 9]]}
    answer = runpy.run_path(tmp_path / "solver.py")["solve"](
        data | {"need": [0, 1, 1, 1], "room": 3}, seconds=1
    )
    assert (answer["objective"], answer["solution"]["aboard"]) == (4, [0, 1, 2, 3])


def test_a_file_of_format_3_opens_whole(tmp_path):
    solver = load_solver(STORED)
    assert solver.configuration == LocalSearch(
        "annealing",
        0.38,
        0.004,
        0.1,
        (("reorder", 2.5), ("shift", 0)),
        (Rule("choose start[j, s] with min s"),),
    )
    save_solver(solver, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())
