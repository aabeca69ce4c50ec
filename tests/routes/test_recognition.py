"""The circuits that grounding finds, and those that it must not claim."""

import pytest

from mtac_pipeline.analysis.needs import possible_kinds
from mtac_pipeline.constraints.circuit import DEPOT, OPTIONAL, REQUIRED, Circuits
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.grounding.ground import ground, ground_as_stated, ground_schedules
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.structure.lowering import TAKEN_WHOLE
from mtac_pipeline.search.outcome import Limits
from tests.routes.near_misses import has_solution_outside, least_goal, trial
from tests.routes.wordings import WORDINGS, circuit_file, worded
from tests.support.problems import solve_with


@pytest.mark.parametrize("name", WORDINGS)
def test_every_wording_gives_the_circuit_and_keeps_its_optimum(name):
    instance, depots = worded(name, 1, 5), WORDINGS[name][0] * (name != "order")
    roles = [DEPOT] * depots + [OPTIONAL if "optional" in name else REQUIRED] * (5 - depots)
    for grounding in (ground_schedules(instance), ground_as_stated(instance)):
        assert grounding.csp[Circuits].roles.tolist() == roles
    assert "circuits" in possible_kinds(instance.spec)
    assert not len(ground(instance).csp[Circuits])
    best = least_goal(ground(instance).csp)
    assert best == least_goal(on_legs(grounding)) == solve_with(instance, DEFAULT).objective is not None


@pytest.mark.parametrize("name", ["implication", "index", "equation", "predecessors", "falling"])
@pytest.mark.parametrize("need", [[0, 0, 0, 0, 2], [0, 0, 1, -1, 2]])
def test_steps_that_add_up_to_nothing_permit_a_subtour(name, need):
    (row,) = ground_schedules(worded(name, 1, 5)).csp[Circuits].rows()
    instance = worded(name, 1, 5, need=need)
    assert has_solution_outside(instance, row)
    # A stop at which the load falls may count as one more depot.
    claimed = list(ground_schedules(instance).csp[Circuits].rows())
    assert len(claimed) == (-1 in need)
    assert not any(has_solution_outside(instance, own) for own in claimed)


def test_one_step_of_zero_permits_no_subtour_but_lets_its_stop_be_left_out():
    csp = ground_schedules(worded("index", 1, 5, need=[0, 0, 1, 0, 2])).csp
    assert csp[Circuits].roles.tolist() == [DEPOT, DEPOT, REQUIRED, OPTIONAL, REQUIRED]


@pytest.mark.parametrize(
    "case",
    [
        ("implication", "for d in Shop)", "for d in Shop if d != c + 1)"),
        ("implication", "go[s] for s in Stop)", "go[s] for s in Shop)"),
        ("implication", "go[c] == d,", "go[c] == d and q[0] > 1,"),
        ("label", "q[go[c]] > q[c]", "q[go[c]] >= q[c]"),
        ("order", "for p in Leg", "for p in Leg if p != 2"),
        ("order", " and alldifferent(q[s] for s in Stop)", ""),
    ],
    ids=lambda case: " ".join(case),
)
def test_a_gap_in_the_argument_leaves_the_circuit_unclaimed(case):
    assert not len(ground_schedules(worded(case[0], 1, 6, *case[1:])).csp[Circuits])


def test_no_mutant_gets_a_circuit_that_loses_a_solution():
    assert {True, False} <= set(map(trial, range(48)))


@pytest.mark.parametrize("name", ["implication", "index", "optional flag", "order"])
def test_cp_sat_counts_the_same_solutions_on_legs_and_has_no_table_of_costs(name):
    instance = worded(name, 1, 4, room=4, need=[0, 0, 1, 2] if WORDINGS[name][0] > 1 else [0, 1, 1, 2])
    csp = on_legs(ground_as_stated(instance))
    assert csp[Elements].variable_entries(csp)[1].all()
    plain, native = (Translation(one).solve(Limits(), 0, count=True) for one in (ground(instance).csp, csp))
    assert plain.solutions == native.solutions > 0


def test_cp_sat_accepts_routes_that_must_leave_out_every_stop():
    instance = worded("optional", 1, 4, "q[c] >= need[c]", "go[c] == c")
    assert least_goal(on_legs(ground_as_stated(instance))) == least_goal(ground(instance).csp) is not None


def test_a_file_states_its_circuit_to_every_solver():
    instance = circuit_file(1, 5, lambda _: range(5), "<size> 4 </size>")
    for grounding in (ground(instance), ground_schedules(instance), ground_as_stated(instance)):
        assert grounding.csp[Circuits].is_implied.tolist() == [0]
    decomposed = grounding.csp.in_kinds(TAKEN_WHOLE)
    assert least_goal(decomposed) == least_goal(on_legs(grounding)) == solve_with(instance, DEFAULT).objective
