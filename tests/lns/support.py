"""The parts of a large neighbourhood search, made ready for one instance."""

import json
import random

from mtac_pipeline.language.checker import check
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.registry import schema_of
from mtac_pipeline.synthesis.specialised import CachedCompiler
from tests.support.problems import brute_force, problem

ASSIGNMENT = """
given: {Agent: set, Job: set, "cost[Agent, Job]": int, "load[Agent, Job]": int, room: int}
find:
  agent[Job]: Agent
constraints:
  fits: all(sum(load[a, j] for j in Job if agent[j] == a) <= room for a in Agent)
minimize: sum(cost[agent[j], j] for j in Job)
"""
COVER = """
given: {Row: set, Column: set, "cost[Column]": int, covers: "relation(Column, Row)"}
find:
  chosen[Column]: [0, 1]
constraints:
  covered: all(any(chosen[c] == 1 for c in Column if (c, r) in covers) for r in Row)
minimize: sum(cost[c] * chosen[c] for c in Column)
"""


def assignment(seed, agents=3, jobs=5, text=ASSIGNMENT):
    """The cheaper a job is for an agent, the heavier it is."""
    rng = random.Random(seed)
    load = [[rng.randint(1, 30) for _ in range(jobs)] for _ in range(agents)]
    cost = [[40 - weight + rng.randint(-5, 5) for weight in row] for row in load]
    return problem(text, Agent=agents, Job=jobs, cost=cost, load=load, room=14 * jobs // agents + 15)


def cover(seed, rows=5, columns=8):
    rng = random.Random(seed)
    pairs = [[column, row] for row in range(rows) for column in rng.sample(range(columns), 2 + columns // 8)]
    cost = [rng.randint(1, 9) for _ in range(columns)]
    return problem(COVER, Row=rows, Column=columns, cost=cost, covers=pairs)


class Prepared:
    def __init__(self, instance, settings=None):
        self.instance, self.schema = instance, schema_of(settings or Lns(), instance.spec)
        self.schema.load(CachedCompiler(False))
        self.grounding = self.schema.ground(instance)
        self.model, self.scores = self.schema.lay_out(self.grounding), self.schema.scores(self.grounding)
        self.solver = self.schema.sub_solver(self.schema.engine, self.model, self.scores)

    def solve(self, seed=0, **limits):
        return self.schema.solve(self.grounding, self.model, self.scores, Limits(**limits), seed, False)

    def goal_of(self, values):
        """By the checker, which they must pass."""
        verdict = check(self.instance, self.grounding.solution(values))
        assert verdict
        return self.instance.spec.objective_sign * verdict.objective

    def solutions(self):
        """By brute force: the goal and the values of each."""
        every = [self.grounding.naming.values_in(json.loads(one), "") for one in brute_force(self.instance)]
        for values in every:
            values[0] = 0
        return [(self.goal_of(values), values) for values in every]
