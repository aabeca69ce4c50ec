import json

import pytest

from mtac_pipeline import InputError, load_instance
from mtac_pipeline.experiment.config import Files
from mtac_pipeline.experiment.sampling import sample
from mtac_pipeline.language.spec_reader import parse_spec

DATA = {"Nurse": ["Ana", "Bo"], "usual": ["off", "off"], "need": [0, 1], "likes": [["Ana", "off"]], "most": 1}


def spec_with(rule="True", let="", find="", tail=""):
    return parse_spec(
        f"""
given:
  Nurse: set
  Shift: set
  usual[Nurse]: Shift
  need[Shift]: int
  likes: relation(Nurse, Shift)
  most: int
let:
  one: 1
  {let}
find:
  x[Nurse]: Shift
  {find}
constraints:
  rule: >
    {rule}
{tail}
"""
    )


def load(parts, name, element="night"):
    spec = spec_with(**{key: text.replace("@", f'"{name}"') for key, text in parts.items()})
    return load_instance(spec, DATA | {"Shift": sorted(["off", element])})


USES = [
    {"rule": rule}
    for rule in (
        'x["Ana"] == @ and x["Bo"] != @',
        "all(@ != x[n] for n in Nurse)",
        'x["Ana"] in ["off", @]',
        'x["Ana"] not in {@}',
        'x["Ana"] <= @',
        '("Ana", @) in likes',
        'all((n, x[n]) != ("Bo", @) for n in Nurse)',
        'all((n, x[n]) in [("Ana", "off"), ("Bo", @)] for n in Nurse)',
        "need[@] > 0",
        'x["Ana"] == (@ if most > 1 else "off")',
        '(x["Ana"] if most > 1 else usual["Bo"]) == @',
        'all(x["Ana"] != s for s in ["off", @])',
        "all(need[s] > 0 for s in Shift if s == @)",
        "any(s == @ for n, s in likes)",
        'usual["Bo"] == @',
        "max(x[n] for n in Nurse) == @",
        'alldifferent([x["Ana"], x["Bo"], @])',
    )
] + [
    {"let": "Late: '{@, \"off\"}'", "rule": "any(s in Late for s in Shift)"},
    {"let": "late: (@)", "rule": 'x["Ana"] == late'},
    {"let": "Late: '[@]'", "rule": 'x["Ana"] in Late'},
    {"let": "Late: '{s for s in Shift if s == @}'"},
    {"let": "is_late(s): s == @", "rule": 'is_late(x["Ana"])'},
    {"let": "does(n, s): x[n] == s", "rule": 'does("Ana", @)'},
    {"find": "y: '[\"off\", @]'", "rule": 'y == x["Ana"]'},
    {"find": "y: '[\"off\", @]'", "rule": "need[y] > 0"},
    {"tail": "minimize: sum(x[n] == @ for n in Nurse)"},
    {"tail": 'prefer:\n  rest:\n    holds: x["Bo"] != @'},
]


@pytest.mark.parametrize("parts", USES, ids=str)
def test_a_name_is_held_to_the_set_that_it_meets(parts, caplog):
    load(parts, "night")
    assert not caplog.messages
    load(parts, "nite")
    [message] = caplog.messages
    assert message.startswith("spec:")
    assert message.endswith("'nite' is not in Shift, in the instance; the nearest is 'night'")
    with pytest.raises(InputError, match=r"spec:\d+:\d+: .*'Night' is not in Shift, .* but 'night' is"):
        load(parts, "Night")


@pytest.mark.parametrize(
    ("name", "element", "is_error"),
    [
        ("late night", "latenight", True),
        ("night", " night\u00a0", True),
        ("e\u0301te\u0301", "été", True),
        *[("09:00", other, True) for other in ("9:00", "9:00:00", "9.00", "9h00", "9:00 AM", "9am")],
        ("Mon 9:30-17:00", "mon 09:30 - 5:00 pm", True),
        *[("09:00", other, False) for other in ("19:00", "9:00:01", "9:00 pm", "900", "9:000")],
        ("room 1", "room 01", False),
    ],
)
def test_only_another_form_of_the_same_name_is_an_error(name, element, is_error, caplog):
    if is_error:
        with pytest.raises(InputError, match="write both alike"):
            load(USES[0], name, element)
    else:
        load(USES[0], name, element)
        assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    "parts",
    [
        {"rule": '@ not in Shift or need[@] > 0 and x["Bo"] == @'},
        {"let": "has: (@ in Shift)", "rule": 'implies(has, x["Bo"] == @)'},
        {"let": "Late: '{s for s in [@] if s in Shift}'", "rule": 'x["Bo"] in Late'},
    ],
    ids=str,
)
def test_a_guard_allows_for_a_name_that_is_absent_but_not_for_a_slip(parts, caplog):
    load(parts, "weekend")
    load(parts, "night2", "night1")
    assert not caplog.messages
    load(parts, "nigth")
    assert "the nearest is 'night'" in caplog.text
    with pytest.raises(InputError, match="but 'night' is"):
        load(parts, "NIGHT")


