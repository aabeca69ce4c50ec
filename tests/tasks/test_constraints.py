import itertools
import math

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.elastic_resource import ElasticResources
from mtac_pipeline.constraints.optional_order import OptionalOrders
from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.constraints.order import Orders
from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.experiment.pictures import pictures_of
from mtac_pipeline.grounding.ground import ground, ground_as_stated, ground_schedules
from mtac_pipeline.language.printer import show
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.structure.timing import Serial
from tests.local.walks import hold_to_checker, laid_out
from tests.support.problems import brute_force, engine_solutions, problem, solve_by_cp_sat
from tests.tasks.wordings import count_by_cp_sat, hold_to_python

SPEC = """
given: {{Task: set, "size[Task]": int, "need[Task]": int, horizon: int}}
find:
  start[Task]: range(horizon)
  extra[Task]: range({extras})
constraints:
  main: {main}
minimize: max(start[a] + size[a] for a in Task)
"""
SIZE, NEED = [2, 3, 1, 2], [2, 1, 2, 3]
MACHINE = "no_overlap((start[a], size[a]) for a in Task)"
RESOURCE = "cumulative(((start[a], size[a], need[a]) for a in Task), 3)"
OPTIONAL = MACHINE.replace("Task)", "Task if extra[a] == 1)")
STRETCHED = MACHINE.replace("size[a]", "size[a] + extra[a]")
HIRED = RESOURCE.replace("3)", "3 + extra[0])")


def posed(main, horizon=30, extras=3):
    return problem(SPEC.format(main=main, extras=extras), Task=4, size=SIZE, need=NEED, horizon=horizon)


@pytest.mark.parametrize("seed", range(24))
def test_random_wordings_mean_what_they_do_in_python(seed):
    hold_to_python(seed)


@pytest.mark.parametrize(
    ("main", "extras", "for_engine", "for_cp_sat"),
    [
        (MACHINE, 3, {Resources, Orders}, Resources),
        (RESOURCE, 3, {Resources}, Resources),
        (OPTIONAL, 3, {OptionalResources, OptionalOrders}, OptionalResources),
        (f"implies(extra[0] == 1, {RESOURCE})", 3, {OptionalResources}, OptionalResources),
        (STRETCHED, 3, {OptionalResources, OptionalOrders}, ElasticResources),
        (STRETCHED, 40, {Resources, Orders}, ElasticResources),
        (MACHINE.replace("start[a]", "3 if a == 1 else start[a]"), 3, {Resources, Orders}, Resources),
        (RESOURCE.replace("start[a]", "a if a < 2 else start[a]"), 3, {Resources}, Resources),
        (HIRED, 40, {OptionalResources}, ElasticResources),
    ],
)
def test_each_solver_gets_the_tasks_whole(main, extras, for_engine, for_cp_sat):
    kinds = {Resources, Orders, OptionalResources, OptionalOrders, ElasticResources}
    instance = posed(main, extras=extras)
    assert ground_schedules(instance).csp.blocks.keys() & kinds == for_engine
    assert ground_as_stated(instance).csp.blocks.keys() & kinds == {for_cp_sat}
    timing = laid_out(instance)[2].structure.timing
    assert isinstance(timing, Serial)
    assert timing.has_list
    assert hold_to_checker(instance, 0)


def test_cp_sat_has_one_interval_for_a_task_whose_length_is_a_decision():
    proto = Translation(ground_as_stated(posed(STRETCHED)).csp).model.proto
    sizes = [len(one.interval.size.vars) for one in proto.constraints if one.has_interval()]
    assert sizes == [1] * 4
    assert sum(one.has_no_overlap() for one in proto.constraints) == 1


@pytest.mark.parametrize("main", [MACHINE, RESOURCE, f"not {RESOURCE}", f"not {STRETCHED}", HIRED])
def test_the_plain_model_does_not_grow_with_the_horizon(main):
    sizes = [len(ground(posed(main, horizon)).csp.low) for horizon in (1000, 10**9)]
    assert sizes[0] == sizes[1] < 100


def test_tasks_at_known_times_take_a_sum_for_each_largest_set_that_runs_together():
    instance = posed("no_overlap((a, size[a]) for a in Task if extra[a] == 1)", horizon=1, extras=2)
    assert ground_schedules(instance).csp[Cardinalities].length.tolist() == [2, 2, 2]
    assert engine_solutions(instance) == brute_force(instance)


