"""The routes along which times are computed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local.structure.groups import Group
from mtac_pipeline.search.local.structure.network import Network
from mtac_pipeline.search.local.structure.precedences import Arcs, Precedences
from mtac_pipeline.support.arrays import Ints, Mask, filled, join, tally, zeros


@dataclass(frozen=True)
class Routes:
    """A permutation says which stop follows each, and times are computed along the way.

    Every route starts at a depot, and another stop that follows itself is left out.
    """

    times: Ints
    stops: Ints
    """Of each time, plus the number of stops if it is computed backwards; or NONE if no route raises it."""
    arcs: Arcs
    """In the order of their legs."""
    legs: Ints
    """Of each arc: the stop that it leaves, times the number of stops, plus the stop that it reaches."""
    is_exact: Mask
    """Of each arc: whether it holds even where it puts its target below its bounds."""
    shares_lengths: bool
    """Whether a leg's length can change with a successor on another route."""
    successors: Ints
    values: Ints
    """Ascending: the value of a successor that stands for each stop."""
    depots: Ints
    roams: bool
    """Whether there is just one route, and its depot is only a stand-in, which may be left out too."""
    barred: Mask
    """By the two stops: legs that rules forbid. Only a stop that is not barred from itself is ever left out."""

    @cached_property
    def group(self) -> Group:
        """It counts just the values that are within every successor's bounds."""
        inner = self.values[1 : max(len(self.successors) - 1, 2)]
        return Group(self.successors, dict.fromkeys(inner.tolist(), 1))


def with_loads(routes: Routes, network: Network, demands: Ints, capacity: int) -> Routes:
    """With one more time for each customer, which is a new node: the demands of its route so far."""
    size, node = len(demands), zeros(len(demands))
    customers = np.setdiff1d(np.arange(size), routes.depots)
    node[customers] = network.grow(demands[customers], filled(len(customers), capacity))
    is_needed = ((node > 0) | (demands > 0))[:, None] & (node > 0) & ~np.eye(size, dtype=np.bool_)
    leaves, reaches = is_needed.nonzero()
    gap, old = demands[reaches] + np.where(node[leaves] > 0, 0, demands[leaves]), routes.arcs
    arcs = Arcs(
        join([old.target, node[reaches]]),
        join([old.source, node[leaves]]),
        join([old.length, zeros(len(gap))]),
        join([old.gap, gap]),
        join([old.condition, filled(len(gap), terms.TRUE)]),
    )
    legs = join([routes.legs, leaves * size + reaches])
    order = legs.argsort(kind="stable")
    return replace(
        routes,
        times=join([routes.times, node[customers]]),
        stops=join([routes.stops, customers]),
        arcs=arcs.take(order),
        legs=legs[order],
        is_exact=np.pad(routes.is_exact, (0, len(gap)))[order],
    )


def find_routes(network: Network, found: Precedences, group: Group) -> Routes | None:
    """For steps that show only once the network has been rewritten. The group's decisions are the stops' successors."""
    arcs, size, first = found.arcs, len(group.variables), min(group.counts, default=0)
    if group.all_different == NONE or max(group.counts) - first != size - 1:
        return None
    position, stop = filled(len(network), NONE), filled(len(network), NONE)
    position[group.variables] = np.arange(size)
    leaves, reaches = position[terms.variable(arcs.condition)], terms.value(arcs.condition) - first
    is_leg = (
        (terms.kind(arcs.condition) == terms.EQUAL) & (leaves != NONE) & (reaches >= 0) & (reaches < size)
    )
    if not is_leg.all():
        return None
    stop[arcs.target] = reaches
    is_raised = stop[arcs.source] != NONE
    if (stop[arcs.target] != reaches).any() or (stop[arcs.source] != leaves)[is_raised].any():
        return None
    is_customer = tally(reaches, size) > 0
    # A route that misses the depots must be impossible, or the moves would hide solutions.
    grows = is_raised & (arcs.gap + network.low[arcs.length] > 0)
    is_known = np.eye(size, dtype=np.bool_)
    is_known[leaves[grows], reaches[grows]] = True
    if is_customer.all() or not is_known[is_customer][:, is_customer].all():
        return None
    legs = leaves * size + reaches
    order = legs.argsort(kind="stable")
    return Routes(
        times=found.times,
        stops=stop[found.times],
        arcs=arcs.take(order),
        legs=legs[order],
        is_exact=np.zeros(len(legs), dtype=np.bool_),
        shares_lengths=bool(((arcs.length != 0) & (arcs.length != group.variables[leaves])).any()),
        successors=group.variables,
        values=first + np.arange(size),
        depots=(~is_customer).nonzero()[0],
        roams=False,
        barred=np.diag(is_customer),
    )
