import pytest

from mtac_pipeline import InputError, load_spec
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.sections import shipped_specs
from mtac_pipeline.language.spec_reader import parse_spec
from tests.support.random_specs import random_problem
from tests.support.specs import BIN_PACKING, one_constraint


def error_of(text):
    with pytest.raises(InputError) as caught:
        parse_spec(text, "my.yaml")
    return str(caught.value)


@pytest.mark.parametrize("name", [name for name in shipped_specs() if name != "subset"])
def test_shipped_specs_load_by_name(name):
    assert load_spec(name).name == name


def test_a_misspelt_name_gets_the_file_the_constraint_the_place_and_a_suggestion():
    text = load_spec("coloring").text.replace("in edge)", "in egde)")
    line = text.splitlines()[-1]
    message = error_of(text)
    place = f"my.yaml:{len(text.splitlines())}:{line.index('egde') + 1}"
    assert message.startswith(f"{place}: constraint 'different': unknown name 'egde'; did you mean 'edge'?")
    assert message.endswith("^^^^")


@pytest.mark.parametrize("style", [">\n    ", "|\n    ", ""])
def test_places_are_right_in_expressions_of_several_lines(style):
    text = one_constraint(f"{style}all(x[i] >= 0\n        and sise[i] > 0 for i in Item)")
    line = next(number for number, content in enumerate(text.splitlines(), 1) if "sise" in content)
    assert error_of(text).startswith(f"my.yaml:{line}:13: ")


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("x[0] + 1", "expected a Boolean"),
        ("x[0] and x[1] == 1", "expected a Boolean"),
        ("all(x[i] for i in Item)", "expected a Boolean"),
        ("x[0, 1] == 1", "takes 1 index, not 2"),
        ("x == 1", "takes 1 index, not 0"),
        ("x[0] / 2 == 1", "'//' divides integers"),
        ("x[0.5] == 1", "expected a whole number, not a decimal"),
        ("x[0] = 1", "syntax error"),
        ("all(x[i] == 1 for i in Item", "brackets do not match"),
        ("x[0] == 1) or (x[1] == 1", "brackets do not match"),
        ("Item == 1", "is a set, not a value"),
        ("all(x[i] == 0 for i in range(x[0]))", "ranges over data only"),
        ("all(x[i] == 0 for i, j in Item)", "holds single values, not tuples of 2"),
        ("(x[0], x[1]) in Item", "holds single values"),
        ("alldiferent(x[i] for i in Item)", "did you mean 'alldifferent'?"),
        ("x[0] + 'a' == 1", "a name is used as a number"),
        ("size(0) == 1", "index a table as size[...]"),
        ("all(x[i] == 0 for i in Item) and i == 0", "unknown name 'i'"),
        ("assigned(x[0])", "unknown function 'assigned'"),
        ("99999999999999999999 > x[0]", "too large"),
        ("(" * 300 + "x[0] == 1" + ")" * 300, "syntax error"),
        ("x[0]" + " + 1" * 500 + " == 1", "nested too deeply"),
        ("", "an expression is missing"),
    ],
)
def test_a_wrong_constraint_is_explained(constraint, cause):
    message = error_of(one_constraint(constraint))
    assert message.startswith("my.yaml:7:")
    assert "constraint 'main'" in message
    assert cause in message


@pytest.mark.parametrize(
    "code",
    [
        "__import__('pathlib').Path('{}').touch() == 1",
        "open('{}', 'w') == 1",
        "any(True for i in [open('{}', 'w')])",
        "!!python/object/apply:os.mkdir ['{}']",
    ],
)
def test_nothing_in_a_spec_runs(code, tmp_path):
    error_of(one_constraint(code.format(tmp_path / "made")))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "find:\n  x: range(2)\nconstraint:\n  a: x == 1",
            "unknown section 'constraint'; did you mean 'constraints'?",
        ),
        ("constraints:\n  a: True", "the section 'find' is missing"),
        (
            "find:\n  x: range(2)\nconstraints:\n  a: x == 1\n  a: x == 0",
            "my.yaml:5:3: section 'constraints': 'a' appears twice",
        ),
        ("find:\n  x: range(2)\nconstraints:\n  - x == 1", "expected lines of the form"),
        ("given:\n  x: int\nfind:\n  x: range(2)\nconstraints:", "already declared in 'given'"),
        ("given:\n  n: integer\nfind:\n  x: range(2)\nconstraints:", "given 'n': expected int, bool"),
        (
            "given:\n  Item: set\nfind:\n  x[Itme]: range(2)\nconstraints:",
            "unknown set 'Itme'; did you mean 'Item'?",
        ),
        ("let:\n  a: b\n  b: a\nfind:\n  x: range(2)\nconstraints:", "depends on itself"),
        ("let:\n  a: '{x, 1}'\nfind:\n  x: range(2)\nconstraints:", "cannot use a decision"),
        ("find:\n  x: int\nconstraints:", "a set's name or bool"),
        ("find:\n  x: range(2)\nconstraints:\nminimize: x\nmaximize: x", "not both"),
        ("find:\n  x: range(2)\nconstraints:\nminimize: y", "minimize: unknown name 'y'"),
        (
            "find:\n  x: range(2)\nconstraints:\nprefer:\n  p: {holds: x, weight: 1}",
            "preference 'p': expected a Boolean",
        ),
        (
            "find:\n  x: range(2)\nconstraints:\nprefer:\n  p: {holds: x == 1, wieght: 1}",
            "did you mean 'weight'?",
        ),
        ("format: 2\nfind:\n  x: range(2)\nconstraints:", "format 2 is newer"),
        ("find: [", "not valid YAML"),
        ("just words", "a spec is a YAML mapping"),
    ],
)
def test_a_wrong_section_is_explained(text, cause):
    assert cause in error_of(text)


def test_expressions_that_yaml_would_take_for_collections_need_no_quotes():
    extra = (
        "let:\n  Big: {i for i in Item if size[i] > 2}\n"
        "prefer:\n  low: {holds: all(x[i] == min(0, 1) for i in Big), weight: 3}\n"
    )
    spec = parse_spec(one_constraint("True", find="x[Item]: [1, 3]", extra=extra))
    assert spec.preferences["low"].weight == 3
    assert show(spec.declarations["Big"].value) == "{i for i in Item if size[i] > 2}"


def test_an_objective_is_kept():
    objective = parse_spec(BIN_PACKING).objective
    assert (objective.sense, show(objective.expression)) == ("minimize", "len({place[i] for i in Item})")


@pytest.mark.parametrize("seed", range(60))
def test_a_printed_constraint_parses_to_the_same_thing(seed):
    spec = random_problem(seed).spec
    head = spec.text[: spec.text.index("constraints:")]
    printed = "".join(
        f"  {name}: >\n    {show(constraint)}\n" for name, constraint in spec.constraints.items()
    )
    assert parse_spec(f"{head}constraints:\n{printed}").states_same_problem(spec)
