"""`matches`, `runs_at_most` and `runs_at_least` mean the same to Python's `re`, the checker and every solver."""

import itertools
import json
import random
import re

import numpy as np
import pytest

from mtac_pipeline import Solver, load_instance
from mtac_pipeline.baselines.python_constraint import PythonConstraint
from mtac_pipeline.baselines.sat import Sat
from mtac_pipeline.constraints.automaton import Automata, automaton_of
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.language.checker import check
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.local.run import LocalRun
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.structure import automata as chains
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.stock import STOCK
from tests.automata.random_sequences import SHIFTS, SPEC, RandomSequences, letter, random_pattern
from tests.automata.rosters import roster
from tests.automata.test_lines import LONGEST, TRIPLES
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import brute_force, engine_solutions, problem, solve_by_cp_sat, solve_with
from tests.synthesis.exports import exported

BLOCKS = "0* ([1 2]{2,5} 0{2,})*"


def on_each_line(pattern):
    return f'all(matches((x[p, d] for d in Day), "{pattern}") for p in Person)'


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_and_the_complete_solvers_count_alike(seed):
    drawn = RandomSequences(seed)
    instance, expected = drawn.instance(), drawn.solutions()
    assert brute_force(instance) == expected, drawn.rule
    assert engine_solutions(instance) == expected, drawn.rule
    assert solve_by_cp_sat(instance, count=True).count == len(expected), drawn.rule
    assert solve_by_cp_sat(instance).status == ("solved" if expected else "unsatisfiable"), drawn.rule
    csp = ground(instance).csp
    for library in (
        (Sat, PythonConstraint)[: 1 + (len(csp.low) < 12)] if (csp.high - csp.low).max() < 200 else ()
    ):
        assert library(csp).solve(Limits(), seed, count=True).solutions == len(expected), drawn.rule


@pytest.mark.parametrize("seed", range(60, 100))
def test_local_search_holds_valid_just_what_the_checker_does(seed, monkeypatch):
    monkeypatch.setattr(chains, "_MOST_STATES", 2000 * (seed % 3))
    hold_to_checker(RandomSequences(seed).instance(), seed)


@pytest.mark.parametrize("name", ["min_conflicts", "lns", "local_search"])
@pytest.mark.parametrize("form", ["{}", "not {}", "({}) + (x[0, 0] == 2) == 2"])
def test_the_incomplete_solvers_find_a_solution(name, form):
    runs = "runs_at_least((x[0, d] == 1 for d in Day), 3)"
    instance = roster(form.format(on_each_line(BLOCKS)), form.format(runs), days=6)
    assert solve_with(instance, STOCK[name], work=10**7).status == "solved"


@pytest.mark.parametrize("seed", range(30))
def test_longer_sequences_match_as_in_re_and_the_automaton_is_minimal(seed):
    rng = random.Random(seed)
    pattern, regex = random_pattern(rng, SHIFTS[:3], 4)
    spec = f'given:\n  n: int\nlet:\n  I: range(n)\nfind:\n  x[I]: "{SHIFTS[:3]}"\nconstraints:\n'
    instance = problem(spec + f'  c: matches((x[i] for i in I), "{pattern} .*")', n=7)
    csp = ground(instance).csp
    (row,) = csp[Automata].rows()
    for _ in range(40):
        word = rng.choices(SHIFTS[:3], [rng.random() for _ in range(3)], k=7)
        expected = bool(re.fullmatch(f"{regex}.*", "".join(map(letter, word))))
        assert check(instance, {"x": word}).valid == expected
        assert Automata.is_satisfied(row, [0, *map(instance.codes.get, word)], csp) == expected
    moves, finals = automaton_of(row, csp)
    following, states = (
        {(source, value): target for source, value, target in moves.tolist()},
        {*moves[:, 2], 0},
    )
    label = {state: state in finals for state in states}
    for _ in states:
        label = {
            state: hash((own, *(label.get(following.get((state, value))) for value in range(3))))
            for state, own in label.items()
        }
    assert len(set(label.values())) == len(states)


def test_rows_share_one_automaton_and_need_no_new_variable():
    csp = ground(roster(on_each_line(BLOCKS), people=3, days=9)).csp
    assert (len(csp[Automata]), len(set(csp[Automata].first)), len(csp.low)) == (3, 1, csp.decisions_end)


