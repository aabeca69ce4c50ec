"""Random specs in the newer forms, against their meaning in Python, on every way of solving."""

import json
import os
import random
from dataclasses import replace

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.rules.analytic import derive_rules
from mtac_pipeline.rules.parsing import parse_rule, user_rule
from mtac_pipeline.rules.scores import ground_rules
from mtac_pipeline.search.backtracking.settings import DEFAULT, Backtracking
from mtac_pipeline.synthesis.program import program_text
from tests.support.commands import python
from tests.support.configurations import random_configuration
from tests.support.problems import solve_by_cp_sat, solve_with
from tests.support.random_forms import compare, random_case


def values_of(case):
    return [float(value) for _, holds, value in case.verdicts if holds]


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_the_engine_and_cp_sat_agree_with_python(seed):
    compare(seed, ["default"])
    case = random_case(seed)
    assert (solve_by_cp_sat(case.instance(), True, count=True).count or 0) == len(values_of(case))


@pytest.mark.parametrize("solver", ["local_search", "lns", "min_conflicts", "python_constraint", "sat"])
def test_the_other_solvers_find_solutions(solver):
    for case in [case for case in map(random_case, range(100, 103)) if values_of(case)]:
        spec = parse_spec(case.text.partition("minimize:")[0])
        assert mtac.solve(mtac.load_instance(spec, case.data), solver, seconds=120).status == "solved"


@pytest.mark.parametrize("seed", range(200, 212))
def test_generated_rules_parse_and_keep_the_count(seed):
    case = random_case(seed)
    instance = case.instance()
    for rule in derive_rules(instance.spec):
        assert parse_rule(instance.spec, rule.text)
    configuration = random_configuration(instance.spec, random.Random(seed))
    assert (solve_with(instance, configuration, count=True).count or 0) == len(values_of(case))


@pytest.mark.parametrize(
    "rule",
    [
        "matches([x, y], '0 1')",
        "x == 0 or alldifferent([(x, 1), (1, 1)])",
        "no_overlap([(x, 2), (y, 1)])",
        "Day.index(x) < y",
    ],
)
def test_no_generated_rule_holds_what_rules_cannot(rule):
    spec = parse_spec(f"given:\n  Day: set\nfind:\n  x: Day\n  y: Day\nconstraints:\n  rule: {rule}\n")
    assert all(parse_rule(spec, one.text) for one in derive_rules(spec))


@pytest.mark.parametrize("seed", range(20))
def test_a_printed_constraint_means_the_same(seed):
    case = random_case(seed)
    rules = [
        f"  printed{at}: >\n    {show(one)}\n"
        for at, one in enumerate(case.instance().spec.constraints.values())
    ]
    printed = replace(case, text=case.text.partition("  rule0:")[0] + "".join(rules)).instance()
    assert [mtac.check(printed, solution).valid for solution, _, _ in case.verdicts] == [
        holds for _, holds, _ in case.verdicts
    ]


def test_a_rule_names_a_row_of_a_relation_by_its_items():
    instance = random_case(0).instance()
    rule = user_rule(instance.spec, "choose used[u, v] with max cost[u, v]")
    grounding = ground(instance)
    used = grounding.decisions.families["used"]
    (column,) = ground_rules(grounding, [rule], 1000).variables
    assert column.constant[used.first : used.first + used.count].tolist() == instance.values["cost"].tolist()
    assert solve_with(instance, Backtracking(rules=(rule,))).status == solve_with(instance, DEFAULT).status


def test_an_exported_solver_reads_the_newer_forms(tmp_path):
    case = next(case for case in map(random_case, range(99)) if "weekday" in case.text and values_of(case))
    instance = case.instance()
    (tmp_path / "solver.py").write_text(program_text(mtac.Solver(instance.spec, DEFAULT)), encoding="utf-8")
    script = f"import datetime, json, solver; print(json.dumps(solver.solve({case.data!r})))"
    done = python("-c", script, cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["objective"] == min(values_of(case))
    assert mtac.check(instance, json.loads(done.stdout)["solution"])
