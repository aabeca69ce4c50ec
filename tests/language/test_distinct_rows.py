import itertools

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.language.spec_reader import parse_spec

ITEMS = range(3)
SIZE = [0, 1, 1]


def differ(rows):
    rows = list(rows)
    return len(set(rows)) == len(rows)


@pytest.mark.parametrize(
    "constraint",
    [
        "alldifferent((x[i], y[i]) for i in Item)",
        "not alldifferent((x[i], y[i]) for i in Item)",
        "alldifferent((x[i] - 2, size[i], -y[i]) for i in Item if y[i] + i != 2)",
        "alldifferent([(x[0], y[0]), (y[1], x[1]), (1, 1)]) or x[2] == 1",
        "alldifferent((size[i], size[i]) for i in Item) or x[0] == 0",
        "alldifferent((x[i], y[i]) for i in Item if i > 5)",
        "alldifferent((size[i], 7) for i in Item if x[i] > y[i])",
        "alldifferent((size[i], x[i] - 1) for i in Item if x[i] != 1)",
        "all(alldifferent((x[i], j) for i in Item if y[i] == j) for j in range(2))",
        "alldifferent((x[i] * 100000000, y[i] * 100000000) for i in Item)",
    ],
)
@pytest.mark.parametrize("solver", ["default", "cp_sat"])
def test_tuples_that_differ_count_as_in_python(constraint, solver):
    spec = parse_spec(
        "given:\n  Item: set\n  size[Item]: int\nfind:\n  x[Item]: range(3)\n  y[Item]: range(2)\n"
        f"constraints:\n  main: {constraint}\n"
    )
    instance, expected = mtac.load_instance(spec, {"Item": 3, "size": SIZE}), 0
    for x, y in itertools.product(
        itertools.product(range(3), repeat=3), itertools.product(range(2), repeat=3)
    ):
        holds = eval(constraint, {"x": x, "y": y, "Item": ITEMS, "size": SIZE, "alldifferent": differ})
        assert mtac.check(instance, {"x": x, "y": y}).valid == holds
        expected += holds
    assert mtac.solve(instance, solver, count=True).count == expected
