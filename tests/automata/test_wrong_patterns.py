"""A wrong pattern gets its place and its cause, and its names are held to the sets."""

import pytest

from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.support.errors import InputError, TooLargeError
from tests.support.problems import brute_force, problem

SPEC = "given:\n  Day: set\n  Shift: set\nfind:\n  x[Day]: Shift\nconstraints:\n  rule: {}\n"
CALL = 'matches((x[d] for d in Day), "{}")'


def rota(pattern, shifts=("off", "early", "late")):
    return problem(SPEC.format(CALL.format(pattern)), Day=2, Shift=list(shifts))


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("off ", "(early late", "never closed"),
        ("off ", "(", "never closed"),
        ("off ", "()", "holds nothing"),
        ("off early", ") late", "closes nothing"),
        ("", ")", "closes nothing"),
        ("off ", "[^early late", "never closed"),
        ("off ", "[^]", "lists no element"),
        ("[early", "|late]", "only elements"),
        ("(", "*off)", "nothing before it"),
        ("off", "{5,2}", "above the greatest"),
        ("off", "{2,most}", "runs_at_most"),
        ("off", "{2", "never closed"),
        ("off", "{}", "whole numbers"),
        ("off+", "?", "follows another"),
        ("(off", "|)", "each side"),
        ("", "|off", "each side"),
        ("off", ", late", "separated by spaces"),
        ("off", "'late'", "separated by spaces"),
        ("off", ".late", "in quotes"),
        ("off ", "'late", "quote is never closed"),
        ("", "^off", "whole sequence"),
    ],
)
def test_a_wrong_pattern_is_pointed_at(before, after, cause):
    column = len("  rule: " + CALL[: CALL.index("{}")] + before) + 1
    with pytest.raises(InputError, match=f"spec.yaml:7:{column}: .*character {len(before) + 1} .*{cause}"):
        rota(before + after)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (CALL.format(" "), "empty"),
        ("matches(x[d] for d in Day)", "a sequence and a pattern"),
        ("matches((x[d] for d in Day), Shift)", "a pattern in quotes"),
        ('matches(((x[d], d) for d in Day), "a")', "not tuples"),
        ('matches({x[d] for d in Day}, "a")', "drops repeats"),
        ('matches((x[d] == x[0] for d in Day), "1 off")', "holds conditions"),
        ('matches((d + 1 for d in Day), "1 off")', "holds integers"),
        (f'matches((d + 1 for d in Day), "{"9" * 5000}")', "too large"),
        (CALL.format("(" * 500 + "off" + ")" * 500), "nested too deeply"),
        ("runs_at_most((x[d] for d in Day), 2)", "takes conditions"),
        ("runs_at_most((x[d] == x[0] for d in Day), 1.5)", "not a decimal"),
        ('matches((0.5 * d for d in Day), "1")', "not decimals"),
        ("runs_at_least(x[d] == x[0] for d in Day)", "and a length"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_call_is_refused(rule, cause):
    with pytest.raises(InputError, match=f"spec.yaml:7:.*{cause}"):
        problem(SPEC.format(rule), Day=2, Shift=["off"])


@pytest.mark.parametrize(
    "pattern", [".* off .{30}", "off{999999999999}", "((off{99}){99}){99}", "(off?){900}"]
)
def test_a_huge_automaton_is_refused(pattern, monkeypatch):
    monkeypatch.setenv("MTAC_MAX_PATTERN_STATES", "1k")
    with pytest.raises(TooLargeError, match=r"spec.yaml:7:.*MTAC_MAX_PATTERN_STATES"):
        ground(rota(pattern))


def test_only_the_elements_become_names():
    assert rota("off 'long day'|[^early]").spec.symbols == {"off", "long day", "early"}


def test_digits_among_names_are_names():
    assert brute_force(rota("off 1", ["off", "1", "2"])) == ['{"x": ["off", "1"]}']


def test_a_name_that_the_set_lacks_is_treated_as_any_name_in_quotes(caplog):
    with pytest.raises(InputError, match=r"7:45: .*'Early' is not in Shift.*but 'early' is"):
        rota("off   Early")
    assert len(brute_force(rota("off [^erly]"))) == 3
    assert "'erly' is not in Shift, in data; the nearest is 'early'" in caplog.text


def test_a_spec_may_have_its_own_matches():
    spec = SPEC.replace("find:", "let:\n  matches(a, b): a == b\nfind:").format('matches(x[0], "off*")')
    assert brute_force(problem(spec, Day=1, Shift=["off", "off*"])) == ['{"x": ["off*"]}']
