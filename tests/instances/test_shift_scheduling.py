"""The spec `rostering`, its generator, and the files of the shift-scheduling benchmark."""

import itertools
import random

import numpy as np
import pytest

from mtac_pipeline import InputError, check, load_instance, load_spec
from mtac_pipeline.generators import rostering
from mtac_pipeline.language.spec_reader import parse_spec
from tests.support.problems import solve_by_cp_sat

SPEC = load_spec("rostering")
WARD = """# A small ward
SECTION_HORIZON
6

SECTION_SHIFTS
E,480,
L,600,E

SECTION_STAFF
ana,E=6|L=2,2400,960,3,2,2,0

SECTION_DAYS_OFF
ana,1

SECTION_SHIFT_ON_REQUESTS
ana,2,L,3
ana,2,L,1

SECTION_SHIFT_OFF_REQUESTS
ana,3,E,2

SECTION_COVER
""" + "".join(f"{day},E,{day % 2},10,1\n{day},L,1,{day},1\n" for day in range(6))


def read(folder, text, spec=SPEC):
    (folder / "ward.txt").write_bytes(text.encode())
    return load_instance(spec, folder / "ward.txt")


def cost_in_small_ward(row):
    """None if the row breaks a rule."""
    runs = [(busy, len(list(run))) for busy, run in itertools.groupby(shift != "off" for shift in row)]
    minutes = 480 * row.count("E") + 600 * row.count("L")
    if ("L", "E") in itertools.pairwise(row) or row.count("L") > 2 or not 960 <= minutes <= 2400:
        return None
    if {row[1], row[5]} != {"off"} or max(runs) > (True, 3) or any(size < 2 for _, size in runs[1:-1]):
        return None
    early = sum(10 * (shift != "E") if day % 2 else shift == "E" for day, shift in enumerate(row))
    return 4 * (row[2] != "L") + 2 * (row[3] == "E") + early + sum(d for d in range(6) if row[d] != "L")


def test_a_file_states_its_ward(tmp_path):
    instance = read(tmp_path, WARD.replace("ana,1\n", "ana\n").replace("3,2,2,0", "3,2,2,1"))
    assert check(instance, {"works": {"ana": ["off", "E", "E", "off", "off", "L"]}})
    instance, costs = read(tmp_path, WARD), []
    for row in itertools.product(["off", "E", "L"], repeat=6):
        verdict = check(instance, {"works": {"ana": list(row)}})
        costs.append(verdict.objective if verdict else None)
        assert costs[-1] == cost_in_small_ward(row), row
    assert solve_by_cp_sat(instance).objective == min(cost for cost in costs if cost is not None)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + WARD.replace("\n", "\r\n"),
        WARD.replace("\n", "\r"),
        WARD.replace("\n", ",,\n"),
        WARD.replace(",", " , ").replace("|", " | "),
        WARD.replace("E=6|", "").replace("0,E,0", "0,E,-0").replace("SECTION_COVER", "Section_Cover"),
    ],
    ids=range(5),
)
def test_the_way_it_was_saved_does_not_matter(tmp_path, text):
    found, expected = read(tmp_path, text).values, read(tmp_path, WARD).values
    assert all(np.array_equal(found[key], expected[key]) for key in SPEC.givens)


def test_a_spec_with_no_defaults_gets_full_tables(tmp_path):
    found, expected = (
        read(tmp_path, WARD, spec) for spec in (parse_spec(SPEC.text.replace(" = 0", "")), SPEC)
    )
    assert all(np.array_equal(found.values[key], expected.values[key]) for key in SPEC.givens)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# A small", "A small", ":1: expected SECTION_HORIZON"),
        ("\n6\n", "\n6\n7\n", ":4: .* one number"),
        ("\n6\n", "\n999999999999\n", ":3: .*ground_size"),
        ("E,480", "E,8h", ":6: expected a whole number.*'8h'"),
        ("E,480", "off,480", ":6: 'off' stands for"),
        ("L,600,E", "E,600,", ":7: 'E' is listed twice"),
        ("L,600,E", "L,600,N", ":7: 'N' is not in SECTION_SHIFTS"),
        ("L=2", "L", ":10: expected a shift and its limit"),
        ("L=2", "E=2", ":10: .*two limits"),
        ("3,2,2,0", "3,2,2", ":10: a row of SECTION_STAFF holds"),
        ("ana,1\n", "ana,1,6\n", ":13: there is no day 6"),
        ("ana,1\n", "anna\n", ":13: 'anna' is not in SECTION_STAFF"),
        ("ana,3,E,2", "ana,3,E,2,7", ":20: a row of"),
        ("ana,3,E,2", "ana,3,E,-2", ":20: expected a whole number"),
        ("SECTION_DAYS_OFF", "SECTION_LEAVE", ":12: unknown section"),
        ("SHIFT_OFF_", "SHIFT_ON_", ":19: .*comes twice"),
        ("0,L,1,0", "0,E,1,0", ":24: .*given twice"),
        (WARD[WARD.index("SECTION_COVER") :], "", ": SECTION_COVER is missing"),
    ],
    ids=range(18),
)
def test_bad_input_gets_its_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match="ward.txt" + message):
        read(tmp_path, WARD.replace(old, new))


def test_missing_cover_is_warned_of(tmp_path, caplog):
    read(tmp_path, WARD.removesuffix("5,L,1,5,1\n"))
    assert "lacks 1 of its rows, first 'L' on day 5" in caplog.text


@pytest.mark.parametrize("seed", range(10))
def test_a_generated_ward_admits_its_hidden_roster(seed, monkeypatch):
    rows, draw_row = [], rostering._hidden_row
    monkeypatch.setattr(rostering, "_hidden_row", lambda *given: rows.append(draw_row(*given)) or rows[-1])
    generator = rostering.Rostering(nurses=6, weeks=1 + seed % 4, shifts=1 + seed % 5, requests=seed / 10)
    data = generator.draw(random.Random(seed))
    assert check(load_instance(SPEC, data), {"works": dict(zip(data["Nurse"], rows, strict=True))})
    assert generator.draw(random.Random(seed)) == data
