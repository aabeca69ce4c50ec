"""A start, fixed decisions and a bound, on every complete search, against brute force."""

import json
import random

import numpy as np
import pytest

from mtac_pipeline import InputError, check, load_instance, load_spec, solve
from mtac_pipeline.generators.scheduling import JobShop
from mtac_pipeline.grounding.ground import declare, ground, ground_as_stated
from mtac_pipeline.grounding.spec.front_end import SpecFrontEnd
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.earlier import Earlier
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.portfolio.dispatch import Dispatch
from mtac_pipeline.search.portfolio.settings import Portfolio, Step
from mtac_pipeline.search.repair.settings import MIN_CONFLICTS
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.stopping import STOP, Request
from mtac_pipeline.synthesis.specialised import prepare_engine
from mtac_pipeline.trials.solving import Supervised, _build
from tests.support.problems import brute_force, problem, solve_with
from tests.support.random_specs import random_problem

COMPLETE = (
    "default",
    "untuned",
    "forward_checking",
    "informed_backtracking",
    "lcg",
    "cp_sat",
    "sat",
    "python_constraint",
)
SHOP = """
given: {Task: set, "length[Task]": int}
find: {"start[Task]": range(8)}
constraints:
  apart: all(start[a] + length[a] <= start[b] or start[b] + length[b] <= start[a] for a in Task for b in Task if a < b)
minimize: max(start[a] + length[a] for a in Task)
"""


def drawn(seed, rng):
    if seed % 4 == 0:
        edges = [[u, v] for u in range(4) for v in range(u) if rng.random() < 0.5]
        return load_instance(load_spec("chromatic"), {"Vertex": 4, "edge": edges})
    if seed % 4 == 1:
        return problem(SHOP, Task=3, length=[rng.randint(1, 3) for _ in range(3)])
    return random_problem(seed, optimising=seed % 4 == 2)


def search(name, instance, limits):
    build = _build(name, instance.spec)
    grounding = getattr(build, "grounder", ground)(instance)
    return grounding, build(grounding)(limits, 0, False)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(60))
def test_a_proof_is_about_the_solutions_that_keep_the_fixed_decisions_and_beat_the_bound(seed):
    rng = random.Random(seed)
    instance = drawn(seed, rng)
    csp, sign = declare(instance).csp, instance.spec.objective_sign
    solutions = [json.loads(one) for one in brute_force(instance)]
    coded = [
        (Earlier(one, "").values(declare(instance).naming), sign * (check(instance, one).objective or 0))
        for one in solutions
    ]
    start, goal = rng.choice(coded or [(csp.low[: csp.decisions_end], 0)])
    start = start + np.array([at and rng.random() < 0.2 for at in range(len(start))])
    fixed = [at for at in range(1, len(start)) if rng.random() < 0.3]
    bound = goal - rng.randint(0, 2) if instance.spec.objective and rng.random() < 0.7 else NO_GOAL - 1
    wanted = [own for values, own in coded if own <= bound and (values[fixed] == start[fixed]).all()]
    for name in (*COMPLETE, *["lattice"] * (seed % 4 == 1)):
        limits = Limits(start=start, fixed=fixed, incumbent=Incumbent(bound + 1))
        grounding, outcome = search(name, instance, limits)
        assert (outcome.values is not None) == bool(wanted), name
        assert outcome.exhausted or (wanted and not instance.spec.objective), name
        if wanted:
            verdict = check(instance, grounding.solution(outcome.values))
            assert (verdict.valid, sign * (verdict.objective or 0)) == (True, min(wanted)), name
            assert (np.asarray(outcome.values)[fixed] == start[fixed]).all(), name


@pytest.mark.kernels
def test_a_run_with_fixed_decisions_leaves_the_model_whole_for_the_next():
    text = """
given: {Value: set, fits: "relation(Value, Value)"}
find: {x: Value, y: Value}
constraints: {c: "(x, y) in fits"}
maximize: x + y
"""
    instance = problem(text, Value=4, fits=[[0, 1], [1, 0], [3, 2]])
    build = _build("default", instance.spec)
    solve_on_model = build(build.grounder(instance))
    assert solve_on_model(Limits(start=np.array([0, 0, 1]), fixed=[1]), 0, False).improvements[-1][2] == -1
    assert solve_on_model(Limits(), 0, False).improvements[-1][2] == -5


@pytest.mark.parametrize("name", ["default", "untuned", "informed_backtracking", "cp_sat", "sat"])
def test_a_start_that_is_a_solution_is_found_first(name):
    queens = load_instance(load_spec("queens"), {"n": 8})
    for columns in ([0, 4, 7, 5, 2, 6, 1, 3], [5, 2, 0, 6, 4, 7, 1, 3]):
        _, outcome = search(name, queens, Limits(start=np.array([0, *columns])))
        assert list(outcome.values[1:9]) == columns


