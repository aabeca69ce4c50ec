"""Solves each near miss that `mtac explain` names, and the wording that it suggests, with the same counted work.

python -m benchmarks.near_misses [SIZE] [NAME]...
"""

import math
import random
import sys
from collections.abc import Iterator

from benchmarks.common import print_table
from mtac_pipeline.language.binding import bind
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.outcome import WORK_PER_SECOND, Limits
from mtac_pipeline.trials.solving import solve_here

SOLVERS, WORK = ("default", "local_search", "cp_sat"), WORK_PER_SECOND // 2
HEAD = """
given: {T: set, "w[T]": int, "use[T]": int, "ready[T]": int, "far[T, T]": int}
let: {n: len(T), C: "range(1, n)", H: "sum(w[a] for a in T) + max(ready[a] for a in T)"}
"""
TASKS = '{"s[T]": range(H), y: range(2)}', "max(s[a] + w[a] for a in T) + H * (1 - y)"
ENDS = '{"s[T]": range(H), "e[T]": range(H + 1)}', "max(s[a] + w[a] for a in T)"
CREW = '{"s[T]": range(H), y: "range(9, 20)"}', "max(s[a] + w[a] for a in T) + 3 * y"
TOUR = '{"go[T]": T, "q[T]": T}', "sum(far[a, go[a]] for a in T)"
LEGS = '{"leg[T, T]": range(2), "q[T]": T}', "sum(far[a, b] * leg[a, b] for a in T for b in T)"
PLACES = '{"q[T]": T}', "sum(abs(far[a, q[a]] - 20 * w[a]) for a in T)"
READY, PAIRS = "all(s[a] >= ready[a] for a in T)", "for a in T for b in T if a < b"
LOAD, TIMES = "sum(use[a] for a in T if s[a] <= t < s[a] + w[a])", "for t in range(H)"
GROWS, ONCE = "all(q[go[a]] > q[a] or go[a] == 0 for a in T)", "alldifferent(go[a] for a in T)"
CIRCUIT = TOUR, "circuit(go[a] for a in T)"

WORDINGS = {
    "a machine under a condition": (
        (TASKS, READY, f"implies(y == 1, all(s[a] + w[a] <= s[b] or s[b] + w[b] <= s[a] {PAIRS}))"),
        (TASKS, READY, "no_overlap((s[a], w[a]) for a in T if y == 1)"),
    ),
    "an end of its own": (
        (ENDS, READY, "all(e[a] >= s[a] + w[a] for a in T)", f"all(e[a] <= s[b] or e[b] <= s[a] {PAIRS})"),
        (ENDS, READY, "no_overlap((s[a], w[a]) for a in T)"),
    ),
    "a resource under a condition": (
        (TASKS, READY, f"implies(y == 1, all({LOAD} <= 12 {TIMES}))"),
        (TASKS, READY, "cumulative(((s[a], w[a], use[a]) for a in T if y == 1), 12)"),
    ),
    "a chosen capacity": (
        (CREW, READY, f"all({LOAD} <= y {TIMES})"),
        (CREW, READY, "cumulative(((s[a], w[a], use[a]) for a in T), y)"),
    ),
    "a decision for each leg": (
        (
            LEGS,
            "all(sum(leg[a, b] for b in T if b != a) == 1 and sum(leg[b, a] for b in T if b != a) == 1 for a in T)",
            "all(implies(leg[a, b] == 1, q[b] > q[a]) for a in T for b in C)",
        ),
        CIRCUIT,
    ),
    "a permutation by counts": ((TOUR, "all(sum(go[a] == b for a in T) == 1 for b in T)", GROWS), CIRCUIT),
    "a permutation by pairs": ((TOUR, f"all(go[a] != go[b] {PAIRS})", GROWS), CIRCUIT),
    "a shared successor": (
        (TOUR, "alldifferent(go[a] for a in T if go[a] != 0)", "sum(go[a] == 0 for a in T) == 1", GROWS),
        CIRCUIT,
    ),
    "a position that wraps": ((TOUR, ONCE, "all(q[go[a]] == (q[a] + 1) % n for a in T)"), CIRCUIT),
    "pairs that differ": ((PLACES, f"all(q[a] != q[b] {PAIRS})"), (PLACES, "alldifferent(q[a] for a in T)")),
}
"""The near miss and the suggestion: the decisions with the objective, and then the constraints."""


def instance_of(size: int, head: tuple[str, str], *constraints: str) -> Instance:
    rng = random.Random(size)
    points = [(rng.randrange(1000), rng.randrange(1000)) for _ in range(size)]
    data = {
        "T": size,
        "w": [rng.randint(3, 30) for _ in points],
        "use": [rng.randint(1, 8) for _ in points],
        "ready": [rng.randrange(2 * size) for _ in points],
        "far": [[round(math.dist(one, other)) for other in points] for one in points],
    }
    lines = "".join(f"  c{at}: >\n    {one}\n" for at, one in enumerate(constraints))
    return bind(parse_spec(f"{HEAD}find: {head[0]}\nconstraints:\n{lines}minimize: {head[1]}"), data, "data")


def answer(instance: Instance, solver: str) -> str:
    result = solve_here(solver, instance, Limits(work=WORK), 0)
    return "none" if result.objective is None else f"{result.objective}{'*' * (result.status == 'optimal')}"


def rows(size: int, names: list[str]) -> Iterator[list[str]]:
    for name in names or WORDINGS:
        pair = [instance_of(size, *wording) for wording in WORDINGS[name]]
        yield [name, *(" / ".join(answer(one, solver) for one in pair) for solver in SOLVERS)]


if __name__ == "__main__":
    print("The objective of the near miss / of the suggested wording. A star marks a proved optimum.\n")
    print_table(["Near miss", *SOLVERS], rows(int(sys.argv[1]) if sys.argv[1:] else 30, sys.argv[2:]))
