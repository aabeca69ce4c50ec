"""Conflicts, against brute force on specs that are written out with just the reported cases."""

import random
from collections import Counter

import numpy as np
import pytest

import mtac_pipeline as mtac
from benchmarks import conflicts as wards
from mtac_pipeline.explaining import cores, explain
from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.explaining.conflict import decide, shrink
from mtac_pipeline.explaining.cp_sat_models import SEARCHING, SwitchedModel
from mtac_pipeline.explaining.testers import Answer, CpSatTester
from mtac_pipeline.explaining.witnesses import Judge
from mtac_pipeline.support.errors import TooLargeError, WrongAnswerError
from tests.support.problems import brute_force, problem
from tests.support.random_specs import DOMAINS, Writer
from tests.support.specs import ROTA

HEAD = """
given: {Item: set, k: int, "size[Item]": int, "cost[Item, Item]": int, link: "relation(Item, Item)",
        triple: "relation(Item, Item, Item)"}
let: {first: min(Item), Heavy: "{i for i in Item if size[i] > 0}"}
"""
WEEK = {
    "Nurse": ["zoë", "al", "bo"],
    "Day": 3,
    "Shift": ["off", "day", "night"],
    "need": {"off": 0, "day": 1, "night": 1},
    "away": [["al", 1], ["bo", 0], ["zoë", 1]],
}


class Here(CpSatTester):
    """With no process to start."""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(explain, "SupervisedTester", Here)
    monkeypatch.setattr(cores, "is_cached", lambda _: False)


def random_spec(seed):
    """The start of a spec, each constraint's condition and loops, and the data."""
    rng = random.Random(seed)
    writer, constraints = Writer(rng), {}
    for at in range(rng.randint(5, 7)):
        loops, scope = writer.loops([], 1) if rng.random() < 0.85 else ("", [])
        one, other = f"x[{writer.item(scope)}]", rng.choice([f"x[{writer.item(scope[::-1])}]", "y", "1"])
        other = "y" if other == one else other
        easy = f"{one} {rng.choice(['!=', '!=', '<', '>', '==', '!= 1 -', '+ 1 >='])} {other}"
        body = rng.choice(
            [easy, easy, f"{easy} or ({writer.boolean(scope, 1)})", f"({writer.boolean(scope, 1)}) or {easy}"]
        )
        constraints[f"c{at}"] = body, loops
    items = [0, 1, 2]
    data = {
        "Item": items,
        "k": rng.randint(0, 3),
        "size": [rng.randint(-1, 3) for _ in items],
        "cost": [[rng.randint(-2, 4) for _ in items] for _ in items],
        "link": [(a, b) for a in items for b in items if a != b and rng.random() < 0.6],
        "triple": [(a, b, c) for a in items for b in items for c in items if rng.random() < 0.5],
    }
    return f"{HEAD}find:\n  x[Item]: {rng.choice(DOMAINS[:-1])}\n  y: range(2)\n", constraints, data


def written(head, data, conditions):
    lines = "".join(f"  {name}: >\n    {text}\n" for name, text in conditions.items())
    return problem(f"{head}constraints:\n{lines}", **data)


@pytest.mark.parametrize("by_cores", [False, True])
@pytest.mark.parametrize("seeds", [range(20), range(20, 40)], ids=str)
def test_a_conflict_has_no_solution_and_no_needless_case(seeds, by_cores, monkeypatch):
    if by_cores:
        monkeypatch.setattr(explain, "with_cores", lambda cases, _: cores.CoreTester(cases))
    sizes = []
    for seed in seeds:
        head, constraints, data = random_spec(seed)
        whole = {
            name: f"all(({body}) {loops})" if loops else body for name, (body, loops) in constraints.items()
        }
        found = mtac.explain(instance := written(head, data, whole))
        if found.conflict is None:
            assert found.status == "solved"
            assert mtac.check(instance, found.solution)
            continue
        assert found.minimal
        allowed = []
        for one in found.conflict:
            body, loops = constraints[one["constraint"]]
            only = "".join(f" if {name} == {value}" for name, value in one["case"].items())
            assert bool(only) == bool(loops)
            allowed.append(
                set(
                    brute_force(written(head, data, {"c": f"all(({body}) {loops}{only})" if loops else body}))
                )
            )
        assert not set.intersection(*allowed), seed
        for at in range(len(allowed) if len(allowed) > 1 else 0):
            assert set.intersection(*allowed[:at], *allowed[at + 1 :]), seed
        sizes.append(len(allowed))
    assert max(sizes) > 2


