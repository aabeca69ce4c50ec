"""Whatever a table holds is read, warned of or refused."""

import datetime
import re

import pytest

from mtac_pipeline import InputError, load_instance
from mtac_pipeline.language.spec_reader import parse_spec
from tests.inputs.tables import SHOP, as_tables, content, shop_data, write_folder, write_workbook
from tests.inputs.test_tables import CLEAN, TABLES, rewritten, without

PAY = "Worker,pay\nzoë,-5\n007,-2\nNO,1\n"
EVERY_PAIR = "Worker,Day,{0}\n" + "".join(
    f"{worker},{day},{{{1 + day % 2}}}\n" for worker in ("007", "zoë", "NO") for day in (2, 1, 5, 7)
)


def marked(yes, no, header=("Worker", "Day", "away")):
    return [header, ["zoë", 1, no], ["zoë", 2, yes], ["NO", 1, yes], ["007", 7, no], ["NO", 1, yes]]


@pytest.mark.parametrize(
    ("yes", "no"), [("Yes", "NO"), ("y", "N"), ("true", "False"), (1, 0), ("X", None), (True, False)]
)
def test_a_yes_no_column_is_honoured(tmp_path, caplog, yes, no):
    tables = TABLES | {"away": marked(yes, no)}
    for path in (write_folder(tmp_path / "a", tables), write_workbook(tmp_path / "a.xlsx", tables)):
        assert content(load_instance(SHOP, path)) == CLEAN
    assert not caplog.messages


@pytest.mark.parametrize(
    "tables",
    [
        TABLES | {"away": marked("x", "", ["Worker", "Day", "Is away?"])},
        TABLES | {"away": marked(1, 0, ["Worker", "Day", "value"])},
        TABLES | {"away": marked(1, 0, ["Worker", "when", "away"])},
        TABLES | {"away": "away,Day,Worker\nyes,2,zoë\nno,2,NO\naway,Day,Worker\nyes,1,NO\n"},
        TABLES | {"away": "Worker,1,2,5,7\nzoë,,x\nNO,x\nzoë,,,,0\n"},
        without("away") | {"leave": marked("y", "n")},
        TABLES | {"likes": "Worker,Worker,likes\n007,zoë,1\nzoë,007,0\n"},
        without("Worker"),
        without("Worker") | {"pay": PAY.replace("pay", "Euros")},
        without("Worker", "Day", "Task"),
        without("Worker", "pay", "cost") | {"Staff": PAY, "Prices": TABLES["cost"]},
        without("pay") | {"Worker": PAY.replace("NO,", "Worker,pay\nNO,")},
        TABLES | {"pay": "Pay in May\n" + PAY, "Worker": "Our staff\n\nWorker\nzoë\n007\nNO\n"},
        without("hours", "boss") | {"parameters": "name,value\nhours,40\nboss,007\n"},
        without("hours", "boss") | {"parameters": "hours,boss\n40,007\n"},
        as_tables(SHOP, shop_data(), grid=True),
    ],
)
def test_these_are_read_whole_and_without_a_warning(tmp_path, caplog, tables):
    assert content(load_instance(SHOP, write_folder(tmp_path, tables))) == CLEAN
    assert not caplog.messages


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (marked("yes", "maybe"), "away.csv:2, column 3: expected 1 or x or yes for what is in away"),
        (marked("yes", "nej"), "not 'nej'"),
        ([*marked("yes", "no"), ["007", 1]], "away.csv:7, column 3: the cell is empty, which is unclear"),
        ([*marked("yes", "no"), ["Total"]], "away.csv:7, column 1: 'Total' is not in Worker"),
        (marked("", ""), "unclear in this column 'away'"),
        ([*marked("x", ""), ["zoë", 1, "x"]], "away is both yes and no for 'zoë', 1; see row 2"),
        ("Worker,1,2,5,7\nzoë,1\nzoë,0\n", "both yes and no"),
        (marked("yes", "no", ["Worker", "Day", "available"]), "the column 'available' says yes or no"),
        (marked("x", "", ["Worker", "Day", "not away"]), "the column 'not away'"),
        (EVERY_PAIR.format("shift", "yes", "no"), "the column 'shift' says yes or no"),
        (EVERY_PAIR.format("away", "gone", "here"), "not 'gone'"),
        (marked("✓", "x"), "away.csv:2, column 3: 'x' may mean no here, since other cells say '✓'"),
        (marked("Yes", "X", ["Worker", "Day", "value"]), "away.csv:2, column 3: 'x' may mean no"),
        ("Worker,1,2,5,7\nzoë,,✓\nNO,✓,x\n", "away.csv:3, column 3: 'x' may mean no"),
        (marked("✓", "⊘"), "not '⊘'"),
        ("Worker,Day,away,Away\nzoë,1,yes,no\n", "a second column for away"),
        (marked("yes", "no")[1:], "has 3 cells"),
    ],
)
def test_an_unclear_yes_no_column_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError) as caught:
        load_instance(SHOP, write_folder(tmp_path, TABLES | {"away": rows}))
    assert message in str(caught.value)


