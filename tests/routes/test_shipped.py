"""The specs `routing` and `routing_windows`, their generator, and their files."""

import itertools
import math
import random
import re

import numpy as np
import pytest

import mtac_pipeline as mtac
from mtac_pipeline.experiment.pictures import pictures_of
from mtac_pipeline.generators.routing import Routing
from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.cp_sat.routes import on_legs
from tests.local.walks import hold_to_checker, laid_out
from tests.routes.near_misses import least_goal
from tests.support.commands import FIXTURES

VRP = """NAME : toy-n4-k2
COMMENT : two vans
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 2 2
4 0 -1.5
DEMAND_SECTION
1 0
3 6
2 5
4 4
DEPOT_SECTION
1
-1
EOF
"""
SOLOMON = """TOY 1

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0      0      0     90      0
    1      3      4      5     10     20      5
    2      2      2      6      0     30    2.5
"""
DISTANCE = [[0, 5, 3, 2], [5, 0, 2, 6], [3, 2, 0, 4], [2, 6, 4, 0]]


def read(tmp_path, text, spec="routing", name="toy.vrp"):
    (tmp_path / name).write_text(text)
    instance = mtac.load_instance(mtac.load_spec(spec), tmp_path / name)
    return {key: np.asarray(instance.values[key]).tolist() for key in instance.spec.givens}


def shortest(data):
    """Over every order of the customers, cut in every way."""
    far, best = data["distance"], math.inf
    for order in set(itertools.permutations([*range(1, data["Place"]), *[0] * (data["vehicles"] - 1)])):
        load, time, total = 0, 0, 0
        for one, other in itertools.pairwise([0, *order, 0]):
            load, total = load * (one > 0) + data["demand"][other], total + far[one][other]
            if "opens" in data:
                time = max(time * (one > 0) + data["service"][one] + far[one][other], data["opens"][other])
            if load > data["capacity"] or ("opens" in data and time > data["closes"][other]):
                total = math.inf
        best = min(best, total)
    return best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "window"), [("routing", None), ("routing_windows", 25)])
def test_a_drawn_instance_has_the_optimum_of_brute_force(name, window, seed):
    data = Routing(customers=5, vehicles=2, clusters=seed, window=window).draw(random.Random(seed))
    instance = mtac.load_instance(mtac.load_spec(name), data)
    assert least_goal(on_legs(ground_as_stated(instance))) == shortest(data) < math.inf
    assert laid_out(instance)[2].moves == ["relocate", "exchange", "uncross", "swap_tails"]
    hold_to_checker(instance, seed)


def test_no_customer_is_dropped_when_there_is_no_vehicle():
    data = Routing(customers=2, vehicles=1).draw(random.Random(0)) | {"vehicles": 0}
    assert not mtac.check(mtac.load_instance(mtac.load_spec("routing"), data), {"next": [1, 0]})


def test_the_map_has_one_depot_and_finds_coordinates_through_a_worked_out_table():
    text = (FIXTURES.parents[1] / "specs" / "routing.yaml").read_text()
    spec = parse_spec(text.replace("let:", "  x[Place]: decimal\n  y[Place]: int\nlet:"), "spec.yaml")
    x, y = [0, 30.5, 20, 0, 70], [0, 40, 20, -15, 5]
    far = [[round(math.hypot(x[a] - x[b], y[a] - y[b])) for b in range(5)] for a in range(5)]
    data = {"Place": 5, "distance": far, "demand": [0, 1, 1, 1, 1], "capacity": 2, "vehicles": 3}
    solution = {"next": [1, 2, 0, 4, 5, 3, 6]}
    found = pictures_of(mtac.load_instance(spec, data | {"x": x, "y": y}), solution, math.inf)["map"]
    assert (found["routes"], found["depots"]) == ([[0, 1, 2, 0], [0, 3, 4, 0]], [0])
    assert found["points"] == list(map(list, zip(x, y, strict=True)))


def test_a_vrplib_file_is_read_by_its_node_numbers(tmp_path):
    expected = {
        "Place": [0, 1, 2, 3],
        "distance": DISTANCE,
        "demand": [0, 5, 6, 4],
        "capacity": 10,
        "vehicles": 2,
    }
    assert read(tmp_path, VRP) == expected


def test_the_depot_becomes_place_0(tmp_path):
    text = VRP.replace("1 0\n3 6", "1 6\n3 0").replace("1\n-1", "3\n-1")
    found = read(tmp_path, text)
    assert (found["demand"], found["distance"][0]) == ([0, 6, 5, 4], [0, 3, 2, 4])


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "99 5 3 2\n5 99 2 6 3 2\n99 4 2 6 4 99"),
        ("LOWER_ROW", "5 3 2 2 6 4"),
        ("UPPER_ROW", "5 3 2\n2 6\n4"),
        ("LOWER_DIAG_ROW", "0 5 0 3 2 0 2 6 4 0"),
        ("UPPER_DIAG_ROW", "0 5 3 2 0 2 6 0 4 0"),
    ],
)
def test_listed_distances(tmp_path, layout, numbers):
    text = VRP.replace("EUC_2D", f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}")
    assert read(tmp_path, text)["distance"] == DISTANCE


