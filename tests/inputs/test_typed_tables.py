"""Decimals, times, yes and no, defaults, dates and tables over a relation, in CSV files and workbooks."""

import datetime
import random
from decimal import Decimal

import openpyxl
import pytest

from mtac_pipeline import InputError, check, load_instance
from mtac_pipeline.formats.tables.solutions import read_solution, write_solution
from mtac_pipeline.language.spec_reader import parse_spec
from tests.inputs.tables import content, write_folder, write_workbook

WARD = parse_spec("""
given:
  Nurse: set
  Day: set
  Shift: ordered set
  pay[Nurse]: decimal
  trained[Nurse]: bool
  begins[Shift]: time
  wish[Nurse, Day]: int = 0
  swap: relation(Nurse, Nurse)
  fee[swap]: decimal
  limit[swap]: int = 9
  budget: decimal
  closes: time
  strict: bool
  spare: int = 2
find:
  on[Nurse, Day]: bool
  used[swap]: bool
  off[Nurse]: Day
  full: bool
constraints:
  rest: all(not on[n, off[n]] for n in Nurse)
""")
DAYS = ["2027-01-04", "2027-01-05", "2027-01-06"]
DATA = {
    "Nurse": ["Ana", "Bo", "Cy"],
    "Day": DAYS,
    "Shift": ["late", "early"],
    "pay": ["12.5", "1250", "9.75"],
    "trained": [True, False, True],
    "begins": ["24:00", "07:30"],
    "wish": [["Bo", DAYS[1], 3]],
    "swap": [["Ana", "Bo"], ["Cy", "Ana"]],
    "fee": [["Ana", "Bo", "1.5"], ["Cy", "Ana", "2"]],
    "limit": [["Cy", "Ana", 4]],
    "budget": "2000.25",
    "closes": "19:00",
    "strict": True,
}
CLEAN = content(load_instance(WARD, DATA))
TABLES = {
    "Nurse": "Nurse\nAna\nBo\nCy",
    "Day": "\n".join(["Day", *DAYS]),
    "Shift": "Shift,begins\nlate,24:00\nearly,07:30",
    "pay": "Nurse,pay\nAna,12.50\nBo,1250\nCy,9.75",
    "trained": "Nurse,trained\nAna,yes\nBo,no\nCy,yes",
    "wish": "Nurse,Day,wish\nBo,2027-01-05,3",
    "swap": "Nurse,Nurse\nAna,Bo\nCy,Ana",
    "fee": "Nurse,Nurse,fee\nAna,Bo,1.5\nCy,Ana,2",
    "limit": "Nurse,Nurse,limit\nCy,Ana,4",
    "parameters": "budget,2000.25\ncloses,19:00\nstrict,yes",
}


def load(tmp_path, **changes):
    tables = {name: text for name, text in (TABLES | changes).items() if text is not None}
    return load_instance(WARD, write_folder(tmp_path, tables))


def column(name, *cells):
    labels = DATA["Shift" if name == "begins" else "Nurse"]
    rows = map(";".join, zip(labels, cells, strict=True))
    header = f"{'Shift' if name == 'begins' else 'Nurse'};{name}"
    return {"Shift" if name == "begins" else name: "\n".join([header, *rows])}


