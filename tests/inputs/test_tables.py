import csv
import datetime
import gzip
import random
import zipfile

import pytest

from mtac_pipeline import InputError, check, load_instance, load_spec
from mtac_pipeline.experiment.config import Files
from mtac_pipeline.experiment.sampling import sample
from mtac_pipeline.formats.tables.solutions import read_solution, write_solution
from mtac_pipeline.support.errors import TooLargeError
from tests.inputs.tables import SHOP, as_tables, content, shop_data, write_folder, write_workbook

DATA = shop_data()
CLEAN = content(load_instance(SHOP, DATA))
TABLES = as_tables(SHOP, DATA)


def each_cell(change):
    return lambda rows: [[cell if cell is None else change(cell) for cell in row] for row in rows]


def on_numbers(template):
    return each_cell(lambda cell: template.format(cell) if isinstance(cell, int) else cell)


def in_upper_case(rows):
    return [[cell.upper() if cell in SHOP.givens else cell for cell in rows[0]], *rows[1:]]


HABITS = {
    "none": lambda rows: rows,
    "letter case": in_upper_case,
    "spaces": each_cell(" {}\u00a0 ".format),
    "empty rows": lambda rows: [line for row in rows for line in ([], row, [None, None])],
    "title": lambda rows: [["Plan for May, 2024"], ["exported on", "3.5.2024"], [], *rows],
    "margin": lambda rows: [["Plan"], *([None, *row] for row in rows)],
    "decimal point": on_numbers("{}.0"),
    "decimal comma": on_numbers("{},00"),
}


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("habit", HABITS)
def test_the_habits_of_users_change_nothing(tmp_path, habit, grid):
    tables = {name: HABITS[habit](rows) for name, rows in as_tables(SHOP, DATA, grid).items()}
    for at, delimiter in enumerate(",;\t"):
        folder = write_folder(tmp_path / f"é [{at}], (b)", tables, delimiter)
        assert content(load_instance(SHOP, folder)) == CLEAN
    assert content(load_instance(SHOP, write_workbook(tmp_path / "a.XLSX", tables))) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32-le", "cp1252"])
def test_encodings_change_nothing(tmp_path, encoding):
    write_folder(tmp_path, TABLES, ";", encoding, "\r\n", csv.QUOTE_ALL)
    assert content(load_instance(SHOP, tmp_path)) == CLEAN


@pytest.mark.parametrize("seed", range(40))
def test_random_names_and_layouts_come_back(tmp_path, seed):
    draw = random.Random(seed)
    pool = ["a,b", 'say "hi"', "x;y", "0042", "1e3", "on", "Ünal", "山田", "two\nlines", "a|b", "3.5", "null"]
    workers = draw.sample(pool, draw.randint(2, 5))
    data = shop_data(workers, draw.sample(range(-3, 9), draw.randint(2, 5)), draw.choice([[0, 1], ["t"]]))
    tables = {
        name: draw.choice(list(HABITS.values()))(rows)
        for name, rows in as_tables(SHOP, data, seed % 2).items()
    }
    delimiter, encoding = draw.choice(",;\t"), draw.choice(["utf-8", "utf-16"])
    write_folder(tmp_path, tables, delimiter, encoding)
    # With one column, only quotes can tell a name's comma from a delimiter.
    narrow = {name: tables[name] for name in ("Worker", "boss")}
    write_folder(tmp_path, narrow, delimiter, encoding, quoting=csv.QUOTE_ALL)
    assert content(load_instance(SHOP, tmp_path)) == content(load_instance(SHOP, data))


def without(*names):
    return {name: rows for name, rows in TABLES.items() if name not in names}


