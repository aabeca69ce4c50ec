"""Seeded random wordings of tasks with choices, which the recognisers match or nearly match.

python -m tests.support.random_tasks COUNT holds each grounding of that many, and local search, to brute force.
"""

import random
import sys
from collections import Counter
from unittest.mock import patch

from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import Limits
from tests.local.walks import hold_to_checker
from tests.support.problems import brute_force, engine_solutions, problem, solve_by_cp_sat, solve_with

SPEC = """
given:
  Task: set
  Way: set
  able: relation(Task, Way)
  length[Task, Way]: int
  demand[Task, Way]: int
  capacity: int
find:
  start[Task]: {starts}
  {finds}
constraints:
  c: >
    {constraint}
  d: {also}
minimize: {objective}
"""
_PAIRS = "for a in Task for b in Task if a < b"
_CHOSEN = "way[Task]: Way"
_LENGTH = "length[a, way[a]]"
COMMON = {
    "starts": ["range(4)", "range(-1, 2)", "[0, 1, 4]", "range(2)"],
    "also": [
        "all((a, way[a]) in able for a in Task)",
        "capacity > -9",
        "all((a, way[a]) not in able for a in [0])",
        "way[0] != 1",
        "way[0] == 0 or way[1] == 1",
        f"all(start[a] + {_LENGTH} <= start[1] for a in [0])",
    ],
}
MACHINES = {
    "apart": [
        "start[a] + {one} <= start[b] or start[b] + {other} <= start[a]",
        "not (start[b] < start[a] + {one} and start[a] < start[b] + {other})",
        "start[b] - start[a] >= {one} or start[a] - {other} >= start[b]",
        "start[a] + {one} < start[b] or start[b] + {other} + a <= start[a]",
        "start[a] + {one} <= start[b] or start[b] + {other} <= start[0]",
        "start[a] + {one} <= start[b] or start[a] + {other} <= start[b]",
        "start[a] + {one} <= 2 * start[b] or start[b] + {other} <= start[a]",
        "start[a] + {other} <= start[b] or start[b] + {one} <= start[a]",
        "start[a] + {one} <= start[b] or start[b] + {other} <= start[a] or start[a] == 0",
        "start[a] + {one} <= start[b] and start[b] + {other} <= start[a]",
    ],
    "pairs": [
        _PAIRS,
        "for a in Task for b in Task if a != b",
        "for a in Task for b in Task if b == a + 1",
        "for a in Task for b in Task",
    ],
}
WHERE = [
    ("implies(way[a] == m and way[b] == m, {apart}) for m in Way {pairs}", "length[{}, m]"),
    ("{apart} for m in Way {pairs} if way[a] == m if way[b] == m", "length[{0}, way[{0}]]"),
    ("way[a] != way[b] or {apart} {pairs}", "length[{0}, way[{0}]]"),
    ("{apart} {pairs} if way[a] == way[b]", "length[{}, 0]"),
    ("{apart} {pairs}", "length[{0}, way[{0}]]"),
    ("{apart} {pairs}", "way[{}]"),
    ("implies(way[a] > 0 and way[b] > 0, {apart}) {pairs}", "length[{0}, way[{0}]]"),
    ("way[a] == way[b] or {apart} {pairs}", "length[{}, 1]"),
    ("implies(way[a] == m, {apart}) for m in Way {pairs}", "length[{}, m]"),
    ("implies(way[a] == m and way[b] == m and way[0] == 1, {apart}) for m in Way {pairs}", "length[{}, m]"),
    ("way[a] != way[b] or {apart} {pairs}", "length[{0}, way[{0}] + 1]"),
]
LOADS = {
    "load": [
        "demand[a, way[a]] for a in Task if {runs}",
        "demand[a, m] for a, m in able if way[a] == m and {runs}",
        "demand[a, 0] for a in Task if way[a] == 1 if {runs}",
        "demand[a, m] for a in Task for m in Way if way[a] >= m and {runs}",
        "demand[a, 0] * way[a] for a in Task if {runs}",
        "demand[a, way[a]] * ({runs}) for a in Task",
        "(demand[a, 1] if way[a] != 0 and {runs} else 0) for a in Task",
        "(demand[a, 1] if {runs} else 1) for a in Task",
        "way[a] == 0 and {runs} for a in Task",
        "1 for a in Task if way[a] == way[0] and {runs}",
        "1 for a in Task if start[a] != 1 and {runs}",
        "demand[a, way[a]] - 1 for a in Task if {runs}",
        "demand[a, way[a] + 1] for a in Task if {runs}",
    ],
    "runs": [
        f"start[a] <= t < start[a] + {_LENGTH}",
        f"start[a] <= t and t <= start[a] + {_LENGTH} - 1",
        f"t in range(start[a], start[a] + {_LENGTH})",
        "t - length[a, 0] < start[a] <= t",
        "start[a] < t + 1 <= start[a] + way[a]",
        f"start[a] + way[a] <= t < start[a] + {_LENGTH}",
        f"start[a] <= t < start[0] + {_LENGTH}",
        f"start[a] <= t < start[a] + {_LENGTH} and t < 2",
        "start[a] <= t < start[a] + length[a, way[a] - 1]",
        "start[a] <= 2 - t < start[a] + 2",
    ],
    "times": ["range(-2, 9)", "range(3)", "range(1, 9)", "range(2, 3)", "range(0, 6, 2)"],
}
OBJECTIVES = [
    "max(start[a] + {} for a in Task)",
    "max(start[a] + {} for a in Task)",
    "max(start[a] + {} - a for a in Task) + 1",
    "max(start[a] for a in Task)",
    "max(start[a] + {} for a in Task if a > 0)",
    "sum(start[a] + {} for a in Task)",
]
_BITS, _BIT_LENGTH = "on[Task, Way]: range(2)", "sum(length[{0}, k] * on[{0}, k] for k in Way)"
_ENDS = "end[Task]: range(5)\n  way[Task]: Way"