@pytest.mark.parametrize("at", [1, 4])
@pytest.mark.parametrize("label", ["Total", "TOTALS:", "Sum", "Grand total", "All staff", "Sum of pay", ""])
def test_a_row_of_totals_is_no_element(tmp_path, label, at):
    rows = [*TABLES["pay"][:at], [label, -6], *TABLES["pay"][at:]]
    for name in ("Worker", "pay"):
        with pytest.raises(InputError, match=rf"csv:{at + 1}, column 1: .*row of totals"):
            load_instance(SHOP, write_folder(tmp_path / name, without("Worker", "pay") | {name: rows}))


def test_a_total_is_refused_in_a_workbook_and_in_a_set_of_integers(tmp_path):
    with pytest.raises(InputError, match="sheet 'Day', cell A6: 'Total' looks like a row of totals"):
        load_instance(
            SHOP, write_workbook(tmp_path / "a.xlsx", TABLES | {"Day": [*TABLES["Day"], ["Total"]]})
        )


@pytest.mark.parametrize("written", ["'Total", "'sum", "Suma", "All", "Totally", "Sumner", "'Total Recall"])
def test_a_real_element_may_have_such_a_name(tmp_path, caplog, written):
    data = shop_data(["a", "b", written.lstrip("'")])
    tables = as_tables(SHOP, data)
    del tables["Worker"]
    tables["pay"][-1][0] = written
    assert content(load_instance(SHOP, write_folder(tmp_path, tables))) == content(load_instance(SHOP, data))
    assert not caplog.messages


def test_a_label_that_only_mentions_a_total_gets_a_warning(tmp_path, caplog):
    load_instance(SHOP, write_folder(tmp_path, as_tables(SHOP, shop_data(["a", "b", "Total (2)"]))))
    assert "'Total (2)' is read as an element, but may be a row of totals" in caplog.text


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (TABLES | {"Worker": "Worker,active\nzoë,yes\n007,no\nNO,no\n"}, "the column 'active' is ignored"),
        (TABLES | {"Worker": PAY}, "Worker.csv: the column 'pay' is ignored"),
        (without("pay") | {"Worker": PAY.replace("pay", "pay,age")}, "the column 'age' is ignored"),
        (TABLES | {"pay": PAY.replace("pay", "pay,hours")}, "the column 'hours' is ignored"),
        (TABLES | {"away": "Worker,Day,why\nzoë,2,ill\nNO,1,\n"}, "the column 'why' is ignored"),
        (TABLES | {"away": "Worker,Day,cost\nzoë,2,1\nNO,1,0\n"}, "the column 'cost' is ignored"),
        (TABLES | {"Worker": "Abe\nWorker\nzoë\n007\nNO\n"}, "Worker.csv:1: 'Abe' is taken as a title"),
        (without("Worker") | {"pay": "Abe,4\n\n" + PAY}, "'Abe,4' is taken as a title"),
        (TABLES | {"away": "zoë,May\n\nWorker,Day\nzoë,2\nNO,1\n"}, "'zoë,May' is taken as a title"),
        (TABLES | {"boss": "boss\n007\nNO\n"}, "boss.csv:3, column 1: 'NO' is ignored"),
        (TABLES | {"hours": "days,5\nhours,40\n"}, "'days' is ignored, as is one more cell"),
        (without("hours") | {"parameters": "hours,days\n40,5\n"}, "'days' is ignored"),
        (without("hours") | {"parameters": "hours,40\nmode,strict\n"}, "'mode' is ignored"),
        (TABLES | {"away": "Worker,Day,away\nzoë,2,dentist\nNO,1,\n"}, "the column 'away' is ignored"),
        (TABLES | {"away": "Worker,Day,paid\nzoë,2,yes\nNO,1,no\n"}, "so every row counts"),
        (TABLES | {"away": "Worker,Day,why\nzoë,2,yes\nNO,1,no\nNO,1,asked\n"}, "so every row counts"),
        (TABLES | {"away": "Worker,1,2,5,7\nzoë,,1\nNO,x\n"}, "'x' may mean no here"),
        (TABLES | {"extra": "a\n"}, "extra.csv: not a given"),
    ],
)
def test_what_is_left_out_gets_one_warning(tmp_path, caplog, tables, message):
    assert content(load_instance(SHOP, write_folder(tmp_path, tables))) == CLEAN
    assert [message in text for text in caplog.messages] == [True], caplog.messages


