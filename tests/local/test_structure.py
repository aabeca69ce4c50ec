"""What local search recognises, in other wordings and in near misses."""

import pytest

from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.timing import Serial
from tests.local.near_misses import trial
from tests.local.specs import drawn
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import problem, solve_with

GROWS = "implies(then[c] == d, aboard[c] + need[d] <= aboard[d])"
ALONE = "on[a] == m and on[b] == m"
WORDINGS = [
    (Routes, "tours"),
    (Routes, "tours", GROWS, "aboard[d] - need[d] >= aboard[c] or then[c] != d"),
    (Routes, "tours", GROWS, "not (then[c] == d and aboard[d] < aboard[c] + need[d])"),
    (Routes, "tours", "need[d] <= aboard[d]", "need[d] == aboard[d]"),
    (Routes, "windows"),
    (Serial, "line"),
    (Serial, "workshop"),
    (Serial, "workshop", ALONE, "on[b] == m and m == on[a]"),
    (Serial, "workshop", ALONE, "on[a] == on[b] and on[a] == m"),
    (Serial, "project"),
]
NEAR_MISSES = [
    ("tours", "for d in Shop)", "for d in Shop if d != c + 1)"),
    ("tours", "minimize: ", "minimize: -sum(aboard[c] for c in Shop) + "),
    ("tours", "then[s] for s in Stop)", "then[s] for s in Shop)"),
    ("workshop", "minimize: max(", "minimize: 9 * sum(abs(at[a] - 7) for a in Job) + max("),
    ("project", "minimize:", "maximize:"),
]


def structure_of(instance):
    return laid_out(instance)[2].structure


@pytest.mark.parametrize("case", WORDINGS, ids=lambda case: " ".join(case[1:])[-50:])
def test_times_are_computed_in_any_wording_and_the_optimum_is_reached(case):
    kind, name, *changes = case
    instance = drawn(name, 1, *changes)
    structure = structure_of(instance)
    assert isinstance(structure.timing, kind)
    assert not structure.is_structural[structure.csp.families[-1].first]
    best = solve_with(instance, DEFAULT)
    assert best.status == "optimal"
    assert solve_with(instance, LocalSearch(), work=3_000_000).objective == best.objective


@pytest.mark.parametrize("case", NEAR_MISSES, ids=lambda case: case[-1])
def test_a_time_that_may_need_to_be_later_stays_structural(case):
    instance = drawn(case[0], 1, *case[1:])
    timing = structure_of(instance).timing
    assert timing is None or not len(timing.arcs)
    hold_to_checker(instance, 0)


def test_one_time_that_is_rewarded_leaves_the_others_computed():
    instance = drawn("tours", 1, "minimize: ", "minimize: -aboard[depots] + ")
    structure = structure_of(instance)
    assert structure.is_structural[structure.csp.families[-1].first : structure.csp.decisions_end].sum() == 1
    assert (
        solve_with(instance, LocalSearch(), work=3_000_000).objective
        == solve_with(instance, DEFAULT).objective
    )


def test_tasks_that_all_exclude_each_other_share_a_machine():
    timing = structure_of(drawn("workshop", 1)).timing
    assert (len(set(timing.uses.source)), len(timing.pairs)) == (2, 0)
    timing = structure_of(drawn("workshop", 1, "if a < b", "if a < b if (a, b) != (0, 1)")).timing
    assert len(set(timing.uses.source)) > 2


def test_counts_and_permutations_are_kept_by_groups():
    assert {tuple(group.counts.items()) for group in structure_of(drawn("roster", 1)).groups} == {((-1, 2),)}
    assert not structure_of(drawn("roster", 1, "== 2 for j", "<= 2 for j")).groups
    (group,) = structure_of(drawn("line", 1)).groups
    assert set(group.counts.values()) == {1}


def test_equations_in_a_ring_leave_their_decisions_structural():
    text = "find: {x: range(9), y: range(20), z: range(30)}\nconstraints: {c: y == x + 2 and z == y + xRING}"
    assert structure_of(problem(text.replace("RING", ""))).is_structural[1:4].tolist() == [True, False, False]
    ring = problem(text.replace("RING", " and x == z - 2 * y + 5").replace("x + 2", "z - 3"))
    assert structure_of(ring).is_structural[1:4].any()
    assert solve_with(ring, LocalSearch(), work=10**6).status == "solved"


def test_mutants_keep_true_states_and_nearly_all_reach_their_optimum():
    outcomes = [trial(seed) for seed in range(80)]
    assert {"Routes", "Serial", "NoneType"} <= {kind for kind, _ in outcomes}
    assert sum(not is_best for _, is_best in outcomes) <= 1