@pytest.mark.parametrize(
    "tables",
    [
        without("hours", "boss") | {"Parameters": "name,value\nHours,40\nboss,007\n"},
        without("hours", "boss") | {"settings": "Plan\nhours;boss\n40;007\n"},
        without("Worker", "pay") | {"Staff": "worker,pay,notes\nzoë,-5,\n007,-2,new\nNO,1\n"},
        without("Worker") | {"workers": "Name\nzoë\n007\nNO\n"},
        TABLES | {"Worker": "Worker\n\nWorker\nzoë\n007\nNO\n"},
        TABLES | {"hours": "40\n"},
        TABLES | {"hours": "hours,4.0E+01\n"},
        TABLES | {"Day": "1\n2\n5\n7\n"},
        TABLES | {"Day": "Day\n1.00E+00\n2E+00\n\uff15\n7\n"},
        TABLES | {"pay": "pay\n-5\n-2\n1\n"},
        TABLES | {"pay": "Worker,NO,zoë,007\npay,1,\u22125,-2\n"},
        TABLES | {"pay": "Euros,Worker\n1,NO\n-5,zoë\n-2,007\n"},
        TABLES | {"pay": 'sep=|\nNO|1\n "zoë" |-5\n007|-2\n'},
        TABLES | {"cost": "4,7,10,13\n16,19,22,25\n28,31,34,37\n"},
        TABLES | {"cost": ",zoë,007,NO\n1,4,16,28\n2,7,19,31\n7,13,25,37\n5,10,22,34\n"},
        TABLES | {"away": "Day,Worker\n2,zoë\nDay,Worker\n1,NO\n1,NO\n"},
        TABLES | {"likes": "who,whom\n007,zoë\n"},
        TABLES | {"likes": "007,zoë\n"},
        TABLES | {"notes": '"never closed'},
    ],
)
def test_other_layouts_give_the_same(tmp_path, tables):
    assert content(load_instance(SHOP, write_folder(tmp_path, tables))) == CLEAN


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pay", "Worker,pay\nzoë,1\n007,2\n", "pay.csv: has no entry for pay['NO']"),
        ("pay", "Worker,pay\nzoë,1\n007,2\nNO,3\nzoë,4\n", "pay.csv:5, column 2: pay['zoë'] is given twice"),
        ("pay", "Worker,pay\nzoë,1\n7,2\nNO,3\n", "pay.csv:3, column 1: '7' is not in Worker"),
        ("pay", "Worker,pay\nzoë,\n007,2\nNO,3\n", "the cell is empty"),
        ("pay", "Worker,pay\nzoë,1,200\n007,2\nNO,3\n", "'200' is in a column with no heading"),
        ("pay", "Worker;pay\nzoë;1.200\n007;2\nNO;3\n", "'1.200' is ambiguous"),
        ("pay", "Worker,pay\nzoë,2.5\n007,2\nNO,3\n", "expected an integer, not '2.5'"),
        ("pay", "Worker,pay\nzoë,1.23457E+11\n007,2\nNO,3\n", "may have been rounded"),
        ("pay", "Worker,pay\nzoë,01/02/2024\n007,2\nNO,3\n", "not the date"),
        ("pay", "NO,3\nWorker,pay\nzoë,1\n007,2\n", "pay.csv:1: this looks like data"),
        ("pay", 'Worker,pay\n"zoë,1\n007,2\nNO,3\n', "pay.csv:2: not valid CSV: a quote is never closed"),
        ("cost", "Worker,n/a,2,5,7\nzoë,1,2,3,4\n", "cost.csv:1, column 2: 'n/a' is not in Day"),
        ("away", "Worker,Day\nzoë\0,2\nNO,1\n", "binary data"),
        ("away", "zoe,2\nNO,1\n", "'zoe' is not in Worker; did you mean 'zoë'?"),
        ("away", "Worker,1,2,5,7\nzoë,maybe\n", "expected 1 or x"),
        ("away", "", "for an empty relation, write the header Worker,Day"),
        ("Worker", "zoë\n007\nNO\n", "ambiguous: 'zoë' could be a heading or an element"),
        ("Worker", "Worker\nzoë\n007\nzoë\n", "Worker.csv:4, column 1: 'zoë' is listed twice"),
        ("Day", "4\n", "ambiguous: '4' could be a count or an element"),
        ("hours", "hours\n40\n41\n", "more than one value"),
        ("hours", "hours\n40,5\n", "no heading"),
        ("parameters", "hours,41\n", "hours is given twice"),
        ("PAY", "", "a second table for pay"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError) as caught:
        load_instance(SHOP, write_folder(tmp_path, TABLES | {name: text}))
    assert message in str(caught.value)


def test_a_missing_table_is_named_and_a_parameter_stands_in_for_a_number(tmp_path):
    write_folder(tmp_path, without("hours", "away"))
    with pytest.raises(InputError, match=r"add away\.csv with the header Worker,Day"):
        load_instance(SHOP, tmp_path)
    (tmp_path / "away.csv.gz").write_bytes(gzip.compress("zoë,2\nNO,1".encode()))
    with pytest.raises(InputError, match="-p hours=N"):
        load_instance(SHOP, tmp_path)
    assert content(load_instance(SHOP, tmp_path, parameters={"hours": 40})) == CLEAN