@pytest.mark.parametrize(
    ("name", "count", "is_guess"), [("toy-k2\nVEHICLES: 4", 4, False), ("toy", 3, True), ("X-n4-k2", 3, True)]
)
def test_the_number_of_vehicles(tmp_path, caplog, name, count, is_guess):
    assert read(tmp_path, VRP.replace("toy-n4-k2", name))["vehicles"] == count
    assert ("-p vehicles=N" in caplog.text) == is_guess


@pytest.mark.parametrize(
    ("limits", "opens", "closes"),
    [
        ("DISTANCE: 20", [0] * 4, [200] * 4),
        ("TIME_WINDOW_SECTION\n1 0 50\n2 1 9\n3 2 8\n4 3 7", [0, 10, 20, 30], [500, 90, 80, 70]),
    ],
)
def test_limits_on_time_are_read_in_tenths_and_never_dropped(tmp_path, limits, opens, closes):
    text = VRP.replace("DEPOT_SECTION", f"SERVICE_TIME: 2\n{limits}\nDEPOT_SECTION")
    found = read(tmp_path, text, "routing_windows")
    assert (found["opens"], found["closes"], found["service"]) == (opens, closes, [0, 20, 20, 20])
    assert found["distance"][0] == [0, 50, 28, 15]
    with pytest.raises(mtac.InputError, match="use --spec routing_windows"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [SOLOMON, SOLOMON.replace("VEHICLE\nNUMBER     CAPACITY\n  2 ", "VEHICLE NUMBER 2\nCAPACITY")],
    ids=["in columns", "in rows"],
)
def test_a_solomon_file_is_read_in_tenths(tmp_path, text):
    assert read(tmp_path, text, "routing_windows", "toy.txt") == {
        "Place": [0, 1, 2],
        "distance": [[0, 50, 28], [50, 0, 22], [28, 22, 0]],
        "demand": [0, 5, 6],
        "opens": [0, 100, 0],
        "closes": [900, 200, 300],
        "service": [0, 50, 25],
        "capacity": 10,
        "vehicles": 2,
    }
    with pytest.raises(mtac.InputError, match="use --spec routing_windows"):
        read(tmp_path, text, "routing", "toy.txt")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("toy.vrp", "3 2 2\n", "", ":7: NODE_COORD_SECTION has no line for node 3"),
        ("toy.vrp", "3 2 2", "2 2 2", ":10: node 2 appears twice"),
        ("toy.vrp", "3 2 2", "5 2 2", ":10: there is no node 5"),
        ("toy.vrp", "3 2 2", "3 2 two", ":10: expected a node and x and y"),
        ("toy.vrp", "3 6", "3 -6", ":14: a demand must be a whole number, and at least 0"),
        ("toy.vrp", "1 0\n3", "1 2\n3", ":13: the depot's demand must be 0"),
        ("toy.vrp", "1\n-1", "1\n2\n-1", ":17: expected one depot, not 2"),
        ("toy.vrp", "EOF", "PRIZE_SECTION\n1 0", ":20: 'PRIZE_SECTION' is not read"),
        ("toy.vrp", "EOF", "EOF\n5 1", ":21: there is more after EOF"),
        ("toy.vrp", "CVRP", "OVRP", ":3: TYPE must be"),
        ("toy.vrp", "EUC_2D", "GEO", ":5: EDGE_WEIGHT_TYPE must be"),
        ("toy.vrp", "CAPACITY : 10\n", "", ": has no CAPACITY"),
        ("toy.vrp", ": 10", ": 10\nCAPACITY: 9", ":7: CAPACITY appears twice"),
        ("toy.vrp", "DIMENSION : 4", "DIMENSION : 4000000", ":4: this grounds to"),
        ("toy.txt", "    2      2      2", "    3      2      2", ":12: expected customer 2, not 3"),
        ("toy.txt", "    2.5", "", ":12: expected a number, x, y"),
        ("toy.txt", "2.5", "2.55", ":12: a service time must be a number with at most one decimal place"),
        ("toy.txt", "10     20", "30     20", ":11: the time window closes at 20"),
        ("toy.txt", "  2         10", "2", ":8: the NUMBER of vehicles"),
        ("toy.txt", "DEMAND   READY TIME", "READY TIME  DEMAND", ":8: the columns must be"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(tmp_path, name, old, new, message):
    text, spec = (VRP, "routing") if name == "toy.vrp" else (SOLOMON, "routing_windows")
    with pytest.raises(mtac.InputError, match=re.escape(name + message)):
        read(tmp_path, text.replace(old, new), spec, name)