@pytest.mark.parametrize(
    "parts",
    [
        {"rule": 'all(s in {@, "off"} for s in Shift)'},
        {"rule": 'len({x["Ana"], @}) > 1'},
        {"rule": 'max(x["Ana"], @) == "off"'},
        {"rule": '(x["Ana"] if most > 1 else @) == "off"'},
        {"rule": 'all(x["Bo"] != s for s in {@, "off"} if s in Shift) and x["Ana"] == "night"'},
        {"let": 'S: {"night", "off"}\n  Late: {@}', "rule": "any(s in Late for s in S)"},
        {"rule": 'any(s == t for s in {@, "off"} for t in ["night", "off"])'},
    ],
    ids=str,
)
def test_a_slip_is_noticed_wherever_it_stands(parts, caplog):
    load(parts, "night")
    assert not caplog.messages
    load(parts, "Nigth")
    [message] = caplog.messages
    assert "'Nigth'" in message
    assert "'night'" in message


@pytest.mark.parametrize("rule", ["any(s < @ for s in Shift)", '@ >= x["Bo"]', 'min(x["Bo"], @) < x["Ana"]'])
def test_a_threshold_need_not_be_an_element(rule, caplog):
    for name, element in [("12:00", "13:00"), ("12:00", "09:00:00"), ("2024-05", "2024-05-01"), ("n", "no")]:
        load({"rule": rule}, name, element)
    assert not caplog.messages
    load({"rule": rule}, "12:00", "9:00")
    assert "names compare alphabetically, so '9:00' comes after it" in caplog.text


def test_a_guard_covers_only_its_own_rule(caplog):
    load({"rule": "@ in Shift or True", "tail": '  other: x["Bo"] != @'}, "weekend")
    assert "constraint 'other': 'weekend' is not in Shift" in caplog.text


def test_a_domain_in_the_spec_is_a_set_too(caplog):
    parts = {"find": 'y: \'["red", "green"]\'', "rule": "y in [@]"}
    load(parts, "grean")
    assert "'grean' is not in the domain of y, in the instance; the nearest is 'green'" in caplog.text
    with pytest.raises(InputError, match="but 'red' is"):
        load(parts, "Red")
    load(
        {"let": "Work: '{s for s in Shift if need[s] > 0}'", "find": "y: Work", "rule": "y != @"},
        "off",
        "weekend",
    )
    assert "'off' is not in Work" in caplog.text


@pytest.mark.parametrize(
    "parts",
    [
        {"let": 'Hue: \'["red", "blue"]\'\n  Warm: \'["red"]\'', "rule": "any(c in Warm for c in Hue)"},
        {"let": 'Hue: \'["red", "blue"]\'', "find": "y: '[\"red\"]'", "rule": "any(y == c for c in Hue)"},
        {"find": 'y: \'["a", "A"]\'\n  z: \'["A", "b"]\'', "rule": "y != z"},
        {"let": 'is_a(g): g == "a"', "rule": 'not is_a("A")'},
        {"rule": '(x["Bo"] if most > 1 else "none") != "none"'},
        {"let": "Work: '{s for s in Shift if need[s] > 0}'", "rule": '"off" not in Work'},
    ],
    ids=str,
)
def test_names_that_are_meant_to_differ_raise_no_alarm(parts, caplog):
    load(parts, "")
    assert not caplog.messages


def test_learning_warns_once_for_all_its_instances(tmp_path, caplog):
    spec = spec_with('x["Ana"] != "nite"')
    for most in range(5):
        (tmp_path / f"{most}.json").write_text(json.dumps(DATA | {"Shift": ["off", "night"], "most": most}))
    sample(spec, Files(generator="files", path=str(tmp_path)), 0)
    assert len(caplog.messages) == 1
    load_instance(spec, tmp_path / "0.json")
    assert len(caplog.messages) == 2