NO_SWAPS = dict.fromkeys(["swap", "fee", "limit"])
SWAPS = "from,to,fee,limit,notes\nAna,Bo,1.5,,\nCy,Ana,2,4,ask first"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        column("pay", "12,50", "1.250", "9,75"),
        column("pay", "12.50", "1,250", "9.75"),
        column("pay", "12,50 €", "1 250,00 €", "EUR 9,75"),
        column("pay", "$12.50", "$1,250.00", "$ 9.75"),
        column("pay", "CHF 12.50", "CHF 1\u2019250.-", "9.75"),
        column("pay", "1250%", "1.25E+03", "9,7500"),
        {"pay": "pay\n12,50\n1250\n9,75"},
        {"pay": "Nurse,hourly rate,notes\nAna,12.5,new\nBo,1250,\nCy,9.75"},
        {"pay": "Name,Rate,Comment\nAna,£12.5,new\nBo,£1250,\nCy,£9.75"},
        column("trained", "x", "", "X"),
        column("trained", "TRUE", "FALSE", "True"),
        column("trained", "✓", "✗", "✔\ufe0f"),
        column("trained", "WAHR", "FALSCH", "1"),
        {"trained": "who,ok\nAna,x\nBo\nCy,x"},
        {"trained": "Ana,yes\nBo,no\nCy,yes"},
        {"trained": "Nurse,Ana,Bo,Cy\ntrained,x,,x"},
        {
            "Nurse": "Nurse,pay,trained,notes\nAna,12.5,x,\nBo,1250,,new\nCy,9.75,x",
            "pay": None,
            "trained": None,
        },
        column("begins", "24:00:00", "7:30 a.m."),
        column("begins", "24h", "7.30 Uhr"),
        {"wish": "Nurse,Day,wish,notes\nBo,05/01/2027,3,dentist\nAna,4/1/2027,,"},
        {"wish": "Nurse,Day,wish\nBo,1/5/27,3"},
        {"wish": "Nurse,Day,wish\nBo,05.01.27,3"},
        {"wish": 'Nurse,Day,wish\nBo,"Tue, Jan 5, 2027",3\nCy,06-Jan-27,-'},
        {"wish": "Nurse,Day,wish\nBo,2027-01-05 00:00:00,3"},
        {
            "wish": "Week of,04/01/2027,ward\n\nNurse,04/01/2027,05/01/2027,06/01/2027,Notes\nBo,,3,,dentist\nCy"
        },
        {"wish": "Nurse,2027-01-05\nBo,3"},
        {"wish": "Day,Bo\n5 January 2027,3"},
        {"fee": ",Ana,Bo,Cy\nAna,-,1.5,\nCy,2"},
        NO_SWAPS | {"swap": SWAPS},
        NO_SWAPS | {"fee": SWAPS},
        NO_SWAPS | {"exchanges": SWAPS},
        NO_SWAPS | {"swap": "Nurse,Nurse,swap,fee,limit\nAna,Bo,yes,1.5\nBo,Cy,no\nCy,Ana,yes,2,4"},
        NO_SWAPS | {"swap": "id,from,to,fee,limit\n1,Ana,Bo,1.5\n2,Cy,Ana,2,4"},
        {"Nurse": "Name,pay,trained\nAna,12.5,x\nBo,1250\nCy,9.75,x", "pay": None, "trained": None},
        {"swap": None},
        {"swap": None, "fee": "Nurse,Ana,Bo,Cy\nAna,,1.5,\nCy,2"},
        {"parameters": "name;value;notes\nBudget;2.000,25 €;a week\nspare;\ncloses;7 pm\nstrict;x;always"},
        {"parameters": "strict,closes,spare,budget\nTRUE,19:00,,2000.25"},
        {"parameters": None, "budget": "budget\n2000,25", "closes": "19:00", "strict": "strict\nyes"},
    ],
)
def test_the_ways_that_people_write_them_give_the_same(tmp_path, changes):
    assert content(load(tmp_path, **changes)) == CLEAN


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (column("pay", "12", "1,250", "9"), "pay.csv:3, column 2: '1,250' is ambiguous"),
        (column("pay", "12,5", "1,250", "9.75"), "write 1250 or 1,2500"),
        (column("pay", "12 €", "$12", "9"), "pay.csv:3, column 2: this is in $, but earlier cells are in €"),
        (column("pay", "12", "", "9"), "pay.csv:3, column 2: the cell is empty; expected a number"),
        (column("pay", "12", "1,2,3", "9"), "expected a number, not '1,2,3'"),
        (column("pay", "12", "1.23457E+11", "9"), "may have been rounded"),
        (
            {"pay": "Nurse,pay,notes\nAna,12,50\nBo,1250\nCy,9,75"},
            "suggests that 12,50 is one number",
        ),
        ({"pay": "Nurse,pay\nAna,12,50\nBo,1250\nCy,9,75"}, "'50' is in a column with no heading"),
        (column("trained", "yes", "maybe", "no"), "trained.csv:3, column 2: expected yes or no"),
        (column("trained", "✓", "x", ""), "'x' may mean no"),
        ({"trained": "Nurse,trained\nAna,x"}, "has no entry for trained['Bo']; to leave out"),
        (column("begins", "7.25", "8:00"), "Shift.csv:2, column 2: expected a time in whole minutes"),
        (column("begins", "7:30:20", "8:00"), "not '7:30:20'"),
        ({"wish": "Nurse,Day,wish\nBo,2027-01-05,$2.50"}, "expected an integer, not '$2.50'"),
        (
            {"wish": "Nurse,Day,wish\nBo,5/1/2027,1\nBo,2027-01-05,2"},
            "wish['Bo', '2027-01-05'] is given twice",
        ),
        ({"wish": "Nurse,Day,wish\nBo,5/1/2027,1\nAna,1/13/2027,2"}, "'5/1/2027' is not in Day"),
        (
            {"Day": "Day\n2027-01-02\n2027-02-01", "wish": "Nurse,Day,wish\nBo,01/02/2027,1"},
            "wish.csv:2, column 2: '01/02/2027' is ambiguous: it could be 2027-02-01 or 2027-01-02",
        ),
        ({"wish": None, "whish": "a,b"}, "did you mean 'whish'?"),
        ({"wish": ""}, "for defaults alone, write the header Nurse,Day,wish"),
        ({"wish": "Nurse,Day,wish\nBo,46392,1"}, "if it is a date, format its cell as one"),
        (
            NO_SWAPS | {"swap": "to,from,fee\nBo,Ana,1"},
            "swap.csv:1, column 1: ambiguous: 'to' comes before 'from'",
        ),
        ({"Day": None}, "Day is missing"),
        ({"fee": "Nurse,Nurse,fee\nAna,Bo,1"}, "fee.csv: has no entry for fee['Cy', 'Ana']"),
        (
            {"limit": "Nurse,Nurse,limit\nBo,Ana,1"},
            "limit.csv:2, column 3: limit['Bo', 'Ana'] has a value, but",
        ),
        (
            {"parameters": "budget,20,25\ncloses,19:00\nstrict,x"},
            "put a number with a decimal comma in quotes",
        ),
        ({"parameters": "budget,20\nstrict,x"}, "add the row closes,07:30 to parameters.csv"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, changes, message):
    with pytest.raises(InputError) as caught:
        load(tmp_path, **changes)
    assert message in str(caught.value)


