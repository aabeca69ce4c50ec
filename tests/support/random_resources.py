"""Seeded random wordings of a shared resource, which the recogniser matches or nearly matches.

python -m tests.support.random_resources COUNT holds each grounding of that many to brute force.
"""

import random
import sys
from unittest.mock import patch

from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.grounding.ground import ground_schedules
from tests.support.problems import brute_force, engine_solutions, problem, solve_by_cp_sat

SPEC = """
given:
  Task: set
  length[Task]: int
  demand[Task]: int
  capacity: int
find:
  start[Task]: {domain}
  y: range(2)
constraints:
  c: >
    {constraint}
"""
PARTS = {
    "domain": ["range(4)", "range(-2, 2)", "[0, 1, 4]", "range(2)", "[1]", "range(0, 7, 3)"],
    "demand": ["demand[a]", "1", "demand[a] - 1", "demand[a] * r", "demand[a] + y", "t", "-1"],
    "tasks": [
        "a in Task",
        "a in [0, 0, 1]",
        "a in Task if a != r",
        "a in Task for k in range(a)",
        "a in range(r)",
        "a in Task for t in range(2)",
        "a in Task for r in range(2)",
        "a in Task if a < t",
        "a in Task if y == 1",
    ],
    "began": [
        "start[a] <= t",
        "start[a] < t",
        "t >= start[a] - r",
        "2 - start[a] <= t",
        "start[0] <= t",
        "y <= t",
        "start[a] + t <= t",
        "start[a] <= r",
        "start[a] >= t",
        "a <= t",
    ],
    "going": [
        "t < start[a] + length[a]",
        "t <= start[a] + length[a]",
        "length[a] + start[a] > t",
        "t < start[a] - length[a]",
        "t < start[r] + 2",
        "t < start[a] + y",
        "t + 1 < start[a] + 3",
        "t < start[a] + t",
        "t < 3",
    ],
    "joint": ["and", "if", "or"],
    "bound": [
        "<= capacity",
        "< capacity",
        "<= capacity - r",
        "<= capacity - t",
        "<= capacity + y",
        "== capacity",
        ">= capacity",
        "<= -1",
    ],
    "times": [
        "range(-3, 9)",
        "range(4)",
        "range(3)",
        "range(1, 9)",
        "range(0, 9, 2)",
        "range(8, -4, -1)",
        "range(0)",
        "[0, 1, 3]",
        "range(r, 9)",
        "range(9) if t != 1",
        "range(9) if y == 0",
    ],
    "around": ["{}", "not {}", "y == 0 or {}", "all({} for t in range(2))"],
}


def random_resource(seed):
    rng = random.Random(seed)
    changed = rng.sample(sorted(PARTS), rng.randint(0, 3))
    part = {name: rng.choice(options) if name in changed else options[0] for name, options in PARTS.items()}
    load = "sum({demand} for {tasks} if {began} {joint} {going}) {bound}".format(**part)
    loops = rng.choice(["for r in range(2) for t in {times}"] * 3 + ["for t in range(4) for r in range(2)"])
    return problem(
        SPEC.format(
            domain=part["domain"], constraint=part["around"].format(f"all({load} {loops.format(**part)})")
        ),
        Task=3,
        length=rng.choices([-1, 0, 1, 1, 2, 2, 3], k=3),
        demand=rng.choices([-2, 0, 1, 1, 1, 2, 2, 2, 3], k=3),
        capacity=rng.choice([-1, 0, 1, 2, 2, 3, 3, 4]),
    )


def compare_groundings(seed):
    """Returns whether the resource was kept whole. Even a short horizon is tested only where the load can rise."""
    instance = random_resource(seed)
    expected = brute_force(instance)
    with patch("mtac_pipeline.grounding.spec.resources.TIMES_PER_TASK", 0):
        assert engine_solutions(instance) == expected, seed
        for whole in (True, False):
            assert (solve_by_cp_sat(instance, whole, count=True).count or 0) == len(expected), seed
    return bool(len(ground_schedules(instance).csp[Resources]))


if __name__ == "__main__":
    print(sum(map(compare_groundings, range(int(sys.argv[1])))), "were kept whole, and all agree")
