"""Specs that are nearly what local search recognises: `python -m tests.local.near_misses COUNT` tries so many."""

import random
import sys
from collections import Counter

from mtac_pipeline.grounding.ground import ground_schedules
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.support.errors import InputError
from tests.local.walks import hold_to_checker, laid_out
from tests.recognisers.mutations import Draft, mutated, random_data
from tests.support.problems import problem, solve_with

WORK = 1_500_000
_EXTRAS = (
    "all(t[j] <= due[j] + 3 for j in Job)",
    "all(t[j] >= due[j] for j in Some)",
    "all(t[a] != t[b] for a, b in edge)",
    "sum(t[j] for j in Job) >= room",
    "all(t[a] + size[a] <= t[b] for a, b in edge)",
    "all(t[b] <= t[a] + 3 for a, b in edge)",
)
_OBJECTIVES = (
    "sum(abs(t[j] - due[j]) for j in Job)",
    "sum(size[j] * t[j] for j in Job)",
    "min(t[j] for j in Job)",
)
_LAST = "minimize", "max(t[j] + size[j] for j in Job)"
_APART = "t[a] + size[a] <= t[b] or t[b] + size[b] <= t[a]"
DRAFTS = [
    Draft(
        {"x[Job]": "Job", "t[Job]": "range(7)"},
        (
            "alldifferent(x[j] for j in Job)",
            "all(implies(x[a] == b, t[a] + size[b] + 3 <= t[b]) for a in Job for b in Job if b > 1)",
        ),
        ("minimize", "sum(due[x[j]] * j for j in Job)"),
        (*_EXTRAS, "all(x[j] != lead[j] for j in Job)"),
        _OBJECTIVES,
        (3, 4, 5),
    ),
    Draft(
        {"x[Job]": "Crew", "t[Job]": "range(9)"},
        (
            f"all(implies(x[a] == c and x[b] == c, {_APART}) for c in Crew for a in Job for b in Job if a < b)",
            "all(t[a] + pace[x[a]] <= t[b] for a, b in edge)",
        ),
        _LAST,
        (*_EXTRAS, f"all({_APART} for a, b in edge)"),
        _OBJECTIVES,
        (2, 3, 4),
    ),
    Draft(
        {"t[Job]": "range(7)", "end[Job]": "range(9)"},
        (
            "all(end[j] == t[j] + size[j] for j in Job)",
            "all(end[a] <= t[b] for a, b in edge)",
            "all(sum(due[j] for j in Job if t[j] <= u < t[j] + size[j]) <= room + 3 for u in range(10))",
        ),
        _LAST,
        _EXTRAS,
        (*_OBJECTIVES, "max(end[j] for j in Job)"),
        (2, 3, 4),
    ),
    Draft(
        {"x[Job]": "range(3)", "t[Job]": "range(6)"},
        ("all(sum(x[j] == c for j in Job) == 1 for c in Crew)", "all(t[j] >= x[j] + size[j] for j in Job)"),
        ("minimize", "sum(due[j] * t[j] for j in Job)"),
        (*_EXTRAS, "sum(x[j] != 2 for j in Some) == 2"),
        _OBJECTIVES,
        (2, 3, 4),
    ),
]


def trial(seed):
    """What the mutant's times were taken for, and whether the optimum was reached. A wrong state fails an assertion."""
    rng = random.Random(seed)
    draft = DRAFTS[seed % len(DRAFTS)]
    for _ in range(rng.choice([0, 1, 1, 2])):
        draft = mutated(draft, rng)
    try:
        instance = problem(draft.text, **random_data(rng, rng.choice(draft.jobs)))
        ground_schedules(instance)
        best = solve_with(instance, DEFAULT)
    except InputError:
        return "invalid", True
    hold_to_checker(instance, seed)
    found = solve_with(instance, LocalSearch(), seed, work=WORK)
    assert found.status in ("solved", "unknown") or (found.status, found.objective) == (
        "optimal",
        best.objective,
    )
    return type(laid_out(instance)[2].structure.timing).__name__, found.objective == best.objective


if __name__ == "__main__":
    outcomes = {seed: trial(seed) for seed in range(int(sys.argv[1]))}
    print(Counter(outcomes.values()), [seed for seed, (_, is_best) in outcomes.items() if not is_best])
