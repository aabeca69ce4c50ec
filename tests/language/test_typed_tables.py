import datetime
import json
from decimal import Decimal

import numpy as np
import pytest

import mtac_pipeline as mtac
from mtac_pipeline.language.spec_reader import parse_spec

SETS = {"A": ["ana", "bo"], "B": 3, "arc": [["bo", 2], ["ana", 0]]}


def spec_of(given, rule="True", find="x: range(4)", rest=""):
    return parse_spec(
        f"given:\n  A: set\n  B: set\n  arc: relation(A, B)\n  {given}\nfind:\n  {find}\n"
        f"constraints:\n  rule: >\n    {rule}\n{rest}",
        "my.yaml",
    )


def table(given, value):
    return np.asarray(mtac.load_instance(spec_of(given), SETS | {"t": value}).values["t"]).tolist()


@pytest.mark.parametrize(
    ("given", "value", "expected"),
    [
        ("t[A, B]: int = 7", [["bo", 1, 2]], [[7, 7, 7], [7, 2, 7]]),
        ("t[A, B]: int = 7", [["bo", 1, 2], ["ana", 0, None]], [[7, 7, 7], [7, 2, 7]]),
        ("t[A, B]: int = 7", [[1, None, 3], [4, 5, ""]], [[1, 7, 3], [4, 5, 7]]),
        ("t[A, B]: int = -1", {"bo": {"1": 2}, "ana": None}, [[-1, -1, -1], [-1, 2, -1]]),
        ("t[A, B]: int = 0", {("bo", 1): 2}, [[0, 0, 0], [0, 2, 0]]),
        ("t[A, B]: int = 0", [], [[0, 0, 0], [0, 0, 0]]),
        ("t[A, B]: int", {(a, b): b for a in ("bo", "ana") for b in range(3)}, [[0, 1, 2], [0, 1, 2]]),
        ("t[B]: A = bo", {2: "ana"}, [1, 1, 0]),
        ("t[arc]: int", [["ana", 0, 5], ["bo", 2, 6]], [6, 5]),
        ("t[arc]: int", {"ana": {"0": 5}, "bo": {"2": 6}}, [6, 5]),
        ("t[arc]: int", [6, 5], [6, 5]),
        ("t[B, B]: int = 0", np.array([[0, 1, 5], [1, 2, 3], [2, 0, 4]]), [[0, 1, 5], [1, 2, 3], [2, 0, 4]]),
        ("t[arc, A]: int = 0", [["ana", 0, "bo", 5]], [[0, 0], [0, 5]]),
        ("t[B]: bool", [True, "no", "X"], [1, 0, 1]),
        ("t[B]: bool", [None, 1, " "], [0, 1, 0]),
        ("t[B]: bool = yes", [None, 0, "false"], [1, 0, 0]),
        ("t[B]: time", ["07:30", datetime.time(13), "12:05 am"], [450, 780, 5]),
        ("t[B]: time = 24:00", [datetime.timedelta(hours=25), 90, None], [1500, 90, 1440]),
        ("t[B]: decimal", [12.5, "0.125", Decimal(-3)], [12500, 125, -3000]),
        ("t: decimal = 0.25", None, 25),
    ],
)
def test_a_table_is_read(given, value, expected):
    assert table(given, value) == expected


