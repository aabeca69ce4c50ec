"""Many clauses on one pair of decisions become one table, which all the pairs share."""

import pytest

from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.errors import InputError
from tests.automata.rosters import PAIRS, ROTATION, roster, solutions
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import solve_with

MERGED = [
    ROTATION,
    f"all(x[p, d] != s or x[p, d + 1] != t for s, t in barred {PAIRS})",
    f"all(all(not (x[p, d] == s and t == x[p, d + 1]) for s, t in barred) {PAIRS})",
    f"all(implies(x[p, d] == s, x[p, d + 1] != t) {PAIRS} for s in Shift for t in Shift if (p, s, t) in own)",
    f"all(x[p, d + 1] != t {PAIRS} for s, t in barred if x[p, d] == s)",
    f"all((x[p, d] == s) + (x[p, d + 1] == t) <= 1 {PAIRS} for s, t in barred if s != d)",
    f"all(x[p, d] != s or (s, x[p, d + 1]) not in barred {PAIRS} for s in Shift)",
    "all(x[p, d] != s or x[p, e] != t for p in Person for d in Day for e in Day for s, t in barred)",
]
LEFT = [
    f"all(x[p, d] != s or x[p, d + 1] > t {PAIRS} for s, t in barred)",
    f"all(x[p, d] != s or x[p, d + 1] != t or x[p, 0] == 0 {PAIRS} for s, t in barred)",
    f"all(x[p, d] != s or x[p, (d + t) % 4] != t {PAIRS} for s, t in barred)",
    "all(d == 3 or x[p, d] != s or x[p, d + 1] != t for p in Person for d in Day for s, t in barred)",
]


@pytest.mark.parametrize("rule", MERGED + LEFT)
def test_merged_or_not_the_solutions_are_the_checkers(rule):
    for seed in range(3):
        grounding = ground_as_stated(instance := roster(rule, seed=seed))
        assert bool(len(grounding.csp[Tables])) == (rule in MERGED)
        counted = Translation(grounding.csp).solve(Limits(), 0, count=True)
        assert counted.solutions == len(solutions(instance, grounding))
    hold_to_checker(roster(rule, people=2), 0)


def test_an_index_out_of_range_is_still_an_error():
    with pytest.raises(InputError, match="not in Day"):
        ground_as_stated(roster(ROTATION.replace(" if d + 1 in Day", "")))


def test_neither_the_clauses_nor_copies_of_the_table_count_towards_the_size_limit(monkeypatch):
    instance = roster(ROTATION, people=10, days=100, shifts=40)
    monkeypatch.setenv("MTAC_MAX_GROUND_SIZE", "5000")
    _, grounding, model = laid_out(instance)
    assert not len(grounding.csp[Clauses])
    assert len(model.nodes.table) <= 40 * 40
    assert solve_with(instance, LocalSearch(), work=10**7).status == "solved"


@pytest.mark.parametrize("seed", range(4))
def test_a_count_of_at_most_zero_takes_values_away(seed):
    rule = "all(sum(x[p, d] == s for d in Day) <= 2 * ((p, s, s) not in own and s != 1) for p in Person for s in Shift)"
    hold_to_checker(instance := roster(rule, seed=seed, people=2, shifts=5), seed)
    assert laid_out(instance)[2].choices.size[1:].max() < 5


@pytest.mark.parametrize(("other", "sums"), [("{} - 1", 1), ("3 - {}", 1), ("2 * {} - 3", 2)])
def test_a_shortfall_and_a_surplus_share_their_sum(other, sums):
    count = "sum(x[p, d] == s for d in Day)"
    instance = roster(
        f"all(max(0, 2 - {count}) + max(0, {other.format(count)}) <= 3 - s for p in Person for s in Light)"
    )
    grounding = ground_as_stated(instance)
    assert len(grounding.csp.low) - grounding.csp.decisions_end == 2 * (2 + sums)
    assert Translation(grounding.csp).solve(Limits(), 0, count=True).solutions == len(
        solutions(instance, grounding)
    )
