"""Specs that are nearly routes: `python -m tests.routes.near_misses COUNT` tries so many."""

import itertools
import random
import re
import sys
from collections import Counter

from mtac_pipeline.constraints.circuit import Circuits
from mtac_pipeline.grounding.ground import ground, ground_as_stated
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.searching import library
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.errors import InputError
from tests.local.walks import hold_to_checker
from tests.routes.wordings import WORDINGS, data, text_of
from tests.support.problems import problem

_ALIKE = [
    ("<=", ">=", "==", "!=", "<", ">"),
    ("+", "-"),
    ("Shop", "Stop", "Depot"),
    ("[c]", "[d]", "[s]", "[0]", "[go[c]]", "[go[s]]"),
    ("0", "1", "2"),
    ("and", "or"),
    ("max", "min"),
    ("need[d]", "need[c]", "0", "q[0]", "(need[d] - 2)", "(go[0] - 1)"),
]
_EXTRAS = (
    "all(q[c] != 2 for c in Shop)",
    "q[n - 1] >= q[n - 2] + 2",
    "sum(q[c] for c in Shop) >= room",
    "all(go[c] != c for c in Shop)",
    "all(implies(go[c] < depots, q[c] >= 3) for c in Shop)",
    "all(q[go[k]] == 2 for k in Depot)",
    "all(go[s] in [d for d in Stop if far[s, d] < 8] for s in Stop)",
)


def mutant(seed, stated=""):
    rng, name = random.Random(seed), list(WORDINGS)[seed % len(WORDINGS)]
    head, rest = text_of(name).split("constraints:")
    for _ in range(rng.choice([0, 1, 1, 2])):
        places = [
            (found.span(), alike)
            for alike in _ALIKE
            for found in re.finditer(rf"(?<!  c)(?:{'|'.join(map(re.escape, alike))})", rest)
        ]
        (first, end), alike = rng.choice(places)
        rest = rest[:first] + rng.choice(alike) + rest[end:]
    if rng.random() < 0.3:
        rest = rest.replace("minimize:", f"  more: {rng.choice(_EXTRAS)}\nminimize:")
    if stated:
        rest = rest.replace("minimize:", f"  stated: {stated}\nminimize:")
    given = data(seed, rng.choice([4, 5]) + (WORDINGS[name][0] > 2), WORDINGS[name][0])
    if rng.random() < 0.4:
        given["need"] = [rng.choice([-1, 0, 0, 1, 2]) for _ in given["need"]]
    return problem(f"{head}constraints:{rest}", **given | {"room": given["room"] + 2})


def has_solution_outside(instance, row):
    """Whether the constraints, with no circuit added, admit successors that this one does not."""
    plain = Translation(ground(instance).csp)
    orders = itertools.permutations(range(-row.offsets[0], len(row.roles) - row.offsets[0]))
    inside = [
        one for one in orders if Circuits.is_satisfied(row, dict(zip(row.variables, one, strict=True)), None)
    ]
    plain.model.add_forbidden_assignments(list(map(plain.integer, row.variables)), inside)
    solver = library().CpSolver()
    solver.parameters.num_workers = 1
    return solver.solve(plain.model) != library().INFEASIBLE


def least_goal(csp):
    outcome = Translation(csp).solve(Limits(), 0, count=False)
    return outcome.improvements[-1][-1] if outcome.improvements else None


def trial(seed):
    """Whether a circuit was claimed. A false claim, or a wrong state of local search, fails an assertion."""
    try:
        instance = mutant(seed)
        grounding = ground_as_stated(instance)
    except InputError:
        return None
    for row in grounding.csp[Circuits].rows():
        assert not has_solution_outside(instance, row), seed
        assert least_goal(on_legs(grounding)) == least_goal(ground(instance).csp), seed
    hold_to_checker(instance, seed)
    return len(grounding.csp[Circuits]) > 0


if __name__ == "__main__":
    print(Counter(map(trial, range(int(sys.argv[1])))))
