import itertools
import json
import math
import random
import re
import shutil

import pytest

from mtac_pipeline.experiment import pictures, solved
from mtac_pipeline.language.checker import check
from mtac_pipeline.reporting import grids, run_folder
from mtac_pipeline.reporting.report import write_report
from tests.local.specs import drawn
from tests.support.commands import FIXTURES
from tests.support.problems import problem, solve_by_cp_sat

RNG = random.Random(0)
POINTS = [(RNG.randrange(1000), RNG.randrange(1000)) for _ in range(9)]
FAR = [[round(math.dist(one, other)) for other in POINTS] for one in POINTS]
XS, YS = map(list, zip(*POINTS, strict=True))
NOISE = [RNG.randrange(1000) for _ in POINTS]
VANS = """
given: {Place: set, "far[Place, Place]": int, MORE}
let: {Shop: "range(1, 9)", Stop: range(11)}
find:
  then[Stop]: Stop
  aboard[Stop]: range(6)
constraints:
  once: alldifferent(then[s] for s in Stop)
  grows: all(implies(then[c] == d, aboard[c] + 1 <= aboard[d]) for c in Shop for d in Shop)
minimize: COST
"""
LEGS = "sum(far[s if s < 9 else 0, then[s] if then[s] < 9 else 0] for s in Stop)"
# Stops 0, 9 and 10 are the depot, and the van of stop 9 stays there.
TOURS = {"then": [3, 5, 10, 1, 8, 9, 7, 2, 6, 0, 4], "aboard": [0, 1, 4, 0, 0, 2, 2, 3, 1, 0, 0]}
ROUTES = [[0, 3, 1, 5, 0], [0, 4, 8, 6, 7, 2, 0]]
HOSTILE = "<script>$\\frac{$&"


@pytest.fixture(autouse=True)
def no_picture_fails(caplog):
    yield
    assert not caplog.get_records("call")


def drawn_from(instance, solution):
    assert check(instance, solution)
    return json.loads(json.dumps(pictures.pictures_of(instance, solution, math.inf)))


def vans(more="", cost=LEGS, far=FAR, **data):
    return problem(VANS.replace("MORE", more).replace("COST", cost), Place=9, far=far, **data)


@pytest.mark.parametrize(
    "cost",
    [
        LEGS,
        f"3 * {LEGS} + 7",
        "sum(far[s if s < 9 else 0, t if t < 9 else 0] for s in Stop for t in Stop if then[s] == t)",
        f"{LEGS} + sum(500 * (then[s] in Shop) for s in Stop if s not in Shop)",
    ],
)
def test_without_coordinates_the_map_keeps_the_distances(cost):
    found = drawn_from(vans('"a[Place]": int, "b[Place]": int', cost, a=XS, b=NOISE), TOURS)["map"]
    assert (found["routes"], found["depots"], "axes" in found) == (ROUTES, [0], False)
    scale = 3 if cost.startswith("3") else 1
    for one, other in itertools.combinations(range(9), 2):
        distance = math.dist(found["points"][one], found["points"][other])
        assert distance / scale == pytest.approx(FAR[one][other], abs=2)


@pytest.mark.parametrize(
    ("more", "data", "axes"),
    [
        ('"x[Place]": int, "a[Place]": int, "b[Place]": int', {"x": NOISE, "a": XS, "b": YS}, ["a", "b"]),
        ('Side: set, "at[Place, Side]": int', {"Side": ["e", "n"], "at": POINTS}, ["at[e]", "at[n]"]),
        ('"a[Stop]": int, "b[Stop]": int', {"a": XS + XS[:1] * 2, "b": YS + YS[:1] * 2}, ["a", "b"]),
        (
            'Site: set, "site[Stop]": Site, "a[Site]": int, "b[Site]": int',
            {"Site": 9, "site": [*range(8, -1, -1), 8, 8], "a": XS[::-1], "b": YS[::-1]},
            ["a", "b"],
        ),
    ],
)
def test_coordinates_are_the_tables_that_explain_the_costs(more, data, axes):
    found = drawn_from(vans(more, **data), TOURS)["map"]
    assert (found["axes"], found["points"], found["routes"]) == (axes, list(map(list, POINTS)), ROUTES)