@pytest.mark.parametrize(
    ("given", "value", "cause"),
    [
        ("t[A, B]: int = 0", [["bob", 1, 2]], "t[0] = ['bob', 1, 2]: 'bob' is not in A; did you mean 'bo'?"),
        ("t[A, B]: int = 0", {"bo": {"3": 1}}, "t['bo']: the key '3' is not in B, which is 0 to 2"),
        ("t[A, B]: int = 0", [["bo", 1]], "expected a row of 3: (A, B, value)"),
        ("t[A, B]: int = 0", [["bo", 1, 2], ["bo", 1, 3]], "given twice; it is also at t[0]"),
        ("t[B, B]: int = 0", [[0, 1, 5], [1, 2, 3], [2, 0, 4]], "could be the whole table, or rows"),
        ("t[arc]: int", [["ana", 0, 5]], "has no entry for ['bo', 2]"),
        ("t[arc]: int", [["ana", 1, 5]], "('ana', 1) is not in arc"),
        ("t[B]: A = cy", {}, "its default: 'cy' is not in A"),
        ("t[B]: int = some", {}, "my.yaml:5:9: given 't': its default: expected an integer"),
        ("t[B]: int", [1, 2, 2.5], "declare it as 'decimal'"),
        ("t[B]: bool", [0, 1, 2], "t[2]: expected true or false"),
        ("t[B]: time", [0, "7:75", 2], "t[1]: expected a time"),
        ("t[B]: decimal", [0, "abc", 2], "t[1]: expected a decimal number"),
        ("t[B]: decimal", [0, float("nan"), 2], "t[1]: expected a decimal number"),
        ("t[B]: decimal", [1000, 0.1 + 0.2, 2], "t[1]: 0.30000000000000004 is too fine for 64 bits"),
        ("t[B]: decimal", [1e30, 0, 2], "t[0]: the number is too large"),
    ],
)
def test_a_bad_table_is_refused(given, value, cause):
    with pytest.raises(mtac.InputError) as caught:
        table(given, value)
    assert cause in str(caught.value)


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_a_file_loses_no_digit_of_a_decimal(name, tmp_path):
    (path := tmp_path / name).write_text(
        json.dumps(SETS | {"t": "@"}).replace('"@"', "12.5000000000000000000001")
    )
    with pytest.raises(mtac.InputError, match=f"{name}: t: 12.5000000000000000000001 is too fine"):
        mtac.load_instance(spec_of("t: decimal"), path)


@pytest.mark.parametrize("default", ["", " = 1"])
def test_a_relation_and_its_table_may_be_empty(default):
    assert (
        not mtac.load_instance(spec_of(f"t[arc]: int{default}"), SETS | {"arc": [], "t": []}).values["t"].size
    )


def test_a_decimal_that_makes_a_product_too_large_is_named():
    instance = mtac.load_instance(
        spec_of("t[A]: decimal", "x * t['bo'] > 1", "x: range(4000)"), SETS | {"t": [1, 100 / 3]}
    )
    with pytest.raises(mtac.InputError, match=r"too fine for 64 bits, at the instance: t\['bo'\]: 33\.3333"):
        mtac.solve(instance)


def test_marks_that_change_nothing_get_a_warning(caplog):
    assert table("t[B]: bool = true", ["x", "", "x"]) == [1, 1, 1]
    assert "its blank entries are true" in caplog.text


def test_a_table_with_a_default_may_be_left_out_but_not_misspelt():
    spec = spec_of("wishes[A]: int = 3")
    assert mtac.load_instance(spec, SETS).values["wishes"].tolist() == [3, 3]
    with pytest.raises(mtac.InputError, match="is 'wishs' a misspelling"):
        mtac.load_instance(spec, SETS | {"wishs": [1, 1]})


def test_decimals_are_exact_whichever_table_is_finest():
    spec = parse_spec(
        "given:\n  rate: decimal\n  extra[Paid]: decimal\nlet:\n  Paid: '{k for k in range(3) if k * rate >= 0.1}'\n"
        "  twice[k in Paid]: 2 * rate\nfind:\n  x: Paid\nconstraints:\n  exact: x * rate + 0.1 == 0.3\n"
        "minimize: twice[x] + extra[x] + 1\n"
    )
    assert mtac.solve(mtac.load_instance(spec, {"rate": 0.1, "extra": [0.5, 0.001]})).objective == 1.201


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"rule": "x in range(t)"}, "expected a whole number, not a decimal"),
        ({"find": "x: '[0.5, 1]'"}, "not decimals; count in a smaller unit"),
        ({"rule": "t == 'a'"}, "a name is used as a number"),
        ({"rule": "t > 1e-30"}, "too fine for 64 bits"),
        ({"rule": "all(a.index(1) for a in A)"}, "expected a set"),
        ({"find": "x[(u, v) in A]: range(2)"}, "is named as in 'a in A'"),
        ({"find": "x[arc]: bool", "rule": "x[0]"}, "'x' takes 2 indices, not 1"),
        ({"rest": "let:\n  s[a in A]: B"}, "a table holds single values"),
        ({"rule": "x in B - {x}"}, "combine sets of data"),
    ],
)
def test_a_wrong_use_is_refused(parts, cause):
    with pytest.raises(mtac.InputError, match=r"^my\.yaml:\d+:\d+") as caught:
        spec_of("t: decimal", **parts)
    assert cause in str(caught.value)


