"""The state in which a repair search begins."""

from dataclasses import replace
from typing import get_args

import numpy as np

from mtac_pipeline.csp.model import WIDEST_LISTED
from mtac_pipeline.engine.limits import NO_LIMIT, first_random
from mtac_pipeline.engine.ring import new_ring
from mtac_pipeline.jit.records import blank
from mtac_pipeline.rules.scores import Scores, static_ranks
from mtac_pipeline.search.repair import records
from mtac_pipeline.search.repair.best_first import MOST_NODES
from mtac_pipeline.search.repair.compound import LONGEST_CHAIN
from mtac_pipeline.search.repair.conflicts import MOST_BROKEN
from mtac_pipeline.search.repair.culprits import MOST_CANDIDATES
from mtac_pipeline.search.repair.model import RepairModel
from mtac_pipeline.search.repair.progress import HISTORY_POINTS
from mtac_pipeline.search.repair.records import (
    OPEN,
    Counts,
    Pick,
    Ranks,
    RepairFlags,
    RepairState,
    Tree,
    Tuning,
)
from mtac_pipeline.search.repair.settings import MoveKind, Repair, Strategy
from mtac_pipeline.support.arrays import EMPTY, filled, zeros

NO_RANKS = blank(Ranks)
_NO_COUNTS, _NO_TREE = blank(Counts), blank(Tree)


def settled_flags(repair: Repair) -> dict[str, int]:
    climbs = repair.strategy == "hill_climbing"
    return {
        "strategy": get_args(Strategy).index(repair.strategy),
        "moves": get_args(MoveKind).index(repair.moves) if climbs else records.SINGLE,
        "uphill": climbs and repair.uphill,
        "weighting": climbs and repair.weighting,
    }


def new_ranks(scores: Scores) -> Ranks:
    variable, value = static_ranks(scores.variables), static_ranks(scores.values)
    # The constant keeps its place at the front.
    order = np.concatenate([[0], 1 + variable[1:].argsort(kind="stable")]) if len(variable) else EMPTY
    return Ranks(order, variable, value, scores.first_slot)


def new_repair_state(
    model: RepairModel, ranks: Ranks, repair: Repair, seed: int, tuning: Tuning
) -> RepairState:
    settled = settled_flags(repair) | {
        "ranks_variables": len(ranks.variable) > 0,
        "ranks_values": len(ranks.value) > 0,
    }
    flags, end, pools = RepairFlags(**settled), model.values.decisions_end, model.pools  # type: ignore[arg-type]
    informed, most_swept = flags.strategy == records.INFORMED_BACKTRACKING, max(WIDEST_LISTED, 4 * end)
    if pools.count:
        pools = replace(
            pools, size=zeros(pools.count), cursor=zeros(pools.count), entries=zeros(int(pools.first[-1]))
        )
    walk = records.Walk(
        home=EMPTY if model.home is None else model.home,
        candidates=zeros(MOST_CANDIDATES),
        free_at=zeros(end),
        score=np.empty(most_swept),
        row_weight=model.weights.copy(),
        slot_weight=np.zeros(model.members.slot_count * flags.weighting),
        most_swept=most_swept,
        has_home=model.home is not None,
        random=first_random(seed),
        restart_after=repair.restarts,
    )
    room = end if informed else MOST_NODES if flags.strategy == records.BEST_FIRST else 0
    return RepairState(
        flags,
        model.kinds,
        tuning,
        model.values,
        model.rows,
        model.lookups,
        model.gates,
        model.members,
        pools,
        ranks,
        model.entangled,
        counts=_new_counts(model),
        done=_new_counts(model) if informed else _NO_COUNTS,
        stale=new_ring(len(model.gates.gate)),
        by_value=Pick(np.zeros(1)),
        by_partner=Pick(np.zeros(1)),
        by_move=Pick(np.zeros(1)),
        chain=records.Chain(*(zeros(LONGEST_CHAIN) for _ in range(4)), broken=zeros(MOST_BROKEN)),  # type: ignore[misc, arg-type]
        tree=_new_tree(room, repair.slack) if room else _NO_TREE,
        best=records.Best(zeros(end), zeros(end), zeros(end), zeros(2 * HISTORY_POINTS), NO_LIMIT),
        walk=walk,
    )


def _new_counts(model: RepairModel) -> Counts:
    slots, units = model.members.slot_count, model.rows.count + model.values.count
    keys = zeros(slots) if model.kinds.hashes else EMPTY
    return Counts(
        filled(model.values.count, OPEN),
        model.excess.copy(),
        zeros(slots),
        zeros(slots // 64 + 1),
        keys,
        zeros(units),
        zeros(units),
    )


def _new_tree(room: int, slack: int) -> Tree:
    arrays = {name: zeros(room) for name, array in vars(_NO_TREE).items() if array is EMPTY}
    return replace(_NO_TREE, **arrays, cost=np.zeros(room), slack=slack)  # type: ignore[arg-type]