def test_there_is_no_map_of_costs_that_fit_no_plane_or_of_a_mere_permutation():
    rng = random.Random(1)
    far = [[rng.randrange(1000) for _ in POINTS] for _ in POINTS]
    assert not drawn_from(vans('"a[Place]": int, "b[Place]": int', far=far, a=XS, b=YS), TOURS)
    assert not drawn_from(vans(cost="sum(aboard[s] for s in Stop)"), TOURS)
    text = re.sub(r"  grows.*\n", "", VANS).replace("MORE", "").replace("COST", LEGS)
    assert not drawn_from(problem(text, Place=9, far=FAR), TOURS)


def bars_of(instance):
    solution = solve_by_cp_sat(instance).solution
    found = drawn_from(instance, solution)
    assert list(found) == ["schedule"]
    rows = found["schedule"]["rows"]
    return solution, {(title, start, length, text) for title, bars in rows for start, length, _, text in bars}


@pytest.mark.parametrize("seed", range(3))
def test_a_gantt_chart_has_each_task_on_the_machine_that_it_chose(seed):
    instance = drawn("workshop", seed)
    (solution, bars), takes = bars_of(instance), instance.values["takes"]
    tasks = enumerate(zip(solution["on"], solution["at"], strict=True))
    assert bars == {(f"on {on}", at, takes[task, on], str(task)) for task, (on, at) in tasks}


@pytest.mark.parametrize(
    "wording",
    [
        (),
        ("range(200)", "range(60)"),
        (
            "max(at[p, m] + takes[job[p], m] for p in Job for m in Stage)",
            "at[len(Job) - 1, 1] + takes[job[len(Job) - 1], 1]",
        ),
    ],
)
def test_a_gantt_chart_of_a_flow_shop_has_a_row_for_each_stage(wording):
    instance = drawn("line", 1, *wording)
    (solution, bars), takes = bars_of(instance), instance.values["takes"]
    assert bars == {
        (f"Stage {stage}", solution["at"][place][stage], takes[job, stage], str(job))
        for place, job in enumerate(solution["job"])
        for stage in range(2)
    }


def roster(find, solution, people=("Ann", "Bo", "Cy"), duties=("late", "rest", "early"), days=4):
    text = f"""
    given: {{Person: set, Day: set, Duty: set, "hours[Duty]": int}}
    find: {{{find}}}
    constraints: {{fine: len(Day) > 0}}
    """
    hours = [8 * (at != 1) for at in range(len(duties))]
    instance = problem(text, Person=list(people), Day=days, Duty=list(duties), hours=hours)
    return drawn_from(instance, {"x": solution}).get("grid")


def read(grid):
    cells = [[grid["values"][grids.SYMBOLS.index(symbol)] for symbol in row] for row in grid["cells"]]
    return dict(zip(grid["rows"], cells, strict=True)), grid["values"][grid["idle"]]


PLAN = {
    "Ann": ["late", "late", "rest", "early"],
    "Bo": ["early", "late", "late", "late"],
    "Cy": ["rest", "early", "late", "late"],
}


def test_a_roster_has_a_row_for_each_person_and_a_pale_idle_value():
    assert read(roster('"x[Person, Day]": Duty', PLAN)) == (PLAN, "rest")
    by_day = [{person: duties[day] for person, duties in PLAN.items()} for day in range(4)]
    assert read(roster('"x[Day, Person]": Duty', by_day)) == (PLAN, "rest")


