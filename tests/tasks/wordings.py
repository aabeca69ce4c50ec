"""Seeded random specs with `no_overlap` and `cumulative`, and their solutions as Python finds them.

python -m tests.tasks.wordings COUNT holds the checker and each grounding of that many to those.
"""

import itertools
import random
import sys
from collections import Counter
from unittest.mock import patch

from mtac_pipeline.analysis.needs import possible_kinds
from mtac_pipeline.constraints.elastic_resource import ElasticResources
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.grounding.ground import ground, ground_as_stated, ground_schedules
from mtac_pipeline.language.checker import check
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.schema import ground_for_local_search
from mtac_pipeline.search.outcome import Limits
from tests.local.walks import hold_to_checker
from tests.support.problems import canonical, engine_solutions, problem

SPEC = """
given:
  Task: set
  Way: set
  size[Task]: int
  need[Task]: int
  lasts[Task, Way]: int
  room: int
find:
  start[Task]: {starts}
  way[Task]: Way
constraints:
  main: >
    {main}
  also: {also}
minimize: max(start[a] + size[a] for a in Task) + way[0]
"""
PARTS = {
    "starts": ["range(3)", "range(-1, 2)", "[0, 1, 40]", "range(2)"],
    "start": [
        "start[a]",
        "start[a] - a",
        "2 * start[a]",
        "need[a]",
        "start[a] + way[a]",
        "(start[a] if a > 0 else 1)",
        "(start[a] if a > 1 else a)",
        "start[a // 2]",
        "start[way[a]]",
    ],
    "length": [
        "size[a]",
        "lasts[a, way[a]]",
        "way[a]",
        "way[a] + 1",
        "2 * way[a] - 1",
        "3 - start[a]",
        "lasts[a, way[a] + a % 2]",
        "(2 if way[a] == 1 else size[a])",
        "20 * way[a] + 9 * way[0] + start[0] * start[1]",
    ],
    "demand": ["need[a]", "lasts[a, way[a]]", "way[a] + 1", "need[a] - 1", "1 - 2 * way[a]", "way[a] == 1"],
    "capacity": ["room", "way[0] + 1", "room - 2", "2 * way[1] - 1", "lasts[0, way[0] + 1]", "size[r]"],
    "filter": [
        "",
        "if way[a] == r",
        "if way[a] != 0",
        "if a != r",
        "if way[a] == way[0] and start[a] != 1",
        "if a > 5",
        "if way[a] == r for b in Task if b == a if lasts[b, b // 2] > 0",
    ],
    "use": [
        "all({} for r in range(2))",
        "not all({} for r in range(2))",
        "all(implies(way[r] == 1, {}) for r in range(2))",
        "all({} or start[0] == 1 for r in range(2))",
        "sum({} for r in range(2)) == way[1]",
        "all({} for r in range(2) if start[r] > 0)",
        "all({} for r in range(0))",
    ],
    "also": ["room > -9", "way[0] != 1", "start[0] + way[0] <= start[1]"],
}


class Table(dict):
    """An index outside it is a KeyError, where a list would count from its end."""


def cumulative(tasks, capacity):
    times = {time for start, length, _ in tasks for time in range(start, start + length)}
    loads = [sum(demand for start, length, demand in tasks if start <= at < start + length) for at in times]
    return max([0, *loads]) <= capacity


def no_overlap(tasks):
    spans = [set(range(start, start + length)) for start, length in tasks]
    return all(one.isdisjoint(other) for one, other in itertools.combinations(spans, 2))


def defined(test):
    try:
        return test()
    except KeyError:
        return False


def random_case(seed):
    """An instance, and whether Python takes each assignment for a solution."""
    rng = random.Random(seed)
    changed = rng.sample(sorted(PARTS), rng.randint(1, 5))
    part = {name: rng.choice(own[1:]) if name in changed else own[0] for name, own in PARTS.items()}
    call = (
        "cumulative([({start}, {length}, {demand}) for a in Task {filter}], {capacity})"
        if seed % 2
        else "no_overlap([({start}, {length}) for a in Task {filter}])"
    ).format(**part)
    tasks, ways = range(3), range(rng.choice([2, 2, 3]))
    data = {
        "size": rng.choices([-1, 0, 1, 1, 1, 1, 2, 2], k=3),
        "need": rng.choices([0, 1, 1, 2, 2, 3], k=3),
        "lasts": [rng.choices([0, 1, 1, 1, 2, 2, 3], k=len(ways)) for _ in tasks],
        "room": rng.choice([1, 2, 2, 3]),
    }
    text = SPEC.format(main=part["use"].format(call), **part)
    lasts = Table({(a, m): data["lasts"][a][m] for a in tasks for m in ways})
    names = data | {"Task": tasks, "lasts": lasts, "implies": lambda one, other: not one or other}
    names |= {"cumulative": cumulative, "no_overlap": no_overlap, "defined": defined}
    code = compile(f"({part['use'].format(f'defined(lambda: {call})')}) and {part['also']}", "spec", "eval")
    solutions = (
        {"start": list(start), "way": list(way)}
        for start in itertools.product(eval(part["starts"]), repeat=3)
        for way in itertools.product(ways, repeat=3)
    )
    return problem(text, Task=3, Way=len(ways), **data), [(one, eval(code, names | one)) for one in solutions]


def count_by_cp_sat(csp):
    return Translation(csp).solve(Limits(), 0, count=True).solutions


def hold_to_python(seed):
    """Returns the kinds that the engine and CP-SAT were given."""
    instance, verdicts = random_case(seed)
    for solution, is_valid in random.Random(seed).sample(verdicts, 40):
        assert check(instance, solution).valid == bool(is_valid), seed
    expected = sorted(canonical(solution) for solution, is_valid in verdicts if is_valid)
    with patch("mtac_pipeline.grounding.task_sums.TIMES_PER_TASK", 10 * (seed % 4 < 2)):
        assert engine_solutions(instance) == expected, seed
        whole, stated = ground_schedules(instance).csp, ground_as_stated(instance).csp
        models = [stated, ground(instance).csp, ground_for_local_search(instance).csp]
        if len(elastic := stated[ElasticResources]):
            models.append(elastic.decompose(stated.replacing(elastic.empty())))
        assert [count_by_cp_sat(csp) for csp in models] == [len(expected)] * len(models), seed
        hold_to_checker(instance, seed)
    best = min((check(instance, one).objective for one, is_valid in verdicts if is_valid), default=None)
    found = Translation(stated).solve(Limits(), 0, count=False).improvements
    assert (found[-1][2] if found else None) == best, seed
    scheduling = {"orders", "resources", "optional_orders", "optional_resources"}
    assert {name for name in scheduling if len(whole[KINDS[name]])} <= possible_kinds(instance.spec), seed
    return {kind.__name__ for kind in (*whole.blocks, *stated.blocks)}


if __name__ == "__main__":
    print(Counter(kind for seed in range(int(sys.argv[1])) for kind in hold_to_python(seed)))
