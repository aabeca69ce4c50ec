"""A resource whose lengths, demands and capacity are variables. Only CP-SAT takes it whole."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.linear import Linears, differences
from mtac_pipeline.constraints.operation import Operations
from mtac_pipeline.constraints.reified_sum import ReifiedSums, with_conjunctions
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import ManyTerms, ManyVariables, OneVariable, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.support.arrays import filled, owners, spans, starts, zeros
from mtac_pipeline.support.caps import require


@dataclass(frozen=True)
class ElasticResources(Kind, RaggedBlock):
    """At no time do the tasks that are present and running demand more than the capacity.

    No size, demand or capacity can be below zero. Other constraints see to it that each end is its begin plus its
    size, and that a task is present only if its size is above zero.
    """

    begins: ManyVariables
    sizes: ManyVariables
    ends: ManyVariables
    demands: ManyVariables
    presence: ManyTerms
    capacity: OneVariable

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        tasks = [
            (values[begin], values[end], values[demand])
            for begin, end, demand, present in zip(
                row.begins, row.ends, row.demands, row.presence, strict=True
            )
            if terms.read(present, values)
        ]
        loads = (sum(demand for begin, end, demand in tasks if begin <= at < end) for at, _, _ in tasks)
        return max(loads, default=0) <= values[row.capacity]

    def decompose(self, csp: Csp) -> Csp:
        """The load is tested where each task begins."""
        partners = self.length.repeat(self.length)
        require("ground_size", 4 * int(partners.sum()), "the pairs of tasks on a resource")
        task, other = owners(partners), spans(self.start[:-1].repeat(self.length), partners)
        size, running = len(task), [self.presence[other]]
        for is_end, moments in enumerate((self.begins, self.ends)):
            csp, passed = csp.with_variables(zeros(size), filled(size, 1))
            csp = csp.adding(
                ReifiedSums(*differences(moments[other], self.begins[task]), zeros(size), passed)
            )
            running.append(terms.is_one(passed) ^ is_end)
        csp, runs = with_conjunctions(csp, running)
        csp, shares = csp.with_variables(zeros(size), csp.high[self.demands[other]])
        products = Operations(filled(size, model.TIMES), terms.variable(runs), self.demands[other], shares)
        heads, count = starts(partners)[:-1], len(partners)
        items = terms.values_of(np.insert(shares, heads, self.capacity.repeat(self.length)))
        sums = partners + 1, items, np.insert(filled(size, 1), heads, -1)
        limits = Linears(*sums, filled(count, model.AT_MOST), zeros(count), filled(count, terms.TRUE))
        return csp.adding(products, limits)
