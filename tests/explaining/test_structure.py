"""What is recognised, and near misses beside their look-alikes."""

import logging

import pytest

from mtac_pipeline.explaining.near_misses import warn_of_near_miss
from mtac_pipeline.explaining.structure import structure_of
from tests.routes import wordings
from tests.support.problems import problem

HEAD = """
given: {T: set, "w[T]": int, Day: set}
let: {C: "range(1, len(T))"}
find:
  s[T]: range(60)
  e[T]: range(60)
  m[T]: range(2)
  go[T]: T
  leg[T, T]: range(2)
  x[T, Day]: range(3)
  y: range(4)
constraints:
"""
PAIRS, STOPS = "for a in T for b in T if a < b", "for a in C for b in C"
APART = "s[a] + w[a] <= s[b] or s[b] + w[b] <= s[a]"
BY_ENDS = f"all(e[a] <= s[b] or e[b] <= s[a] {PAIRS})"
LOAD, TIMES = "sum(w[a] for a in T if s[a] <= t < s[a] + w[a])", "for t in range(70)"
ONCE, COUNTED = "alldifferent(go[a] for a in T)", "all(sum(go[a] == b for a in T) == 1 for b in T)"
GROWS = "all(s[go[a]] >= s[a] + w[a] for a in C)"
LEAVES, ENTERS = (
    "all(sum(leg[a, b] for b in T) == 1 for a in T)",
    "all(sum(leg[a, b] for a in T) == 1 for b in T)",
)
BY_LEG = f"all(implies(leg[a, b] == 1, s[a] + w[a] <= s[b]) {STOPS})"
DAYS = "for a in T for d in Day if d + {} in Day".format

RECOGNISED = [
    ("machines", f"all({APART} {PAIRS})"),
    ("machines", f"all(implies(m[a] == m[b], {APART}) {PAIRS})"),
    (
        "machines",
        f"all(m[a] != m[b] or e[a] <= s[b] or e[b] <= s[a] {PAIRS})",
        "all(e[a] == s[a] + w[a] for a in T)",
    ),
    ("resources", f"all({LOAD} <= 9 {TIMES})"),
    ("routes", ONCE, GROWS),
    ("routes", "circuit(go[a] for a in T)", "all(s[go[a]] == (s[a] + 1) % 50 for a in T)"),
    ("sliding rules", f"all(any(x[a, k] == 0 for k in range(d, d + 6)) {DAYS(5)})"),
    ("sliding rules", f"all(abs(x[a, d] - x[a, d + 1]) <= 1 {DAYS(1)})"),
    ("tables", f"all((x[a, d], x[a, d + 1]) in [(0, 1), (1, 2), (2, 0)] {DAYS(1)})"),
    ("sums", "sum(s[a] for a in T) <= 100"),
    ("clauses", "any(m[a] == 1 for a in T)"),
    ("all-differents", ONCE),
]
NEAR_MISSES = [
    ("machine", "under a condition", True, f"implies(y > 0, all({APART} {PAIRS}))"),
    ("machine", "of its own", False, BY_ENDS, "all(e[a] >= s[a] + w[a] for a in T)"),
    ("machine", "too many", False, f"all(s[a] + e[a] <= s[b] or s[b] + e[b] <= s[a] {PAIRS})"),
    ("resource", "under a condition", True, f"y == 0 or all({LOAD} <= 9 {TIMES})"),
    ("resource", "capacity is a decision", True, f"all(y + 5 >= {LOAD} {TIMES})"),
    ("resource", "changes with the time", False, f"all({LOAD} <= 9 + t % 2 {TIMES})"),
    ("resource", "gaps", False, f"all({LOAD} <= 9 for t in range(0, 70, 2))"),
    ("routes", "by counts", True, GROWS, COUNTED),
    ("routes", "several stops", True, GROWS, "alldifferent(go[a] for a in T if go[a] != 0)"),
    ("routes", "wraps", True, "all(s[go[a]] == (s[a] + 1) % 50 for a in T)", ONCE),
    ("routes", "another decision", False, f"all(s[a] < s[b] {STOPS} if go[a] == b and m[a] == 1)", ONCE),
    ("routes", "each leg", True, BY_LEG, LEAVES, ENTERS),
    ("routes", "each leg", True, f"all(s[a] - s[b] + 60 * leg[a, b] <= 59 {STOPS})", LEAVES, ENTERS),
    ("sliding rule", "uses min", False, f"all(min(x[a, k] for k in range(d, d + 5)) == 0 {DAYS(4)})"),
    ("all-different", "every pair", False, f"all(s[a] + a != s[b] + b {PAIRS})"),
    ("all-different", "every pair", False, f"all((s[a], m[a]) != (s[b], m[b]) {PAIRS})"),
]
LOOK_ALIKES = {
    "rectangles": [f"implies(y > 0, all({APART} or e[a] + 2 <= e[b] or e[b] + 2 <= e[a] {PAIRS}))"],
    "tasks that must meet": [f"implies(y > 0, all(not ({APART}) {PAIRS}))"],
    "a count of pairs": [f"sum({APART} {PAIRS}) >= 5"],
    "no dominance": [f"implies(y > 0, all(s[a] + 1 <= s[b] or e[b] + 1 <= e[a] {PAIRS}))"],
    "either of two deadlines": [f"implies(y > 0, all(s[a] + 1 <= s[b] or e[a] + 1 <= s[b] {PAIRS}))"],
    "cover": [f"all({LOAD} >= y {TIMES})"],
    "a stock": [f"all(sum(w[a] for a in T if s[a] <= t) <= y + t {TIMES})"],
    "bins": [f"all(sum(w[a] for a in T if s[a] == t) <= y {TIMES})"],
    "a tree": ["all(s[go[a]] + 1 <= s[a] for a in C)"],
    "a tree by legs": [BY_LEG, LEAVES],
    "an assignment": [LEAVES, ENTERS],
    "orders by flags": [BY_LEG, f"all(leg[a, b] + leg[b, a] == 1 {PAIRS})"],
    "partners": [COUNTED, "all(go[go[a]] == a and m[go[a]] != m[a] and s[go[a]] == s[a] for a in T)"],
    "a sequence of jobs": [COUNTED, "all(s[go[a - 1]] + w[go[a - 1]] <= s[go[a]] for a in C)"],
    "a whole line": ["all(max(x[a, d] for d in Day) == 2 and any(x[a, d] == 0 for d in Day) for a in T)"],
    "a long run": [f"all(any(x[a, k] == 0 for k in range(d, d + 20)) {DAYS(19)})"],
    "a long sum": [f"all(sum(x[a, k] for k in range(d, d + 20)) <= 9 {DAYS(19)})"],
    "a graph": [f"all(s[a] != s[b] {PAIRS} and w[a] != w[b])"],
    "two families": [f"all(s[a] != e[b] {PAIRS})"],
    "no cases": [f"implies(y > 0, all({APART} {PAIRS} and w[a] > 9))"],
}


