import collections
import datetime
import random
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from mtac_pipeline import InputError, Result, Solver, load_instance, load_spec, solve
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.backtracking.settings import DEFAULT
from tests.inputs.tables import SHOP, as_tables, content, shop_data
from tests.inputs.test_typed_tables import DATA as WARD_DATA
from tests.inputs.test_typed_tables import WARD
from tests.support.commands import python
from tests.synthesis.exports import exported

ASSIGN = parse_spec("""
given:
  Worker: set
  Task: set
  cost[Worker, Task]: int
  trained[Worker]: int
  barred: relation(Worker, Task)
  new: relation(Worker)
  most: int
find:
  who[Task]: Worker
constraints:
  one_each: alldifferent(who[t] for t in Task)
  able: all(trained[who[t]] == 1 and (who[t], t) not in barred for t in Task)
minimize: sum(cost[who[t], t] for t in Task)
""")
PLAIN = {
    "Worker": ["a", "b", "c"],
    "Task": ["x", "y"],
    "cost": [[1, 5], [4, 2], [3, 9]],
    "trained": [1, 1, 0],
    "barred": [["a", "y"], ["c", "x"]],
    "new": ["b"],
    "most": 2,
}
WIDE = pd.DataFrame(PLAIN["cost"], index=PLAIN["Worker"], columns=PLAIN["Task"])
LONG = WIDE.stack().rename_axis(["Worker", "Task"]).reset_index(name="cost")
STAFF = pd.DataFrame({"Worker": PLAIN["Worker"], "trained": [True, True, False], "age": [30, 40, 50]})
BARRED = pd.DataFrame(PLAIN["barred"], columns=["Worker", "Task"])
MASK = WIDE.isin([5, 3])

FORMS = [
    ("Worker", WIDE.index),
    ("Worker", STAFF.Worker),
    ("Worker", STAFF),
    ("Worker", LONG.Worker.unique()),
    ("Worker", pd.Categorical(["a", "b", "c"])),
    ("Worker", dict.fromkeys("abc").keys()),
    ("Worker", {1: "a", 2: "b", 3: "c"}.values()),
    ("Worker", np.array(["a", "b", "c"])),
    ("Worker", np.array([b"a", b"b", b"c"])),
    ("Worker", collections.deque("abc")),
    ("cost", WIDE),
    ("cost", WIDE.iloc[::-1, ::-1]),
    ("cost", WIDE.T),
    ("cost", WIDE.astype("Int64")),
    ("cost", WIDE.astype("Float32")),
    ("cost", WIDE.reset_index()),
    ("cost", WIDE.reset_index(drop=True)),
    ("cost", WIDE.rename_axis("worker").reset_index().iloc[::-1]),
    ("cost", pd.DataFrame(PLAIN["cost"])),
    ("cost", WIDE.stack()),
    ("cost", WIDE.T.stack()),
    ("cost", WIDE.stack().to_frame()),
    ("cost", WIDE.stack().reset_index()),
    ("cost", WIDE.stack().to_dict()),
    ("cost", WIDE.stack().to_dict().items()),
    ("cost", LONG),
    ("cost", LONG.iloc[::-1, ::-1].assign(note="late")),
    ("cost", LONG.set_index("Task")),
    ("cost", LONG.set_index(["Task", "Worker"])),
    ("cost", LONG.set_axis(["who", "what", "euros"], axis=1)),
    ("cost", pd.DataFrame(LONG.to_numpy().tolist())),
    ("cost", {name: row.iloc[::-1] for name, row in WIDE.iterrows()}),
    ("cost", [row for _, row in WIDE.iterrows()]),
    *(("cost", WIDE.to_numpy(kind)) for kind in (np.float16, np.float32, float, np.uint8, np.uint64, object)),
    ("trained", STAFF),
    ("trained", STAFF.trained),
    ("trained", STAFF.set_index("Worker").trained.iloc[::-1]),
    ("trained", STAFF.set_index("Worker").rename_axis(None)),
    ("trained", STAFF[["trained"]]),
    ("trained", STAFF[["Worker", "trained"]].set_axis(["who", "can"], axis=1)),
    ("trained", np.array([True, True, False])),
    ("trained", [np.int8(1), Decimal("1.0"), np.False_]),
    ("barred", BARRED),
    ("barred", BARRED.iloc[:, ::-1].assign(why="ill")),
    ("barred", BARRED.set_axis(["who", "what"], axis=1)),
    ("barred", pd.DataFrame(PLAIN["barred"])),
    ("barred", BARRED.to_numpy()),
    ("barred", pd.MultiIndex.from_frame(BARRED.iloc[:, ::-1])),
    ("barred", LONG.assign(barred=LONG.cost.isin([5, 3]))),
    ("barred", MASK),
    ("barred", MASK.T.astype(int).where(MASK.T)),
    ("barred", MASK.stack()),
    ("barred", MASK.stack().to_dict()),
    ("barred", MASK.to_numpy()),
    ("barred", {"a": "y", "c": "x"}.items()),
    ("barred", pd.Series([("a", "y"), ("c", "x")])),
    ("new", STAFF.Worker[STAFF.age == 40]),
    ("new", STAFF.age == 40),
    ("new", STAFF.set_index("Worker").age == 40),
    ("new", pd.Index(["b"])),
    ("most", np.float32(2)),
    ("most", np.array(2)),
]


