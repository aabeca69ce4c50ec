import itertools
import math
import random

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.experiment.pictures import pictures_of
from mtac_pipeline.formats.loading import load_all
from mtac_pipeline.formats.projects import read_project
from mtac_pipeline.formats.registry import DATA_FORMATS, format_of
from mtac_pipeline.formats.shops import read_flexible_shop, read_flow_shops
from mtac_pipeline.generators.projects import FlexibleJobShop, FlowShop, Project
from tests.support.problems import solve_by_cp_sat

PROJECT = """\
****************************************
projects                      :  1
jobs (incl. supersource/sink ):  4
horizon                       :  5
RESOURCES
  - renewable                 :  2   R
  - nonrenewable              :  0   N
  - doubly constrained        :  0   D
****************************************
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      2      0        3        1        3
****************************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
****************************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
----------------------------------------
  1      1     0       0    0
  2      1     3       2    1
  3      1     2       2    0
  4      1     0       0    0
****************************************
RESOURCEAVAILABILITIES:
  R 1  R 2
    3    1
****************************************
"""
FLEXIBLE = "2 2 1.33\n2 2 1 3 2 5 1 2 4\n1 1 2 6\n"
FROM_ZERO = "2 2\n2 2 0 3 1 5 1 1 4\n1 1 1 6\n"
FLOW = "3 2\n5 1 3\n2 4 6\n"
TAILLARD = """\
number of jobs, number of machines, initial seed, upper bound and lower bound :
 3 2 87365 13 13
processing times :
5 1 3
2 4 6
"""


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_a_project_is_read(tmp_path):
    assert read_project(written(tmp_path, "a.sm", PROJECT)) == {
        "Task": 4,
        "Resource": 2,
        "duration": [0, 3, 2, 0],
        "demand": [[0, 0], [2, 1], [2, 0], [0, 0]],
        "capacity": [3, 1],
        "precedes": [[0, 1], [0, 2], [1, 3], [2, 3]],
    }


@pytest.mark.parametrize("text", [FLEXIBLE, FROM_ZERO])
def test_a_flexible_shop_may_count_its_machines_from_one_or_from_zero(tmp_path, text):
    assert read_flexible_shop(written(tmp_path, "a.fjs", text)) == {
        "Operation": 3,
        "Machine": 2,
        "eligible": [[0, 0], [0, 1], [1, 1], [2, 1]],
        "duration": [[3, 5], [0, 4], [0, 6]],
        "precedes": [[0, 1]],
    }


def test_a_file_of_taillard_may_hold_several_flow_shops(tmp_path):
    shop = {"Job": 3, "Machine": 2, "duration": [[5, 2], [1, 4], [3, 6]]}
    assert list(read_flow_shops(written(tmp_path, "a.txt", FLOW))) == [shop]
    assert list(read_flow_shops(path := written(tmp_path, "b.txt", TAILLARD * 2))) == [shop, shop]
    assert list(load_all(mtac.load_spec("flow_shop"), path, {})) == ["b.txt#1", "b.txt#2"]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (PROJECT, "PSPLIB"),
        (FLEXIBLE, "flexible job-shop"),
        (FROM_ZERO, "flexible job-shop"),
        (FLOW, "flow-shop"),
        (TAILLARD, "flow-shop"),
        ("4 2\n1 9 1 9\n9 9 9 9\n", "flow-shop"),
        ("4 2\n" + "1 1 0 9\n" * 4, "job-shop or bin-packing"),
        ("1\nu\n7 1 1\n3\n", "job-shop or bin-packing"),
    ],
)
def test_a_text_file_is_told_by_its_content(tmp_path, text, name):
    assert format_of(written(tmp_path, "a.txt", text), DATA_FORMATS).name == name


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.sm", PROJECT.replace(":  0   N", ":  2   N"), "a.sm:7: .* 'nonrenewable' must be 0"),
        ("a.sm", PROJECT.replace("2      0  ", "2      4  "), "a.sm:12: the project has a release date"),
        ("a.sm", PROJECT.replace("   2        1 ", "   2        3 "), "a.sm:17: .* only single-mode"),
        ("a.sm", PROJECT.replace("2   3\n", "2\n"), "a.sm:16: job 1 announces 2 successors, but lists 1"),
        ("a.sm", PROJECT.replace("2   3\n", "2   5\n"), "a.sm:16: there is no job 5"),
        ("a.sm", PROJECT.replace("  3      1     2", "  2      1     2"), "a.sm:26: expected job 3, not 2"),
        ("a.sm", PROJECT.replace("3       2    1", "3       2"), "a.sm:25: .* 5 numbers, not 4"),
        ("a.sm", PROJECT.replace("):  4", "):  3"), "a.sm:19: there is more here than the 3 jobs"),
        ("a.sm", PROJECT[: PROJECT.index("RESOURCEAV")], "a.sm: has no section RESOURCEAVAILABILITIES"),
        ("a.sm", PROJECT * 2, "a.sm:42: a second section"),
        ("a.fjs", FLEXIBLE[:-8], "a.fjs:2: only 1 of the 2 jobs"),
        ("a.fjs", FLEXIBLE[:-3], "a.fjs:3: the line ends before operation 1 of 1"),
        ("a.fjs", FLEXIBLE.replace("2 6", "2 6 7"), "a.fjs:3: there is more here"),
        ("a.fjs", FLEXIBLE.replace("2 6", "3 6"), "a.fjs:3: there is no machine 3; they are numbered 1 to 2"),
        ("a.fjs", FLEXIBLE.replace("2 6", "0 6"), "a.fjs:2: there is no machine 2; they are numbered 0 to 1"),
        ("a.fjs", FLEXIBLE.replace("2 5", "1 5"), "a.fjs:2: operation 1 names a machine twice"),
        ("a.fjs", FLEXIBLE.replace("1 1 2 6", "1 0"), "a.fjs:3: operation 1 has no machine"),
        ("a.fjs", FLEXIBLE.replace("6", "6.5"), "a.fjs:3: .* '6.5' is not a whole number"),
        ("a.txt", FLOW[:-3], "a.txt:3: expected a duration for each job: 3 numbers, not 2"),
        ("a.txt", FLOW + "1 1 1\n", "a.txt:4: there is more here than the 2 machines"),
        ("a.txt", TAILLARD + TAILLARD[:20], "a.txt:6: no counts of jobs and machines follow"),
    ],
    ids=lambda value: value if ":" in value[:7] else "",
)
def test_a_damaged_file_is_named_with_its_line(tmp_path, name, text, words):
    spec = {"sm": "project", "fjs": "flexible_job_shop", "txt": "flow_shop"}[name[2:]]
    with pytest.raises(mtac.InputError, match=words):
        mtac.load_instance(mtac.load_spec(spec), written(tmp_path, name, text))