def test_a_conflict_is_in_the_users_names():
    found = mtac.explain(problem(ROTA, **WEEK))
    assert found.status == "unsatisfiable"
    assert found.conflict == [
        {"constraint": "cover", "case": {"d": 1, "s": "day"}},
        {"constraint": "cover", "case": {"d": 1, "s": "night"}},
        {"constraint": "leave", "case": {"n": "al", "d": 1}},
        {"constraint": "leave", "case": {"n": "zoë", "d": 1}},
    ]
    assert "for d = 1; s = day, night\n  where need[s] is 1 (2 in all)" in str(found)
    assert "for d = 1; n = zoë, al" in str(found)
    assert str(found).count('all(works[n, d] == "off" for n, d in away)') == 1


def test_a_shortage_of_hours_takes_far_fewer_tests_than_it_has_cases():
    wards.hours(data := wards.ward(1))
    cases, tests = Cases(problem(wards.SPEC, **data)), []
    tester = CpSatTester(cases)
    found = shrink(cases, lambda *given: tests.append(given) or tester(*given), decide(cases, tester, 600))
    assert found.is_minimal
    counts = Counter(cases.group_of(case).name for case in found.cases)
    assert (counts.keys(), counts["contract"]) == ({"cover", "contract"}, 30)
    wanted = [8 * need for day in data["need"] for need in day[1:]]
    assert sum(wanted[case] for case in found.cases[: counts["cover"]]) == sum(data["max_hours"]) + 8
    assert len(tests) <= 45


def counted_tests(change):
    """The conflict, and how many tests clause learning tried and how many CP-SAT got."""
    change(data := wards.ward(1))
    cases, calls = Cases(problem(wards.SPEC, **data)), Counter()

    def counting(tester):
        return lambda *given: calls.update([type(tester)]) or tester(*given)

    tester = cores.CoresFirst(counting(cores.CoreTester(cases)), counting(CpSatTester(cases)))
    found = shrink(cases, tester, decide(cases, tester, 600))
    assert found.is_minimal
    names = {cases.group_of(case).name for case in found.cases}
    return names, calls[cores.CoreTester], calls[CpSatTester]


def test_cores_find_a_conflict_that_needs_no_counting_by_themselves():
    def forced(data):
        data["need"][17] = [0, 1, 0, 0]
        data["leave"] += [[name, 17] for name in data["Nurse"] if [name, 17] not in data["leave"]]

    names, tried, passed_on = counted_tests(forced)
    assert (names, passed_on) == ({"cover", "on_leave"}, 0)
    assert tried < 31


def test_a_shortage_is_passed_on_to_cp_sat():
    names, _, passed_on = counted_tests(wards.rest)
    assert names == {"cover", "rotation"}
    assert passed_on


def test_the_engine_is_not_compiled_for_a_conflict(monkeypatch):
    monkeypatch.setattr(cores, "compiled", None)
    assert mtac.explain(problem(ROTA, **WEEK)).minimal


def test_a_conflict_says_if_it_may_not_be_minimal(monkeypatch):
    monkeypatch.setattr(explain, "shrink", lambda cases, tester, proof, _: shrink(cases, tester, proof, 0))
    found = mtac.explain(problem(ROTA, **WEEK))
    assert found.to_dict()["minimal"] is False
    assert len(found.conflict) == 9 + 3 + 6
    assert "before the conflict was minimal" in " ".join(str(found).split())


def test_a_part_is_refuted_when_the_whole_is_too_hard():
    cases = Cases(problem(ROTA, **WEEK))
    tester = CpSatTester(cases)
    proof = decide(
        cases, lambda kept, limits: Answer() if len(kept) == cases.count else tester(kept, limits), 600
    )
    assert len(proof.core) < cases.count
    assert len(shrink(cases, tester, proof).cases) == 4


def test_a_false_proof_is_never_reported():
    cases = Cases(problem(ROTA, **WEEK | {"away": [["al", 1]]}))
    solution = CpSatTester(cases)(np.arange(cases.count), explain.Limits())
    with pytest.raises(WrongAnswerError, match="a proof"):
        shrink(cases, lambda *_: solution, Answer(core=np.arange(cases.count)))