@pytest.mark.parametrize(("name", "value"), FORMS, ids=[name for name, _ in FORMS])
def test_each_form_gives_the_same_instance(name, value):
    assert content(load_instance(ASSIGN, PLAIN | {name: value})) == content(load_instance(ASSIGN, PLAIN))


def test_generators_are_read_under_keys_in_any_case():
    lazy = {
        "WORKER": iter("abc"),
        "task": (task for task in "xy"),
        "Cost": map(iter, PLAIN["cost"]),
        "barred": BARRED.itertuples(index=False),
    }
    rest = {name: PLAIN[name] for name in ("trained", "new", "most")}
    assert content(load_instance(ASSIGN, rest | lazy)) == content(load_instance(ASSIGN, PLAIN))
    with pytest.raises(InputError, match="has been used up"):
        load_instance(ASSIGN, PLAIN | {"new": lazy["task"]})


class Foreign:
    def to_pandas(self):
        return WIDE


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("Worker", LONG.Worker, "'a' is listed twice; keep one of each with .unique()"),
        ("Worker", pd.Series(["a", None]), ".dropna()"),
        ("Worker", WIDE, "give its .index"),
        ("Worker", WIDE.stack().index, ".unique(level=...)"),
        ("Worker", {"a": 1}, ".keys()"),
        ("cost", WIDE.rename(index={"c": "q"}), "'q' is not in Worker; select with .loc[]"),
        ("cost", WIDE.iloc[:2], "has no entry for"),
        ("cost", WIDE.where(WIDE < 9), "cost['c']['y']"),
        ("cost", WIDE / 2, "not 0.5"),
        ("cost", pd.DataFrame(PLAIN["cost"][:2]), "has 2 entries with no labels, but Worker has 3"),
        ("cost", pd.concat([LONG, LONG]), "'a', 'x' is given twice"),
        ("cost", LONG.rename(columns={"cost": "low"}).assign(high=9), "name them Worker, Task, cost"),
        ("cost", WIDE.x, ".set_index()"),
        ("cost", {("a", "z"): 1}, "in the key ('a', 'z'), 'z' is not in Task"),
        ("cost", {("a", "x", 0): 1}, "is not a tuple of 2: (Worker, Task)"),
        ("cost", np.full((3, 2), 2**24 + 2, np.float32), "too large for float32"),
        ("cost", np.ones((3, 2, 1), np.float32), ".squeeze()"),
        ("cost", LONG.to_records(), "pandas.DataFrame(array)"),
        ("cost", Foreign(), ".to_pandas()"),
        ("cost", LONG.to_dict("records"), "pandas.DataFrame(records)"),
        ("cost", WIDE * pd.Timedelta(hours=1), "// pandas.Timedelta(minutes=1)"),
        ("trained", {0, 1, 2}, "has no order"),
        ("trained", np.ma.masked_equal([1, 1, 0], 0), "trained['c']"),
        ("barred", WIDE, "compare, as in barred > 0"),
        ("barred", LONG.assign(ok=LONG.cost > 3), "'ok' says yes or no"),
        ("barred", {"a": ["y"]}, "for a in links"),
        ("barred", MASK.to_numpy().T, "has the shape (2, 3)"),
        ("most", STAFF.age, ".item()"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused_gets_one_line(name, value, message):
    with pytest.raises(InputError) as caught:
        load_instance(ASSIGN, PLAIN | {name: value})
    assert str(caught.value).startswith(f"the instance: {name}")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_frame_is_not_a_whole_instance():
    with pytest.raises(InputError, match="a path or a dictionary, not a DataFrame"):
        load_instance(ASSIGN, WIDE)


def test_row_numbers_are_never_mistaken_for_elements():
    spec = load_spec("bin_packing")
    items = pd.DataFrame({"id": [2, 0, 1], "size": [5, 6, 7]})

    def sizes(elements, size):
        return load_instance(spec, {"Item": elements, "size": size, "capacity": 9}).values["size"].tolist()

    assert sizes(items.id, items["size"]) == [5, 6, 7]
    assert sizes([0, 1, 2], items.set_index("id")["size"]) == [6, 7, 5]
    assert sizes([1, 2, 3], items["size"]) == [5, 6, 7]
    turned = items.iloc[::-1]
    assert sizes(turned.id, turned["size"]) == [7, 6, 5]
    with pytest.raises(InputError, match=r"ambiguous.*rename_axis\('Item'\)"):
        sizes([2, 0, 1], items["size"])


@pytest.mark.parametrize("seed", range(12))
def test_shuffled_frames_are_matched_by_their_labels(seed):
    draw = random.Random(seed)
    data = shop_data(draw.choice([["al", "bo", "cy"], [3, 1, 2]]), draw.sample(range(5), 3))
    frames = {}
    for name, (header, *rows) in as_tables(SHOP, data).items():
        if len(header) > 1:
            frame = pd.DataFrame(draw.sample(rows, len(rows)), columns=header)
            if name in ("cost", "rota") and seed % 2:
                sets = draw.sample(header[:-1], len(header) - 1)
                cut = draw.randrange(1, len(sets))
                frame = frame.pivot(index=sets[:cut], columns=sets[cut:], values=name)
            frames[name] = frame
    assert content(load_instance(SHOP, data | frames)) == content(load_instance(SHOP, data))


@pytest.mark.parametrize(
    "form",
    [
        pd.DatetimeIndex,
        lambda days: pd.PeriodIndex(days, freq="D"),
        lambda days: pd.DatetimeIndex(days, tz="Europe/Paris"),
        lambda days: np.array(days, "datetime64[D]"),
        lambda days: np.array(days, "datetime64[ns]"),
        lambda days: list(map(datetime.date.fromisoformat, days)),
    ],
)
def test_a_date_is_one_element_in_any_form(form):
    data = shop_data(days=["2027-01-04", "2027-01-05"])
    clean, days = content(load_instance(SHOP, data)), form(data["Day"])
    cost = pd.DataFrame(data["cost"], index=data["Worker"], columns=days)
    tables = {"cost": cost, "lead": dict(zip(days, data["lead"], strict=True))}
    assert content(load_instance(SHOP, data | {"Day": days})) == clean
    assert content(load_instance(SHOP, data | tables)) == clean


def test_reading_does_not_import_pandas():
    script = (
        "import sys, numpy, mtac_pipeline as m; "
        "m.load_instance(m.load_spec('bin_packing'), {'Item': 2, 'size': numpy.ones(2), 'capacity': 3}); "
        "print('pandas' in sys.modules)"
    )
    assert python("-c", script).stdout == "False\n"


SHAPES = parse_spec("""
given:
  A: set
  B: set
find:
  one: range(7, 8)
  row[A]: B
  grid[A, B]: range(9)
  cube[B, B, A]: range(9)
constraints:
  c: all(row[a] == max(b for b in B) and grid[a, b] == a for a in A for b in B)
  d: all(cube[b, c, a] == a + (b < c) for a in A for b in B for c in B)
""")


def test_a_result_has_a_frame_for_each_decision():
    days = pd.date_range("2027-01-04", periods=2)
    frames = solve(load_instance(SHAPES, {"A": [5, 3], "B": days})).to_frames()
    assert frames["one"].to_dict("list") == {"one": [7]}
    assert frames["row"].row.to_dict() == {5: days[1], 3: days[1]}
    grid, cube = frames["grid"], frames["cube"]
    assert (grid.index.name, grid.columns.name, list(grid.columns)) == ("A", "B", list(days))
    assert grid.loc[3, "2027-01-05"] == 3
    assert (cube.index.names, cube.loc[(days[0], days[1]), 5], cube.loc[(days[1], days[0]), 5]) == (
        ["B", "B"],
        6,
        5,
    )
    assert solve(load_instance(SHAPES, {"A": 0, "B": 2})).to_frames()["grid"].empty


def test_a_result_says_why_it_has_no_frames(monkeypatch):
    with pytest.raises(ValueError, match="the status is 'unknown'"):
        Result("unknown").to_frames()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        Result("solved", {"x": 1}).to_frames()


@pytest.mark.kernels
@pytest.mark.skipif(JIT, reason="it would compile; it runs in the pass without the JIT")
def test_an_exported_solver_takes_frames(tmp_path):
    data = PLAIN | {"Worker": WIDE.index, "cost": WIDE.T, "trained": STAFF, "barred": BARRED}
    assert exported(Solver(ASSIGN, DEFAULT), tmp_path)(data)["solution"] == {"who": {"x": "a", "y": "b"}}


NURSES = pd.DataFrame(
    {"pay": np.float32([12.5, 1250, 9.75]), "trained": pd.array([True, None, True], "boolean")},
    WARD_DATA["Nurse"],
)
SWAPS = pd.DataFrame({"from": ["Ana", "Cy"], "to": ["Bo", "Ana"], "fee": [1.5, 2], "limit": [np.nan, 4]})
WISHES = pd.DataFrame({pd.Timestamp("2027-01-05"): {"Bo": 3, "Cy": None}})


@pytest.mark.parametrize(
    "changes",
    [
        {"pay": NURSES, "trained": NURSES.trained},
        {"begins": pd.to_timedelta(["24h", "450min"]), "closes": datetime.time(19), "strict": np.True_},
        {"begins": np.array([1440, 450], "timedelta64[m]"), "spare": np.nan},
        {"wish": WISHES},
        {"wish": WISHES.T.stack()},
        {"wish": [("Bo", np.datetime64("2027-01-05"), np.float32(3))]},
        {"wish": np.array([[np.nan] * 3, [0, 3, 0], [0] * 3])},
        {"swap": SWAPS, "fee": SWAPS, "limit": SWAPS},
        {"swap": SWAPS[["from", "to"]], "fee": SWAPS.fee, "limit": SWAPS.limit},
        {"swap": SWAPS.iloc[:, ::-1], "fee": SWAPS.pivot(index="to", columns="from", values="fee")},
        {"swap": SWAPS.set_axis(["source", "target", "weight", "colour"], axis=1)},
        {"fee": SWAPS.set_index(["from", "to"]).fee.iloc[::-1]},
        {"fee": SWAPS.pivot(index="from", columns="to", values="fee")},
        {"fee": SWAPS[["from", "to", "fee"]].to_numpy()},
        {"fee": {("Cy", "Ana"): Decimal(2), ("Ana", "Bo"): 1.5}},
    ],
)
def test_each_kind_of_value_is_read(changes):
    assert content(load_instance(WARD, WARD_DATA | changes)) == content(load_instance(WARD, WARD_DATA))


def test_an_ordered_set_is_not_taken_from_a_python_set():
    with pytest.raises(InputError, match="Shift: an ordered set needs an order"):
        load_instance(WARD, WARD_DATA | {"Shift": {"late", "early"}})


def test_a_narrow_float_stands_for_the_decimal_that_it_prints():
    narrow, exact = (
        load_instance(WARD, WARD_DATA | {"pay": pay}) for pay in (np.float32([0.1] * 3), ["0.1"] * 3)
    )
    assert content(narrow) == content(exact)


def test_a_decision_over_a_relation_has_a_row_for_each_tuple():
    result = solve(load_instance(WARD, WARD_DATA))
    frames = result.to_frames()
    assert [[*pair, used] for pair, used in frames["used"].used.items()] == result.solution["used"]
    assert frames["used"].index.names == ["Nurse", "Nurse"]
    assert set(frames["on"].dtypes) == {np.dtype(bool)}
