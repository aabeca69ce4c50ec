"""One run of the backtracking schema: a model and a configuration in, an outcome out."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mtac_pipeline.csp import model as csp_model
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.arrays import EMPTY, Ints, zeros
from mtac_pipeline.csp.outcome import Limits, Outcome
from mtac_pipeline.engine import backtracking
from mtac_pipeline.engine.compiling import cache_folder, compile_entry
from mtac_pipeline.engine.model import Model
from mtac_pipeline.engine.ordering import new_order
from mtac_pipeline.engine.records import JIT, Memory
from mtac_pipeline.engine.ring import new_ring
from mtac_pipeline.engine.scoring import new_nodes
from mtac_pipeline.engine.state import CHECK, FORWARD, MAC, Flags, Search, State, Trail
from mtac_pipeline.engine.weights import NO_WEIGHTS
from mtac_pipeline.heuristics import network
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.scores import Scores

log = logging.getLogger(__name__)

_WORK_BETWEEN_PAUSES = 100_000 if JIT else 1000
"""About a millisecond: then Python reads the clock, and can take Ctrl-C."""
_NO_LIMIT = 2**62


@cache
def compiled_schema() -> Callable[[Any], int]:
    constants = [Path(str(module.__file__)) for module in (terms, csp_model, network)]
    folder = cache_folder(*sorted(Path(__file__).parent.rglob("*.py")), *constants)
    if JIT and not any(folder.rglob("*.nbc")):
        log.info("Compiling the search engine. This happens once, and takes about 20 seconds.")
    return compile_entry(backtracking.advance, State, folder)


def new_state(model: Model, scores: Scores, configuration: Configuration, seed: int, restarts: bool) -> State:
    csp, constraints, domains = model.csp, model.constraints, model.domains
    order, nodes = new_order(scores, domains.decisions_end), new_nodes(scores.network, domains.count)
    flags = Flags(
        propagation={"check": CHECK, "forward": FORWARD, "mac": MAC}[configuration.propagation],
        two_way=configuration.branching == "2-way",
        restarts=restarts and configuration.restarts > 0,
        has_auxiliaries=domains.count > domains.decisions_end,
        has_counters=constraints.counters.count > 0,
        has_disequalities=len(csp.disequalities) > 0,
        has_all_different=len(csp.all_different) > 0,
        has_arcs=len(constraints.arcs.other) > 0,
        has_queued=constraints.linears.first_constraint < constraints.count,
        has_network=nodes.count > 1,
        has_gates=bool(nodes.active.any()),
        has_weights=bool((nodes.kind == network.WEIGHTED_DEGREE).any()),
        variable_rules=len(order.variables.sign),
        value_rules=len(order.values.sign),
    )
    halved = domains.count - domains.decisions_end + int(np.count_nonzero(domains.wide))
    stack = zeros(domains.count + (int(np.log2(domains.size).sum()) + halved if halved else 0))
    random = (seed * 0x9E3779B97F4A7C15 >> 29) & 0xFFFFFFFF
    return State(
        flags,
        Trail(EMPTY, EMPTY, EMPTY),
        domains,
        constraints,
        changed=new_ring(domains.count),
        pending=new_ring(constraints.count if flags.has_queued else 0),
        unscored=new_ring(domains.count if flags.has_network else 0),
        stale=new_ring(nodes.count if flags.has_gates else 0),
        weights=model.weights if flags.has_weights else NO_WEIGHTS,
        nodes=nodes,
        order=order,
        search=Search(
            stack,
            stack,
            stack,
            stack,
            zeros(domains.decisions_end),
            random,
            configuration.restarts,
            _NO_LIMIT,
            False,
        ),
    )


class Run:
    """Set `exhaustive` to count or list solutions: restarts are then off, as they would meet some twice."""

    def __init__(
        self,
        model: Model,
        scores: Scores,
        configuration: Configuration,
        seed: int = 0,
        exhaustive: bool = False,
    ) -> None:
        self._advance = compiled_schema()
        self.memory = Memory(new_state(model, scores, configuration, seed, restarts=not exhaustive))
        self.memory["trail.cells"] = self.memory.cells
        self.memory["trail.stamps"] = zeros(len(self.memory.cells))
        self._grow_trail()

    def _grow_trail(self) -> None:
        # One step saves a cell at most twice, once on either side of a new stamp, in two words each time.
        memory, step = self.memory, 4 * len(self.memory.cells)
        top = memory["trail.top"]
        entries = np.empty(2 * (top + step), dtype=np.int64)
        entries[:top] = memory["trail.entries"][:top]
        memory["trail.entries"], memory["trail.room"] = entries, len(entries) - step

    def resume(self, deadline: float = math.inf, most_work: int = _NO_LIMIT) -> int:
        """Search on until the schema has an answer or a limit is reached, and return its reason."""
        memory = self.memory
        while True:
            memory["search.pause_at"] = min(memory["search.work"] + _WORK_BETWEEN_PAUSES, most_work)
            reason = self._advance(memory.handle)
            if reason == backtracking.TRAIL_FULL:
                self._grow_trail()
            elif (
                reason != backtracking.PAUSED
                or memory["search.work"] >= most_work
                or time.perf_counter() >= deadline
            ):
                return reason

    def solve(self, limits: Limits, count: bool = False) -> Outcome:
        memory = self.memory
        memory["search.counting"] = count
        memory["search.node_limit"] = _NO_LIMIT if limits.nodes is None else min(limits.nodes, _NO_LIMIT)
        started = time.perf_counter()
        reason = self.resume(started + limits.seconds, _NO_LIMIT if limits.work is None else limits.work)
        seconds = time.perf_counter() - started
        return Outcome(
            values=memory["search.solution"].copy() if memory["search.solutions"] else None,
            exhausted=reason == backtracking.EXHAUSTED,
            solutions=memory["search.solutions"],
            search_seconds=seconds,
            nodes=memory["search.nodes"],
            work=memory["search.work"],
        )

    def solutions(self) -> Iterator[Ints]:
        while self.resume() == backtracking.FOUND:
            yield self.memory["search.solution"].copy()
