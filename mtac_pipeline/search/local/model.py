"""An instance laid out for local search. Any number of runs can share it."""

from dataclasses import replace

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.choices import groups_by_decision, new_choices, own_rules
from mtac_pipeline.search.local.layout import Roles, lay_out_nodes
from mtac_pipeline.search.local.records import UNLISTED, LocalKinds
from mtac_pipeline.search.local.settings import Move
from mtac_pipeline.search.local.stops import new_stops
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.search.local.timetables import inputs_of, new_times
from mtac_pipeline.support.arrays import EMPTY, filled, lengths_of, zeros
from mtac_pipeline.support.deadline import keep_time

_FEWEST_AMOUNTS = 32


class LocalModel:
    def __init__(self, structure: Structure) -> None:
        """It takes over the structure's network."""
        network, timing, end = structure.network, structure.timing, structure.csp.decisions_end
        self.structure, self.csp = structure, structure.csp
        has_list = isinstance(timing, Serial) and timing.has_list
        self.kinds = LocalKinds(
            has_serial=isinstance(timing, Serial), has_list=has_list, has_routes=isinstance(timing, Routes)
        )
        times, barred, is_grouped = (
            new_times(structure),
            own_rules(structure),
            groups_by_decision(structure) != NONE,
        )
        # Only a decision in a group can start on a value that its own rules forbid.
        needed = ~barred.is_own
        needed[barred.is_own] = is_grouped[structure.root[structure.penalties[barred.is_own]]]
        (overrun,) = network.grow(zeros(1), filled(1, 2**62)).tolist()
        network.gate[overrun] = gates.EXCESS
        places = network.grow(zeros(times.count), filled(times.count, times.count)) if has_list else EMPTY
        roles = Roles(structure.penalties[needed], inputs_of(times), times.node, overrun, places)
        must_list = is_grouped & ((network.high - network.low)[:end] < model.WIDEST_LISTED)
        must_list[barred.variables] = True
        self.nodes = nodes = lay_out_nodes(structure, roles, must_list)
        keep_time()
        self.choices = new_choices(structure, nodes, barred)
        is_read = (lengths_of(nodes.first_edge) > 0) | (nodes.cell_base != UNLISTED)
        self.times = replace(
            times,
            is_read=is_read[times.node].astype(np.int64),
            level=int(nodes.level[times.node[0]]) if times.count else NONE,
            overrun=overrun,
            first_place=overrun + 1,
        )
        self.stops = new_stops(structure, nodes, times)
        self.weights = np.zeros(len(network))
        """By node: above zero for each rule, and such that a typical step in it costs 1."""
        self.weights[roles.penalties] = 1 / structure.units[needed]
        self.weights[structure.slots.nodes] = 1
        self.weights[overrun] = 1 / max(
            1.0, float(abs(times.arcs.gap).mean()) if len(times.arcs.gap) else 1.0
        )

    @property
    def is_hopeless(self) -> bool:
        """Whether a decision has no value left, or a rule can never hold."""
        never = self.nodes.low[self.structure.penalties] > 0
        return bool(never.any() or not self.choices.size.all())

    @property
    def moves(self) -> list[Move]:
        """Those that can change something."""
        choices, groups, found = self.choices, self.structure.groups, list[Move]()
        axes = lengths_of(choices.first_axis)[choices.family[choices.movable]]
        is_free = np.array([sum(group.counts.values()) < len(group.variables) for group in groups] + [True])
        is_free, is_loose = is_free[choices.group[choices.movable]], choices.group[choices.movable] == NONE
        found += ["change"] * bool(is_free.any())
        if len(self.times.uses.source):
            axes = axes * ~np.isin(choices.movable, terms.variable(self.times.uses.condition))
        found += ["swap", "shift", "reverse"] * bool((axes > 0).any())
        found += ["swap_and_change"] * bool((is_free & (axes > 0)).any())
        found += ["fill_run"] * bool((is_loose & (axes > 0)).any())
        found += ["swap_runs", "swap_twice"] * bool((axes > 1).any())
        # An index or a name is read by its values, and a quantity by its size.
        is_wide = (choices.size[choices.movable] > _FEWEST_AMOUNTS) & is_loose
        is_quantity = is_wide & (lengths_of(self.nodes.first_edge)[choices.movable] > 0)
        found += ["slide"] * bool(is_quantity.any())
        found += ["transfer"] * bool((is_quantity & (axes > 0)).any())
        found += ["relocate", "exchange", "uncross", "swap_tails"] * self.kinds.has_routes
        found += ["reorder"] * self.kinds.has_list
        return found + ["reassign"] * bool(choices.count and len(self.times.uses.source))
