"""Finds the routes along which times grow."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local.structure.groups import Group
from mtac_pipeline.search.local.structure.network import Network
from mtac_pipeline.search.local.structure.precedences import Arcs, Precedences
from mtac_pipeline.support.arrays import Ints, filled, tally


@dataclass(frozen=True)
class Routes:
    """A permutation says which stop follows each, and times grow along the way. Every route starts at a depot."""

    times: Ints
    stops: Ints
    """Of each time, or NONE if no route raises it."""
    arcs: Arcs
    legs: Ints
    """Of each arc: the stop that it leaves, times the number of stops, plus the stop that it reaches."""
    group: Group
    depots: Ints


def find_routes(network: Network, found: Precedences, group: Group) -> Routes | None:
    """The permutation's values are stops, and its decisions are the stops' successors, in the same order."""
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
    barred = np.eye(size, dtype=np.bool_)
    barred[leaves[is_raised], reaches[is_raised]] = True
    if is_customer.all() or not barred[is_customer][:, is_customer].all():
        return None
    depots = (~is_customer).nonzero()[0]
    return Routes(found.times, stop[found.times], arcs, leaves * size + reaches, group, depots)
