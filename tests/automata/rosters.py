"""Small rosters, with their rules in many wordings."""

import itertools
import random

from mtac_pipeline.language.checker import check
from tests.support.problems import problem

HEAD = """
given:
  Person: set
  Day: set
  Shift: set
  barred: relation(Shift, Shift)
  own: relation(Person, Shift, Shift)
  Light: set
  busy[Shift]: int
  most[Person]: int
find:
  x[Person, Day]: Shift
constraints:
"""
PAIRS = "for p in Person for d in Day if d + 1 in Day"
ROTATION = f"all(x[p, d] != s or x[p, d + 1] != t {PAIRS} for s, t in barred)"


def roster(*rules, seed=0, people=1, days=4, shifts=3):
    """Shift 0 is a day off."""
    rng = random.Random(seed)
    pairs = list(map(list, itertools.product(range(shifts), repeat=2)))
    return problem(
        HEAD + "".join(f"  rule{at}: '{rule}'\n" for at, rule in enumerate(rules)),
        Person=people,
        Day=days,
        Shift=shifts,
        barred=rng.sample(pairs[1:], shifts),
        own=[[person, *pair] for person in range(people) for pair in rng.sample(pairs[1:], shifts)],
        Light=[1, 2],
        busy=[min(shift, 1) for shift in range(shifts)],
        most=[2 + person % 2 for person in range(people)],
    )


def solutions(instance, grounding):
    """The values of the decisions in each, by the checker alone."""
    domains = grounding.csp.domains()[: grounding.csp.decisions_end]
    return [values for values in itertools.product(*domains) if check(instance, grounding.solution(values))]