def test_givens_that_differ_only_in_case_and_a_square_grid_that_is_turned(tmp_path):
    tables = {
        "parameters": [["Job", 2], ["Step", 2]],
        "Machine set": [["count"], [2]],
        "machine": [["JOB", "STEP", "MACHINE"], [0, 0, 1], [0, 1, 0], [1, 0, 0], [1, 1, 1]],
        "duration": [["Step \\ Job", 0, 1], [0, 10, 30], [1, 20, 40]],
    }
    values = load_instance(load_spec("job_shop"), write_workbook(tmp_path / "a.xlsx", tables)).values
    assert (values["machine"].tolist(), values["duration"].tolist()) == (
        [[1, 0], [0, 1]],
        [[10, 20], [30, 40]],
    )


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: change(name, archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return path


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    def change(book):
        book["Worker"]["A3"].value, book["Worker"]["A3"].number_format = 7, "000"
        book["hours"]["A2"] = 40.00000000000001
        book["cost"].merge_cells("A2:A5")
        book["pay"].insert_rows(1)
        book["pay"]["A1"] = "Pay"
        book["pay"].merge_cells("A1:B1")

    assert content(load_instance(SHOP, write_workbook(tmp_path / "a.xlsx", TABLES, change))) == CLEAN
    days = [datetime.datetime(2024, 5, day) for day in (1, 2)]
    path = write_workbook(tmp_path / "b.xlsx", as_tables(SHOP, shop_data(days=days), grid=True))
    assert "2024-05-02" in load_instance(SHOP, path).codes


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=8*5", "cell A2: the formula has no stored result"),
        ("#DIV/0!", "holds the error"),
        (datetime.date(2024, 5, 1), "date"),
    ],
)
def test_a_cell_with_no_number_is_named(tmp_path, value, message):
    with pytest.raises(InputError, match=f"sheet 'hours'.*{message}"):
        load_instance(SHOP, write_workbook(tmp_path / "a.xlsx", TABLES | {"hours": [["hours"], [value]]}))


@pytest.mark.parametrize("stored", [40, 0])
def test_a_formula_counts_only_if_it_was_calculated(tmp_path, stored):
    path = write_workbook(tmp_path / "a.xlsx", TABLES | {"hours": [["hours"], ["=8*5"]]})
    rewritten(path, lambda _, xml: xml.replace(b"8*5</f>", b"8*5</f><v>%d</v>" % stored))
    if stored:
        assert content(load_instance(SHOP, path)) == CLEAN
    else:
        with pytest.raises(InputError, match="no stored result"):
            load_instance(SHOP, path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "XML entities"),
        (b"<sheetData>", b" " * 300_000 + b"<sheetData>", "decompressed_size"),
        (b"<sheetData>", b"<a>" * 200 + b"</a>" * 200 + b"<sheetData>", "nesting"),
        (
            b"</sheetData>",
            b'</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>',
            "ground_size",
        ),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_harmful_workbook_is_refused(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setenv("MTAC_MAX_DECOMPRESSED_SIZE", "1M")
    path = rewritten(write_workbook(tmp_path / "a.xlsx", TABLES), lambda _, xml: xml.replace(old, new))
    with pytest.raises(InputError, match=message) as caught:
        load_instance(SHOP, path)
    assert isinstance(caught.value, TooLargeError) == (
        message in ("decompressed_size", "nesting", "ground_size")
    )


def test_learning_finds_workbooks_and_folders_and_leaves_out_the_rest(tmp_path, caplog):
    for hours in range(4):
        tables = as_tables(SHOP, DATA | {"hours": hours})
        (write_folder if hours % 2 else write_workbook)(
            tmp_path / f"week {hours}{'' if hours % 2 else '.xlsx'}", tables
        )
    write_folder(tmp_path / "run", {"runs": "solver,instance\n"})
    write_workbook(tmp_path / "summary.xlsx", {"Sheet1": [[1]]})
    (tmp_path / "~$week 0.xlsx").write_bytes(b"lock")
    train, test = sample(SHOP, Files(generator="files", path=str(tmp_path)), 0)
    assert sorted(instance.values["hours"] for instance in train + test) == [0, 1, 2, 3]
    assert "summary.xlsx" in caplog.text


def test_a_solution_has_no_formulas_and_is_read_back(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'x", "a;=b", "\t=c", "é", "", "Worker"]
    instance = load_instance(SHOP, shop_data(names, [-1, 4], ["=cmd|' /c'!A0", "does"]))
    does = {name: {"-1": "does", "4": "=cmd|' /c'!A0"} for name in names}
    solution = {"does": does, "chief": "=1+1", "total": -2}
    for _ in range(2):
        write_solution(SHOP, solution, tmp_path)
    for path in tmp_path.iterdir():
        cells = {cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row}
        assert {cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))} <= {"-1", "-2"}
    assert read_solution(instance, tmp_path) == solution
    assert check(instance, read_solution(instance, tmp_path))


def test_an_earlier_solution_may_have_other_elements(tmp_path):
    write_folder(tmp_path, {"does": "Worker,Day,does\nzoë,2,sew\ngone,2,cut\n"})
    instance = load_instance(SHOP, DATA)
    does = read_solution(instance, tmp_path, earlier=True)["does"]
    assert {(worker, day, task) for worker in does for day, task in does[worker].items() if task} == {
        ("zoë", "2", "sew")
    }
    with pytest.raises(InputError, match="'gone' is not in Worker"):
        read_solution(instance, tmp_path)


def test_writing_a_solution_replaces_no_other_table(tmp_path):
    write_folder(tmp_path, {"total": "my,own\n"})
    with pytest.raises(InputError, match="holds another table"):
        write_solution(SHOP, {"does": {}, "chief": "NO", "total": 0}, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my,own\n"]
