"""A portfolio as solver.json and as solver.py."""

import json
import random
import runpy

import pytest

from mtac_pipeline import InputError, load_instance, load_solver, save_solver, solve
from mtac_pipeline.generators.basic import RandomColoring
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.synthesis.program import program_text
from tests.support.commands import FIXTURES, assert_bad_input, python

STORED = FIXTURES / "solver-2-portfolio.json"
WITHOUT_OR_TOOLS = (
    "import runpy, sys; sys.modules['ortools'] = None; runpy.run_path('solver.py', run_name='__main__')"
)


def test_a_file_of_format_2_opens_whole(tmp_path):
    solver = load_solver(STORED)
    save_solver(solver, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())
    assert str(solver).splitlines()[:2] == [
        "If len(Vertex) <= 3, run cp_sat_no_lp",
        "Otherwise run repair for 2,000 nodes, then rules for 20 s, then cp_sat_no_lp",
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"len(Vertex)"', '"len(Vertx)"', r"cases.0: unknown feature.*did you mean 'len\(Vertex\)'"),
        ('"len(Vertex)"', "\"__import__('os')\"", "unknown feature"),
        ('"member": "rules"', '"member": "ruls"', "cases.1: unknown member.*did you mean 'rules'"),
        ('"member": "rules"', '"member": "rules", "beside": true', "'beside' needs an objective"),
        ('"bounds": []', '"bounds": [{"feature": "k", "above": 1}]', "the last must have no bounds"),
        ('"seconds": 20.0', '"seconds": -1', "seconds"),
        ('"tuning": "no_lp"', '"tuning": "quick"', "tuning"),
    ],
)
def test_a_mistake_in_it_is_named(tmp_path, old, new, words):
    (tmp_path / "solver.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"solver.json.*{words}"):
        load_solver(tmp_path / "solver.json")


@pytest.mark.kernels
@pytest.mark.skipif(JIT, reason="it would compile two engines; it runs in the pass without the JIT")
def test_the_exported_schedule_answers_as_the_package_does_and_says_that_it_needs_or_tools(tmp_path):
    solver = load_solver(STORED)
    (tmp_path / "solver.py").write_text(text := program_text(solver), encoding="utf-8")
    exported, members = runpy.run_path(tmp_path / "solver.py")["solve"], []
    for vertices, edges, k in ((3, 2, 2), (8, 8, 4), (5, 10, 4)):
        data = RandomColoring(vertices=vertices, edges=edges, k=k, planted=False).draw(random.Random(0))
        result, expected = exported(data), solve(load_instance(solver.spec, data), solver).to_dict()
        assert result | {"stats": None} == expected | {"stats": None}
        members.append(result["member"])
    assert members == ["cp_sat_no_lp", "repair", "rules"]
    assert exported(data, parameters={"k": 5}, count=True)["count"] == 120
    solution = exported(data, parameters={"k": 5})
    assert solve(load_instance(solver.spec, data | {"k": 5}), solver, start=solution).moved == 0
    assert "needs OR-Tools" in text.partition("\n\n")[0]
    (tmp_path / "graph.json").write_text(json.dumps(data))
    assert_bad_input(python("-c", WITHOUT_OR_TOOLS, "graph.json", cwd=tmp_path), "pip install ortools")
