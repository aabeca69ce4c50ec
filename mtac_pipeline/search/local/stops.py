"""Lays out the routes for the kernels, and makes the first ones."""

import numpy as np

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.grounding.routes.reading import stops_of
from mtac_pipeline.jit.records import blank
from mtac_pipeline.search.local.records import UNLISTED, Nodes, Stops, Times
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.support.arrays import Ints, filled, group, zeros

_NEIGHBOURS = 12


def new_stops(structure: Structure, nodes: Nodes, times: Times) -> Stops:
    if not isinstance(routes := structure.timing, Routes):
        return blank(Stops)
    count, stop_of = len(routes.successors), filled(nodes.decisions_end, NONE)
    stop_of[routes.successors], is_depot = np.arange(count), zeros(count)
    is_depot[routes.depots] = 1
    is_raised = routes.stops != NONE
    order, first_time = group(routes.stops[is_raised], 2 * count)
    nearest, is_optional = _nearest(nodes, routes), ~routes.barred.diagonal()
    is_optional[routes.depots] = routes.roams
    first = int(routes.values[0])
    stop_at = zeros(int(routes.values[-1]) - first + 1)
    stop_at[routes.values - first] = np.arange(count)
    return blank(
        Stops,
        count=count,
        successor=routes.successors,
        first_value=first,
        has_gaps=len(stop_at) > count,
        value=routes.values,
        stop_at=stop_at,
        stop_of=stop_of,
        is_depot=is_depot,
        roams=routes.roams,
        is_optional=is_optional.astype(np.int64),
        first_time=first_time,
        time_node=routes.times[is_raised][order],
        is_exact=routes.is_exact.astype(np.int64),
        nearest=nearest.ravel(),
        neighbours=nearest.shape[1],
        shares_lengths=routes.shares_lengths,
    )


def _nearest(nodes: Nodes, routes: Routes) -> Ints:
    """For each stop, the others that cost least as its successor. None if nothing tells them apart."""
    count, own = len(routes.successors), routes.successors[:, None]
    is_out = routes.barred | np.eye(count, dtype=np.bool_)
    if (nodes.cell_base[own] == UNLISTED).any():
        return zeros(0).reshape(count, 0)
    values = routes.values.clip(nodes.low[own], nodes.high[own])
    if not (costs := nodes.cell_cost[nodes.cell_base[own] + values]).any() and 2 * is_out.sum() < count**2:
        return zeros(0).reshape(count, 0)
    costs[is_out] = costs.max() + 1
    return np.ascontiguousarray(costs.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)])


def first_routes(stops: Stops, routes: Routes, given: Ints) -> Ints:
    """The given successors if they are routes. If not, a tour by nearest neighbours, cut into a piece for each depot.

    The tour leaves out the stops that it may, unless it has no depot.
    """
    if _are_routes(stops, stops_of(routes.values, given).tolist()):
        return given
    following, (origins, ends) = np.arange(stops.count), _ends(stops, routes)
    tied = np.setdiff1d(stops.is_depot.nonzero()[0], origins)
    following[tied] = (~routes.barred[tied]).argmax(axis=1)
    is_needed = (stops.is_depot == 0) & ((stops.is_optional == 0) | stops.roams)
    left, tour = dict.fromkeys(is_needed.nonzero()[0].tolist()), [int(origins[0])]
    nearest = stops.nearest.reshape(stops.count, stops.neighbours).tolist()
    while left:
        tour.append(next((stop for stop in nearest[tour[-1]] if stop in left), next(iter(left))))
        del left[tour[-1]]
    pieces = np.array_split(np.array(tour[1:], dtype=np.int64), len(origins))
    for origin, piece, end in zip(origins, pieces, ends, strict=True):
        following[np.append(origin, piece)] = np.append(piece, end)
    if not (routes.barred.diagonal() & (following == np.arange(stops.count))).any():
        return routes.values[following]
    # A successor's bounds may rule out its own stop, but no other.
    order = np.append(stops.is_depot.nonzero()[0], (stops.is_depot == 0).nonzero()[0])
    following[order] = np.roll(order, -1)
    return routes.values[following]


def _are_routes(stops: Stops, following: list[int]) -> bool:
    if sorted(following) != list(range(stops.count)):
        return False
    left = {stop for stop, after in enumerate(following) if after != stop or not stops.is_optional[stop]}
    for stop in sorted(left)[:1] if stops.roams else stops.is_depot.nonzero()[0].tolist():
        while stop in left:
            left.remove(stop)
            stop = following[stop]
    return not left and not (stops.roams and following == sorted(following))


def _ends(stops: Stops, routes: Routes) -> tuple[Ints, Ints]:
    """The depots at which the first routes start, and those at which they end. The others lead straight to a depot."""
    depots = stops.is_depot.nonzero()[0]
    is_tied = (~routes.barred[depots]).sum(axis=1) == 1
    ends = np.setdiff1d(depots, (~routes.barred[depots[is_tied]]).argmax(axis=1))
    if is_tied.all() or len(ends) != (~is_tied).sum():
        return depots, depots
    return depots[~is_tied], ends
