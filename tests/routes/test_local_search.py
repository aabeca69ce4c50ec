"""Local search on routes, in every wording."""

import numpy as np
import pytest

from mtac_pipeline import Solver
from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.structure.routes import Routes
from tests.local.walks import hold_to_checker, laid_out, walk
from tests.routes.near_misses import least_goal
from tests.routes.wordings import INDEXED, WORDINGS, circuit_file, data, worded
from tests.support.problems import solve_with
from tests.synthesis.exports import exported

WORK = 1_000_000 if JIT else 30_000
FILES = {
    "every stop optional": (lambda _: range(6), ""),
    "no stop optional": (lambda stop: [other for other in range(6) if other != stop], ""),
    "holes": (lambda stop: [other for other in range(6) if other != 1 + stop % 3], ""),
    "a size": (lambda _: range(6), "<size> 4 </size>"),
}


def assert_routes_and_optimum(instance):
    structure = laid_out(instance)[2].structure
    assert isinstance(structure.timing, Routes)
    assert hold_to_checker(instance, 0)
    assert solve_with(instance, LocalSearch(), work=WORK).objective == least_goal(ground(instance).csp)
    return structure


@pytest.mark.parametrize("name", WORDINGS)
def test_every_wording_has_its_quantities_computed_and_its_optimum_reached(name):
    structure = assert_routes_and_optimum(worded(name, 1))
    for family in structure.csp.families[1:]:
        assert not structure.is_structural[
            family.first + family.count - 3 : family.first + family.count
        ].any()


@pytest.mark.parametrize("name", FILES)
def test_the_circuit_of_a_file_is_kept_by_the_moves(name):
    structure = assert_routes_and_optimum(circuit_file(1, 6, *FILES[name]))
    assert structure.is_structural.nonzero()[0].tolist() == structure.timing.successors.tolist()


def test_a_circuit_whose_bounds_leave_out_other_stops_is_a_penalty():
    instance = circuit_file(1, 5, lambda stop: range(max(stop - 2, 0), min(stop + 3, 5)))
    assert laid_out(instance)[2].structure.timing is None
    hold_to_checker(instance, 0)


def test_optional_stops_come_and_go():
    instance = worded("optional index", 2, 7, room=40)
    is_out = np.array([solution["go"] for solution, *_ in walk(instance, 0)]) == np.arange(7)
    changes = np.diff(is_out[:, 1:].astype(int), axis=0)
    assert {-1, 1} <= set(changes.ravel().tolist())


def test_an_equation_with_a_free_start_is_not_computed_if_a_later_start_may_be_needed():
    instance = worded(
        "equation", 1, 6, "q[c] >= need[c]", "q[c] >= need[c] + (c == 4) * 3", need=[0, 0, 1, 1, 1, 1]
    )
    assert not len(laid_out(instance)[2].structure.timing.arcs)
    hold_to_checker(instance, 0)


def test_a_start_that_is_rewarded_is_moved_and_not_computed():
    instance = worded("arrival and start", 1, 6, "minimize: ", "minimize: -t[n - 1] + ")
    structure = laid_out(instance)[2].structure
    assert structure.is_structural[structure.csp.decisions_end - 1]
    hold_to_checker(instance, 0)


def test_routes_may_start_and_end_at_depots_of_their_own():
    """Stops 0 and 1 are starts, and 2 and 3 are ends, each of which leads to a start."""
    fixed = "q[c] >= need[c] for c in Shop", "q[k] == 0 and go[3 - k] == k for k in range(2)"
    steps = INDEXED, "all(q[go[c]] == q[c] + need[c] for c in Stop if c // 2 != 1)"
    instance = worded("index", 1, 8, *fixed, *steps, depots=4, need=[0, 0, 0, 0, 3, 4, 2, 4], room=7)
    assert assert_routes_and_optimum(instance).timing.depots.tolist() == [0, 1, 2, 3]


def test_a_step_through_an_equation_of_three_decisions_is_found_in_the_network():
    changes = "  q[Stop]:", "  taken[Stop]: range(1, 4)\n  q[Stop]:", "q[c] + need[c]", "q[c] + taken[c]"
    steps = "all(implies(go[c] == d, q[d] >= out[c]) for c in Shop for d in Shop)"
    instance = worded("on leaving", 1, 6, *changes, "all(q[go[c]] >= out[c] for c in Shop)", steps, room=4)
    assert len(assert_routes_and_optimum(instance).timing.arcs)


@pytest.mark.kernels
@pytest.mark.skipif(JIT, reason="each would compile an engine; they run in the pass without the JIT")
@pytest.mark.parametrize("settings", [DEFAULT, LocalSearch()], ids=["backtracking", "local search"])
def test_an_exported_solver_finds_the_routes_too(tmp_path, settings):
    instance = worded("arrival and start", 1, 5)
    result = exported(Solver(instance.spec, settings), tmp_path)(data(1, 5, 2), seconds=1)
    assert result["objective"] == least_goal(ground(instance).csp)
