"""One run of the backtracking schema: a model and a configuration in, an outcome out."""

import math
import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mtac_pipeline.engine.limits import as_limit, grow_trail
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.compiling import Engine
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.jit.records import Memory
from mtac_pipeline.propagation.model import Model
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.backtracking import loop as backtracking
from mtac_pipeline.search.backtracking.advice.setup import read_lesson
from mtac_pipeline.search.backtracking.precedence_watch import LoopWatch
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.backtracking.startup import new_state
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.arrays import Ints, filled, zeros
from mtac_pipeline.support.stopping import STOP

_NO_LIMITS = Limits()
_WORK_BETWEEN_PAUSES = 100_000 if JIT else 1000
"""About a millisecond: then Python reads the clock, and can take Ctrl-C."""


class Run:
    """Set `exhaustive` to count or list solutions: there is then no goal, no restart and no symmetry breaking."""

    def __init__(
        self,
        engine: Engine,
        model: Model,
        scores: Scores,
        configuration: Backtracking,
        seed: int = 0,
        exhaustive: bool = False,
        probes: bool = False,
    ) -> None:
        state = new_state(model, scores, configuration, seed, probes, exhaustive)
        self.flags = state.flags
        self._enter, self._complete = engine(state), configuration.is_complete
        self.memory = Memory(state)
        self.memory["trail.cells"] = self.memory.cells
        self.memory["trail.stamps"] = zeros(len(self.memory.cells))
        self._grow_trail()
        self._csp, self.kinds = model.csp, state.kinds

    @cached_property
    def _watch(self) -> LoopWatch:
        return LoopWatch(self._csp, self.memory)

    def _grow_trail(self) -> None:
        # One step saves a cell at most three times (before a look-ahead, in it, and in a new level), in two words.
        grow_trail(self.memory, 6 * (len(self.memory.cells) + 1))

    def resume(self, deadline: float = math.inf, limits: Limits = _NO_LIMITS) -> int:
        """Search on until the schema has an answer or a limit is reached, and return its reason."""
        memory, most_work = self.memory, as_limit(limits.work)
        while True:
            if limits.incumbent:
                memory["search.bound"] = min(memory["search.bound"], limits.bound)
                if self.flags.optimises and memory["search.bound"] < limits.floor:
                    return backtracking.EXHAUSTED
            memory["search.pause_at"] = min(memory["search.work"] + _WORK_BETWEEN_PAUSES, most_work)
            reason = self._enter(memory.handle)
            if self.flags.optimises and self._complete:
                limits.prove(min(memory["search.floor"], memory["search.bound"] + 1))
            if reason == backtracking.TRAIL_FULL:
                self._grow_trail()
            elif (
                reason != backtracking.PAUSED
                or memory["search.work"] >= most_work
                or time.perf_counter() >= deadline
                or STOP.requested
            ):
                return reason
            elif self.kinds.has_queued and not self.flags.booleans:
                self._watch.at_pause()

    def solve(self, limits: Limits, count: bool = False) -> Outcome:
        memory = self.memory
        memory["search.counting"] = count
        memory["search.node_limit"] = as_limit(limits.nodes)
        if limits.start is not None:
            memory["search.solution"][:], memory["search.guided"] = limits.start, True
        if len(limits.fixed):
            memory["search.fixed"] = np.array(limits.fixed, np.int64)
            memory["search.fixed_count"] = len(limits.fixed)
            # A value that a fixed decision has is no longer like the others.
            memory["symmetry.first"] = filled(len(self._csp.low), NONE)
        started, improvements = time.perf_counter(), []
        while (
            reason := self.resume(started + limits.seconds, limits)
        ) == backtracking.FOUND and self.flags.optimises:
            improvements.append(
                (time.perf_counter() - started, memory["search.work"], memory["search.bound"] + 1)
            )
            limits.share(improvements[-1][2], lambda: memory["search.solution"])
            if improvements[-1][0] >= limits.seconds or STOP.requested:
                break
        seconds = time.perf_counter() - started
        return Outcome(
            values=memory["search.solution"].copy() if memory["search.solutions"] else None,
            exhausted=reason == backtracking.EXHAUSTED and self._complete,
            solutions=memory["search.solutions"],
            search_seconds=seconds,
            nodes=memory["search.nodes"],
            work=memory["search.work"],
            improvements=tuple(improvements),
            details={"backtracks": memory["search.failures"]},
            lesson=read_lesson(memory) if self.flags.traces and memory["search.solutions"] else None,
        )

    def solutions(self) -> Iterator[Ints]:
        while self.resume() == backtracking.FOUND:
            yield self.memory["search.solution"].copy()

    def values_left(self, variable: int) -> Ints:
        """The domain of a narrow variable."""
        memory = self.memory
        first, end = memory["domains.first_word"][variable : variable + 2]
        if first == end:
            return np.arange(memory["domains.low"][variable], memory["domains.high"][variable] + 1)
        bits = np.unpackbits(
            memory["domains.words"][first:end].astype("<i8").view(np.uint8), bitorder="little"
        )
        return bits.nonzero()[0] + memory["domains.origin"][variable]

    def probe(self, variable: int, value: int) -> int:
        """With `probes`, where a node limit stopped the run: the values left in all if this were assigned."""
        memory = self.memory
        memory["search.probed_variable"], memory["search.probed_value"] = variable, value
        memory["search.pause_at"] = memory["search.work"] + _WORK_BETWEEN_PAUSES
        left = self._enter(memory.handle)
        memory["search.probed_variable"] = NONE
        return left