def test_tables_of_another_kind_in_a_folder_get_a_warning(tmp_path, caplog):
    for name in ("away.txt", "more.xlsx", "README.md", "answer.json"):
        (tmp_path / name).write_text("")
    load_instance(SHOP, write_folder(tmp_path, TABLES))
    assert [text.partition(": ignored")[0] for text in caplog.messages] == [
        str(tmp_path / name) for name in ("away.txt", "more.xlsx")
    ]


def staff(rule="True"):
    given = "given:\n  W: set\n  pair: relation(W, W)\n"
    return parse_spec(f"{given}find:\n  x: W\nconstraints:\n  c: {rule}")


def read_staff(folder, rows, pair="W,W"):
    return load_instance(staff(), write_folder(folder, {"W": rows.replace("/", "\n"), "pair": pair}))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("W/Ann/# left in May/Bo", "3, column 1: '# left in May' looks like a note"),
        ("W/Ann/Bo/Note: ask Cy", "like a note"),
        ("W/Ann/Bo//Please ask Cy before any change", "like a note"),
        ("W,pay/Ann,5/Bo,8/Cy,9/Average,7.33", "5, column 1: 'Average' looks like a summary"),
        ("W,pay/Ann,5/Bo,8/Mean pay,6.5", "like a summary"),
        ("W,pay/Ann,5/Bo,8/Count,2", "like a summary"),
        ("W,pay/Ann,5/Bo,8/Minimum,5/Max,8", "like a summary"),
        ("W,pay/Ann,1/Bo,2/Total,3", "like a row of totals"),
        ("W,pay/Ann,5/Total,5", "like a row of totals"),
        ("W,pay/Max,5/Bo,8/Total,13", "like a row of totals"),
        ("W,pay/Ann,$1.5/Bo,$2/Total,$3.5/Cy,$4", "like a row of totals"),
        ("W/Ann/Bo/Grand total", "like a row of totals"),
    ],
)
def test_a_summary_or_a_note_is_no_element(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_staff(tmp_path, rows)


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("W/Ann/#Bo/Cy", "'#Bo' is read as an element, but may be a note"),
        ("W/Ann/Bo/as of May", "may be a note"),
        ("W/Ann/Bo//draft", "may be a note"),
        ("W,pay/Ann,5/Bo,8/ask Cy", "may be a note"),
        ("W,pay/Ann,5/Bo,8/Max,8", "may be a summary"),
        ("W/Ann/Bo/Average", "may be a summary"),
        ("W,pay/Shell,5/BP,8/Total,9", "may be a row of totals"),
        ("W,no,pay/Shell,1,5/BP,2,8/Total,3,9", "may be a row of totals"),
        ("W/Sum/Ann/Bo", "may be a row of totals"),
        ("W/Ann/Bo/ann", "4, column 1: 'ann' and 'Ann' in row 2 are read as two elements"),
        ("W/Ann Lee/Ann  Lee", "two elements"),
        ("W/9:00/09:00", "two elements"),
        ("W,pay/Ann,5/Bo,8/Max,6", ""),
        ("W,pay/Ann,8/Bo,8/Max,8", ""),
        ("W,pay/Ann,5/Max,8/Bo,8", ""),
        ("W,pay/Low,1/Average,2/High,3", ""),
        ("W/#1/#2/#3", ""),
        ("W/Ann/Bo//Cy/Di", ""),
        ("W/Ann/Bo/'# of staff", ""),
    ],
)
def test_a_doubtful_row_is_read_with_a_warning(tmp_path, caplog, rows, doubt):
    names = {row.split(",")[0].lstrip("'") for row in rows.split("/")[1:] if row}
    assert set(read_staff(tmp_path, rows).codes) == names
    messages = [text for text in caplog.messages if "is ignored" not in text]
    assert [doubt in text for text in messages] == [True] * bool(doubt), messages


