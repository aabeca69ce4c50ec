"""Random uses of `circuit` and `routes`: `python -m tests.routes.stated COUNT` holds every solver to so many."""

import itertools
import random
import sys
from dataclasses import dataclass

from mtac_pipeline.grounding.ground import ground, ground_as_stated
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.local.structure.lowering import TAKEN_WHOLE
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.errors import InputError
from tests.local.walks import hold_to_checker
from tests.routes.near_misses import least_goal, mutant
from tests.support.problems import brute_force, engine_solutions, problem

SPEC = """
given: {{Other: set, Stop: set, Depot: set, "far[Stop]": int, "need[Stop]": int, room: int}}
find: {{"go[Stop]": Stop, x: "[0, 1]"}}
constraints:
  it: {}
"""
ELEMENTS = [
    [0, 1, 2, 3],
    [4, 3, 2, 1],
    [7, -2, 3, 30],
    [5, 9000, 70_000, 1],
    [2**40, 3, 4, 2**41],
    ["d", "a", "c", "b"],
    ["a", "c", "g", "e"],
]
FILTERS = {
    "": lambda data, go, x, stop: True,
    " if far[s] > 0": lambda data, go, x, stop: data["far"][stop] > 0,
    " if go[s] != s": lambda data, go, x, stop: go[stop] != stop,
    " if far[s] > x": lambda data, go, x, stop: data["far"][stop] > x,
}
LOADS = {
    ("need[s]", "room"): lambda data, x, stop: (data["need"][stop], data["room"]),
    ("need[s] - 1", "room - 2"): lambda data, x, stop: (data["need"][stop] - 1, data["room"] - 2),
    ("need[s] * x", "room"): lambda data, x, stop: (data["need"][stop] * x, data["room"]),
    ("need[s]", "room - x"): lambda data, x, stop: (data["need"][stop], data["room"] - x),
}
CONTEXTS = {
    "{}": lambda holds, x: holds,
    "not {}": lambda holds, x: not holds,
    "implies(x == 1, {})": lambda holds, x: holds or x != 1,
    "x + {} == 1": lambda holds, x: x + holds == 1,
}
BESIDE_STEPS = (
    "routes((go[s] for s in Stop), Depot)",
    "routes(((go[s], abs(need[s])) for s in Stop), Depot, room)",
    "routes(((go[s], 1) for s in Stop if go[s] != s), [0, n - 1], 3)",
    "circuit(go[s] for s in Stop)",
    "circuit(go[s] for s in Stop if go[s] != s)",
)


@dataclass
class Case:
    data: dict
    filter: str
    has_depots: bool
    loads: tuple | None
    context: str

    @property
    def instance(self):
        row = f"(go[s], {self.loads[0]})" if self.loads else "go[s]"
        rows = f"({row} for s in Stop{self.filter})"
        arguments = [rows, "Depot", *(self.loads or ())[1:]]
        call = f"routes({', '.join(arguments)})" if self.has_depots else f"circuit{rows}"
        tables = {name: list(self.data[name].values()) for name in ("far", "need")}
        return problem(SPEC.format(self.context.format(call)), **self.data | tables)

    def holds(self, go, x):
        """By the orders in which the stops could be visited."""
        stops = [stop for stop in go if FILTERS[self.filter](self.data, go, x, stop)]
        if not self.has_depots:
            orders = itertools.permutations(stops)
            return any(all(go[one[at - 1]] == one[at] for at in range(len(one))) for one in orders)
        if sorted(go[stop] for stop in stops) != sorted(stops):
            return False
        before = {go[stop]: stop for stop in stops}
        for stop in stops:
            way = [stop]
            while way[-1] not in self.data["Depot"] and len(way) <= len(stops):
                way.append(before[way[-1]])
            loads = [LOADS[self.loads](self.data, x, one) if self.loads else (0, 0) for one in way]
            if len(way) > len(stops) or sum(need for need, _ in loads) > loads[0][1]:
                return False
        return True

    def count(self):
        stops = self.data["Stop"]
        choices = itertools.product(itertools.product(stops, repeat=len(stops)), (0, 1))
        return sum(
            CONTEXTS[self.context](self.holds(dict(zip(stops, go, strict=True)), x), x) for go, x in choices
        )


def drawn(seed):
    rng = random.Random(seed)
    context = rng.choice(["{}"] * 4 + list(CONTEXTS))
    stops = rng.choice(ELEMENTS)[: rng.choice([1, 2, 3, 3, *[4] * (3 if context == "{}" else 0)])]
    data = {
        "Other": ["b", "f"],
        "Stop": stops,
        "Depot": rng.sample(stops, min(len(stops), rng.choice([1, 1, 2, 2]))),
        "far": {stop: rng.choice([0, 1, 2, 2]) for stop in stops},
        "need": {stop: rng.choice([0, 0, 1, 2, 3]) for stop in stops},
        "room": rng.randint(1, 5),
    }
    has_depots = rng.random() < 0.7
    loads = rng.choice([None, *LOADS, *[next(iter(LOADS))] * 3]) if has_depots else None
    return Case(data, rng.choice(["", *FILTERS]), has_depots, loads, context)


def trial(seed):
    case = drawn(seed)
    instance, count = case.instance, case.count()
    solutions = brute_force(instance)
    assert len(solutions) == count, seed
    assert engine_solutions(instance) == solutions, seed
    for csp in (on_legs(ground_as_stated(instance)), ground(instance).csp.in_kinds(TAKEN_WHOLE)):
        assert Translation(csp).solve(Limits(), 0, count=True).solutions == count, seed
    hold_to_checker(instance, seed)
    return count


def trial_with_steps(seed):
    """The steps may show other depots than those that are stated, or none."""
    try:
        instance = mutant(seed, random.Random(-seed).choice(BESIDE_STEPS))
        grounding = ground_as_stated(instance)
    except InputError:
        return 0
    assert least_goal(on_legs(grounding)) == least_goal(ground(instance).csp.in_kinds(TAKEN_WHOLE)), seed
    return hold_to_checker(instance, seed)


if __name__ == "__main__":
    for one in (trial, trial_with_steps):
        print(one.__name__, sum(map(one, range(int(sys.argv[1])))))
