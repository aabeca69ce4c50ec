import pytest

from mtac_pipeline import InputError, load_instance, load_spec
from mtac_pipeline.language.spec_reader import parse_spec
from tests.support.problems import brute_force, problem
from tests.support.specs import ROTA, ROTA_DATA, one_constraint


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"away": [["al", 1], ["zoe", 0]]},
            "data: away[1] = ['zoe', 0]: 'zoe' is not in Nurse; did you mean 'zoë'?",
        ),
        ({"away": [["al", 2]]}, "2 is not in Day, which is 0 to 1"),
        ({"away": [["al"]]}, "away[0] = ['al']: expected a tuple of 2: (Nurse, Day)"),
        ({"away": 3}, "away: a relation is a list of tuples"),
        ({"need": [1, 1]}, "need: has 2 entries, but Shift has 3"),
        ({"need": {"off": 0, "day": 1}}, "need: has no entry for 'night' of Shift"),
        (
            {"need": {"off": 0, "day": 1, "nihgt": 1}},
            "the key 'nihgt' is not in Shift; did you mean 'night'?",
        ),
        ({"need": [0, 1.5, 1]}, "need['day']: expected an integer, not 1.5"),
        ({"need": [0, True, 1]}, "need['day']: expected an integer, not True"),
        ({"need": [0, 2**70, 1]}, "too large"),
        ({"Nurse": ["al", "al"]}, "Nurse[1]: 'al' is listed twice"),
        ({"Nurse": ["al", 2]}, "only integers or only names"),
        ({"Day": -1}, "a set is a count or a list"),
        ({"Day": ["mon", "tue"]}, "constraint 'rest': Day holds names in data, but is used as a number"),
        ({"Shift": 3}, "Shift holds integers in data, but is compared with a name"),
        ({"format": 9}, "format 9 is newer"),
    ],
)
def test_data_that_does_not_fit_is_named_by_key_and_element(change, message):
    with pytest.raises(InputError) as caught:
        problem(ROTA, **(ROTA_DATA | change))
    assert message in str(caught.value)


def test_a_misspelt_key_is_pointed_out():
    data = {"awya" if key == "away" else key: value for key, value in ROTA_DATA.items()}
    with pytest.raises(InputError, match=r"'away' is missing.*'awya'"):
        problem(ROTA, **data)


def test_an_unused_key_is_ignored_with_a_warning(caplog):
    problem(ROTA, **ROTA_DATA, week=7)
    assert "'week' is not in the spec" in caplog.text


def test_parameters_supply_and_override_integers():
    spec = load_spec("queens")
    assert load_instance(spec, {"n": 4}, parameters={"n": 5}).values["n"] == 5
    with pytest.raises(InputError, match="supply it with -p n=N"):
        load_instance(spec)
    with pytest.raises(InputError, match="parameter 'm'"):
        load_instance(spec, parameters={"m": 5})


def test_tables_read_the_same_as_lists_and_as_objects():
    text = one_constraint("all(x[i] == size[i] for i in Item)")
    listed, keyed = problem(text, Item=[7, 3], size=[1, 2.0]), problem(text, Item=[7, 3], size={"3": 2, 7: 1})
    assert brute_force(listed) == brute_force(keyed) == ['{"x": {"3": 2, "7": 1}}']


def test_a_table_can_be_indexed_by_a_computed_set_and_hold_elements():
    spec = parse_spec(
        "given:\n  n: int\n  Team: set\n  team[Seat]: Team\nlet:\n  Seat: range(1, n + 1)\n"
        "find:\n  x: Team\nconstraints:\n  c: x == team[n]"
    )
    assert brute_force(load_instance(spec, {"n": 2, "Team": ["b", "a"], "team": ["a", "b"]})) == [
        '{"x": "b"}'
    ]
