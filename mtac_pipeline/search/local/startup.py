"""The first assignment of a run, and its working arrays."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from mtac_pipeline.engine.limits import first_random
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local import records
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import UNLISTED, LocalFlags, LocalState, Proposal, Values, Walk
from mtac_pipeline.search.local.settings import MOVES, Acceptance, LocalSearch
from mtac_pipeline.search.local.stops import first_routes
from mtac_pipeline.search.local.structure.groups import Group
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    filled,
    lengths_of,
    owners,
    run_heads,
    spans,
    zeros,
)
from mtac_pipeline.support.deadline import in_time

LONGEST_HISTORY = 2**16


def new_state(model: LocalModel, settings: LocalSearch, seed: int, start: Ints | None) -> LocalState:
    nodes, times, stops, end = model.nodes, model.times, model.stops, model.csp.decisions_end
    count, live, total = len(nodes.gate), len(nodes.by_level), model.structure.network.constant.copy()
    is_structural = model.structure.is_structural[:end]
    total[:end][is_structural] = _first_values(model, np.random.RandomState(seed % 2**32), start)[
        is_structural
    ]
    total[times.node] = times.earliest
    if model.kinds.has_list:
        total[times.first_place :] = _first_list(model, start)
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
            **_blanks(times.count + 1, "time", "cause", "place", "critical", "mark"),
        ),
        stops=replace(stops, **_blanks(stops.count, "before", "depot", "rank", "mark")),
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
            random=first_random(seed),
            period=max(100, model.choices.count + stops.count + times.count * model.kinds.has_list),
            least_goal=int(model.csp.low[model.csp.goal]),
        ),
    )


def _blanks(size: int, *names: str) -> dict[str, Any]:
    return {name: zeros(size) for name in names}


def _first_values(model: LocalModel, random: np.random.RandomState, start: Ints | None) -> Ints:
    """Each decision keeps its value in `start` if it can. If not, it takes one of its cheapest."""
    choices, nodes, timing = model.choices, model.nodes, model.structure.timing
    at = (random.random_sample(len(choices.size)) * choices.size).astype(np.int64).clip(0, choices.size - 1)
    values, is_listed = choices.origin + choices.step * at, choices.step == 0
    values[is_listed] = choices.listed[(choices.origin + at)[is_listed]]
    priced = (nodes.cell_base[: len(values)] != UNLISTED).nonzero()[0]
    if nodes.cell_cost.any():
        values[priced] = _cheapest(model, priced, random)
    if start is not None:
        values = np.where(_is_possible(model, start), start, values)
    for found in in_time(model.structure.groups):
        if isinstance(timing, Routes) and found is timing.group:
            values[found.variables] = first_routes(model.stops, timing, values[found.variables])
        else:
            values[found.variables] = _meeting_counts(model, found, values[found.variables], random)
    return values


def _cheapest(model: LocalModel, variables: Ints, random: np.random.RandomState) -> Ints:
    nodes = model.nodes
    size = (nodes.high - nodes.low + 1)[variables]
    owner, values = owners(size), spans(nodes.low[variables], size)
    cells = nodes.cell_base[variables][owner] + values
    costs = np.where(
        model.choices.cell_allowed[cells] > 0,
        nodes.cell_cost[cells] + random.random_sample(len(cells)),
        np.inf,
    )
    least = (costs == np.minimum.reduceat(costs, run_heads(owner).nonzero()[0])[owner]).nonzero()[0]
    return values[least[run_heads(owner[least])]]


def _is_possible(model: LocalModel, values: Ints) -> Mask:
    nodes, end = model.nodes, len(values)
    found = (nodes.low[:end] <= values) & (values <= nodes.high[:end])
    for family in model.csp.families:
        own, domain = slice(family.first, family.first + family.count), family.domain
        is_range = isinstance(domain, range)
        found[own] &= (
            (values[own] - domain[0]) % getattr(domain, "step", 1) == 0
            if is_range
            else np.isin(values[own], domain)
        )
    listed = (found & (nodes.cell_base[:end] != UNLISTED)).nonzero()[0]
    found[listed] = model.choices.cell_allowed[nodes.cell_base[listed] + values[listed]] > 0
    return found


def _meeting_counts(model: LocalModel, found: Group, given: Ints, random: np.random.RandomState) -> Ints:
    """As many as can keep their values. Those that their own rules leave least choice come first."""
    choices, values, left = model.choices, given.tolist(), dict(found.counts)
    spare, displaced = len(values) - sum(left.values()), []
    shuffled = random.permutation(len(values))
    for at in shuffled[choices.size[found.variables[shuffled]].argsort(kind="stable")].tolist():
        if left.get(values[at], 0) > 0:
            left[values[at]] -= 1
        elif values[at] not in left and spare:
            spare -= 1
        else:
            displaced.append(at)
    missing = [value for value, count in left.items() for _ in range(count)]
    domain = model.csp.families[choices.family[found.variables[0]]].domain
    others = [int(value) for value in domain if value not in left] if spare else []
    for at, value in zip(displaced, missing + [None] * spare, strict=True):
        values[at] = (
            value if value is not None else others[random.randint(len(others))] if others else values[at]
        )
    return np.array(values, dtype=np.int64)


def _first_list(model: LocalModel, start: Ints | None) -> Ints:
    """By the times in `start`, as far as the precedences allow. The tasks' own numbers keep those."""
    times = model.times
    if start is None:
        return np.arange(times.count)
    keys, sources = [*start[times.node].tolist(), -(2**62)], times.arcs.source.tolist()
    for task, source in zip(owners(lengths_of(times.arcs.first)).tolist(), sources, strict=True):
        keys[task] = max(keys[task], keys[source])
    return np.array(keys[:-1]).argsort(kind="stable")