def test_what_is_left_out_has_its_default(tmp_path, caplog):
    instance = load(
        tmp_path, wish=None, limit="Nurse,Nurse,limit", parameters="budget,1\nstrict,\ncloses,9:00"
    )
    assert (instance.values["wish"].any(), instance.values["limit"].tolist()) == (False, [9, 9])
    assert (instance.values["strict"], instance.values["spare"]) == (0, 2)
    assert "has no table for wish" in caplog.text


@pytest.mark.parametrize("days", ["04/01/2027 05/01/2027", "1/4/2027 1/5/2027", "4.1.2027 5.1.2027"])
def test_an_iso_date_finds_an_element_that_is_written_otherwise(tmp_path, days):
    instance = load(tmp_path, Day="\n".join(["Day", *days.split()]))
    assert instance.values["wish"].tolist() == [[0, 0], [0, 3], [0, 0]]


@pytest.mark.parametrize("seed", range(20))
def test_random_amounts_come_back_from_each_locale(tmp_path, seed):
    draw = random.Random(seed)
    pay = [
        Decimal(draw.randrange(-(10**digits), 10**digits)) / 100 for digits in draw.sample(range(2, 10), 3)
    ]
    marks = str.maketrans(",.", draw.choice([",.", ".,", " ,", "'.", "\u202f,"]))
    form = draw.choice(["{}", "{} €", "£{}", "{}\u00a0kr", "R$ {}"])
    cells = [draw.choice(["-{}", "({})"]) if one < 0 else "{}" for one in pay]
    cells = [
        cell.format(form.format(f"{abs(one):,.2f}".translate(marks)))
        for cell, one in zip(cells, pay, strict=True)
    ]
    assert content(load(tmp_path, **column("pay", *cells))) == content(
        load_instance(WARD, DATA | {"pay": pay})
    )


SPARSE = parse_spec("""
given:
  A: set
  B: set
  w[A, B]: int = 0
  t[A, B]: bool = false
find:
  x: range(2)
constraints:
  c: x == 0
""")


