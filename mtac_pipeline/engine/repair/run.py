"""One run of the repair schema: a model and a configuration in, an outcome out."""

import os
import time
from collections.abc import Callable

import numpy as np

from mtac_pipeline.csp.answering import Build, Solve
from mtac_pipeline.csp.grounding.ground import Grounding
from mtac_pipeline.csp.grounding.preferences import with_preferences
from mtac_pipeline.csp.outcome import Limits, Outcome
from mtac_pipeline.engine.compiling import Compiled
from mtac_pipeline.engine.records import JIT, Memory
from mtac_pipeline.engine.repair import schema
from mtac_pipeline.engine.repair.audit import audit
from mtac_pipeline.engine.repair.model import RepairModel
from mtac_pipeline.engine.repair.records import Ranks, RepairState, Tuning
from mtac_pipeline.engine.repair.startup import NO_RANKS, UNLIMITED, new_ranks, new_repair_state
from mtac_pipeline.errors import InputError
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.repair import Repair
from mtac_pipeline.heuristics.scores import ground_rules

RepairEngine = Callable[[RepairState], Compiled]

PATIENCE = 1_000_000 if JIT else 2000
"""With no limit set, an incomplete search gives up after so many steps without a new best, and 20 a decision."""
_WORK_BETWEEN_RESTS = 200_000 if JIT else 1000


def run_repair(
    engine: RepairEngine, model: RepairModel, ranks: Ranks, repair: Repair, seed: int, limits: Limits
) -> Outcome:
    """With MTAC_DEBUG set in the environment, every count is recomputed and compared after each step."""
    debug, is_complete = bool(os.environ.get("MTAC_DEBUG")), repair.strategy == "informed_backtracking"
    gives_up = limits == Limits() and not is_complete
    tuning = Tuning(
        repair.candidates,
        repair.tabu,
        round(repair.noise * 1e6),
        patience=PATIENCE + 20 * model.values.decisions_end if gives_up else UNLIMITED,
        step_limit=UNLIMITED if limits.nodes is None else min(limits.nodes, UNLIMITED),
    )
    state = new_repair_state(model, ranks, repair, seed, tuning)
    enter, memory = engine(state), Memory(state)
    most_work, started = UNLIMITED if limits.work is None else limits.work, time.perf_counter()
    work, seconds, reason = [0], [0.0], schema.RESTING
    while reason == schema.RESTING and (
        len(work) == 1 or (work[-1] < most_work and seconds[-1] < limits.seconds)
    ):
        memory["walk.pause_at"] = min(work[-1] + (1 if debug else _WORK_BETWEEN_RESTS), max(most_work, 1))
        reason = enter(memory.handle)
        work.append(memory["walk.work"])
        seconds.append(time.perf_counter() - started)
        if debug:
            audit(model, memory)
    solved, refuted = memory["walk.phase"] == schema.POLISH, reason == schema.REFUTED
    has_best = memory["best.conflicts"] < UNLIMITED and all(
        len(family.domain) for family in model.csp.families
    )
    history = memory["best.history"][: 2 * memory["best.history_count"]]
    points = list(zip(np.interp(history[::2], work, seconds).tolist(), history[1::2].tolist(), strict=True))
    return Outcome(
        values=memory["counts.value"] if solved else None,
        exhausted=refuted,
        solutions=int(solved),
        search_seconds=seconds[-1],
        nodes=memory["walk.steps"],
        work=work[-1],
        details={"backtracks": memory["tree.backtracks"]} if is_complete else {},
        repairs=memory["walk.repairs"],
        attempt=memory["best.value"] if has_best and not solved and not refuted else None,
        conflicts=(*points, (seconds[-1], memory["counts.conflicts"])) if points else (),
    )


def repair_builder(engine: RepairEngine, configuration: Configuration) -> Build:
    repair = configuration.repair
    assert repair

    def build(grounding: Grounding) -> Solve:
        model = RepairModel(with_preferences(grounding), grounding.earlier)
        ranks = new_ranks(ground_rules(grounding, configuration.rules)) if configuration.rules else NO_RANKS

        def solve(limits: Limits, seed: int, count: bool) -> Outcome:
            if count:
                raise InputError("a repair search cannot count solutions")
            return run_repair(engine, model, ranks, repair, seed, limits)

        return solve

    return build
