"""A sum that a mostly zero table weights is checked on the table's entries alone."""

import random

import pytest

from mtac_pipeline import check
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from tests.support.plain_checker import plain_check
from tests.support.problems import problem

SPEC = """
given:
  Row: set
  Value: set
  wish[Row, Row, Value]: int
  avoid[Value, Row]: int
let:
  Odd: '{{v for v in Value if v % 2 == 1}}'
find:
  x[Row, Row]: Value
constraints:
  named: all(wish[a, b, v] == 0 or x[a, b] < v for b in Row for v in Odd for a in Row)
minimize: >
  {}
"""
CELLS = "for a in Row for b in Row for v in Odd"
WISHES = f"sum(wish[a, b, v] * (x[a, b] != v) + (x[b, a] == v) * avoid[v, a] {CELLS})"
OBJECTIVES = [
    WISHES,
    f"sum(x[a, b] + v {CELLS} if wish[b, a, v] > 0)",
    f"sum(x[a, b] + v {CELLS} if wish[a, b, v] < 0 if avoid[v, b] <= 0)",
    f"sum(x[a, b] {CELLS} if wish[a, b, v] != 1)",
    f"sum(wish[a, a, v] * x[a, b] + avoid[v, b] * (x[a, b] // (v + 1)) {CELLS})",
    "sum(1 < sum(wish[a, b, v] * x[a, b] for v in Value) <= a for a in Row for b in Row)",
]


def drawn(objective, seed, rows=10, values=20):
    rng = random.Random(seed)

    def sparse(count):
        return [rng.choice([-2, 1, 3]) * (rng.random() < 0.03) for _ in range(count)]

    instance = problem(
        SPEC.format(objective),
        Row=rows,
        Value=values,
        wish=[[sparse(values) for _ in range(rows)] for _ in range(rows)],
        avoid=[sparse(rows) for _ in range(values)],
    )
    return instance, [[rng.randrange(values) for _ in range(rows)] for _ in range(rows)]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_verdict_is_that_of_the_plain_checker(objective):
    for seed in range(3):
        instance, grid = drawn(objective, seed)
        assert check(instance, {"x": grid}) == plain_check(instance, {"x": grid})


def test_the_zeros_are_not_visited():
    instance, grid = drawn(WISHES, 0, rows=20, values=200)
    evaluator = Evaluator(instance)
    evaluator.decide({"x": [value for row in grid for value in row]})
    evaluator.value(instance.spec.objective.expression, {})
    assert evaluator.steps < 20 * 20 * 100 / 2
