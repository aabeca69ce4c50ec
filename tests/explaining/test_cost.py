import json

import pytest

import mtac_pipeline as mtac
from tests.support.problems import problem

SPEC = """
given: {Item: set, "price[Item]": int, weight: int}
find: {"x[Item]": range(4)}
constraints:
  some: sum(x[i] for i in Item) >= 2
SENSE: >
  sum(price[i] * x[i] for i in Item) + weight * sum(1 for i in Item if x[i] > 1)
  - (max(x[i] for i in Item) - 7)
"""
DATA = {"Item": ["a", "b", "c", "d"], "price": [5, 1, -9, 4], "weight": 10}
GIVEN = {"x": {"a": 1, "b": 3, "c": 2, "d": 0}}


def cases(term):
    return [(one["case"]["i"], one["value"]) for one in term["cases"]]


def test_the_terms_add_up_and_name_their_dearest_cases():
    found = mtac.explain(problem(SPEC.replace("SENSE", "minimize"), **DATA), GIVEN)
    assert (found.status, found.violations, found.conflict) == ("solved", [], None)
    assert [(term["term"], term["value"]) for term in found.cost] == [
        ("sum(price[i] * x[i] for i in Item)", -10),
        ("weight * sum(1 for i in Item if x[i] > 1)", 20),
        ("- max(x[i] for i in Item)", -3),
        ("7", 7),
    ]
    assert found.objective == 14
    assert cases(found.cost[0]) == [("a", 5), ("b", 3), ("c", -18)]
    assert cases(found.cost[1]) == [("b", 10), ("c", 10)]
    assert cases(found.cost[2])[0] == ("b", -3)
    assert json.loads(json.dumps(found.to_dict()))["cost"] == found.cost
    assert "20 from weight * sum(1 for i in Item if x[i] > 1)\n      10 for i = b" in str(found)


def test_what_takes_from_a_maximum_comes_first():
    found = mtac.explain(problem(SPEC.replace("SENSE", "maximize"), **DATA), GIVEN)
    assert cases(found.cost[0]) == [("c", -18), ("a", 5), ("b", 3)]


def test_with_no_solution_given_the_best_is_explained():
    instance = problem(SPEC.replace("SENSE", "minimize"), **DATA)
    found = mtac.explain(instance)
    assert (found.status, found.objective) == ("optimal", -27 + 10 - 3 + 7)
    assert sum(term["value"] for term in found.cost) == mtac.check(instance, found.solution).objective


def test_an_invalid_solution_gets_its_violations():
    instance = problem(SPEC.replace("SENSE", "minimize"), **DATA)
    found = mtac.explain(instance, {"x": [0, 0, 1, 0]})
    assert (found.violations, found.cost, found.objective) == (["constraint 'some' is violated"], None, None)
    assert "is not valid" in str(found)
    assert "is valid" not in str(found)
    with pytest.raises(mtac.InputError, match="unknown decision 'y'"):
        mtac.explain(instance, {"y": 1})


def test_several_objectives_and_decimals_are_in_the_users_units():
    text = """
given: {Nurse: set, "pay[Nurse]": decimal}
find: {"works[Nurse]": bool, spare: bool}
constraints: {some: "any(works[n] for n in Nurse)"}
minimize:
  idle: sum(1 for n in Nurse if not works[n])
  cost: sum(works[n] for n in Nurse) + spare + 0.5 * sum(pay[n] for n in Nurse if works[n])
"""
    instance = problem(text, Nurse=["al", "bo", "cy"], pay=["12.50", "20.25", "9"])
    found = mtac.explain(instance, {"works": {"al": True, "bo": True, "cy": False}, "spare": True})
    assert found.objectives == {"idle": 1, "cost": 19.375}
    assert [(term["objective"], term["value"]) for term in found.cost] == [
        ("idle", 1),
        ("cost", 2),
        ("cost", 1),
        ("cost", 16.375),
    ]
    assert found.cost[3]["cases"] == [
        {"case": {"n": "bo"}, "value": 10.125},
        {"case": {"n": "al"}, "value": 6.25},
    ]
    assert "cost = 19.375" in str(found)
    assert " 1 from spare" in str(found)


def test_a_definition_is_shown_with_its_arguments():
    text = 'let: {"load(n)": "x[n] * 2", "fits(n)": "load(n) <= 2", N: range(2)}\nfind: {"x[N]": range(3)}\n'
    found = mtac.explain(problem(text + "constraints: {a: fits(0)}\nminimize: load(1) + x[0]"), {"x": [1, 2]})
    assert [term["term"] for term in found.cost] == ["x[1] * 2", "x[0]"]
    assert "a:\n    x[1] * 2 <= 2" in str(
        mtac.explain(problem(text + 'constraints: {a: fits(1), b: "x[1] > 1"}'))
    )
