"""The idle time along chains whose lengths are read through a permutation, and near misses of them."""

import itertools
import random

import pytest

from mtac_pipeline.grounding.ground import ground, ground_schedules
from mtac_pipeline.search.backtracking.settings import DEFAULT
from tests.support.problems import problem, solve_with

HEAD = """
given: {Job: set, Stage: set, "takes[Job, Stage]": int}
let: {n: len(Job), last: len(Stage) - 1}
find: {"at[Job]": Job, "t[Job, Stage]": range(60)}
"""
BY_STARTS = """
constraints:
  once: alldifferent(at[p] for p in Job)
  along: all(t[p, k] + takes[at[p], k] <= t[p, k + 1] for p in Job for k in Stage if k < last)
  after: all(t[p, k] + takes[at[p], k] + 1 <= t[p + 1, k] for p in Job if p + 1 < n for k in Stage)
minimize: t[n - 1, last] + takes[at[n - 1], last]
"""
BY_ENDS = """
constraints:
  once: alldifferent(at[p] for p in Job)
  first: all(t[p, 0] >= takes[at[p], 0] for p in Job)
  along: all(t[p, k] - t[p, k - 1] >= takes[at[p], k] for p in Job for k in Stage if k > 0)
  after: all(t[p, k] > t[p - 1, k] + takes[at[p], k] for p in Job if p > 0 for k in Stage)
minimize: t[n - 1, last]
"""


def makespan(takes, order, lag=1, picks=lambda order, place: order[place]):
    ends = [-lag] * len(takes[0])
    for place, job in enumerate(order):
        ready = 0
        for stage in range(len(ends)):
            start = max(ready, ends[stage] + lag)
            ready, ends[stage] = start + takes[job][stage], start + takes[picks(order, place)][stage]
    return ready


def drawn(text, seed):
    draw = random.Random(seed)
    takes = [[draw.randint(0, 7) for _ in range(2)] for _ in range(4)]
    return problem(HEAD + text, Job=4, Stage=2, takes=takes), takes


def has_chains(instance):
    return len(ground_schedules(instance).csp.low) > len(ground(instance).csp.low)


@pytest.mark.parametrize("text", [BY_STARTS, BY_ENDS], ids=["starts", "ends"])
@pytest.mark.parametrize("seed", range(12))
def test_either_wording_gets_the_bound_and_keeps_its_optimum(text, seed):
    instance, takes = drawn(text, seed)
    assert has_chains(instance)
    best = min(makespan(takes, order) for order in itertools.permutations(range(4)))
    assert solve_with(instance, DEFAULT).objective == best


def test_the_bound_before_any_choice_has_a_stages_whole_load():
    instance = problem(HEAD + BY_STARTS, Job=5, Stage=2, takes=[[1, 2], [1, 4], [1, 6], [1, 8], [1, 10]])
    assert solve_with(instance, DEFAULT, nodes=1).bound == 1 + 30 + 4


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("old", "new", "orders", "how"),
    [
        (
            "alldifferent(at[p] for p in Job)",
            "alldifferent(at[p] for p in Job if p > 0)",
            lambda o: len(set(o[1:])) == 3,
            {},
        ),
        (
            "alldifferent(at[p] for p in Job)",
            "alldifferent(at[p] + p for p in Job)",
            lambda o: len({j + p for p, j in enumerate(o)}) == 4,
            {},
        ),
        (
            "takes[at[p], k] + 1",
            "takes[at[0], k] + 1",
            lambda o: len(set(o)) == 4,
            {"picks": lambda order, _: order[0]},
        ),
        ("k] + 1 <=", "k] - 3 <=", lambda o: len(set(o)) == 4, {"lag": -3}),
    ],
    ids=["one is free", "offsets", "one length", "overlap"],
)
def test_a_near_miss_keeps_its_optimum(old, new, orders, how, seed):
    instance, takes = drawn(BY_STARTS.replace(old, new), seed)
    best = min(
        makespan(takes, order, **how) for order in filter(orders, itertools.product(range(4), repeat=4))
    )
    assert solve_with(instance, DEFAULT).objective == best