def test_a_roster_of_flags_is_the_same_grid():
    duties = ("late", "early")
    flags = {one: [{duty: int(duty == own) for duty in duties} for own in PLAN[one]] for one in PLAN}
    expected = {one: [own.replace("rest", "none") for own in PLAN[one]] for one in PLAN}
    find = '"x[Person, Day, Duty]": [0, 1]'
    assert read(roster(find, flags, duties=duties)) == (expected, "none")
    flags["Ann"][0]["early"], expected["Ann"][0] = 1, "late+early"
    assert read(roster(find, flags, duties=duties)) == (expected, "none")


def test_there_is_no_grid_of_many_values_or_of_times():
    assert not roster('"x[Person, Day]": range(500)', {one: [1, 2, 3, 4] for one in PLAN})
    text = """
    given: {Job: set}
    find: {"at[Job, Job]": range(9)}
    constraints: {order: "all(at[j, 0] + 2 <= at[j, 1] for j in Job)"}
    """
    assert not drawn_from(problem(text, Job=2), {"at": [[0, 2], [1, 4]]})


def page_with(tmp_path, **found):
    folder = shutil.copytree(FIXTURES / "run-1", tmp_path / "run")
    (folder / "summary.json").write_text(json.dumps(run_folder.load(folder).summary | found))
    write_report(folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_large_grid_gets_a_labelled_part_and_names_stay_text(tmp_path):
    rng, people, duties = random.Random(0), [f"{HOSTILE}{at}" for at in range(150)], (HOSTILE, "rest", "<b>")
    plan = {one: rng.choices(duties, k=364) for one in people}
    grid = roster('"x[Person, Day]": Duty', plan, people, duties, 364)
    assert read(grid) == (plan, "rest")
    whole, part = grids.views(grid)
    assert (whole.rows, whole.columns, whole.labels) == (150, 364, [])
    assert len(part.labels) == sum(
        duty != "rest" for one in people[: part.rows] for duty in plan[one][: part.columns]
    )
    routes = drawn_from(vans(), TOURS)["map"] | {"labels": [HOSTILE] * 9, "instance": HOSTILE}
    page = page_with(tmp_path, grid=grid, map=routes)
    assert "multidimensional scaling" in page
    assert "<script>" not in page
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!#)', page)


def test_a_picture_that_runs_out_of_time_or_fails_is_left_out(monkeypatch, caplog):
    monkeypatch.setattr(pictures, "_LEAST_SECONDS", -1.0)
    assert pictures.pictures_of(vans(), TOURS, -100.0) == {}
    assert not caplog.records
    monkeypatch.setattr(solved, "find_structure", lambda _: 1 / 0)
    assert pictures.pictures_of(vans(), TOURS, math.inf) == {}
    assert "leaves out a picture" in caplog.text
    caplog.clear()


MODES = """
given: {Job: set, Way: set, "takes[Job, Way]": int}
find:
  way[Job]: Way
  at[Job]: range(30)
constraints:
  crew: all(sum(3 - way[a] for a in Job if at[a] <= t < at[a] + takes[a, way[a]]) <= 5 for t in range(40))
minimize: max(at[a] + takes[a, way[a]] for a in Job)
"""


def test_a_gantt_chart_has_each_task_in_the_mode_that_it_chose():
    takes = [[2, 5], [3, 4], [1, 2], [4, 4]]
    solution, bars = bars_of(problem(MODES, Job=4, Way=2, takes=takes))
    tasks = enumerate(zip(solution["way"], solution["at"], strict=True))
    assert bars == {("Resource 1", at, takes[task][way], str(task)) for task, (way, at) in tasks}


@pytest.mark.parametrize("cost", ["done[a]", "abs(done[a] - 20)"])
def test_a_gantt_chart_shows_resources_whether_or_not_early_is_best(cost):
    instance = drawn("project", 0, "sum(done[a] for", f"sum({cost} for")
    (solution, bars), takes = bars_of(instance), instance.values["takes"]
    tasks = {(at, takes[task, 0], str(task)) for task, at in enumerate(solution["at"])}
    assert {bar[1:] for bar in bars} == tasks
