import json

import numpy as np
import pytest

from mtac_pipeline import InputError, Solver, load_instance, load_solver, save_solver, solve
from mtac_pipeline.search.incumbent import Incumbent
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.lns.shares import Shares
from mtac_pipeline.search.local.schema import LocalSchema
from mtac_pipeline.support.errors import UnsupportedModelError
from mtac_pipeline.support.stopping import STOP
from mtac_pipeline.synthesis.program import program_text
from tests.lns.support import ASSIGNMENT, Prepared, assignment, cover
from tests.local.specs import SPECS, drawn
from tests.support.commands import FIXTURES, python
from tests.support.problems import best_by_brute_force, problem, solve_with
from tests.support.random_specs import random_problem

STORED = FIXTURES / "solver-3-lns.json"
XCSP = """<instance format="XCSP3" type="COP">
<variables><array id="x" size="[2][2]"> 1..6 </array><var id="y"> 0 2 4 9 </var></variables>
<constraints><allDifferent> x[][] </allDifferent><intension> ge(y,add(x[0][0],x[1][1])) </intension></constraints>
<objectives><minimize type="sum"> x[][] y </minimize></objectives>
</instance>"""
each_solver = pytest.mark.parametrize("solver", ["engine", "cp_sat", "lcg"])


def large(settings=None):
    return Prepared(assignment(0, agents=5, jobs=120), settings)


def lightest(prepared):
    """A poor solution."""
    return np.array([0, *np.reshape(prepared.instance.values["load"], (5, -1)).argmin(axis=0)])


@each_solver
def test_on_a_small_problem_it_ends_with_the_true_optimum(solver):
    instances = [random_problem(seed, optimising=True) for seed in range(100, 110)]
    for instance in [*instances, assignment(1), cover(1)]:
        best, result = best_by_brute_force(instance), solve_with(instance, Lns(solver), work=10**9)
        assert (result.status, result.objective) == ("unsatisfiable" if best is None else "optimal", best)


@each_solver
@pytest.mark.parametrize("name", SPECS)
def test_counted_work_gives_one_result(name, solver):
    first, again = (solve_with(drawn(name, 3), Lns(solver), 5, work=2 * 10**6) for _ in range(2))
    assert first.solution is not None
    assert (first.solution, first.status, first.nodes) == (again.solution, again.status, again.nodes)


@each_solver
def test_it_improves_a_start_shares_each_gain_and_claims_no_proof(solver):
    prepared, incumbent, heard = large(Lns(solver)), Incumbent(), []
    with incumbent.telling(lambda goal, values: heard.append((goal, prepared.goal_of(values)))):
        outcome = prepared.solve(work=10**7, start=(start := lightest(prepared)), incumbent=incumbent)
    goals = [goal for *_, goal in outcome.improvements]
    assert heard == [(goal, goal) for goal in goals]
    assert goals[0] == prepared.goal_of(start) > goals[-1] == prepared.goal_of(outcome.values)
    assert not outcome.exhausted
    assert max(outcome.credits.values()) > 0


def test_it_goes_on_from_a_better_solution_that_another_search_finds():
    prepared = large()
    good, start = prepared.solve(work=3 * 10**7).values, lightest(prepared)
    incumbent, fixings, solve_one = Incumbent(prepared.goal_of(start), start), [], prepared.solver.solve

    def spy(subproblem, *rest):
        fixings.append((subproblem.start == good)[subproblem.fixed].all())
        incumbent.offer(prepared.goal_of(good), good)
        return solve_one(subproblem, *rest)

    prepared.solver.solve, prepared.schema.sub_solver = spy, lambda *_: prepared.solver
    prepared.solve(work=10**7, incumbent=incumbent)
    assert fixings[:2] == [False, True]


@pytest.mark.parametrize("ending", ["floor", "request"])
def test_it_stops_at_the_floor_and_on_request(ending):
    prepared, incumbent = large(), Incumbent()
    start = lightest(prepared)

    def hear(goal, values):
        if values is not None and goal < prepared.goal_of(start):
            incumbent.prove(goal) if ending == "floor" else STOP.request()

    try:
        with incumbent.telling(hear):
            outcome = prepared.solve(work=10**9, start=start, incumbent=incumbent)
    finally:
        STOP.clear()
    assert len(outcome.improvements) == 2
    assert outcome.work < 10**8


def test_a_kick_leaves_the_record_in_place(monkeypatch):
    monkeypatch.setattr("mtac_pipeline.search.lns.run._TOLERANCE", 5)
    prepared, goals = large(), []
    solve_one = prepared.solver.solve

    def spy(*arguments):
        if (reply := solve_one(*arguments)).values is not None:
            goals.append(reply.goal)
        return reply

    prepared.solver.solve, prepared.schema.sub_solver = spy, lambda *_: prepared.solver
    outcome = prepared.solve(work=5 * 10**7, start=lightest(prepared))
    assert (np.diff(goals) > 0).any()
    assert prepared.goal_of(outcome.values) == outcome.improvements[-1][2] == min(goals)


