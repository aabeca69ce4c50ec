"""`circuit` and `routes`: as the kind `Circuits` where they must hold, and otherwise by following the successors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtac_pipeline.constraints.circuit import DEPOT, OPTIONAL, REQUIRED, Circuits
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.terms import FALSE, TRUE, negate
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.overflow import LARGEST, TOO_LARGE
from mtac_pipeline.grounding.spec.expressions import Expressions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    distinct_values,
    filled,
    fold,
    join,
    owners,
    run_heads,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.errors import TooLargeError

_HEAVIEST = 2**28
"""A larger load is stated by sums, whose size every solver looks at."""


@dataclass(frozen=True)
class _Stops:
    """In the order of their owners, and then of their values. A stop that is not present follows itself."""

    size: int
    owner: Ints
    value: Ints
    present: Ints
    is_flagged: Mask
    """Whether a stop is present just when it does not follow itself."""
    following: Linear
    is_depot: Mask | None
    """None for one circuit."""
    loads: tuple[Linear, Linear] | None
    """The demand of each stop, and the capacity of each row."""

    @cached_property
    def length(self) -> Ints:
        return tally(self.owner, self.size)

    @cached_property
    def first(self) -> Ints:
        """For each stop, the first of its row."""
        return starts(self.length)[self.owner]


def post_circuit(forms: Expressions, builder: Builder, node: s.Circuit, frame: Frame, needs: Needs) -> None:
    stops = _stops(forms, builder, node, frame, needs)
    if not len(stops.owner):
        return
    variables, offsets = builder.variable_plus_offset(stops.following)
    least, most = stops.value[stops.first], stops.value[stops.first + stops.length[stops.owner] - 1]
    if not (terms.fits(least - offsets) & terms.fits(most - offsets)).all():
        builder.add_literals(negate(_faults(builder, stops)))
        return
    if not variables.all():
        variables = np.where(variables == terms.ZERO, builder.define_sum(Linear.of_number(0, 1)), variables)
    following, length = Linear.of_variables(variables, offsets), stops.length[stops.length > 0]
    low, high = builder.bounds(following)
    if (strays := (low < least) | (high > most) | (most - least >= stops.length[stops.owner])).any():
        first = builder.add_tuples([stops.value]) + stops.first[strays]
        scope = [builder.variables(following.where(strays))]
        builder.add_tables(scope, first, stops.length[stops.owner[strays]])
    builder.add_all_different(stops.owner, following, stops.size)
    roles, (demands, capacity) = _roles(builder, stops, following), _loads(builder, stops)
    columns = variables, offsets - least, roles, zeros(len(length)), stops.value - least
    builder.add(Circuits(length, *columns, demands, capacity[stops.length > 0]))


def circuit_literals(
    forms: Expressions, builder: Builder, node: s.Circuit, frame: Frame, needs: Needs
) -> Ints:
    stops = _stops(forms, builder, node, frame, needs)
    if not len(stops.owner):
        return filled(frame.size, TRUE)
    return negate(builder.any_of(stops.owner, _faults(builder, stops), frame.size))


def _stops(forms: Expressions, builder: Builder, node: s.Circuit, frame: Frame, needs: Needs) -> _Stops:
    items = forms.generate(node.parts, frame, needs) if node.parts else None
    capacity = forms.integer(node.capacity, frame, needs) if node.capacity else None
    if not items or not len(items.owner):
        none = zeros(0)
        return _Stops(frame.size, none, none, none, none > 0, Linear.of_constants(none), None, None)
    order = np.lexsort((items.columns[0].constant, items.owner))
    order = order[run_heads(items.owner[order], items.columns[0].constant[order])]
    owner, present = items.owner[order], items.condition[order]
    own, following, *demands = (column.take(order) for column in items.columns)
    length = tally(owner, frame.size)
    forms.data.spend(float((length.astype(np.float64) ** 2).sum()), node.place)
    if (
        demands
        and max(int(abs(end).max()) for end in builder.bounds(demands[0])) * 2 * int(length.max()) > LARGEST
    ):
        raise node.place.error(TOO_LARGE.format(f" in {forms.data.instance.name}"), TooLargeError)
    is_flagged = present != TRUE
    if is_flagged.any() and following.plain:
        is_flagged &= present == builder.compare(following - own, "!=")
    else:
        is_flagged[:] = False
    following = builder.choose(np.where(is_flagged, TRUE, present), following, own)
    is_depot = forms.data.contains(node.depots, [own.constant], frame.take(owner)) if node.depots else None
    loads = (demands[0], capacity) if capacity else None
    return _Stops(frame.size, owner, own.constant, present, is_flagged, following, is_depot, loads)


def _roles(builder: Builder, stops: _Stops, following: Linear) -> Ints:
    """It also states what the roles cannot: when a stop that may be absent must be on a route."""
    owner, is_sure = stops.owner, stops.present == TRUE
    if stops.is_depot is None:
        roles = np.where(is_sure & (tally(owner[is_sure], stops.size) > 1)[owner], REQUIRED, OPTIONAL)
    else:
        roles = np.where(stops.is_depot, DEPOT, np.where(is_sure, REQUIRED, OPTIONAL))
        builder.add_literals(negate(stops.present[tally(owner[stops.is_depot], stops.size)[owner] == 0]))
    if (open_ := (roles == OPTIONAL) & ~stops.is_flagged).any():
        ways = [builder.compare(following.shift(-stops.value).where(open_), "!=")]
        if stops.is_depot is None:
            count = Linear.of_literals(stops.present).total(owner, stops.size)
            ways.append(builder.compare(count.shift(-1), "<=")[owner[open_]])
        builder.add_either(negate(stops.present[open_]), *ways)
    return roles


def _loads(builder: Builder, stops: _Stops) -> tuple[Ints, Ints]:
    """The demands and capacities for `Circuits`. Those that it cannot take are stated here."""
    owner = stops.owner
    if stops.loads and stops.is_depot is not None:
        demands, capacity = (forms.constant for forms in stops.loads)
        total = fold(np.add, owner, demands, zeros(stops.size))
        is_plain = all(forms.is_constant for forms in stops.loads) and demands.min() >= 0
        if is_plain and (capacity[capacity < total] < _HEAVIEST).all():
            builder.add_literals(negate(stops.present[demands > capacity[owner]]))
            binds = (capacity < total) & (tally(owner[stops.is_depot], stops.size) > 0)
            capacity = np.maximum(capacity, 0) * binds
            return np.minimum(demands, capacity[owner]), capacity
        builder.add_literals(negate(_faults(builder, stops)))
    return zeros(len(owner)), zeros(stops.size)


def _faults(builder: Builder, stops: _Stops) -> Ints:
    """A literal for each stop: nothing leads to it, or it leads to no root, or it begins a route that is overloaded.

    A root is a depot, an absent stop, or the first present stop of a circuit. Each round doubles how far a stop has
    gone, and it stays at a root.
    """
    count, width = len(stops.owner), stops.length[stops.owner]
    own, stop, other = np.arange(count) - stops.first, owners(width), spans(stops.first, width)
    variables, offsets = builder.variable_plus_offset(stops.following)
    legs = builder.compare(Linear.of_variables(variables[stop], offsets[stop] - stops.value[other]), "==")
    step = builder.maximum(stop, Linear.of_literals(legs).scale(own[other]), count)
    if stops.is_depot is None:
        has_earlier = builder.any_of(stop[other < stop], stops.present[other[other < stop]], count)
        is_root = negate(builder.conjunction([stops.present, has_earlier], count))
    else:
        is_root = np.where(stops.is_depot, TRUE, negate(stops.present))
    pick, nothing = _picker(builder, stops), Linear.of_number(0, count)
    jump = builder.shared(builder.choose(is_root, Linear.of_constants(own), step))
    total = builder.choose(is_root, nothing, stops.loads[0]) if stops.loads else nothing
    may_fall = builder.bounds(total)[0].min() < 0
    peak = builder.largest([total, nothing]) if may_fall else total
    for _ in range(max(int(width.max()) - 2, 0).bit_length()):
        if may_fall:
            peak = builder.largest([peak, total + pick(peak, jump)])
        if stops.loads:
            total = builder.shared(total + pick(total, jump))
        jump = pick(jump, jump)
    faults = [negate(builder.any_of(other, legs, count))]
    faults.append(builder.compare(pick(Linear.of_literals(is_root), jump), "=="))
    if stops.loads and stops.is_depot is not None:
        demands, capacity = stops.loads
        excess = demands + pick(peak if may_fall else total, step) - capacity.take(stops.owner)
        is_over = filled(count, FALSE)
        is_over[stops.is_depot] = builder.compare(excess.where(stops.is_depot), ">")
        faults.append(builder.conjunction([is_over, stops.present], count))
    return builder.disjunction(faults, count)


def _picker(builder: Builder, stops: _Stops) -> Callable[[Linear, Linear], Linear]:
    """Given a form and a position for each stop, it gives the form of the stop at that position in the same row."""
    width = stops.length[stops.owner]
    groups = [(length, width == length) for length in distinct_values(width).tolist()]
    back = join([rows.nonzero()[0] for _, rows in groups]).argsort()

    def pick(entries: Linear, positions: Linear) -> Linear:
        parts = [
            builder.define_element(
                entries.where(rows), np.arange(rows.sum()) // length, length, positions.where(rows)
            )
            for length, rows in groups
        ]
        return Linear.stack(parts).take(back)

    return pick