@pytest.fixture(scope="module")
def shop():
    instance = load_instance(load_spec("job_shop"), JobShop(jobs=5, machines=4).draw(random.Random(1)))
    return instance, solve(instance), solve_with(instance, MIN_CONFLICTS, nodes=300)


@pytest.mark.parametrize("name", [None, "cp_sat"])
def test_an_earlier_solution_is_improved_only_when_that_is_asked_for(shop, name):
    instance, best, poor = shop
    assert poor.objective > best.objective
    kept = solve(instance, name, start=poor.solution)
    assert (kept.objective, kept.moved) == (poor.objective, 0)
    improved = solve(instance, name, start=poor.solution, improve=True)
    assert (improved.status, improved.objective, improved.moved > 0) == ("optimal", best.objective, True)
    again = solve(instance, name, start=best.solution, improve=True)
    assert (again.status, again.solution) == ("optimal", best.solution)
    with pytest.raises(InputError, match="needs an earlier solution"):
        solve(instance, improve=True)


def test_a_later_member_only_has_to_prove_what_an_earlier_one_found(shop):
    instance, best, _ = shop
    dispatch = Dispatch(Portfolio((), (), 100), instance, Limits(), 0)
    build = prepare_engine(instance.spec, DEFAULT)
    first, second = (dispatch.take_here(build, Step("any"), dispatch.limits) for _ in range(2))
    assert (second.status, second.solution, len(second.improvements)) == ("optimal", first.solution, 1)
    assert second.nodes < first.nodes == best.nodes


def test_members_side_by_side_hear_of_each_others_solutions(shop):
    instance, best, _ = shop
    # It is told of the optimum only once it has reported a solution of its own.
    incumbent, heard = Incumbent(), []
    optimum = Earlier(best.solution, "").values(declare(instance).naming)
    optimum[0] = 0

    def reply(goal, values):
        if values is not None:
            heard.append(goal)
            incumbent.offer(best.objective, optimum, source=reply)
            enough.request()

    enough = Request()
    with Supervised("min_conflicts", instance.spec) as member, incumbent.telling(reply), STOP.also(enough):
        result = member.solve(instance, Limits(600, incumbent=incumbent), 0)
    assert heard[0] > best.objective
    assert result.objective == best.objective


def test_the_best_solution_outlives_a_process_that_is_lost():
    edges = [[u, v] for u in range(14) for v in range(u)]
    graph, incumbent = load_instance(load_spec("chromatic"), {"Vertex": 14, "edge": edges}), Incumbent()
    with (
        Supervised("sat", graph.spec) as sat,
        incumbent.telling(lambda _, values: values is None or sat._worker.stop()),
    ):
        result = sat.solve(graph, Limits(incumbent=incumbent), 0)
    assert (result.status, result.objective) == ("solved", 14)


def test_a_proof_by_cp_sat_that_the_incumbent_refutes_is_dropped(caplog):
    instance = problem("find:\n  x: range(5)\nconstraints:\n  c: x > 0\nminimize: x")
    faulty = Translation(ground_as_stated(instance).csp)
    faulty.model.add_bool_or([])
    assert faulty.solve(Limits(incumbent=Incumbent(3)), 0, False).exhausted
    assert not faulty.solve(Limits(incumbent=Incumbent(3, np.array([0, 3]))), 0, False).exhausted
    assert "proof by CP-SAT is false" in caplog.text


def test_a_valid_start_is_kept_when_there_is_no_time_to_ground(monkeypatch):
    def too_slow(_):
        raise OutOfTimeError

    instance = problem("find:\n  x: range(9)\nconstraints:\n  c: x > 2\nminimize: x")
    monkeypatch.setattr(SpecFrontEnd, "post", too_slow)
    kept = solve(instance, start={"x": 7}, improve=True, seconds=1)
    assert (kept.status, kept.solution, kept.moved) == ("solved", {"x": 7}, 0)
    assert solve(instance, start={"x": 1}, improve=True, seconds=1).status == "unknown"


def test_lns_improves_a_valid_start_whose_costs_have_a_relaxation():
    text = """
given: {Job: set, Agent: set, "cost[Job, Agent]": int}
find: {"agent[Job]": Agent}
constraints: {c: "all(sum(agent[j] == a for j in Job) <= 8 for a in Agent)"}
minimize: sum(cost[j, agent[j]] for j in Job)
"""
    draw = random.Random(0)
    instance = problem(
        text, Job=30, Agent=4, cost=[[draw.randint(1, 99) for _ in range(4)] for _ in range(30)]
    )
    start = {"agent": [job % 4 for job in range(30)]}
    before = check(instance, start).objective
    assert solve(instance, start=start).improvements[-1][1] == before
    for seed in range(6):
        assert solve(instance, "lns", start=start, improve=True, seconds=0.1, seed=seed).objective <= before
