"""The global constraints about order, and about tasks in time."""

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.terms import negate
from mtac_pipeline.grounding.automata import add_automata
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.whole.counting import pairs_of, require_condition
from mtac_pipeline.grounding.whole.operands import Operands
from mtac_pipeline.problem.model import Globals


def ordered(batch: Globals, operands: Operands) -> None:
    items = batch.parts["list"]
    ends = operands.forms(items[:, :-1]) + operands.forms(batch.parts["lengths"])
    operands.require(ends, batch.options["operator"], [operands.forms(items[:, 1:])])


def lex(batch: Globals, operands: Operands) -> None:
    """Until a place where the lower list is below the other, it is nowhere above."""
    lists, operator = batch.parts["lists"], batch.options["operator"]
    lower, upper = (
        (lists[:, :-1], lists[:, 1:]) if operator in ("lt", "le") else (lists[:, 1:], lists[:, :-1])
    )
    below = operands.compare(lower, "<", upper)
    tied = negate(operands.any_before(below)).ravel()
    operands.builder.add_comparison(operands.forms(lower), "<=", operands.forms(upper), [tied])
    if operator in ("lt", "gt"):
        operands.require_any(below)


def precedence(batch: Globals, operands: Operands) -> None:
    matches = operands.compare(batch.parts["list"][:, None, :], "==", batch.parts["values"][:, :, None])
    operands.builder.add_either(negate(matches[:, 1:]), operands.any_before(matches[:, :-1]))
    if batch.options["covered"]:
        operands.require_any(matches[:, -1])


def regular(batch: Globals, operands: Operands) -> None:
    builder, items = operands.builder, batch.parts["list"]
    variables = builder.variables(operands.forms(items)).reshape(items.shape)
    add_automata(builder, batch.options["automaton"], variables, operands.spend)


def stretch(batch: Globals, operands: Operands) -> None:
    items, patterns = batch.parts["list"], batch.options["patterns"]
    values, length = [value for value, _ in batch.options["widths"]], items.shape[1]
    matches = operands.takes(items[None], np.array(values)[:, None, None])
    for has, (value, widths) in zip(matches, batch.options["widths"], strict=True):
        least, most = min(widths.start, length + 1), max(widths.stop - 1, 0)
        operands.spend(has.size * (max(least, 0) + (most if most < length else 0)))
        padded = np.pad(has, ((0, 0), (1, length)), constant_values=terms.FALSE)
        # Where a stretch begins, it goes on for its least width.
        for step in range(1, least):
            operands.builder.add_either(
                padded[:, :length], negate(has), padded[:, 1 + step : 1 + step + length]
            )
        if most < length:
            operands.require_any(negate(np.lib.stride_tricks.sliding_window_view(has, most + 1, axis=1)))
        if patterns is not None and length > 1:
            may_follow = [other == value or (value, other) in patterns for other in values]
            operands.spend(has.size * sum(may_follow))
            operands.builder.add_either(negate(has[:, :-1]), *matches[may_follow, :, 1:])


def no_overlap(batch: Globals, operands: Operands) -> None:
    builder, origins, lengths = operands.builder, batch.parts["origins"], batch.parts["lengths"]
    one, other = pairs_of(origins, operands)
    first, second = operands.forms(origins[:, one]), operands.forms(origins[:, other])
    ends = first + operands.forms(lengths[:, one]), second + operands.forms(lengths[:, other])
    is_machine = origins.shape[2] == 1 and operands.fixed(lengths) and operands.values(lengths).min() > 0
    are_variables = first.plain and second.plain
    if builder.schedules and is_machine and are_variables and (first.term != second.term).all():
        builder.add_orders((ends[0], second), (ends[1], first))
        return
    shape = origins[:, one].shape
    apart = [builder.compare(gap, "<=").reshape(shape) for gap in (ends[0] - second, ends[1] - first)]
    if batch.options["zero_ignored"]:
        is_flat = operands.takes(lengths, np.zeros(1, dtype=np.int64))
        apart += [is_flat[:, one], is_flat[:, other]]
    operands.require_any(np.concatenate(apart, axis=2))


def cumulative(batch: Globals, operands: Operands) -> None:
    builder, parts = operands.builder, batch.parts
    origins, lengths, heights = parts["origins"], parts["lengths"], parts["heights"]
    begin = operands.forms(origins)
    if parts["ends"].size:
        operands.require(begin + operands.forms(lengths), "eq", [operands.forms(parts["ends"])])
    require_condition(Linear.of_number(0, len(origins)), batch, operands)
    if builder.schedules and begin.plain and operands.fixed(lengths, heights, parts["limit"]):
        duration, demand = operands.values(lengths), operands.values(heights)
        capacity = operands.values(parts["limit"][:, 0]) - (batch.options["operator"] == "lt")
        counts, fits = (duration > 0) & (demand > 0), demand <= capacity[:, None]
        builder.add_literals(terms.constants(fits[counts]))
        used = (counts & fits).any(axis=1)
        owner, begin = np.arange(used.sum()).repeat(origins.shape[1]), operands.forms(origins[used])
        builder.add_resources(
            owner, begin, duration[used].ravel(), (demand * fits)[used].ravel(), capacity[used]
        )
        return
    # The load is greatest when some task begins.
    shape = (*origins.shape, origins.shape[1])
    since = operands.forms(origins[:, :, None], shape) - operands.forms(origins[:, None, :], shape)
    tests = [
        builder.compare(since, ">="),
        builder.compare(since - operands.forms(lengths[:, None, :], shape), "<"),
    ]
    running = builder.conjunction(tests, since.size)
    loads = builder.choose(
        running, operands.forms(heights[:, None, :], shape), Linear.of_number(0, since.size)
    )
    require_condition(loads.totals(origins.shape[1]), batch, operands)
