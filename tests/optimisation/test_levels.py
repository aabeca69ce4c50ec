"""Several objectives. The seed in a failing test's name gives its spec: `random_levels(seed).spec.text`."""

import json
import random
from dataclasses import replace

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.cli.export import export_instance
from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.language.evaluation import extents
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.levels import aimed_at, first_in_units, folded, weights_of
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.portfolio.settings import Case, Portfolio, Step
from mtac_pipeline.search.priorities import solve_in_order
from mtac_pipeline.search.progress import watched_incumbent, watching
from mtac_pipeline.search.result import Result
from mtac_pipeline.trials.solving import solve_here
from tests.support import random_forms
from tests.support.commands import mtac as command
from tests.support.problems import brute_force, problem, solve_with
from tests.support.random_specs import Writer, random_problem
from tests.synthesis.exports import exported

CREW = """
given:
  Job: set
  Worker: set
  pay[Worker, Job]: int
  travel[Worker, Job]: int
  dislike[Worker, Job]: int
find:
  does[Worker]: Job
constraints:
  spread: all(sum(does[w] == j for w in Worker) <= 2 for j in Job)
minimize:
  undone: sum(not any(does[w] == j for w in Worker) for j in Job)
  pay: sum(pay[w, does[w]] for w in Worker)
  travel: max(travel[w, does[w]] for w in Worker)
  dislike: sum(dislike[w, j] for w in Worker for j in Job if does[w] == j)
"""


def crew_data(seed, scale):
    """Costs take few values, so that the later levels have ties to break."""
    rng = random.Random(seed)
    tables = {
        name: [[rng.randint(1, 2) * scale + (name == "dislike") * job for job in range(5)] for _ in range(4)]
        for name in ("pay", "travel", "dislike")
    }
    return {"Job": 5, "Worker": 4} | tables


