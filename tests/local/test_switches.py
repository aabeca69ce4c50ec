"""0-1 decisions that follow from others, near misses of them, and the moves on quantities."""

import random

import pytest

from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.local.settings import LocalSearch
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import problem, solve_with

SITES = """
given: {Town: set, Site: set, "far[Town, Site]": int}
find: {"from_site[Town]": Site, "used[Site]": [0, 1]}
constraints:
  link: LINK
minimize: sum(far[t, from_site[t]] for t in Town) + 9 * sum(used[s] for s in Site)
"""
IMPLIED = "all(implies(from_site[t] == s, used[s] == 1) for t in Town for s in Site)"
COUNTED = "all(sum(from_site[t] == s for t in Town) <= 3 * used[s] for s in Site)"
FOLLOWING = [
    (IMPLIED,),
    (COUNTED,),
    ("all(used[s] != 0 or from_site[t] != s for t in Town for s in Site)",),
    ("all(4 * used[s] - sum(from_site[t] == s for t in Town) >= 0 for s in Site)",),
    (IMPLIED + " and sum(used[s] for s in Site) <= 2",),
    ("all(used[s] == (from_site[0] == s) + (from_site[1] == s) for s in Site)", "+ 9", "- 9"),
]
NEAR_MISSES = [
    (IMPLIED, "+ 9", "- 9"),
    (COUNTED + " and sum(used[s] for s in Site) >= 2",),
    ("all(implies(from_site[t] == s, used[s] == 1 or used[(s + 1) % 3] == 1) for t in Town for s in Site)",),
    (IMPLIED + " and all(used[s] == used[0] for s in Site)",),
    ("sum(used[s] for s in Site) == 1 + (from_site[0] == 1)",),
]
LOTS = """
given: {Week: set, "sold[Week]": int}
find: {"make[Week]": range(400)}
constraints:
  in_time: all(sum(make[v] - sold[v] for v in range(w + 1)) >= 0 for w in Week)
  room: all(make[w] <= 211 for w in Week)
minimize: sum(150 * (make[w] > 0) + sum(make[v] - sold[v] for v in range(w + 1)) for w in Week)
"""


def sites(case, seed):
    draw, text = random.Random(seed), SITES.replace("LINK", case[0])
    far = [[draw.randint(1, 12) for _ in range(3)] for _ in range(5)]
    return problem(text.replace(*case[1:]) if case[1:] else text, Town=5, Site=3, far=far)


@pytest.mark.parametrize("case", FOLLOWING + NEAR_MISSES, ids=lambda case: " ".join(case)[-60:])
def test_a_bit_is_computed_only_where_that_loses_no_optimum(case):
    for seed in range(3):
        instance = sites(case, seed)
        is_moved = laid_out(instance)[2].structure.is_structural[6:9]
        assert is_moved.tolist() == [case in NEAR_MISSES] * 3
        hold_to_checker(instance, seed)
        assert (
            solve_with(instance, LocalSearch(), work=10**6).objective
            == solve_with(instance, DEFAULT).objective
        )


@pytest.mark.kernels
def test_moves_on_quantities_keep_true_values():
    instance = problem(LOTS, Week=4, sold=[37, 58, 0, 113])
    assert {"slide", "transfer"} <= set(laid_out(instance)[2].moves)
    assert sum(hold_to_checker(instance, seed) for seed in range(4)) > 0


def test_they_find_the_amounts_at_which_rules_are_tight():
    instance = problem(LOTS, Week=7, sold=[37, 58, 13, 113, 71, 29, 97])
    only = tuple((move, 0) for move in laid_out(instance)[2].moves if move not in ("slide", "transfer"))
    found = solve_with(instance, LocalSearch(weights=only), work=2 * 10**6)
    assert found.objective == solve_with(instance, CpSat()).objective
