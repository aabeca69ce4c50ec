import itertools

import pytest

from mtac_pipeline import InputError, check, load_instance, load_spec
from tests.support.problems import problem
from tests.support.specs import BIN_PACKING, ROTA, ROTA_DATA, one_constraint

PATH = {"Vertex": ["a", "b", "c"], "Edge": 2, "endpoint": [[0, "a"], [0, "b"], [1, "b"], [1, "c"]], "k": 1}


def holds(constraint, x, size=(4, 5, 6)):
    return bool(
        check(problem(one_constraint(constraint, "x[Item]: range(-9, 10)"), Item=3, size=size), {"x": x})
    )


def test_a_violation_names_the_constraint_and_the_case():
    instance = load_instance(load_spec("mmm"), PATH)
    assert check(instance, {"chosen": [0, 1]})
    assert check(instance, {"chosen": [1, 1]}).violations == (
        "constraint 'matching' is violated for v = 'b'",
        "constraint 'size' is violated",
    )


@pytest.mark.parametrize(
    "expression",
    [
        "x[0] // 2 + x[1] % -2 == -x[2]",
        "x[0] < x[1] <= x[2] != 1",
        "(x[0] > 0) + (x[1] > 0) * 2 == abs(x[2])",
        "(x[0] if x[1] > 0 else max(x[1], x[2])) in [0, x[2]]",
        "len({x[i] * x[i] for i in Item if x[i] != 1}) == 2 or not any(x[i] < 0 for i in Item)",
        "sum(size[i] - x[j] for i in Item for j in range(i)) % 3 == min(x[i] for i in Item)",
        "x[0] not in range(x[1], 2) and (x[0], x[1]) != (x[1], x[2])",
    ],
)
def test_expressions_mean_what_they_mean_in_python(expression):
    for x in itertools.product([-3, -1, 0, 1, 2], repeat=3):
        assert holds(expression, x) == eval(expression, {"x": x, "Item": range(3), "size": (4, 5, 6)}), x


@pytest.mark.parametrize(
    "undefined", ["size[x[0]]", "x[x[0]]", "1 // x[1]", "1 % x[1]", "min(size[i] for i in Item if x[i] == 1)"]
)
def test_when_decisions_leave_a_value_undefined_the_nearest_comparison_is_false(undefined):
    x = [3, 0, 0]
    assert not holds(f"{undefined} >= 0", x)
    assert not holds(f"{undefined} != 77", x)
    assert holds(f"not {undefined} < 0", x)
    assert holds(f"({undefined} >= 0) + 1 == 1", x)


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("size[3] > x[0]", "the index 3 is not in Item"),
        ("x[-1] == 0", "the index -1 is not in Item"),
        ("x[0] // (size[0] - 4) == 0", "division by zero"),
        ("max(x[i] for i in Item if size[i] > 9) == 0", r"max\(\) of nothing"),
    ],
)
def test_when_data_alone_leave_a_value_undefined_it_is_an_error(constraint, cause):
    with pytest.raises(InputError, match=f"constraint 'main': {cause}, in data"):
        holds(constraint, [0, 0, 0])


def test_the_objective_and_the_preferred_weight_are_reported():
    text = BIN_PACKING + "prefer:\n  first: {holds: all(place[i] == 0 for i in Item), weight: 5}\n"
    verdict = check(problem(text, Item=3, size=[2, 2, 3], capacity=4), {"place": [0, 0, 2]})
    assert (verdict.valid, verdict.objective, verdict.preferred_weight) == (True, 2, 10)


def test_a_value_outside_its_domain_is_a_violation_and_a_wrong_shape_is_an_error():
    instance = problem(ROTA, **ROTA_DATA)
    works = {"zoë": ["day", "night"], "al": ["night", "off"], "NO": ["off", "day"]}
    assert check(instance, {"works": works})
    verdict = check(instance, {"works": works | {"al": ["late", "off"]}})
    assert verdict.violations == ("works['al'][0] = 'late' is outside its domain Shift",)
    with pytest.raises(InputError, match=r"works\['al'\]: has 1 entries, but Day has 2"):
        check(instance, {"works": works | {"al": ["off"]}})
    with pytest.raises(InputError, match="unknown decision 'work'; did you mean 'works'"):
        check(instance, {"work": works})
