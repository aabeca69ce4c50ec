"""The working arrays of a run."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from mtac_pipeline.engine.limits import first_random
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.local import records
from mtac_pipeline.search.local.greedy import Ranks, first_list, first_values, sweep_order
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import LocalFlags, LocalState, Proposal, Values, Walk
from mtac_pipeline.search.local.settings import MOVES, Acceptance, LocalSearch
from mtac_pipeline.support.arrays import (
    EMPTY,
    Ints,
    filled,
    zeros,
)

LONGEST_HISTORY = 2**16


def new_state(
    model: LocalModel, settings: LocalSearch, seed: int, start: Ints | None, scores: Scores | None = None
) -> LocalState:
    nodes, times, stops, end = model.nodes, model.times, model.stops, model.csp.decisions_end
    count, live, total = len(nodes.gate), len(nodes.by_level), model.structure.network.constant.copy()
    is_structural, ranks = model.structure.is_structural[:end], Ranks(model, scores)
    total[:end][is_structural] = first_values(model, np.random.RandomState(seed % 2**32), start, ranks)[
        is_structural
    ]
    total[times.node] = times.earliest
    if model.kinds.has_list:
        total[times.first_place :] = first_list(model, start, ranks)
    steps, room = int(times.loads.first_step[-1:].sum()), end + times.count
    loads = replace(
        times.loads, steps=zeros(times.loads.resources), step_time=zeros(steps), step_load=zeros(steps)
    )
    is_late = settings.acceptance == "late_acceptance"
    return LocalState(
        flags=LocalFlags(get_args(Acceptance).index(settings.acceptance)),
        kinds=model.kinds,
        nodes=nodes,
        choices=model.choices,
        times=replace(
            times,
            loads=loads,
            free_from=zeros(times.machines),
            last_user=zeros(times.machines),
            final=zeros(times.machines),
            **_blanks(times.count + 1, "time", "cause", "place", "critical", "mark", "moves", "use"),
            **_blanks(times.count + 1, "head", "length", "tail", "ready", "after", "previous", "following"),
        ),
        stops=replace(stops, **_blanks(stops.count, "before", "depot", "rank", "mark", "path")),
        values=Values(
            value=zeros(count),
            total=total,
            stamp=zeros(count),
            queue=zeros(live),
            old_value=zeros(live),
            old_total=zeros(live),
            queue_end=zeros(nodes.levels),
            weight=model.weights.copy(),
            broken=zeros(live),
            broken_at=filled(count, NONE),
        ),
        move=Proposal(zeros(room), zeros(room)),
        kept=Proposal(zeros(room), zeros(room)),
        walk=Walk(
            wheel=zeros(records.WHEEL),
            kind_work=zeros(len(MOVES)),
            kind_tries=zeros(len(MOVES)),
            kind_gains=zeros(len(MOVES)),
            draws=-np.log((np.arange(records.DRAWS) + 0.5) / records.DRAWS),
            temperature=np.zeros(1),
            penalty=np.zeros(1),
            growth=np.ones(1),
            sizes=zeros(records.SIZES),
            history=np.zeros(LONGEST_HISTORY if is_late else 1),
            tabu_until=zeros(count),
            best=zeros(end),
            unsaved=zeros(end),
            is_unsaved=zeros(end),
            sweep=(sweep := sweep_order(model, ranks) if start is None else EMPTY),
            unswept=len(sweep),
            random=first_random(seed),
            period=max(100, model.choices.count + stops.count + times.count * model.kinds.has_list),
            least_goal=int(model.csp.low[model.csp.goal]),
        ),
    )


def _blanks(size: int, *names: str) -> dict[str, Any]:
    return {name: zeros(size) for name in names}