def _parts(rng, options):
    changed = rng.sample(sorted(options), rng.randint(0, 2))
    return {name: rng.choice(own) if name in changed else own[0] for name, own in options.items()}


def _machines(rng):
    part, (where, length) = _parts(rng, COMMON | MACHINES), rng.choice(WHERE)
    apart = part["apart"].format(one=length.format("a"), other=length.format("b"))
    return part | {"constraint": f"all({where.format(apart=apart, pairs=part['pairs'])})"}


def _loads(rng):
    part = _parts(rng, COMMON | LOADS)
    load = rng.choice(LOADS["load"]).format(runs=part["runs"])
    return part | {"constraint": f"all(sum({load}) <= capacity for t in {part['times']})"}


def _bits(rng):
    length = rng.choice([_BIT_LENGTH, "length[{}, m]"])
    apart = MACHINES["apart"][0].format(one=length.format("a"), other=length.format("b"))
    both = rng.choice(["on[a, m] == 1 and on[b, m] == 1", "on[a, m] == 0 and on[b, m] == 0"])
    neither = rng.choice(["+ on[b, m] <= 1", "* on[b, m] == 0", "+ on[b, m] != 1", "+ on[b, m] < 1"])
    runs = f"start[a] <= t < start[a] + {length.format('a')}"
    constraints = [
        f"all(implies({both}, {apart}) for m in Way {_PAIRS})",
        f"all(on[a, m] {neither} or {apart} for m in Way {_PAIRS})",
        f"all(sum(demand[a, m] * on[a, m] for a in Task for m in Way if {runs}) <= capacity for t in range(7))",
    ]
    count = rng.choice(["== 1", "== 1", "<= 1", ">= 1", "== 2"])
    also = f"all(sum(on[a, m] for m in Way) {count} for a in Task)"
    part = {"starts": "range(3)", "finds": _BITS, "also": also, "length": _BIT_LENGTH.format("a"), "ways": 2}
    return part | {"constraint": rng.choice(constraints)}


def _ends(rng):
    constraints = [
        f"all(way[a] != way[b] or end[a] <= start[b] or end[b] <= start[a] {_PAIRS})",
        f"all(end[a] <= start[b] or end[b] <= start[a] {_PAIRS})",
        "all(sum(demand[a, way[a]] for a in Task if start[a] <= t < end[a]) <= capacity for t in range(4))",
    ]
    equations = [
        f"end[a] == start[a] + {_LENGTH}",
        "end[a] - length[a, 0] == start[a]",
        f"start[a] + {_LENGTH} == end[a] + 1",
        f"end[a] >= start[a] + {_LENGTH}",
        f"end[a] + start[a] == 2 + {_LENGTH}",
        f"end[a] == start[0] + {_LENGTH}",
        f"implies(way[a] == 0, end[a] == start[a] + {_LENGTH})",
    ]
    also = f"all({rng.choice(equations[: rng.choice([3, 7])])} for a in Task)"
    part = {"starts": "range(3)", "finds": _ENDS, "also": also, "tasks": 2}
    return part | {"constraint": rng.choice(constraints)}


def random_tasks(seed):
    rng = random.Random(seed)
    part = {"finds": _CHOSEN, "length": _LENGTH, "tasks": 3, "ways": rng.choice([2, 2, 3])}
    part |= (_machines, _loads, _machines, _loads, _bits, _ends)[seed % 6](rng)
    part["objective"] = rng.choice(OBJECTIVES).format(part["length"])
    tasks, ways = range(part["tasks"]), range(part["ways"])
    return problem(
        SPEC.format(**part),
        Task=len(tasks),
        Way=len(ways),
        able=[[a, m] for a in tasks for m in ways if rng.random() < 0.8],
        length=[rng.choices([0, 1, 1, 1, 1, 2, 2, 2, 2, 3], k=len(ways)) for _ in tasks],
        demand=[rng.choices([0, 1, 1, 2, 2, 3], k=len(ways)) for _ in tasks],
        capacity=rng.choice([1, 2, 2, 3]),
    )


def compare_groundings(seed):
    """Returns whether optional tasks were found. Even a short horizon is tested only where the load can rise."""
    instance = random_tasks(seed)
    expected = brute_force(instance)
    with patch("mtac_pipeline.grounding.spec.resources.TIMES_PER_TASK", 0):
        assert engine_solutions(instance) == expected, seed
        csp, plain = ground_as_stated(instance).csp, solve_by_cp_sat(instance)
        tasks = csp[OptionalResources]
        for one in (csp, tasks.decompose(csp.replacing(tasks.empty()))) if len(tasks) else (csp,):
            assert Translation(one).solve(Limits(), 0, count=True).solutions == len(expected), seed
        assert (solve_by_cp_sat(instance, count=True).count or 0) == len(expected), seed
    assert solve_with(instance, DEFAULT).objective == plain.objective, seed
    hold_to_checker(instance, seed)
    return bool(len(tasks))


if __name__ == "__main__":
    print(Counter((seed % 6, compare_groundings(seed)) for seed in range(int(sys.argv[1]))))
