import random

import pytest

from mtac_pipeline.analysis.needs import possible_kinds
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import AT_MOST
from mtac_pipeline.grounding.ground import ground, ground_as_stated, ground_schedules
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.settings import LocalSearch
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import problem, solve_by_cp_sat, solve_with
from tests.support.random_tasks import compare_groundings

SPEC = """
given:
  Task: set
  Way: set
  able: relation(Task, Way)
  before: relation(Task, Task)
  length[Task, Way]: int
  demand[Task, Way]: int
  horizon: int
find:
  start[Task]: range(horizon + 1)
  {finds}
constraints:
  shared: >
    {shared}
  in_order: all({end} <= start[b] for a, b in before)
  able: {able}
minimize: max({end} for a in Task)
"""
PAIRS = "for a in Task for b in Task if a < b"
CHOSEN = {
    "finds": "way[Task]: Way",
    "end": "start[a] + length[a, way[a]]",
    "able": "all((a, way[a]) in able for a in Task)",
}
ENDS = {
    "finds": "way[Task]: Way\n  end[Task]: range(2 * horizon)",
    "end": "end[a]",
    "able": "all((a, way[a]) in able and end[a] == start[a] + length[a, way[a]] for a in Task)",
}
BITS = {
    "finds": "on[Task, Way]: range(2)",
    "end": "start[a] + sum(length[a, k] * on[a, k] for k in Way)",
    "able": "all(sum(on[a, m] for m in Way) == 1 and all(on[a, m] == 0 for m in Way if (a, m) not in able) for a in Task)",
}
APART = "start[a] + length[a, m] <= start[b] or start[b] + length[b, m] <= start[a]"
CHOSEN_APART = APART.replace("a, m", "a, way[a]").replace("b, m", "b, way[b]")
RUNS = "start[a] <= t < start[a] + length[a, m]"
MACHINES = [
    (CHOSEN, f"all(implies(way[a] == m and way[b] == m, {APART}) for m in Way {PAIRS})"),
    (CHOSEN, f"all(way[a] != way[b] or {CHOSEN_APART} {PAIRS})"),
    (CHOSEN, f"all({CHOSEN_APART} for a in Task for b in Task if a != b and way[a] == way[b])"),
    (CHOSEN, f"all(sum(way[a] == m and {RUNS} for a in Task) <= 1 for m in Way for t in range(horizon + 1))"),
    (ENDS, f"all(not (way[a] == way[b] and start[a] < end[b] and start[b] < end[a]) {PAIRS})"),
    (BITS, f"all(implies(on[a, m] == 1 and on[b, m] == 1, {APART}) for m in Way {PAIRS})"),
    (BITS, f"all(on[a, m] + on[b, m] <= 1 or {APART} for m in Way {PAIRS})"),
]
MODES = [
    (CHOSEN, "demand[a, way[a]] for a in Task if start[a] <= t < start[a] + length[a, way[a]]"),
    (
        CHOSEN,
        "demand[a, m] for a, m in able if way[a] == m and start[a] <= t and t <= start[a] + length[a, m] - 1",
    ),
    (ENDS, "demand[a, way[a]] for a in Task if t in range(start[a], end[a])"),
    (BITS, f"demand[a, m] * on[a, m] * ({RUNS}) for a in Task for m in Way"),
]


def data_of(seed, count=7, horizon=40):
    rng, tasks = random.Random(seed), range(count)
    return {
        "Task": count,
        "Way": 3,
        "able": [[a, m] for a in tasks for m in rng.sample(range(3), rng.choice([1, 2, 2, 3]))],
        "before": [[a - 1, a] for a in tasks if a % 3],
        "length": [rng.choices(range(1, 6), k=3) for _ in tasks],
        "demand": [rng.choices(range(1, 4), k=3) for _ in tasks],
        "horizon": horizon,
    }


def shop(wording, data):
    return problem(SPEC.format(**wording[0], shared=wording[1]), **data)


def project(wording, data, times="range(horizon + 1)"):
    return shop((wording[0], f"all(sum({wording[1]}) <= 4 for t in {times})"), data)


def optimum_everywhere(instance):
    """The engine, CP-SAT and local search agree, and local search computes the starts."""
    found = solve_with(instance, DEFAULT), solve_by_cp_sat(instance, whole=True)
    assert [one.status for one in found] == ["optimal"] * 2
    assert (
        found[0].objective == found[1].objective == solve_with(instance, LocalSearch(), work=10**6).objective
    )
    assert len(laid_out(instance)[2].structure.timing.times) == 7
    assert hold_to_checker(instance, 0)
    return found[0].objective


