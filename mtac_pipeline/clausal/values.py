"""Keeps a variable's bounds and the Booleans of its values in step."""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import (
    at_most,
    because,
    bound_of,
    fails,
    holds,
    lower,
    negated,
    require,
    side_of,
    upper,
)
from mtac_pipeline.clausal.records import Core
from mtac_pipeline.jit.kernels import inlined, kernel


@inlined
def is_not(core: Core, variable: int, value: int) -> int:
    """A literal, for a variable that has Booleans, and a value within its first bounds."""
    return 2 * (core.links.first_boolean[variable] + value - core.links.origin[variable])


@inlined
def is_equal(core: Core, variable: int, value: int) -> int:
    return negated(core, is_not(core, variable, value))


@kernel
def follow_bound(core: Core, now: int, before: int) -> bool:
    """For a step of a variable that has Booleans."""
    side = side_of(core, now)
    variable, sign = side >> 1, 1 - 2 * (side & 1)
    core.work += bound_of(core, before) - bound_of(core, now)
    for gone in range(bound_of(core, now) + 1, bound_of(core, before) + 1):
        if not require(core, is_not(core, variable, sign * gone), r.BINARY, at_most(core, side, gone - 1)):
            return False
    return _settle(core, side)


@inlined
def _settle(core: Core, side: int) -> bool:
    """Steps past a value that is ruled out, or else takes the one value that is left."""
    bound = upper(core, side)
    missing = is_not(core, side >> 1, -bound if side & 1 else bound)
    if holds(core, missing):
        return require(core, at_most(core, side, bound - 1), r.STEP, missing)
    return bound > lower(core, side) or require(core, negated(core, missing), r.FIXED, side >> 1)


@kernel
def follow_boolean(core: Core, now: int) -> bool:
    boolean = side_of(core, now) >> 1
    variable = core.links.owner[boolean]
    side, value = 2 * variable, boolean - core.links.first_boolean[variable] + core.links.origin[variable]
    if fails(core, 2 * boolean):
        is_below = require(core, at_most(core, side, value), r.BINARY, now)
        return is_below and require(core, at_most(core, side + 1, -value), r.BINARY, now)
    if value == upper(core, side):
        return _settle(core, side)
    return value != lower(core, side) or _settle(core, side + 1)


@inlined
def explain_fixed(core: Core, event: int) -> None:
    variable, boolean = core.events[event + r.NOTE], side_of(core, core.events[event + r.LITERAL]) >> 1
    value = boolean - core.links.first_boolean[variable] + core.links.origin[variable]
    because(core, at_most(core, 2 * variable, value))
    because(core, at_most(core, 2 * variable + 1, -value))
