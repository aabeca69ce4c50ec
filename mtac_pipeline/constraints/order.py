"""Two tasks, of which one must come first."""

from dataclasses import dataclass

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.linear import Linears, differences
from mtac_pipeline.constraints.reified_sum import ReifiedSums
from mtac_pipeline.constraints.rows import Rows
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import OneVariable, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import confine
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.kernels import inlined
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import Ints, filled


@dataclass(frozen=True)
class Orders(Kind):
    """first + gap <= second, or second + other_gap <= first. The gaps add up to more than 0, so it is never both."""

    first: OneVariable
    second: OneVariable
    gap: Ints
    other_gap: Ints
    forward: OneVariable
    """An auxiliary variable in no other constraint: 1 if `first` comes first, and otherwise 0."""

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        lead = values[row.second] - values[row.first]
        return lead >= row.gap if values[row.forward] else -lead >= row.other_gap

    def decompose(self, csp: Csp) -> Csp:
        sums, backward = differences(self.first, self.second), terms.negate(terms.is_one(self.forward))
        otherwise = Linears(*sums, filled(len(self), model.AT_LEAST), self.other_gap, backward)
        return csp.adding(ReifiedSums(*sums, -self.gap, self.forward), otherwise)

    def encode(self, encoder: Encoder) -> None:
        forward = terms.is_one(self.forward)
        encoder.add_edges(2 * self.first, 2 * self.second, -self.gap, forward)
        encoder.add_edges(2 * self.second, 2 * self.first, -self.other_gap, terms.negate(forward))


@constant_record
class OrderRows(Rows):
    first: Fixed
    second: Fixed
    gap: Fixed
    other_gap: Fixed
    forward: Fixed


@inlined
def propagate_order(state: Context, rows: OrderRows, row: int) -> bool:
    """Bounds consistent. It costs less than a turn in the queue, so it runs as soon as one of its variables reacts."""
    state.search.work += 2
    domains = state.domains
    first, second, forward = rows.first[row], rows.second[row], rows.forward[row]
    if domains.size[forward] > 1:
        if domains.low[first] + rows.gap[row] > domains.high[second]:
            confine(state, forward, 0, 0)
        elif domains.low[second] + rows.other_gap[row] > domains.high[first]:
            confine(state, forward, 1, 1)
        else:
            return True
    before, after, gap = (
        (first, second, rows.gap[row]) if domains.low[forward] else (second, first, rows.other_gap[row])
    )
    earliest, latest = domains.low[before] + gap, domains.high[after] - gap
    if earliest > domains.low[after] and not confine(state, after, earliest, INFINITY):
        return False
    return latest >= domains.high[before] or confine(state, before, -INFINITY, latest)