def test_an_empty_domain_is_the_reason():
    found = mtac.explain(problem("given: {n: int}\nfind: {x: range(n)}\nconstraints: {small: x < 5}", n=0))
    assert (found.conflict, found.implicit) == ([], [{"constraint": "domain of x", "case": {}}])
    assert "x can take no value: range(n)" in str(found)


def test_an_objective_with_no_value_is_part_of_the_reason():
    text = "find: {x: range(3), y: range(3)}\nconstraints: {low: x < 1, other: y > 0}\nminimize: 6 // x"
    found = mtac.explain(problem(text))
    assert found.conflict == [{"constraint": "low", "case": {}}]
    assert found.implicit == [{"constraint": "value of the objective", "case": {}}]
    assert "The objective must have a value:\n    6 // x" in str(found)


def test_a_resource_is_narrowed_to_the_times_that_matter():
    text = """
given: {Task: set}
find: {"start[Task]": range(1000)}
constraints:
  window: all(500 <= start[a] <= 502 for a in Task)
  crane: all(sum(1 for a in Task if start[a] <= t < start[a] + 3) <= 2 for t in range(1000))
"""
    found = mtac.explain(problem(text, Task=3))
    assert [one["case"] for one in found.conflict] == [{"a": 0}, {"a": 1}, {"a": 2}, {"t": 502}]


def test_domains_are_listed_apart_and_make_no_written_case_needless():
    text = """
given: {Place: set, "opens[Place]": time, "closes[Place]": time}
find: {"arrive[p in Place]": "range(opens[p], closes[p] + 1)"}
constraints:
  drive: all(arrive[p] + 60 <= arrive[p + 1] for p in Place if p + 1 in Place)
"""
    opens, closes = ["06:00", "09:00", "06:00", "06:00"], ["18:00", "18:00", "09:30", "18:00"]
    found = mtac.explain(problem(text, Place=4, opens=opens, closes=closes))
    assert found.conflict == [{"constraint": "drive", "case": {"p": 1}}]
    assert found.implicit == [{"constraint": "domain of arrive", "case": {"p": p}} for p in (1, 2)]
    assert "    range(opens[p], closes[p] + 1)\n" in str(found)
    assert "for p = 2, where opens[p] is 06:00 and closes[p] is 09:30" in str(found)


def test_dates_in_a_row_are_given_by_their_ends():
    text = """
given: {Day: set, most: int}
find: {"open[Day]": bool}
constraints:
  weekdays: all(open[d] for d in Day if weekday(d) < 5)
  budget: sum(open[d] for d in Day) <= most
"""
    found = mtac.explain(problem(text, Day=[f"2027-01-{day:02}" for day in range(4, 11)], most=4))
    assert found.conflict[0] == {"constraint": "weekdays", "case": {"d": "2027-01-04"}}
    assert "for d = 2027-01-04 to 2027-01-08" in str(found)
    assert "where most is 4" in str(found)


def test_numbers_too_large_for_cp_sat_go_to_the_engine(monkeypatch):
    monkeypatch.undo()
    text = """
given: {Item: set}
find: {"x[Item]": "range(-2 * 288230376151711744, 2 * 288230376151711744)"}
constraints:
  low: all(x[i] < i for i in Item)
  high: x[7] > 9
"""
    found = mtac.explain(problem(text, Item=20))
    assert found.conflict == [{"constraint": "low", "case": {"i": 7}}, {"constraint": "high", "case": {}}]


def test_with_too_many_cases_to_list_the_structure_is_still_given(monkeypatch):
    def refuse(instance):
        raise TooLargeError("too large")

    monkeypatch.setattr(explain, "Cases", refuse)
    found = mtac.explain(problem(ROTA, **WEEK))
    assert (found.status, len(found.structure)) == ("unknown", 3)
    assert [note.split(" to ")[0] for note in found.notes] == ["There are too many cases"]


def test_a_model_with_switches_holds_just_the_cases_that_are_on():
    cases = Cases(problem(ROTA, **WEEK))
    conflict = shrink(cases, tester := CpSatTester(cases), decide(cases, tester, 600)).cases
    model = SwitchedModel(cases, np.arange(cases.count))
    model.switch_on(conflict)
    assert model.test(SEARCHING, explain.Limits()).exhausted
    for at, case in enumerate(conflict.tolist()):
        model.switch_on(np.delete(conflict, at))
        values = np.array(model.test(SEARCHING, explain.Limits()).values)
        assert list(Judge(cases).broken(values, conflict.tolist())) == [case]