def orders_of(count, precedes):
    return (
        order
        for order in itertools.permutations(range(count))
        if all(order.index(one) < order.index(other) for one, other in precedes)
    )


def shortest_project(data):
    def span(order):
        end, used = {}, [[0] * 99 for _ in data["capacity"]]
        for task in order:
            size, needs = (
                data["duration"][task],
                list(zip(used, data["demand"][task], data["capacity"], strict=True)),
            )
            at = max((end[one] for one, other in data["precedes"] if other == task), default=0)
            while any(max(load[at : at + size]) + need > room for load, need, room in needs):
                at += 1
            for load, need, _ in needs:
                load[at : at + size] = [one + need for one in load[at : at + size]]
            end[task] = at + size
        return max(end.values())

    return min(map(span, orders_of(data["Task"], data["precedes"])))


def shortest_flexible_shop(data):
    def span(order, machines):
        end, free = {}, [0] * data["Machine"]
        for task in order:
            ready = max((end[one] for one, other in data["precedes"] if other == task), default=0)
            machine = machines[task]
            end[task] = free[machine] = max(ready, free[machine]) + data["duration"][task][machine]
        return max(free)

    able = [[m for own, m in data["eligible"] if own == task] for task in range(data["Operation"])]
    orders = orders_of(data["Operation"], data["precedes"])
    return min(itertools.starmap(span, itertools.product(orders, itertools.product(*able))))


def shortest_flow_shop(data):
    def span(jobs):
        free = [0] * data["Machine"]
        for durations in jobs:
            for at, duration in enumerate(durations):
                free[at] = max(free[at], free[at - 1] if at else 0) + duration
        return free[-1]

    return min(map(span, itertools.permutations(data["duration"])))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("generator", "shortest", "first_row"),
    [
        (Project(tasks=6, resources=2, longest=4), shortest_project, "Resource 0"),
        (FlexibleJobShop(jobs=3, machines=3, operations=2, choices=2), shortest_flexible_shop, "Machine 0"),
        (FlowShop(jobs=4, machines=3, longest=9), shortest_flow_shop, "Machine 0"),
    ],
)
def test_a_generated_instance_has_the_optimum_of_a_plain_search_and_a_gantt_chart(
    generator, shortest, first_row, seed
):
    data = generator.draw(random.Random(seed))
    instance = mtac.load_instance(mtac.load_spec(generator.generator), data)
    result = solve_by_cp_sat(instance, whole=True)
    assert (result.status, result.objective) == ("optimal", shortest(data))
    rows = pictures_of(instance, result.solution, math.inf)["schedule"]["rows"]
    bars = [bar for _, own in rows for bar in own]
    assert rows[0][0] == first_row
    assert max(start + length for start, length, _, _ in bars) == result.objective
    assert len({colour for _, _, colour, _ in bars}) == getattr(generator, "jobs", 6)