def instance_with(constraints, tasks=50):
    text = HEAD + "".join(f"  c{at}: >\n    {one}\n" for at, one in enumerate(constraints))
    return problem(text, T=tasks, w=[1 + at % 3 for at in range(tasks)], Day=70)


def near_misses(instance):
    return [(one["constraint"], miss) for one in structure_of(instance) for miss in one["near_misses"]]


def warnings(instance, caplog):
    with caplog.at_level(logging.WARNING, "mtac_pipeline"):
        warn_of_near_miss(instance)
    return caplog.messages


@pytest.mark.parametrize("row", RECOGNISED, ids=lambda row: row[0])
def test_what_is_recognised_is_named_and_no_near_miss(row, caplog):
    instance = instance_with(row[1:])
    first = structure_of(instance)[0]
    assert first["constraint"] == "c0"
    assert first["recognised"][row[0]] > 0 < first["size"]
    assert near_misses(instance) == warnings(instance, caplog) == []


@pytest.mark.parametrize("row", NEAR_MISSES, ids=lambda row: row[1])
def test_a_near_miss_has_its_cause(row, caplog):
    shape, cause, is_far_slower, *constraints = row
    instance = instance_with(constraints)
    ((name, miss),) = near_misses(instance)
    assert (name, miss["nearly"], miss["far_slower"]) == ("c0", shape, is_far_slower)
    assert cause in miss["cause"]
    assert len(warnings(instance, caplog)) == is_far_slower


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_a_look_alike_is_not_flagged(name):
    assert near_misses(instance_with(LOOK_ALIKES[name])) == []


def test_successors_that_differ_in_pairs_miss_twice():
    found = near_misses(instance_with([GROWS, f"all(go[a] != go[b] {PAIRS})"]))
    assert [(name, miss["nearly"]) for name, miss in found] == [("c0", "routes"), ("c1", "all-different")]


def test_a_solve_warns_once_and_not_on_a_small_instance(caplog):
    both = [NEAR_MISSES[0][3], NEAR_MISSES[3][3]]
    assert warnings(instance_with(both, tasks=5), caplog) == []
    assert len(warnings(instance_with(both), caplog)) == 1


@pytest.mark.parametrize("name", wordings.WORDINGS)
def test_no_wording_of_routes_that_is_recognised_is_flagged(name, caplog):
    instance = wordings.worded(name, 0, 16)
    assert near_misses(instance) == warnings(instance, caplog) == []
