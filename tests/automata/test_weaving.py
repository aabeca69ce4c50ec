"""Long lines start on a path through their automaton that also meets their sums."""

import numpy as np
import pytest

from mtac_pipeline.language.checker import check
from mtac_pipeline.search.local import weaving
from mtac_pipeline.search.local.greedy import Ranks, first_values
from tests.automata.rosters import ROTATION, roster
from tests.automata.test_lines import LONGEST, SHORTEST
from tests.local.walks import laid_out

LEAVE = "all(x[p, d] == 0 for p in Person for d in Day if (d + p) % 17 == 0)"
HOURS = "all(84 <= sum(s * (x[p, d] == s) for d in Day for s in Shift) <= 86 for p in Person)"
WEEKENDS = "all(sum(x[p, d] != 0 or x[p, d + 1] != 0 for d in Day if d % 7 == 5) <= 4 for p in Person)"
NIGHTS = "all(sum(x[p, d] == 3 for d in Day) == 9 for p in Person)"
BLOCKS = 'all(matches((x[p, d] != 0 for d in Day), "1 (0{2,3} 1+)* 0{3}") for p in Person)'
NO_LATES = "all(sum(x[p, d] == 4 for d in Day) <= 3 * (p % 2) for p in Person)"


def long_roster(*rules):
    return roster(ROTATION, LONGEST, SHORTEST, *rules, people=30, days=70, shifts=5, seed=1)


def violations_at_first(instance):
    _, grounding, model = laid_out(instance)
    return check(
        instance, grounding.solution(first_values(model, np.random.RandomState(0), None, Ranks(model, None)))
    ).violations


@pytest.mark.parametrize(
    "rules", [(), (BLOCKS, NIGHTS), (LEAVE, HOURS, WEEKENDS, NO_LATES), (NIGHTS, WEEKENDS)]
)
def test_the_first_assignment_is_a_solution(rules):
    assert not violations_at_first(long_roster(*rules))


def test_sums_that_it_cannot_read_are_left_to_the_search():
    far = "all(sum(x[p, d] != 0 or x[p, d + 9] != 0 for d in range(30)) <= 1 for p in Person)"
    (violation,) = violations_at_first(long_roster(HOURS, far))
    assert "rule4" in violation


def test_a_line_with_no_path_does_not_stop_the_others():
    violations = violations_at_first(long_roster("all(x[0, d] != 0 for d in range(9))", HOURS))
    assert violations
    assert not any(f"p = {person}" in str(violations) for person in range(1, 10))


@pytest.mark.parametrize("limit", ["_MOST_STEPS", "_MOST_ARCS"])
def test_lines_that_are_too_large_start_as_any_others_do(limit, monkeypatch):
    monkeypatch.setattr(weaving, limit, 100)
    assert "rule0" in violations_at_first(long_roster())[0]
