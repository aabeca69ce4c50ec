import itertools
import random

import numpy as np
import pytest

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.csp import terms
from mtac_pipeline.search.lns.reducing import reduced_to
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.lns.subproblems import Subproblem
from mtac_pipeline.search.lns.tasks import Tasks
from mtac_pipeline.search.outcome import Limits
from tests.lns.support import ASSIGNMENT, Prepared, assignment, cover
from tests.local.specs import drawn
from tests.support.problems import problem
from tests.support.random_specs import random_problem

APART = """
given: {Job: set, "takes[Job]": int}
find:
  at[Job]: range(6)
constraints:
  alone: all(at[a] + takes[a] <= at[b] or at[b] + takes[b] <= at[a] for a in Job for b in Job if a < b)
minimize: sum((a + 1) * at[a] for a in Job)
"""
PLACES = """
find:
  x[Place]: [0, 1, 3, 4, 6]
given: {Place: set, "cost[Place]": int}
constraints:
  apart: alldifferent(x[p] for p in Place)
  shifted: alldifferent(x[p] + x[0] * p for p in Place if p > 0)
minimize: sum(cost[p] * x[p] for p in Place)
"""


def small_instances(seed):
    rng = random.Random(seed)
    yield from (random_problem(one, optimising=True) for one in range(8 * seed, 8 * seed + 8))
    yield from (assignment(seed), cover(seed))
    yield problem(APART, Job=3, takes=[rng.randint(1, 2) for _ in range(3)])
    yield problem(PLACES, Place=4, cost=[rng.randint(-3, 5) for _ in range(4)])


def compare_subproblems(seed, solver):
    """Gives how many it compared."""
    rng, compared = np.random.default_rng(seed), 0
    for instance in small_instances(seed):
        prepared = Prepared(instance, Lns(solver))
        if (prepared.model.csp.high - prepared.model.csp.low)[: prepared.model.csp.decisions_end].max() > 12:
            continue
        every = prepared.solutions()
        for _ in range(3 * bool(every)):
            goal, start = every[rng.integers(len(every))]
            fixed = (rng.random(len(start)) < 0.35).nonzero()[0]
            least = min(own for own, values in every if (values[fixed] == start[fixed]).all())
            reply = prepared.solver.solve(
                Subproblem(prepared.model.whole, goal, start, fixed), Limits(), seed
            )
            assert (reply.is_solved, reply.goal, prepared.goal_of(reply.values)) == (True, least, least)
            assert (reply.values[fixed] == start[fixed]).all()
            compared += 1
    return compared


@pytest.mark.parametrize("solver", ["engine", "cp_sat", "lcg"])
def test_a_subproblem_has_the_optimum_that_brute_force_finds(solver):
    assert sum(compare_subproblems(seed, solver) for seed in range(5, 8)) > 45


def test_only_the_open_part_is_left():
    prepared = Prepared(assignment(0, jobs=60))
    start = prepared.solve(work=10**6).values
    subproblem = Subproblem(prepared.model.whole, 10**6, start, np.arange(16, 61))
    _, box = prepared.solver.propagate(subproblem, Limits())
    part, decisions = reduced_to(prepared.model.with_plain_costs, box)
    assert set(decisions) <= set(range(1, 16))
    assert len(part.low) == len(decisions) + 2


def test_a_kind_with_scopes_of_its_own_is_kept_whole_within_the_bounds(monkeypatch):
    monkeypatch.setattr(Maxima, "scopes", lambda block, csp: Linears.scopes(block, csp))
    text = ASSIGNMENT.replace("minimize: sum", "minimize: max")
    prepared = Prepared(assignment(1, text=text), Lns("cp_sat"))
    every = prepared.solutions()
    goal, start = max(every, key=lambda pair: pair[0])
    subproblem = Subproblem(prepared.model.whole, goal, start, np.array([1]))
    part, _ = reduced_to(prepared.model.csp, prepared.solver.propagate(subproblem, Limits())[1])
    assert len(part.low) == len(prepared.model.csp.low)
    least = min(own for own, values in every if values[1] == start[1])
    assert prepared.solver.solve(subproblem, Limits(), 0).goal == least


