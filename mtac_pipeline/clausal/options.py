"""A result that is at most one of several options: the upper half of a maximum, and each half of an element."""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import (
    because,
    because_at_most,
    bound_of,
    fails,
    held_before,
    lower,
    negated,
    reason_of,
    require,
    tighten,
    upper,
)
from mtac_pipeline.clausal.records import NONE, Core
from mtac_pipeline.jit.kernels import kernel


@kernel
def propagate_options(core: Core, row: int) -> bool:
    """The result is at most the best option. If just one can reach the result, it must."""
    options, result = core.options, core.options.result[row]
    least, most = lower(core, result), upper(core, result)
    best, able, count = least - 1, NONE, 0
    for item in range(options.first[row], options.first[row + 1]):
        core.work += 1
        reach = upper(core, options.side[item]) + options.offset[item]
        if reach >= least and not fails(core, options.literal[item]):
            best, able, count = max(best, reach), item, count + 1
            if best >= most and count > 1:
                return True
    if not tighten(core, result, best, reason_of(r.CEILING, row), 0):
        return False
    return count > 1 or (
        require(core, options.literal[able], reason_of(r.OPTION, able), least)
        and tighten(
            core, options.side[able] ^ 1, options.offset[able] - least, reason_of(r.OPTION, able), least
        )
    )


@kernel
def explain_ceiling(core: Core, row: int, spared: int, ceiling: int, event: int) -> None:
    """Why no option, but for the spared one, can exceed the ceiling."""
    options = core.options
    core.work += options.first[row + 1] - options.first[row]
    for item in range(options.first[row], options.first[row + 1]):
        side, most = options.side[item], ceiling - options.offset[item]
        if item != spared and bound_of(core, core.root[side]) > most:
            if held_before(core, negated(core, options.literal[item]), event):
                because(core, negated(core, options.literal[item]))
            else:
                because_at_most(core, side, most)


@kernel
def explain_option(core: Core, item: int, event: int) -> None:
    row, least = core.options.row[item], core.events[event + r.NOTE]
    because_at_most(core, core.options.result[row] ^ 1, -least)
    explain_ceiling(core, row, item, least - 1, event)
