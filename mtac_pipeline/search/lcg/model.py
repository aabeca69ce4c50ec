"""A CSP as clause learning takes it. Any number of runs can share one."""

from functools import cached_property

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.clausal.layout import Layout
from mtac_pipeline.constraints.circuit_reasons import TourBlock, lay_out_tours
from mtac_pipeline.constraints.hall_reasons import HallBlock, lay_out_halls
from mtac_pipeline.constraints.product_reasons import ProductBlock, lay_out_products
from mtac_pipeline.constraints.table_reasons import CompactBlock, lay_out_compact
from mtac_pipeline.constraints.task_reasons import MachineBlock, TaskBlock, lay_out_tasks
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.search.lcg.state import Firsts, LcgKinds
from mtac_pipeline.support.arrays import Ints, join, starts, tally

_MOST_SLOTS = 2**21
_WIDEST_CHOICE = 64
"""A decision with more values is taken for a time or a quantity."""


class _Encodable:
    def __contains__(self, kind: object) -> bool:
        return getattr(kind, "encode", None) is not Kind.encode


class LcgModel:
    def __init__(self, csp: Csp) -> None:
        self.csp = csp
        encoder = Encoder(csp.in_kinds(_Encodable()))
        for block in encoder.csp.blocks.values():
            block.encode(encoder)
        resources, machines = encoder.block(TaskBlock), encoder.block(MachineBlock)
        tables, tours = encoder.block(CompactBlock), encoder.block(TourBlock)
        literals = resources.presence, machines.presence, tables.literals, tables.condition, tours.legs
        self.layout = layout = Layout(encoder, literals)
        self.products, of_products = lay_out_products(encoder.block(ProductBlock))
        self.resources, of_resources = lay_out_tasks(resources, layout, False)
        self.machines, of_machines = lay_out_tasks(machines, layout, True)
        self.tables, of_tables = lay_out_compact(tables, layout)
        self.halls, of_halls = lay_out_halls(encoder.block(HallBlock))
        self.tours, of_tours = lay_out_tours(tours, layout)
        own = of_products, of_resources, of_machines, of_tables, of_halls, of_tours
        self.core = core = layout.core(own)
        counts = [core.sums.count, len(core.options.result), *(one.count for one in own)]
        self.firsts = Firsts(*starts(np.array(counts))[1:-1].tolist())
        self.kinds = LcgKinds(
            bool(core.links.owner.any()), len(core.edges.words) > 0, *(count > 0 for count in counts)
        )
        self.low, self.high = encoder.low, encoder.high
        is_start = tally(join([resources.variables, machines.variables]), len(self.low)) > 0
        self.is_time = (is_start | (self.high - self.low >= _WIDEST_CHOICE)) & (
            core.links.first_boolean == 0
        ) | is_start

    @cached_property
    def slots(self) -> tuple[Ints, Ints]:
        """For activities: each variable's first slot, and its grain."""
        bounds, most = self.high - self.low, max(16, min(4096, _MOST_SLOTS // len(self.low)))
        grain = np.ceil(np.log2(np.maximum(bounds / most, 1))).astype(np.int64)
        return starts((bounds >> grain) + 1), grain