@pytest.mark.parametrize("seed", range(30))
def test_the_kept_order_implies_each_precedence_between_kept_tasks_and_no_other(seed):
    rng = np.random.default_rng(seed)
    time, resource = np.tile(np.arange(1, 8), 2), np.repeat([0, 1], 7)
    offset, length = rng.integers(0, 2, 14), rng.integers(1, 4, 14)
    condition = terms.constants(rng.random(14) < 0.8)
    values, is_free = rng.integers(0, 12, 8) * (np.arange(8) > 0), rng.random(8) < 0.3
    order = Tasks(resource, time, offset, length, condition).kept_order(values, is_free)
    stated = {(*terms.variable(np.array(row.terms)).tolist(), -row.bound) for row in order.rows()}
    wanted = {
        (time[a], time[b], gap)
        for a, b in itertools.permutations((~is_free[time] & (condition == terms.TRUE)).nonzero()[0], 2)
        if resource[a] == resource[b]
        and values[time[a]] + (gap := offset[a] + length[a] - offset[b]) <= values[time[b]]
    }
    assert stated <= wanted
    longest = np.full((8, 8), -np.inf)
    for before, after, gap in stated:
        longest[before, after] = max(longest[before, after], gap)
    for through in range(8):
        longest = np.maximum(longest, longest[:, [through]] + longest[[through]])
    assert all(longest[before, after] >= gap for before, after, gap in wanted)


@pytest.mark.parametrize("solver", ["engine", "cp_sat", "lcg"])
@pytest.mark.parametrize("name", ["workshop", "project"])
def test_tasks_that_keep_their_order_can_all_move_earlier(name, solver):
    prepared = Prepared(drawn(name, 1), Lns(solver))
    model, tight = prepared.model, prepared.solve(work=10**6).values
    late = tight + 5 * (~model.is_structural & (np.arange(len(tight)) > 0))
    order = model.tasks.kept_order(late, ~model.is_movable)
    subproblem = Subproblem(
        model.whole, prepared.goal_of(late), late, model.is_structural.nonzero()[0], order
    )
    assert len(order)
    assert prepared.goal_of(prepared.solver.solve(subproblem, Limits(), 0).values) == prepared.goal_of(tight)


WORDINGS = [
    ASSIGNMENT,
    ASSIGNMENT.replace("minimize: sum", "maximize: 7 - 3 * sum"),
    ASSIGNMENT.replace("<= room", ">= room // 3").replace(
        "cost[agent[j], j]", "cost[0, j] * (agent[j] != 1)"
    ),
    ASSIGNMENT.replace("agent[j] == a", "agent[j] > a").replace(
        "cost[agent[j], j]", "-cost[0, j] * agent[j]"
    ),
]


@pytest.mark.parametrize("seed", range(15))
def test_what_the_prices_imply_holds_in_every_solution_within_the_goal(seed):
    prepared = Prepared(cover(seed) if seed % 5 == 4 else assignment(seed, text=WORDINGS[seed % 5]))
    every = sorted(prepared.solutions(), key=lambda pair: pair[0])
    prices = prepared.model.relaxation.prices(every[-1][0], np.inf)
    for goal, values in every[:20]:
        implied = prices.implied(goal)
        assert all(implied.is_satisfied(row, values, None) for row in implied.rows())


def test_the_prices_rule_out_a_poor_solution():
    prepared = Prepared(assignment(2))
    every = sorted(prepared.solutions(), key=lambda pair: pair[0])
    implied = prepared.model.relaxation.prices(every[-1][0], np.inf).implied(every[0][0])
    assert not all(implied.is_satisfied(row, every[-1][1], None) for row in implied.rows())


@pytest.mark.parametrize("objective", ["max(cost[agent[j], j] for j in Job)", "agent[0] * agent[1]"])
def test_there_is_no_relaxation_of_costs_that_join_decisions(objective):
    text = ASSIGNMENT.replace("sum(cost[agent[j], j] for j in Job)", objective)
    assert Prepared(assignment(0, text=text)).model.relaxation is None
