"""Lays out the values that each decision may take, and the lines that moves follow."""

import math
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp import model
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local.records import UNLISTED, Choices, Nodes
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.support.arrays import Ints, Mask, filled, join, owners, spans, starts, tally, zeros


@dataclass(frozen=True)
class OwnRules:
    """The penalties that read one decision, as the values that they rule out."""

    is_own: Mask
    """By penalty."""
    variables: Ints
    values: Ints


def own_rules(structure: Structure) -> OwnRules:
    network, is_own = structure.network, structure.root[structure.penalties] > 0
    nodes = structure.penalties[is_own]
    root = structure.root[nodes]
    size = (network.high - network.low + 1)[root]
    is_barred = network.table[spans(network.place[nodes], size)] > 0
    return OwnRules(is_own, root.repeat(size)[is_barred], spans(network.low[root], size)[is_barred])


def groups_by_decision(structure: Structure) -> Ints:
    found = filled(structure.csp.decisions_end, NONE)
    for number, group in enumerate(structure.groups):
        found[group.variables] = number
    return found


def new_choices(structure: Structure, nodes: Nodes, barred: OwnRules) -> Choices:
    end, families, groups = nodes.decisions_end, structure.csp.families, structure.groups
    low, base, cells = nodes.low[:end], nodes.cell_base[:end], len(nodes.cell_cost)
    size, origin, step, lists = nodes.high[:end] - low + 1, low.copy(), filled(end, 1), list[Ints]()
    allowed, family_of = filled(cells, 1), zeros(end)
    for number, family in enumerate(families):
        own, domain = slice(family.first, family.first + family.count), family.domain
        family_of[own] = number
        if len(domain) and domain[-1] - domain[0] >= len(domain):
            is_range, listed = isinstance(domain, range), base[own][base[own] != UNLISTED]
            size[own], step[own] = len(domain), domain.step if isinstance(domain, range) else 0
            origin[own] = domain[0] if is_range else sum(map(len, lists))
            lists += [] if is_range else [np.asarray(domain)]
            if len(listed):
                allowed[listed[:, None] + np.setdiff1d(np.arange(domain[0], domain[-1]), domain)] = -1
    np.minimum.at(allowed, base[barred.variables] + barred.values, 0)
    narrowed = tally(barred.variables, end).nonzero()[0]
    span = (nodes.high - nodes.low + 1)[narrowed]
    values = spans(low[narrowed], span)
    is_left = allowed[base[narrowed].repeat(span) + values] > 0
    size[narrowed], step[narrowed] = tally(owners(span)[is_left], len(narrowed)), 0
    origin[narrowed] = sum(map(len, lists)) + starts(size[narrowed])[:-1]
    group_of, position = groups_by_decision(structure), zeros(end)
    members, sizes = join([group.variables for group in groups]), [len(group.variables) for group in groups]
    position[members] = spans(zeros(len(sizes)), np.array(sizes, dtype=np.int64))
    is_movable = structure.is_structural[:end] & ((size > 1) | (group_of != NONE))
    if isinstance(structure.timing, Routes):
        is_movable[structure.timing.group.variables] = False
    idle = filled(end, UNLISTED)
    for group in groups:
        value = max(group.counts, key=group.counts.__getitem__)
        idle[group.variables] = value if 2 * group.counts[value] > len(group.variables) > 2 else UNLISTED
    axes = [_axes(family) for family in families]
    return Choices(
        movable=is_movable.nonzero()[0],
        count=int(is_movable.sum()),
        is_movable=is_movable.astype(np.int64),
        size=size,
        origin=origin,
        step=step,
        listed=join([*lists, values[is_left]]),
        cell_allowed=allowed,
        group=group_of,
        first_member=end + starts(np.array(sizes, dtype=np.int64)),
        lines=join([np.arange(end), members]),
        position=position,
        idle=idle,
        has_idle=bool((idle != UNLISTED).any()),
        cell_key=_keys(structure, base, cells),
        family=family_of,
        family_first=np.array([family.first for family in families]),
        first_axis=starts(np.array([len(own) for own in axes])),
        axis_size=np.array([size for own in axes for size, _ in own], dtype=np.int64),
        axis_stride=np.array([stride for own in axes for _, stride in own], dtype=np.int64),
    )


def _axes(family: model.Family) -> list[tuple[int, int]]:
    """The size and stride of each that has several elements."""
    sizes = [len(axis.labels) for axis in family.axes]
    if math.prod(sizes) != family.count:
        sizes = [family.count]
    return [(size, math.prod(sizes[at + 1 :])) for at, size in enumerate(sizes) if size > 1]


def _keys(structure: Structure, base: Ints, cells: int) -> Ints:
    keys, random = zeros(cells), np.random.RandomState(0)
    for group in structure.groups:
        if (base[group.variables] != UNLISTED).all():
            counted = base[group.variables][:, None] + np.array(list(group.counts))
            keys[counted] = random.randint(1, 2**40, len(group.counts), dtype=np.int64)
    return keys
