"""Clause learning as the solver of subproblems. Each is a new run on the one model, with more facts and precedences."""

import copy
import time
from dataclasses import replace

import numpy as np

from mtac_pipeline.clausal.edges import CONDITION, EDGE, SOURCE, TARGET, WEIGHT
from mtac_pipeline.clausal.records import TRUE
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.run import LcgRun
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.settings import LEARNING_SUBSEARCH
from mtac_pipeline.search.lns.subproblems import Reply, Subproblem, SubSolver
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.arrays import Ints, group, join

_WORK_PER_RUN, _WORK_PER_SIDE = 50_000, 10
"""What Python takes to start a run, as counted work."""
_SEARCH_WORK_PER_SIDE = 200
"""Every run gives each variable a value at least once, which must leave it time to search."""


class LcgSolver(SubSolver):
    @staticmethod
    def lay_out(csp: Csp) -> LcgModel:
        return LcgModel(csp.in_kinds({*KINDS.values(), Cardinalities}))

    @property
    def usual_work(self) -> int:
        return super().usual_work + _SEARCH_WORK_PER_SIDE * int(self.model.whole.layout.sides)

    @property
    def follows_times(self) -> bool:
        return True

    def solve(self, subproblem: Subproblem, limits: Limits, seed: int) -> Reply:
        return self._search(subproblem, limits, seed)[0]

    def propagate(self, subproblem: Subproblem, limits: Limits) -> tuple[Reply, Box | None]:
        reply, _, run = self._search(subproblem, replace(limits, nodes=0), 0)
        if reply.is_solved or reply.values is not None:
            return reply, None
        upper = run.memory["core.root"][: 2 * len(self.model.csp.low)] >> subproblem.model.core.code.shift
        return reply, Box.between(-upper[1::2], upper[::2])

    def evaluate(self, values: Ints, limits: Limits) -> tuple[Reply, Box | None]:
        every = Subproblem(self.model.whole, NO_GOAL - 1, values, np.arange(1, len(values)))
        reply, outcome, _ = self._search(every, limits, 0)
        found = None if outcome.values is None else np.asarray(outcome.values)
        return reply, None if found is None else Box.between(found, found)

    def _search(self, subproblem: Subproblem, limits: Limits, seed: int) -> tuple[Reply, Outcome, LcgRun]:
        started, model = time.perf_counter(), _with_order(subproblem.model, subproblem.order)
        run = LcgRun(self.engine, model, LEARNING_SUBSEARCH, None, seed)
        run.require(_facts(model, subproblem))
        outcome = run.solve(
            replace(
                limits,
                seconds=limits.seconds - time.perf_counter() + started,
                start=subproblem.start,
                incumbent=Incumbent(subproblem.bound + 1),
            )
        )
        values = None if outcome.values is None else np.asarray(outcome.values)[: model.csp.decisions_end]
        goal = outcome.improvements[-1][2] if outcome.improvements else 0
        work = _WORK_PER_RUN + _WORK_PER_SIDE * model.layout.sides + (outcome.work or 0)
        return Reply(values, goal, outcome.exhausted, work, outcome.nodes or 0), outcome, run


def _facts(model: LcgModel, subproblem: Subproblem) -> Ints:
    """A value is barred only if the model has a literal for it. The neighbourhood is otherwise that much larger."""
    fixed, barred, variable = subproblem.fixed, subproblem.barred, terms.variable(subproblem.barred)
    values = fixed if subproblem.start is None else subproblem.start[fixed]
    has_literal = (model.core.links.first_boolean[variable] > 0) | (
        model.high[variable] - model.low[variable] < 2
    )
    return join(
        [
            model.layout.literals(join([2 * fixed, 2 * fixed + 1]), join([values, -values])),
            model.layout.words(terms.negate(barred[has_literal])),
        ]
    )


def _with_order(model: LcgModel, order: Linears) -> LcgModel:
    """Each row is a difference of two times. Its edges, one each way, go after the others from their sources."""
    if not len(order):
        return model
    edges, (before, after) = model.core.edges, 2 * terms.variable(order.terms).reshape(-1, 2).T
    added = np.empty((2 * len(order), EDGE), dtype=np.int64)
    added[:, CONDITION], added[:, WEIGHT] = TRUE, join([order.bound, order.bound])
    added[:, TARGET], added[:, SOURCE] = join([before, after + 1]), join([after, before + 1])
    by_source, first = group(added[:, SOURCE], model.layout.sides)
    added, shift = added[by_source], EDGE * first
    words = np.insert(edges.words.reshape(-1, EDGE), edges.first[added[:, SOURCE] + 1] // EDGE, added, axis=0)
    switches = edges.switches + shift[edges.words[edges.switches + SOURCE]]
    ordered = copy.copy(model)
    ordered.core = replace(
        model.core, edges=replace(edges, first=edges.first + shift, words=words.ravel(), switches=switches)
    )
    ordered.kinds = replace(model.kinds, has_edges=True)
    return ordered