def test_a_row_that_the_relation_lacks_is_an_error_in_the_data():
    instance = mtac.load_instance(spec_of("t[arc]: int", "x > t['bo', 0]"), SETS | {"t": [1, 1]})
    for run in (lambda: mtac.solve(instance), lambda: mtac.check(instance, {"x": 1})):
        with pytest.raises(mtac.InputError, match=r"\('bo', 0\) is not in arc"):
            run()


def test_booleans_over_a_relation_are_rows_and_can_be_repaired():
    spec = spec_of("t: int", "used['bo', t] and sum(used[a, b] for a, b in arc) <= 2", "used[arc]: bool")
    instance = mtac.load_instance(spec, SETS | {"t": 2})
    result = mtac.solve(instance, start={"used": [["ana", 0, True], ["bo", 2, False], ["cy", 1, True]]})
    assert json.dumps(result.solution) == '{"used": [["bo", 2, true], ["ana", 0, true]]}'
    assert result.moved == 1


def test_a_value_outside_its_own_domain_is_named():
    instance = mtac.load_instance(spec_of("t[A]: int", find="x[a in A]: range(t[a])"), SETS | {"t": [1, 3]})
    assert mtac.check(instance, {"x": [2, 2]}).violations == (
        "constraint 'domain of x' is violated for a = 'ana'",
    )


def test_released_names_keep_their_meaning():
    spec = parse_spec(
        "given:\n  time: set\n  bool: set\n  decimal[time]: bool\n  first: time\n"
        "let:\n  weekday(d): d > 0\n  circuit(a, b): a != b\nfind:\n  matches: bool\n"
        "constraints:\n  rule: weekday(first) and circuit(matches, decimal[first])\n"
    )
    data = {"time": 2, "bool": ["a", "b"], "decimal": ["b", "a"], "first": 1}
    assert mtac.solve(mtac.load_instance(spec, data)).solution == {"matches": "b"}


def test_set_operations_keep_the_order_of_their_operands():
    spec = parse_spec(
        "given:\n  A: set\n  B: set\nlet:\n  Rest: A - B\n  Both: A & B\n  Either: {'d'} | A | B  # No quotes needed.\n"
        "find:\n  x[Rest]: range(1)\n  y[Both]: range(1)\n  z[Either]: range(1)\n"
        "constraints:\n  sizes: len(A | B) - len(A - []) == 1\n"
    )
    solution = mtac.solve(mtac.load_instance(spec, {"A": list("dcab"), "B": list("bec")})).solution
    assert ["".join(solution[name]) for name in "xyz"] == ["da", "cb", "dcabe"]


def test_a_loop_may_range_over_a_list_that_decisions_filter():
    rule = "sum(b * c for b in Chosen(1) for c in Chosen(0)) == 2"
    spec = spec_of("t: int = 0", rule, "x[B]: range(2)", "let:\n  Chosen(v): '[b for b in B if x[b] == v]'")
    expected = sum(
        sum(b * c for b in range(3) for c in range(3) if n >> b & 1 > n >> c & 1) == 2 for n in range(8)
    )
    assert mtac.solve(mtac.load_instance(spec, SETS), count=True).count == expected == 4


def test_a_table_over_a_list_that_a_join_would_reorder():
    let = "let:\n  Pair: [(a, b) for a in A for b in B if (a, b) in arc]\n  Last: [b for b in B if ('bo', b) in arc]"
    spec = spec_of("t[Pair]: int\n  u[Last]: int", "x == t['ana', 0] + u[2]", "x: range(99)", let)
    data = SETS | {"arc": [["bo", 2], ["bo", 1], ["ana", 0]], "t": [1, 2, 3], "u": [10, 20]}
    assert mtac.solve(mtac.load_instance(spec, data)).solution == {"x": 21}
