"""Rules order the start of local search, and weights share out its time."""

import pytest

from mtac_pipeline import InputError
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.synthesis.specialised import prepare_engine
from tests.support.problems import problem, solve_with

SEQUENCE = """
given: {Job: set, "length[Job]": int}
find: {"job[Job]": Job}
constraints: {once: "alldifferent(job[p] for p in Job)"}
minimize: sum((len(Job) - p) * length[job[p]] for p in Job)
"""
MACHINE = """
given: {Job: set, "length[Job]": int}
find: {"start[Job]": range(100)}
constraints:
  apart: all(start[a] + length[a] <= start[b] or start[b] + length[b] <= start[a] for a in Job for b in Job if a < b)
  first: start[0] + length[0] <= start[1]
minimize: sum(start[a] for a in Job)
"""
KNAPSACK = """
given: {Job: set, "length[Job]": int}
find: {"taken[Job]": [0, 1]}
constraints: {fits: "sum(length[j] * taken[j] for j in Job) <= 9"}
maximize: sum(taken[j] for j in Job)
"""
LENGTHS = [5, 1, 9, 3, 7, 2]


def started(text, *rules, work=1):
    settings = LocalSearch(rules=tuple(map(Rule, rules)))
    return solve_with(problem(text, Job=6, length=LENGTHS), settings, work=work).solution


@pytest.mark.kernels
def test_each_place_of_a_permutation_takes_the_best_value_left():
    shortest = "try job[p] = j with min length[j]"
    assert started(SEQUENCE, shortest)["job"] == [1, 5, 3, 0, 4, 2]
    assert started(SEQUENCE, "choose job[p] with max p", shortest)["job"] == [2, 4, 0, 3, 5, 1]


@pytest.mark.kernels
def test_tasks_are_listed_by_priority_as_far_as_their_precedences_allow():
    assert started(MACHINE, "choose start[a] with min length[a]")["start"] == [5, 10, 18, 2, 11, 0]


@pytest.mark.kernels
def test_other_decisions_take_their_best_value_in_the_order_of_the_rules():
    empty = "try taken[j] = v with min v"
    assert started(KNAPSACK, "choose taken[j] with min length[j]", empty, work=70)["taken"] == [
        0,
        1,
        0,
        1,
        0,
        1,
    ]


def test_a_move_of_weight_zero_is_never_tried():
    instance = problem(SEQUENCE, Job=6, length=LENGTHS)

    def tried(*weights):
        build = prepare_engine(instance.spec, LocalSearch(weights=weights))
        return set(build(build.grounder(instance))(Limits(work=50_000), 0, False).credits)

    assert tried() == {"swap", "shift", "reverse"}
    assert tried(("swap", 0), ("shift", 3)) == {"shift", "reverse"}
    assert tried(("swap", 0), ("shift", 0), ("reverse", 0)) == tried()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (LocalSearch(weights=(("swap", 1), ("swap", 2))), "more than one weight"),
        (LocalSearch(coldest=0.2), "above 'hottest'"),
        (LocalSearch(weights=(("swap", -1),)), "weight of the move 'swap'"),
        (LocalSearch(rules=(Rule("choose job[p] with min domain_size(job[p])"),)), "read the data"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        settings.require_fit(problem(SEQUENCE, Job=6, length=LENGTHS).spec, "solver.json")
