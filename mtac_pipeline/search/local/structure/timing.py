"""How the times are computed: in the order of a list, or along routes."""

from dataclasses import dataclass, replace

import numpy as np

from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local.structure.groups import Group
from mtac_pipeline.search.local.structure.network import Network, depths
from mtac_pipeline.search.local.structure.precedences import Arcs, Precedences
from mtac_pipeline.search.local.structure.routes import Routes, find_routes
from mtac_pipeline.support.arrays import Ints, fold, owners, tally
from mtac_pipeline.support.index import KeyIndex


@dataclass(frozen=True)
class Serial:
    """Each time in turn gets the least value that fits with those before it in a list."""

    times: Ints
    """In an order that keeps the precedences."""
    arcs: Arcs
    pairs: Arcs
    """Each applies only if its source is earlier in the list."""
    uses: Arcs
    """The target occupies the machine that `source` numbers."""
    resources: Resources

    @property
    def has_list(self) -> bool:
        """If not, every order gives the same times."""
        return bool(len(self.pairs) or len(self.uses) or len(self.resources))


def find_timing(
    network: Network, found: Precedences, resources: Resources, groups: list[Group]
) -> Serial | Routes | None:
    """None if the precedences have a cycle that routes do not explain, or a resource cannot be scheduled."""
    depth = depths(len(network), found.arcs.source, found.arcs.target)[found.times]
    if (depth != NONE).all():
        owner = owners(resources.length)
        repeats = len(KeyIndex([owner, resources.variables], len(owner)).distinct()[0]) < len(owner)
        if repeats or (resources.demands > resources.capacity[owner]).any():
            return None
        times = found.times[depth.argsort(kind="stable")]
        return Serial(times, found.arcs, *_machines(found.ways), resources)
    if len(found.ways) or len(resources):
        return None
    return next(filter(None, (find_routes(network, found, group) for group in groups)), None)


def _machines(ways: Arcs) -> tuple[Arcs, Arcs]:
    """Tasks of which every two are in a disjunction share a machine. Gives the other disjunctions, and the uses."""
    if not len(ways):
        return ways, ways
    heads, use = KeyIndex([ways.source, ways.condition, ways.length, ways.gap], len(ways)).distinct()
    other = use.reshape(-1, 2)[:, ::-1].ravel()
    machine = fold(np.minimum, use, other, np.arange(len(heads)))
    inside = machine[use] == machine[other]
    links = use[inside][KeyIndex([use[inside], other[inside]], int(inside.sum())).distinct()[0]]
    size = tally(machine, len(heads))
    is_whole = (tally(machine[links], len(heads)) == size * (size - 1)) & (size > 1)
    uses = replace(ways.take(heads), target=ways.source[heads], source=machine).take(is_whole[machine])
    return ways.take(~(inside & is_whole[machine[use]])), uses
