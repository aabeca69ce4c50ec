"""Two tasks that may be absent, of which one must come first if both are present."""

from dataclasses import dataclass

from mtac_pipeline.constraints.linear import Linears, differences
from mtac_pipeline.constraints.reified_sum import ReifiedSums, with_conjunctions
from mtac_pipeline.constraints.rows import Rows
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import OneTerm, OneVariable, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import confine
from mtac_pipeline.engine.literals import FAILS, HOLDS, INFINITY, impose, truth
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import Ints, filled, zeros


@dataclass(frozen=True)
class OptionalOrders(Kind):
    """As `Orders`, where the literals `presence` and `other_presence` both hold."""

    first: OneVariable
    second: OneVariable
    gap: Ints
    other_gap: Ints
    presence: OneTerm
    other_presence: OneTerm
    forward: OneVariable
    """An auxiliary variable in no other constraint: 1 if both are present and `first` comes first, and otherwise 0."""

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        if not (terms.read(row.presence, values) and terms.read(row.other_presence, values)):
            return not values[row.forward]
        lead = values[row.second] - values[row.first]
        return lead >= row.gap if values[row.forward] else -lead >= row.other_gap

    def decompose(self, csp: Csp) -> Csp:
        sums, both = differences(self.first, self.second), [self.presence, self.other_presence]
        csp, leads = csp.with_variables(zeros(len(self)), filled(len(self), 1))
        csp, backward = with_conjunctions(csp, [terms.negate(terms.is_one(leads)), *both])
        csp = csp.adding(ReifiedSums.of_conjunctions([terms.is_one(leads), *both], self.forward))
        otherwise = Linears(*sums, filled(len(self), model.AT_LEAST), self.other_gap, backward)
        return csp.adding(ReifiedSums(*sums, -self.gap, leads), otherwise)


@constant_record
class OptionalOrderRows(Rows):
    first: Fixed
    second: Fixed
    gap: Fixed
    other_gap: Fixed
    presence: Fixed
    other_presence: Fixed
    forward: Fixed


@inlined
def propagate_optional_order(state: Context, rows: OptionalOrderRows, row: int) -> bool:
    """Bounds consistent once both are present. Until then, one that is present rules the other out if no order fits."""
    state.search.work += 3
    domains = state.domains
    first, second, forward = rows.first[row], rows.second[row], rows.forward[row]
    if domains.high[forward] == 0:
        is_settled = (domains.low[second] + rows.other_gap[row] <= domains.low[first]) & (
            domains.high[second] + rows.other_gap[row] <= domains.high[first]
        )
        if is_settled:
            return True
    return _enforce_order(state, rows, row)


@kernel
def _enforce_order(state: Context, rows: OptionalOrderRows, row: int) -> bool:
    domains = state.domains
    first, second, forward = rows.first[row], rows.second[row], rows.forward[row]
    one, other = truth(domains, rows.presence[row]), truth(domains, rows.other_presence[row])
    if one == FAILS or other == FAILS:
        return domains.high[forward] == 0 or confine(state, forward, 0, 0)
    may_lead = domains.high[forward] == 1 and domains.low[first] + rows.gap[row] <= domains.high[second]
    may_follow = (
        domains.low[forward] == 0 and domains.low[second] + rows.other_gap[row] <= domains.high[first]
    )
    if not may_lead and domains.high[forward] == 1 and not confine(state, forward, 0, 0):
        return False
    if one != HOLDS or other != HOLDS:
        if domains.low[forward]:
            return impose(state, rows.presence[row]) and impose(state, rows.other_presence[row])
        if may_lead or may_follow or (one != HOLDS and other != HOLDS):
            return True
        return impose(state, (rows.other_presence[row] if one == HOLDS else rows.presence[row]) ^ 1)
    if may_lead and may_follow:
        return True
    if may_lead and domains.low[forward] == 0:
        confine(state, forward, 1, 1)
    before, after, gap = (first, second, rows.gap[row]) if may_lead else (second, first, rows.other_gap[row])
    earliest, latest = domains.low[before] + gap, domains.high[after] - gap
    if earliest > domains.low[after] and not confine(state, after, earliest, INFINITY):
        return False
    return latest >= domains.high[before] or confine(state, before, -INFINITY, latest)