def test_a_sparse_table_with_no_header_is_not_guessed_at(tmp_path):
    def read(w, t="A,B\n"):
        tables = {"A": "A\n0\n1\n2", "B": "count\n3", "w": w, "t": t}
        return load_instance(SPARSE, write_folder(tmp_path, tables)).values

    assert read("0,1,5\n2,2,7")["w"].tolist() == [[0, 5, 0], [0, 0, 0], [0, 0, 7]]
    assert read("A,B,w", "A,B\n1,2")["t"].tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 0]]
    with pytest.raises(InputError, match="these could be values alone"):
        read("0,1,2\n2,2,1\n1,0,0")
    with pytest.raises(InputError, match="'O' is not in A"):
        read("O,1,2\n2,2,7")


def ward_workbook(path, **changes):
    days = list(map(datetime.date.fromisoformat, DAYS))
    tables = {
        "Staff": [
            ["Nurse", "pay", "trained", "Notes"],
            ["Ana", 12.5, True],
            ["Bo", "1.250,00 €", None, "new"],
            ["Cy", 9.75, "✓"],
        ],
        "Day": [["Day"], *([day] for day in days)],
        "Shift": [["Shift", "begins"], ["late", datetime.timedelta(days=1)], ["early", datetime.time(7, 30)]],
        "wish": [[None, days[0], "05/01/2027", days[2]], ["Bo", None, 3]],
        "swap": [["from", "to", "fee", "limit"], ["Ana", "Bo", 1.5], ["Cy", "Ana", 2, 4]],
        "parameters": [["budget", 2000.25], ["closes", datetime.time(18, 59, 59, 999000)], ["strict", True]],
    }
    return write_workbook(path, tables | changes)


def test_a_workbook_has_them_in_its_own_kinds_of_cell(tmp_path):
    assert content(load_instance(WARD, ward_workbook(tmp_path / "a.xlsx"))) == CLEAN
    shifts = [["Shift", "begins"], ["late", datetime.datetime(1900, 1, 1)], ["early", "7:30"]]
    assert content(load_instance(WARD, ward_workbook(tmp_path / "a.xlsx", Shift=shifts))) == CLEAN
    pay = [["Nurse", "pay"], ["Ana", 1.125], ["Bo", "1.250"], ["Cy", 2]]
    with pytest.raises(InputError, match=r"a\.xlsx, sheet 'pay', cell B3: '1\.250' is ambiguous"):
        load_instance(WARD, ward_workbook(tmp_path / "a.xlsx", pay=pay))


SOLUTION = {
    "on": {nurse: {day: (nurse, day) == ("Bo", DAYS[2]) for day in DAYS} for nurse in DATA["Nurse"]},
    "used": [["Ana", "Bo", True], ["Cy", "Ana", False]],
    "off": dict.fromkeys(DATA["Nurse"], DAYS[0]),
    "full": False,
}


@pytest.mark.parametrize("name", ["plan", "plan.xlsx"])
def test_a_solution_is_read_back(tmp_path, name):
    instance = load_instance(WARD, DATA)
    for _ in range(2):
        write_solution(WARD, SOLUTION, tmp_path / name)
    assert read_solution(instance, tmp_path / name) == SOLUTION
    assert check(instance, read_solution(instance, tmp_path / name))


def test_a_written_workbook_has_date_cells_and_replaces_no_other(tmp_path):
    write_solution(WARD, SOLUTION, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["on"]
    assert [cell.value for cell in sheet[2]] == ["Ana", datetime.datetime(2027, 1, 4), False]
    with pytest.raises(InputError, match="holds other tables already"):
        write_solution(WARD, SOLUTION, ward_workbook(tmp_path / "week.xlsx"))


def test_a_solution_is_read_as_a_person_lays_it_out(tmp_path):
    tables = {
        "on": "Nurse,04/01/2027,05/01/2027,06/01/2027\nAna\nBo,,,x\nCy",
        "used": ",Ana,Bo\nAna,,x\nCy,,",
        "off": "Nurse,off\nAna,1/4/2027\nBo,1/4/2027\nCy,1/4/2027",
        "full": "full\nno",
    }
    instance = load_instance(WARD, DATA)
    assert read_solution(instance, write_folder(tmp_path, tables)) == SOLUTION
    write_folder(tmp_path, {"used": "Nurse,Nurse,used\nBo,Cy,TRUE\nAna,Bo,TRUE"})
    assert read_solution(instance, tmp_path, earlier=True)["used"] == [
        ["Ana", "Bo", True],
        ["Cy", "Ana", None],
    ]
