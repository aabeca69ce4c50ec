"""Bounds on ever longer sums as balances for CP-SAT, and near misses of them, against brute force."""

import random

import pytest

from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.search.cp_sat.running_totals import with_balances
from mtac_pipeline.search.cp_sat.settings import CpSat
from tests.support.problems import best_by_brute_force, brute_force, problem, solve_with

PLAN = """
given: {Week: set, "sold[Week]": int}
find: {"make[Week]": "range(-1, 3)"}
constraints: {c: "all(RULE for w in Week)"}
minimize: sum((w + 1) * make[w] + 2 * (make[w] > 0) for w in Week)
"""
CHAINS = [
    "sum(make[v] for v in range(w + 1)) >= sum(sold[v] for v in range(w + 1))",
    "sum(sold[v] - (v + 1) * make[v] for v in Week if v <= w) < 1",
    "sum(make[v] for v in Week if v >= w) <= sold[w] + 2",
    "sold[w] <= sum(make[v] for v in range(w + 1)) <= sold[w] + 3",
]
NEAR_MISSES = [
    "sum((w + 1) * make[v] + (v == w) * make[v] for v in range(w + 1)) >= sold[w]",
    "make[0] + sum(make[v] for v in range(1, w + 1) if v != w - 1) >= sold[w]",
    "implies(make[0] > 0, sum(make[v] for v in range(w + 1)) >= 2 * sold[w])",
    "sum(make[v] for v in range(w + 1)) != sold[w]",
]


@pytest.mark.parametrize("rule", CHAINS + NEAR_MISSES)
def test_the_solutions_and_the_optimum_stay(rule):
    for seed in range(3):
        draw = random.Random(seed)
        instance = problem(PLAN.replace("RULE", rule), Week=5, sold=[draw.randint(0, 2) for _ in range(5)])
        csp = ground_as_stated(instance).csp
        assert (len(with_balances(csp).low) > len(csp.low)) == (rule in CHAINS)
        assert solve_with(instance, CpSat(), count=True).count == len(brute_force(instance))
        assert solve_with(instance, CpSat("full_lp")).objective == best_by_brute_force(instance)