def test_a_use_finds_its_element_in_spite_of_odd_spaces(tmp_path):
    instance = read_staff(tmp_path, "W/Ann Lee/Bo", "W,W\nAnn\u00a0Lee,Ann  Lee")
    assert instance.values["pair"].tolist() == [[0, 0]]


def test_a_sole_row_is_never_dropped_in_silence(tmp_path, caplog):
    assert read_staff(tmp_path, "W/Ann/Bo/Cy", "Ann,Bo").values["pair"].tolist() == [[0, 1]]
    for row in (",Ann,Bo", "ann,bo"):
        with pytest.raises(InputError, match="could be a header or data"):
            read_staff(tmp_path, "W/Ann/Bo/Cy", row)
    for rows, pair in [("W/Ann/Bo/Cy", "Zed,Ann,Bo"), ("W/Ann/Bo/Cy", "Zed,Yo"), ("Name", "W,W")]:
        caplog.clear()
        assert not read_staff(tmp_path, rows, pair).values["pair"].size
        assert "so the table has no rows" in caplog.text


@pytest.mark.parametrize(
    ("rule", "ending"), [('x != "13:00"', ""), ('x != "13:00:00"', ":00"), ("True", ":00")]
)
def test_a_time_cell_has_the_form_that_the_spec_quotes(tmp_path, caplog, rule, ending):
    tables = {"W": [["W"], [datetime.time(9)], [datetime.time(13)]], "pair": [["9:00", datetime.time(13)]]}
    instance = load_instance(staff(rule), write_workbook(tmp_path / "a.xlsx", tables))
    assert tuple(instance.codes) == (f"09:00{ending}", f"13:00{ending}")
    assert instance.values["pair"].tolist() == [[0, 1]]
    assert not caplog.messages


def test_a_relation_gives_no_set(tmp_path):
    tables = without("Task") | {"rota": "1\n", "away": "Worker,Day,Task\nzoë,2,cut\n"}
    with pytest.raises(InputError, match="Task is missing"):
        load_instance(SHOP, write_folder(tmp_path, tables))


def test_what_is_hidden_is_read(tmp_path):
    def hide(book):
        book["away"].row_dimensions[2].hidden = book["pay"].column_dimensions["B"].hidden = True
        book["cost"].sheet_state = "hidden"

    assert content(load_instance(SHOP, write_workbook(tmp_path / "a.xlsx", TABLES, hide))) == CLEAN


def test_a_formula_for_a_mark_needs_its_result(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", TABLES | {"away": marked("x", '=IF(1,"x","")')})
    rewritten(
        path,
        lambda _, xml: re.sub(rb'(<c r="\w+")[^>]*>(<f>[^<]*</f>)<v ?(?:/>|></v>)', rb'\1 t="str">\2', xml),
    )
    with pytest.raises(InputError, match="cell C2: the formula has no stored result"):
        load_instance(SHOP, path)