def test_runs_ground_to_the_clauses_of_the_long_wording():
    short = "all(runs_at_{}((x[p, d] != 0 for d in Day), {}) for p in Person)"
    shortest = f"all(x[p, d] != 0 or x[p, d + 1] == 0 or x[p, d + 2] != 0 {TRIPLES})"
    clauses = [
        [row.literals for row in ground(roster(*rules, people=2, days=7)).csp[Clauses].rows()]
        for rules in ([LONGEST, shortest], [short.format("most", "most[p]"), short.format("least", 2)])
    ]
    assert clauses[0] == clauses[1] != []


def test_values_too_large_for_a_literal_are_matched():
    large = 2**40
    instance = problem(
        f"let:\n  I: range(3)\nfind:\n  x[I]: range({large}, {large + 3})\nconstraints:\n"
        f'  c: matches((x[i] for i in I), "{large}+ [^{large + 1}]")'
    )
    assert engine_solutions(instance) == brute_force(instance)
    assert len(brute_force(instance)) == 2
    assert hold_to_checker(instance, 0)


def test_sequences_of_bools_times_and_ordered_names_follow_the_dates():
    spec = """
    given: {Day: set, Shift: ordered set, "begins[Shift]": time}
    find: {"x[Day]": Shift, "on[Day]": bool}
    constraints:
      names: matches((x[d] for d in Day if d + 1 in Day), "late [^late]+")
      times: matches((begins[x[d]] for d in Day), ". . 07:30{2}")
      bools: matches((on[d] for d in Day), "False True .*") and runs_at_least((on[d] for d in Day), 2)
    """
    days = ["2027-01-06", "2027-01-04", "2027-01-07", "2027-01-05"]
    instance = problem(spec, Day=days, Shift=["late", "early"], begins=["14:00", "07:30"])
    found = list(map(json.loads, brute_force(instance)))
    assert engine_solutions(instance) == brute_force(instance)
    assert [[one["on"][day] for day in sorted(days)] for one in found] == [
        [False, True, True, last] for last in (False, True)
    ]
    assert [found[0]["x"][day] for day in sorted(days)] == ["late", "early", "early", "early"]


def test_the_checker_is_quick_on_nested_repeats():
    instance = roster(on_each_line("(" * 30 + "0*|0 0" + ")* 0?" * 30 + " 1"), days=40)
    assert [check(instance, {"x": [[0] * 39 + [last]]}).valid for last in (0, 1)] == [False, True]


@pytest.mark.parametrize("seed", range(10))
def test_the_printed_form_reads_back(seed):
    drawn = RandomSequences(seed)
    rule = drawn.instance().spec.constraints["rule"]
    assert problem(SPEC.format(show(rule)), **drawn.data).spec.constraints["rule"] == rule


@pytest.mark.parametrize(
    ("pattern", "word"),
    [
        (BLOCKS, [1, 0, 0, 0, 0, 0] * 3),
        ("[^1]* (1 [^1]*){0,2}", [1, 0] * 5),
        ("([^2]* 2){4} .*", [0, 0, 2, 0] * 2),
    ],
)
def test_local_search_counts_the_values_that_must_change(pattern, word):
    instance = roster(on_each_line(pattern), days=len(word))
    schema, _, model = laid_out(instance)
    run = LocalRun(schema.engine, model, LocalSearch(), Limits(start=np.array([0, *word])), 0)
    schema.engine(run.state)(run.memory.handle)

    def can_mend(count):
        return any(
            check(
                instance, {"x": [[dict(zip(at, new, strict=True)).get(d, old) for d, old in enumerate(word)]]}
            )
            for at in itertools.combinations([d for d in range(len(word)) if word[d] or len(word) < 9], count)
            for new in itertools.product((0, 2), repeat=count)
        )

    faults = int(run.state.values.value[model.structure.penalties].sum())
    assert faults > 1
    assert (can_mend(faults - 1), can_mend(faults)) == (False, True)


def test_an_exported_solver_finds_a_solution(tmp_path):
    rule = (
        """matches((x[d] for d in Day), "off 'late b'+ .") and runs_at_least((x[d] == 'a' for d in Day), k)"""
    )
    spec, data = parse_spec(SPEC.format(rule)), RandomSequences(0).data
    result = exported(Solver(spec, CpSat()), tmp_path)(data, seconds=60)
    assert check(load_instance(spec, data), result["solution"])