@pytest.mark.parametrize("wording", MACHINES, ids=range(len(MACHINES)))
def test_each_wording_gives_just_the_machines(wording):
    data = data_of(1)
    instance = shop(wording, data)
    csp = ground_as_stated(instance).csp
    machines = csp[OptionalResources]
    assert sorted(machines.length) == sorted(sum(m == own for _, m in data["able"]) for own in range(3))
    assert machines.is_machine.all()
    assert len(csp[Linears]) <= 4 * data["Task"]
    text = str(Translation(csp).model.proto)
    assert (text.count("no_overlap"), text.count("cumulative")) == (3, 0)
    made = {name for name, kind in KINDS.items() if kind in ground_schedules(instance).csp.blocks}
    assert "optional_orders" in made
    assert made <= possible_kinds(instance.spec)


@pytest.mark.parametrize("seed", range(2))
def test_all_wordings_of_a_shop_have_the_optimum_of_the_plain_model(seed):
    expected = solve_by_cp_sat(shop(MACHINES[0], data_of(seed))).objective
    assert {optimum_everywhere(shop(wording, data_of(seed))) for wording in MACHINES} == {expected}


@pytest.mark.parametrize("times", ["range(horizon + 1)", "range(horizon)", "range(3, 8)"])
def test_all_wordings_of_a_project_have_the_optimum_of_the_plain_model(times):
    expected = solve_by_cp_sat(project(MODES[0], data_of(2), times)).objective
    assert {optimum_everywhere(project(wording, data_of(2), times)) for wording in MODES} == {expected}


@pytest.mark.parametrize("wording", MODES, ids=range(len(MODES)))
def test_modes_over_a_long_horizon_cost_what_their_tasks_do(wording):
    instance = project(wording, data := data_of(2, horizon=10**8), "range(horizon)")
    assert ground_schedules(instance).csp[OptionalResources].length.tolist() == [len(data["able"])]
    assert len(ground(instance).csp.low) < 10_000


def test_a_horizon_that_is_one_short_leaves_its_last_time_free():
    data = data_of(0, count=3, horizon=1) | {"before": [], "demand": [[3] * 3] * 3}
    assert solve_with(project(MODES[0], data), DEFAULT).status == "unsatisfiable"
    short = project(MODES[0], data, "range(horizon)")
    for result in (solve_with(short, DEFAULT), solve_with(short, LocalSearch(), work=10**5)):
        assert result.objective == solve_by_cp_sat(short).objective
        assert result.solution["start"].count(0) <= 1


def test_tasks_that_may_be_left_out_share_a_machine():
    text = f"""
given:
  Task: set
  length[Task, Task]: int
let:
  m: 0
find:
  start[Task]: range(12)
  done[Task]: range(2)
constraints:
  apart: all(implies(done[a] == 1 and done[b] == 1, {APART}) {PAIRS})
  due: all(start[a] + length[a, m] <= 9 for a in Task)
maximize: sum(length[a, m] * done[a] for a in Task)
"""
    instance = problem(text, Task=4, length=[[size] * 4 for size in (2, 4, 4, 6)])
    assert ground_schedules(instance).csp[OptionalResources].length.tolist() == [4]
    results = solve_with(instance, DEFAULT), solve_with(instance, LocalSearch(), work=10**5)
    assert [result.objective for result in results] == [8, 8]


@pytest.mark.parametrize("wording", [MACHINES[at] for at in (0, 4, 5)], ids=range(3))
def test_cp_sat_is_told_the_work_on_each_machine_if_the_objective_bounds_it(wording):
    def sums_of_work(text):
        csp = ground_as_stated(problem(text, **data_of(1))).csp
        return [
            row
            for row in csp[Linears].rows()
            if terms.values_of(csp.goal) in row.terms and row.relation == AT_MOST
        ]

    text = SPEC.format(**wording[0], shared=wording[1])
    assert len(sums_of_work(text)) == 3
    assert not sums_of_work(text.replace("minimize: max", "minimize: min"))


def test_near_misses_keep_exactly_their_solutions():
    assert {compare_groundings(seed) for seed in range(18)} == {True, False}