def best_crew(data):
    def levels(does):
        pay, travel, dislike = (
            [row[job] for row, job in zip(data[name], does, strict=True)]
            for name in ("pay", "travel", "dislike")
        )
        return 5 - len(set(does)), sum(pay), max(travel), sum(dislike)

    everything = ([number // 5**worker % 5 for worker in range(4)] for number in range(5**4))
    best = min(levels(does) for does in everything if max(map(does.count, does)) <= 2)
    return dict(zip(("undone", "pay", "travel", "dislike"), best, strict=True))


def random_levels(seed):
    rng, plain = random.Random(seed), random_problem(seed)
    levels = [
        f"  l{at}: >\n    {Writer(rng).moving([], rng.randint(1, 3))}\n" for at in range(rng.randint(2, 3))
    ]
    data = {name: getattr(value, "tolist", lambda own=value: own)() for name, value in plain.values.items()}
    return problem(f"{plain.spec.text}{rng.choice(['minimize', 'maximize'])}:\n{''.join(levels)}", **data)


def all_levels(instance):
    """Of every solution, the best first."""
    found = {
        tuple(mtac.check(instance, json.loads(one)).objectives.values()) for one in brute_force(instance)
    }
    return sorted(found, reverse=instance.spec.objective.sense == "maximize")


def in_order(name, instance, limits):
    return solve_in_order(lambda *request: solve_here(name, *request), instance, limits, 0)


@pytest.mark.parametrize("seed", range(25))
def test_every_solver_proves_the_best_in_order_or_claims_nothing(seed):
    instance = random_levels(seed)
    levels, csp = all_levels(instance), ground(instance).csp
    expected = ("optimal", levels[0]) if levels else ("unsatisfiable", ())
    small = len(csp.low) - csp.decisions_end <= 25 and (csp.high - csp.low)[:-1].max() < 200
    # With a time limit, the first turn is for any solution.
    limits = Limits(600) if seed % 2 else Limits()
    for name in ("default", "cp_sat", *("python_constraint", "sat") * bool(small)):
        result = in_order(name, instance, limits)
        assert (result.status, result._levels) == expected, name
        assert result.objective == result.bound == (levels[0][0] if levels else None)
        assert [value for _, value in result.improvements[-1:]] == list(expected[1][:1])
    for name in ("local_search", "lns", "min_conflicts"):
        result = in_order(name, instance, replace(limits, nodes=30, work=30_000))
        assert result.status in ("solved", "unknown") or (result.status, result._levels) == expected, name
    counted = mtac.solve(instance, count=True)
    assert (counted.count, counted.status == "optimal") == (len(brute_force(instance)), False)


@pytest.mark.parametrize("seed", range(40, 100))
def test_the_folded_number_orders_solutions_as_the_levels_do(seed, monkeypatch):
    monkeypatch.setattr(extents, "_MOST_CASES", [1, 4, 10_000][seed % 3])
    instance = random_levels(seed)
    levels, sign = all_levels(instance), instance.spec.objective_sign
    for at, level in enumerate(instance.spec.objective.levels):
        low, high = extents.Extents(Evaluator(instance)).of(level)
        assert all(low <= values[at] <= high for values in levels)
    goals = [sign * folded(instance, values) for values in levels]
    assert goals == sorted(set(goals))
    assert [first_in_units(instance, goal) for goal in goals] == [values[0] for values in levels]
    assert solve_with(instance, DEFAULT)._levels == (levels[0] if levels else ())


@pytest.mark.parametrize("seed", range(25))
def test_levels_in_the_forms_for_real_data(seed, monkeypatch):
    monkeypatch.setattr(extents, "_MOST_CASES", [1, 10_000][seed % 2])
    case, later = random_forms.random_case(seed), random_forms.random_case(seed + 1000)
    head, first = case.text.split("minimize: >\n")
    second = later.text.split("minimize: >\n")[1]
    instance = problem(f"{head}minimize:\n  a: >\n  {first}  b: >\n  {second}", **case.data)
    verdicts = [mtac.check(instance, solution) for solution, holds, _ in case.verdicts if holds]
    ranked = sorted({verdict._levels for verdict in verdicts})
    goals = [folded(instance, values) for values in ranked]
    assert goals == sorted(set(goals))
    assert weights_of(instance)[1] == 1
    best = min(verdicts, key=lambda verdict: verdict._levels, default=mtac.Verdict(()))
    result = mtac.solve(instance, seconds=600)
    assert result.objectives == best.objectives
    assert result.objective == min((float(value) for _, holds, value in case.verdicts if holds), default=None)


def test_the_weights_are_tight_and_end_where_the_number_would_be_too_large():
    tables = {name: [[1, 3], [10, 14]] for name in ("pay", "travel", "dislike")}
    assert weights_of(problem(CREW, Job=2, Worker=2, **tables)) == [7 * 5 * 29, 5 * 29, 29, 1]
    assert weights_of(problem(CREW, **crew_data(0, 10**7)))[1:] == [1, 0, 0]


@pytest.mark.parametrize("scale", [1, 5 * 10**6, 10**16])
@pytest.mark.parametrize("solver", ["default", "cp_sat"])
def test_four_levels_of_any_size(scale, solver):
    data = crew_data(scale, scale)
    instance, best = problem(CREW, **data), best_crew(data)
    result = mtac.solve(instance, solver, seconds=600)
    assert (result.status, result.objectives, result.objective, result.bound) == ("optimal", best, 1, 1)
    assert list(result.to_dict()["objectives"].items()) == list(best.items())
    assert mtac.check(instance, result.solution) == mtac.Verdict((), 1, None, best)


def test_local_search_improves_the_later_levels():
    data = crew_data(3, 10**6)
    result = in_order("local_search", problem(CREW, **data), Limits(work=300_000))
    assert (result.status, list(result._levels)) == ("solved", list(best_crew(data).values()))


def test_an_earlier_solution_is_kept_or_improved():
    data = crew_data(1, 10**6)
    instance, start = problem(CREW, **data), {"does": [0, 0, 1, 1]}
    kept = mtac.solve(instance, start=start)
    assert (kept.status, kept.solution, kept.objective, kept.objectives["undone"]) == ("solved", start, 3, 3)
    for earlier in (start, {"does": [0, 0, 0, 1]}):
        improved = mtac.solve(instance, start=earlier, improve=True)
        assert (improved.status, improved.objectives) == ("optimal", best_crew(data))
        assert improved.improvements[0][1] > improved.improvements[-1][1] == 1


def test_a_level_with_no_proof_shares_a_turn_with_the_next_and_gets_the_time_that_is_left():
    instance, turns = problem(CREW, **crew_data(2, 1)), []

    def solving(aimed, limits, *rest):
        aims = [level for level, weight in enumerate(weights_of(aimed)) if weight]
        turns.append((aims, round(limits.seconds, -1)))
        result = replace(solve_here("default", aimed, replace(limits, seconds=600), *rest), seconds=0.0)
        if 1 in aims and len(turns) < 6:
            return replace(result, status="solved", seconds=limits.seconds)
        return result

    result = solve_in_order(solving, instance, Limits(8000), 0)
    assert turns == [
        ([], 8000),
        ([0], 4000),
        ([1], 4000),
        ([1, 2], 1000),
        ([2], 1000),
        ([3], 3000),
        ([1], 1500),
    ]
    assert result.status == "optimal"


def test_a_shared_turn_proves_both_levels():
    def solving(aimed, *rest):
        result = solve_here("default", aimed, *rest)
        return replace(result, status="solved", bound=None) if sum(weights_of(aimed)) == 1 else result

    data = crew_data(2, 1)
    result = solve_in_order(solving, problem(CREW, **data), Limits(), 0)
    assert (result.status, list(result._levels), result.bound) == (
        "optimal",
        list(best_crew(data).values()),
        1,
    )


def test_a_turn_that_gives_nothing_keeps_the_solution_and_proves_nothing():
    def solving(aimed, *rest):
        return Result("unknown") if weights_of(aimed)[2] else solve_here("default", aimed, *rest)

    result = solve_in_order(solving, problem(CREW, **crew_data(2, 1)), Limits(), 0)
    assert (result.status, result.objective, result.bound) == ("solved", 1, 1)


def test_the_exported_program_answers_in_order(tmp_path):
    data = crew_data(4, 10**7)
    schedule = Portfolio((("cp_sat", CpSat()),), (Case((), (Step("cp_sat"),)),), 1000)
    result = exported(mtac.Solver(parse_spec(CREW), schedule), tmp_path)(data, seconds=600)
    assert (result["status"], result["objective"], result["objectives"]) == ("optimal", 1, best_crew(data))


def test_an_exported_file_has_the_folded_objective_and_says_so(tmp_path, caplog):
    data = crew_data(5, 1)
    instance, best = problem(CREW, **data), best_crew(data)
    export_instance(instance, None, tmp_path / "crew.xml")
    weights = weights_of(instance)
    assert f"{weights[0]} * undone + {weights[1]} * pay + {weights[2]} * travel + dislike." in caplog.text
    result = solve_here("cp_sat", mtac.load_instance(None, tmp_path / "crew.xml"), Limits(), 0)
    assert result.objective == sum(weight * best[name] for name, weight in zip(best, weights, strict=True))
    export_instance(problem(CREW, **crew_data(5, 10**7)), None, tmp_path / "large.xml")
    assert "It leaves out travel, dislike" in caplog.text


def test_the_commands_print_each_level(tmp_path):
    data = crew_data(6, 1)
    (tmp_path / "crew.yaml").write_text(CREW)
    (tmp_path / "crew.json").write_text(json.dumps(data))
    solved = command("solve", "crew.json", "--spec", "crew.yaml", "--json", cwd=tmp_path).stdout
    assert json.loads(solved)["objectives"] == best_crew(data)
    (tmp_path / "out.json").write_text(solved)
    checked = command("check", "crew.json", "--spec", "crew.yaml", "--solution", "out.json", cwd=tmp_path)
    listed = ", ".join(f"{name} = {value}" for name, value in best_crew(data).items())
    assert checked.stdout == f"valid\nobjective: 1\nobjectives: {listed}\n"


def test_the_progress_line_names_the_level():
    with watching() as line:
        incumbent = watched_incumbent(aimed_at(problem(CREW, **crew_data(0, 1)), {1: 1}))
        assert not line()
        incumbent.offer(1200, [0])
        assert line().startswith("pay: best 1,200, ")


def spec_with(objective):
    return f"find:\n  x: range(3)\nconstraints:\n  any: x >= 0\n{objective}\n"


def test_one_named_level_is_a_plain_objective():
    result = mtac.solve(problem(spec_with("maximize:\n  size: x")))
    assert (result.status, result.objective, result.objectives) == ("optimal", 2, {"size": 2})
    assert mtac.solve(problem(spec_with("maximize: x"))).to_dict()["objectives"] is None


def test_a_level_with_no_value_rules_a_solution_out():
    instance = problem(spec_with("minimize:\n  size: x\n  share: 6 // x"))
    assert mtac.check(instance, {"x": 0}).violations == ("the expression under 'share' has no value",)
    assert mtac.solve(instance).objectives == {"size": 1, "share": 6}


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("minimize: {}", "spec.yaml:5:1.*in order of priority"),
        ("minimize:\n  a: x\n  a: -x", "spec.yaml:7:3.*'a' appears twice"),
        ("minimize:\n  a: x\n  b: z", "spec.yaml:7:6: objective 'b': unknown name 'z'"),
        ("minimize:\n  a: x\n  b:", "objective 'b'"),
        ("minimize:\n  a: x\nmaximize:\n  b: x", "not both; list several objectives under one"),
    ],
)
def test_bad_objectives_are_refused_with_their_place(objective, words):
    with pytest.raises(mtac.InputError, match=words):
        problem(spec_with(objective))


def test_lattice_declines_several_objectives():
    text = "given:\n  T: set\nfind:\n  start[T]: range(9)\nconstraints:\n  c: all(start[t] >= t for t in T)\n"
    instance = problem(
        text + "minimize:\n  end: max(start[t] for t in T)\n  total: sum(start[t] for t in T)", T=3
    )
    with pytest.raises(mtac.InputError, match="objective"):
        mtac.solve(instance, "lattice")
