"""A subproblem, and the engine as its solver."""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.jit.compiling import Engine
from mtac_pipeline.propagation.model import Model
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.backtracking.loop import EXHAUSTED, FOUND, OUT_OF_NODES
from mtac_pipeline.search.backtracking.run import Run
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.model import LnsModel
from mtac_pipeline.search.lns.settings import SUBSEARCH
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.arrays import EMPTY, Ints, filled

_WORK_PER_RUN, _WORK_PER_LAYOUT = 40_000, 60_000
"""What Python takes, as counted work, besides one step for each number that it copies or lays out."""
_SEARCH_WORK = 600_000
_UNLIMITED = Limits()


@dataclass(frozen=True)
class Subproblem:
    """The solutions of `model` with a goal of at most `bound`, in which the `fixed` decisions are as in `start`."""

    model: Model
    bound: int
    start: Ints | None = None
    fixed: Ints = field(default_factory=lambda: EMPTY)
    order: Linears = field(default_factory=Linears.empty)
    """Precedences that they must keep too."""
    barred: Ints = field(default_factory=lambda: EMPTY)
    """Literals, each of a narrow decision taking a value, that must not hold."""

    @property
    def is_whole(self) -> bool:
        return not (len(self.fixed) or len(self.order) or len(self.barred))


@dataclass(frozen=True)
class Reply:
    values: Ints | None
    """The decisions of the best solution found."""
    goal: int
    is_solved: bool
    """Whether the subproblem has no better one."""
    work: int
    nodes: int = 0


class _Subsearch(Run):
    """It remembers why it last stopped, and the value of every variable in its last solution."""

    reason, found = EXHAUSTED, EMPTY

    def resume(self, deadline: float = math.inf, limits: Limits = _UNLIMITED) -> int:
        self.reason = super().resume(deadline, limits)
        if self.reason == FOUND:
            self.found = self.memory["domains.low"].copy()
        return self.reason

    def box(self) -> Box:
        memory = self.memory
        first_word, low = memory["domains.first_word"], memory["domains.low"]
        is_listed = first_word[:-1] < first_word[1:]
        is_listed[memory["domains.decisions_end"] :] = False
        words = memory["domains.words"][: first_word[memory["domains.decisions_end"]]]
        present = np.unpackbits(words.astype("<i8").view(np.uint8), bitorder="little").view(np.bool_)
        zero_bit = 64 * first_word[:-1] - memory["domains.origin"]
        return Box(low, memory["domains.high"], is_listed, zero_bit, present)


class EngineSolver:
    def __init__(self, engine: Engine, model: LnsModel, scores: Scores) -> None:
        self.engine, self.model, self.scores = engine, model, scores
        self.size = numbers_in(model.csp)

    @property
    def usual_work(self) -> int:
        """The limit on a subproblem, while the search is gaining."""
        return _SEARCH_WORK + 4 * self.size

    def solve(self, subproblem: Subproblem, limits: Limits, seed: int) -> Reply:
        return self._search(subproblem, limits, seed)[0]

    def propagate(self, subproblem: Subproblem, limits: Limits) -> tuple[Reply, Box | None]:
        """There is no box if that settles the subproblem, or if a limit comes first."""
        reply, run = self._search(subproblem, replace(limits, nodes=0), 0)
        return reply, run.box() if run.reason == OUT_OF_NODES and reply.values is None else None

    def evaluate(self, values: Ints, limits: Limits) -> tuple[Reply, Box | None]:
        """Whether the decisions' values are a solution, and if so the value of every variable in it."""
        every = Subproblem(self.model.whole, NO_GOAL - 1, values, np.arange(1, len(values)))
        reply, run = self._search(every, limits, 0)
        return reply, None if reply.values is None else Box.between(run.found, run.found)

    def with_constraints(self, model: Model, *blocks: Kind) -> tuple[Model, int]:
        """And the work of laying it out."""
        if not any(map(len, blocks)):
            return model, 0
        return Model(model.csp.adding(*blocks), seeks_store=False), _WORK_PER_LAYOUT + 2 * self.size

    def _search(self, subproblem: Subproblem, limits: Limits, seed: int) -> tuple[Reply, _Subsearch]:
        started = time.perf_counter()
        bars = Clauses(filled(len(subproblem.barred), 1), terms.negate(subproblem.barred))
        model, work = self.with_constraints(subproblem.model, subproblem.order, bars)
        run = _Subsearch(self.engine, model, self.scores, SUBSEARCH, seed)
        outcome = run.solve(
            replace(
                limits,
                seconds=limits.seconds - time.perf_counter() + started,
                start=subproblem.start,
                fixed=subproblem.fixed,
                incumbent=Incumbent(subproblem.bound + 1),
            )
        )
        values = None if outcome.values is None else np.asarray(outcome.values)
        goal = outcome.improvements[-1][2] if outcome.improvements else 0
        work += _WORK_PER_RUN + len(run.memory.cells) + (outcome.work or 0)
        return Reply(values, goal, run.reason == EXHAUSTED, work, outcome.nodes or 0), run


def numbers_in(csp: Csp) -> int:
    return len(csp.low) + sum(max(map(len, block.arrays().values())) for block in csp.blocks.values())
