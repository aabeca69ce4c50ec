"""Lays out the routes for the kernels, and makes the first ones."""

import numpy as np

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.records import blank
from mtac_pipeline.search.local.records import UNLISTED, Nodes, Stops, Times
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.support.arrays import Ints, filled, group, owners, zeros

_NEIGHBOURS = 12


def new_stops(structure: Structure, nodes: Nodes, times: Times) -> Stops:
    if not isinstance(routes := structure.timing, Routes):
        return blank(Stops)
    successors, first_value = routes.group.variables, min(routes.group.counts)
    count, stop_of = len(successors), filled(nodes.decisions_end, NONE)
    stop_of[successors], is_depot = np.arange(count), zeros(count)
    is_depot[routes.depots] = 1
    is_raised = routes.stops != NONE
    order, first_time = group(routes.stops[is_raised], count)
    nearest = _nearest(nodes, successors, first_value)
    leaves = successors[owners(np.diff(times.arcs.first)) // count]
    return blank(
        Stops,
        count=count,
        successor=successors,
        first_value=first_value,
        stop_of=stop_of,
        is_depot=is_depot,
        first_time=first_time,
        time_node=routes.times[is_raised][order],
        nearest=nearest.ravel(),
        neighbours=nearest.shape[1],
        shares_lengths=bool(((times.arcs.node != 0) & (times.arcs.node != leaves)).any()),
    )


def _nearest(nodes: Nodes, successors: Ints, first_value: int) -> Ints:
    """For each stop, the others that cost least as its successor. None if no successor has a cost of its own."""
    count, base = len(successors), nodes.cell_base[successors]
    if (base == UNLISTED).any() or not (
        costs := nodes.cell_cost[base[:, None] + first_value + np.arange(count)]
    ).any():
        return zeros(0).reshape(count, 0)
    np.fill_diagonal(costs, costs.max() + 1)
    return np.ascontiguousarray(costs.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)])


def first_routes(stops: Stops, routes: Routes, given: Ints) -> Ints:
    """The given successors if they are routes. If not, a tour by nearest neighbours, cut into a piece for each depot."""
    count, following = stops.count, (given - stops.first_value).tolist()
    is_seen = (stops.is_depot > 0).tolist()
    if len(set(following)) == count:
        for stop in routes.depots.tolist():
            while not is_seen[stop := following[stop]]:
                is_seen[stop] = True
        if all(is_seen):
            return given
    left, tour = dict.fromkeys((stops.is_depot == 0).nonzero()[0].tolist()), [int(routes.depots[0])]
    nearest = stops.nearest.reshape(count, stops.neighbours).tolist()
    while left:
        tour.append(next((stop for stop in nearest[tour[-1]] if stop in left), next(iter(left))))
        del left[tour[-1]]
    cuts = np.arange(len(routes.depots)) * (len(tour) - 1) // len(routes.depots)
    order, successors = np.insert(np.array(tour[1:], dtype=np.int64), cuts, routes.depots), zeros(count)
    successors[order] = np.roll(order, -1) + stops.first_value
    return successors