def test_a_start_that_may_be_on_a_machine_twice_is_no_machine_for_local_search():
    twice = "no_overlap((start[a // 2], size[a]) for a in Task if extra[a] == 1)"
    load = "sum(1 for a in Task if extra[a] == 1 and start[a // 2] <= t < start[a // 2] + size[a])"
    for main in (twice, f"all({load} <= 1 for t in range(40))"):
        timing = laid_out(posed(main))[2].structure.timing
        assert (len(timing.uses), len(timing.resources)) == (0, 1)


@pytest.mark.parametrize(
    ("main", "holds"),
    [
        ("no_overlap([])", True),
        ("cumulative([], 0)", True),
        ("cumulative([], -1)", False),
        ("no_overlap([(0, 2), (2, 1), (1, 0), (1, -3)])", True),
        ("no_overlap([(0, 2), (1, 1)])", False),
        ("cumulative([(0, 4, 3), (0, 3, -1)], 2)", False),
        ("cumulative([(0, 4, 3), (0, 4, -1)], 2)", True),
        ("cumulative([(0, 2, 0.5), (1.5, 1, 1.75)], 2.25)", True),
        ("cumulative([(0, 2, 0.5), (1.5, 1, 1.75)], 2)", False),
        ("no_overlap([(0, 1.5), (1, 1)])", False),
        ('no_overlap([("07:30", 30), ("08:00", 5)])', True),
    ],
)
def test_tasks_that_are_all_data(main, holds):
    for text, expected in ((main, holds), (f"not {main}", not holds)):
        instance = posed(f">\n    {text}", horizon=1, extras=1)
        assert len(brute_force(instance)) == count_by_cp_sat(ground(instance).csp) == expected


def test_a_start_may_be_a_day_of_an_ordered_set():
    spec = (
        "given: {Day: ordered set}\nlet: {Task: range(2)}\nfind:\n  start[Task]: Day\n"
        "constraints:\n  main: no_overlap((start[a], a + 1) for a in Task)"
    )
    days = ["mon", "tue", "wed", "thu"]
    instance = problem(spec, Day=days)
    expected = sum(
        one + 1 <= other or other + 2 <= one for one, other in itertools.product(range(4), repeat=2)
    )
    assert len(brute_force(instance)) == len(engine_solutions(instance)) == expected
    with pytest.raises(mtac.InputError, match="Day holds names"):
        problem(spec.replace("ordered ", ""), Day=days)


@pytest.mark.parametrize(
    ("main", "words"),
    [
        ("no_overlap(start[a] for a in Task)", r"spec.yaml:7:\d+: .* is a tuple \(start, length\)"),
        ("no_overlap((start[0], 1), (start[1], 1))", "takes the tasks, as in"),
        ("cumulative((start[a], 1, 1) for a in Task)", "takes the tasks and a capacity"),
        ("cumulative(((start[a], 1) for a in Task), 2)", r"is a tuple \(start, length, demand\)"),
        ('no_overlap((start[a], "long") for a in Task)', "a name is used as a number"),
        (f"cumulative(((start[a], 1, {2**59}) for a in Task), 2)", r"spec.yaml:7:\d+: .* could pass 2\*\*60"),
    ],
)
def test_a_wrong_call_is_named_with_its_place(main, words):
    with pytest.raises(mtac.InputError, match=words):
        ground(posed(main))


@pytest.mark.parametrize("main", [OPTIONAL, HIRED])
def test_a_call_prints_as_text_that_reads_the_same(main):
    node = posed(main).spec.constraints["main"]
    assert posed(show(node)).spec.constraints["main"] == node


@pytest.mark.parametrize(
    ("main", "lengthens", "title"),
    [(MACHINE, 0, "main"), (STRETCHED, 1, "main"), (f"all({HIRED[:-1]} + r) for r in [0])", 0, "r 0")],
)
def test_the_gantt_chart_has_each_task(main, lengthens, title):
    instance = posed(main, extras=40)
    solution = solve_by_cp_sat(instance).solution
    ((found, bars),) = pictures_of(instance, solution, math.inf)["schedule"]["rows"]
    lengths = [size + lengthens * extra for size, extra in zip(SIZE, solution["extra"], strict=True)]
    assert found == title
    assert {bar[3]: bar[:2] for bar in bars} == {str(a): (solution["start"][a], lengths[a]) for a in range(4)}