def test_it_crosses_a_plateau():
    flat = ASSIGNMENT.replace("sum(cost[agent[j], j] for j in Job)", "max(cost[agent[j], j] for j in Job)")
    prepared, seen = Prepared(assignment(0, agents=5, jobs=120, text=flat)), set()
    solve_one, start = prepared.solver.solve, lightest(prepared)

    def spy(subproblem, *rest):
        if subproblem.bound == prepared.goal_of(start):
            seen.update(subproblem.fixed[(subproblem.start != start)[subproblem.fixed]].tolist())
        return solve_one(subproblem, *rest)

    prepared.solver.solve, prepared.schema.sub_solver = spy, lambda *_: prepared.solver
    prepared.solve(work=10**6, start=start)
    assert seen


@pytest.mark.parametrize(
    ("instance", "present", "absent"),
    [
        (
            drawn("roster", 0),
            ["a window of Day", "a few values of duty", "some elements of Job in a window of Day"],
            ["a few routes"],
        ),
        (
            drawn("tours", 0),
            ["a few routes", "stops near each other"],
            ["a stretch of time", "a few values of then"],
        ),
        (drawn("workshop", 0), ["a stretch of time", "some elements of Job"], ["a few values of at"]),
        (drawn("line", 0), ["a stretch of time", "a window of Job"], ["a window of Stage"]),
        (
            assignment(0),
            ["only the cheapest values", "a few values of agent", "the cases that cost most"],
            [],
        ),
    ],
)
def test_neighbourhoods_follow_from_the_structure(instance, present, absent):
    names = Prepared(instance).solve(work=10**6).credits.keys()
    assert names >= {*present, "decisions at random", "decisions that share constraints"}
    assert names.isdisjoint(absent)


def test_a_weight_of_zero_leaves_a_neighbourhood_out_unless_none_is_left():
    def names(*dropped):
        settings = Lns(weights=tuple((name, 0.0) for name in dropped))
        return set(Prepared(assignment(0), settings).solve(work=10**6).credits)

    assert names("a window of Job") == names() - {"a window of Job"} != names()
    assert names(*names()) == names()


def test_time_follows_weights_and_gains_and_sizes_settle_where_half_are_solved():
    shares = Shares(dict.fromkeys(("plain", "heavy", "gaining")), {"heavy": 3}, 1000)
    solved = []
    for _ in range(2000):
        arm = shares.choose()
        solved.append(arm.size < 100)
        shares.record(arm, int(arm.name == "gaining"), 10, solved[-1])
    plain, heavy, gaining = shares.arms
    assert heavy.work == pytest.approx(3 * plain.work, rel=0.1)
    assert gaining.work > 2 * heavy.work
    assert all(85 < arm.size < 115 for arm in shares.arms)
    assert np.mean(solved) == pytest.approx(0.5, abs=0.03)


@each_solver
def test_with_no_objective_it_finds_a_solution_or_that_there_is_none(solver):
    text = "find: {{x: range(6), y: range(6)}}\nconstraints: {{c: {}}}"
    assert solve_with(problem(text.format("x * y == 12 and x < y")), Lns(solver)).solution == {"x": 3, "y": 4}
    assert (
        solve_with(problem(text.format("x + y == 9 and x - y == 2")), Lns(solver)).status == "unsatisfiable"
    )


@each_solver
def test_it_takes_a_spec_that_local_search_declines(solver, monkeypatch):
    def decline(*_):
        raise UnsupportedModelError

    monkeypatch.setattr(LocalSchema, "lay_out", decline)
    assert solve_with(assignment(3), Lns(solver)).objective == best_by_brute_force(assignment(3))


@pytest.mark.parametrize("name", ["lns", "lns_cp_sat", "lns_lcg"])
def test_it_has_a_name(name):
    assert solve(cover(2), name).objective == best_by_brute_force(cover(2))


@each_solver
def test_it_is_exported(solver, tmp_path, monkeypatch):
    instance = assignment(4)
    text = program_text(Solver(instance.spec, Lns(solver, (("a window of Job", 0.5),))))
    assert ("class CpSatSolver" in text) == ("pip install ortools" in text) == (solver == "cp_sat")
    assert ("def learn_clauses" in text) == ("class EngineSolver" not in text) == (solver == "lcg")
    (tmp_path / "solver.py").write_text(text, encoding="utf-8")
    data = {name: np.reshape(instance.values[name], (3, 5)).tolist() for name in ("cost", "load")}
    (tmp_path / "jobs.json").write_text(json.dumps(data | {"Agent": 3, "Job": 5, "room": 38}))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    done = python("solver.py", "jobs.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    assert (answer["status"], answer["objective"]) == ("optimal", best_by_brute_force(instance))


@each_solver
def test_it_takes_a_whole_problem(solver, tmp_path):
    (tmp_path / "small.xml").write_text(XCSP)
    result = solve_with(load_instance(None, tmp_path / "small.xml"), Lns(solver))
    assert (result.status, result.objective) == ("optimal", 14)


def test_a_file_of_format_3_opens_whole(tmp_path):
    solver = load_solver(STORED)
    assert solver.configuration == Lns("cp_sat", (("a stretch of time", 2.5), ("a window of Step", 0.0)))
    assert "a stretch of time (2.5)" in " ".join(solver.configuration.flags_in_words())
    save_solver(solver, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())


def test_a_negative_weight_in_a_file_is_refused(tmp_path):
    (tmp_path / "solver.json").write_text(STORED.read_text().replace("2.5", "-1"))
    with pytest.raises(InputError, match="'a stretch of time' needs one weight, of 0 or more"):
        load_solver(tmp_path / "solver.json")
