"""The seed in a failing test's name gives its spec: `random_problem(seed, optimising=True).spec.text`."""

import random

import pytest

from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.search.backtracking.settings import DEFAULT, UNTUNED, Backtracking
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.repair.settings import INFORMED_BACKTRACKING
from mtac_pipeline.trials.solving import solve_here
from tests.support.configurations import random_repair
from tests.support.problems import best_by_brute_force, brute_force, solve_with
from tests.support.random_specs import random_problem

COMPLETE = (
    DEFAULT,
    UNTUNED,
    Backtracking((), "forward", "2-way", 1, "luby"),
    Backtracking((), "mac"),
    INFORMED_BACKTRACKING,
)


def expected_of(instance):
    best = best_by_brute_force(instance)
    return ("unsatisfiable" if best is None else "optimal"), best


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(200) if JIT else range(200, 260))
def test_complete_searches_prove_the_optimum_and_others_claim_no_other(seed, monkeypatch):
    instance = random_problem(seed, optimising=True)
    expected = expected_of(instance)
    for configuration in COMPLETE:
        result = solve_with(instance, configuration, seed)
        assert (result.status, result.objective) == expected, configuration
    counted = solve_with(instance, DEFAULT, count=True)
    assert (counted.count, counted.status == "optimal") == (len(brute_force(instance)), False)
    monkeypatch.setenv("MTAC_DEBUG", "1")
    climbed = solve_with(instance, random_repair(random.Random(seed)), seed, nodes=20)
    assert climbed.status in ("solved", "unknown") or (climbed.status, climbed.objective) == expected


@pytest.mark.parametrize("seed", range(100))
def test_the_baselines_prove_the_optimum(seed):
    instance = random_problem(seed, optimising=True)
    csp, expected = ground(instance).csp, expected_of(instance)
    small = len(csp.low) - csp.decisions_end <= 25 and (csp.high - csp.low).max() < 200
    for name in ("cp_sat", "python_constraint", "sat") if small else ("cp_sat",):
        result = solve_here(name, instance, Limits(), 0)
        assert (result.status, result.objective) == expected, name
