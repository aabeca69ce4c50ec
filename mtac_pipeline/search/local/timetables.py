"""Lays out the times for the kernels."""

from dataclasses import replace

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.jit.records import blank
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.records import UNLISTED, Links, Loads, Times
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.precedences import Arcs
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import Ints, filled, group, join, owners, ranks, starts

_WARMTH_ON_MACHINES = 5.0


def warmth_of(times: Times) -> float:
    """A factor for temperatures. A task cannot slip into a gap on a machine, so better schedules lie behind worse ones."""
    return _WARMTH_ON_MACHINES if times.machines else 1.0


def new_times(structure: Structure) -> Times:
    """Without the fields that depend on the nodes' layout, or that belong to one run."""
    network, timing = structure.network, structure.timing
    if timing is None:
        return blank(Times)
    count = len(timing.times)
    times = blank(
        Times,
        count=count,
        node=timing.times,
        earliest=network.low[timing.times],
        latest=network.high[timing.times],
    )
    if isinstance(timing, Routes):
        return replace(
            times, arcs=_links(structure, timing.arcs, timing.legs, len(timing.group.variables) ** 2)
        )
    task = filled(len(network), count)
    task[timing.times] = np.arange(count)
    machines, machine = ranks(timing.uses.source)

    def by_task(arcs: Arcs, source: Ints) -> Links:
        return _links(structure, replace(arcs, source=source), task[arcs.target], count)

    return replace(
        times,
        arcs=by_task(timing.arcs, task[timing.arcs.source]),
        pairs=by_task(timing.pairs, task[timing.pairs.source]),
        uses=by_task(timing.uses, machine),
        loads=_loads(timing, task),
        machines=len(machines),
    )


def inputs_of(times: Times) -> Ints:
    """The nodes that lengths and conditions read."""
    parts = times.arcs, times.pairs, times.uses
    conditions = join([part.condition for part in parts] + [times.loads.condition])
    return join([*(links.node for links in parts), terms.variable(conditions)])


def _links(structure: Structure, arcs: Arcs, keys: Ints, size: int) -> Links:
    """A length that is a table on one decision is read from that table, so that its own node is not needed."""
    order, first = group(keys, size)
    arcs, network = arcs.take(order), structure.network
    root = structure.root[arcs.length]
    is_table = (root > 0) & (network.gate[arcs.length] == gates.LOOKUP)
    place = np.where(is_table, (network.place + network.constant)[arcs.length], UNLISTED)
    node = np.where(is_table, root, arcs.length)
    return Links(
        first=first,
        source=arcs.source,
        target=arcs.target,
        condition=arcs.condition,
        node=node,
        place=place,
        gap=arcs.gap,
    )


def _loads(timing: Serial, task: Ints) -> Loads:
    rows = timing.resources
    order, first = group(task[rows.variables], len(timing.times))
    return blank(
        Loads,
        first=first,
        resource=owners(rows.length)[order],
        offset=rows.offsets[order],
        duration=rows.durations[order],
        demand=rows.demands[order],
        condition=rows.presence[order],
        since=rows.since,
        until=rows.until,
        resources=len(rows),
        capacity=rows.capacity,
        first_step=starts(2 * rows.length + 1),
    )
