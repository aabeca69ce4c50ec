"""What rules and advisors see of a search that learns clauses, and the choices that they make in it.

They read domains, so the guide keeps a copy of those. It catches up from the trail only when a choice by rules is due.
Nothing in it is restored: a step that is undone is one more change to pass on.
"""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import holds, lower, side_of, upper
from mtac_pipeline.clausal.records import Core
from mtac_pipeline.clausal.values import is_not
from mtac_pipeline.engine.domains import is_possible
from mtac_pipeline.engine.ring import pop, push
from mtac_pipeline.engine.state import NONE, Domains, Ring, Trail, Weights
from mtac_pipeline.jit.bits import bit
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, Scratch, mutable_record
from mtac_pipeline.search.choosing.records import Advice, ChoosingFlags, Nodes, Rules
from mtac_pipeline.search.choosing.scoring import update_scores
from mtac_pipeline.search.choosing.tally import tally
from mtac_pipeline.search.choosing.variable_metrics import measure_variables


@mutable_record
class Effort:
    work: int


@mutable_record
class Guide:
    """A `Chooser`. A list of rules is a mixture in which each has a tier of its own."""

    flags: ChoosingFlags
    search: Effort
    order: Rules
    domains: Domains
    weights: Weights
    trail: Trail
    unscored: Ring
    stale: Ring
    prunings: Ring
    nodes: Nodes
    advice: Advice
    is_on: int
    """Whether anything votes. If not, all else is blank."""
    changed: Ring
    """Variables whose copied domains are out of date."""
    seen: int
    """The variables of the events before this are copied, or among the changed."""
    subject: Fixed
    """By variable of the core: the copied one whose domain it bears on, or 0."""
    has_holes: Fixed
    """By copied variable: whether its domain can be less than an interval."""
    orders_values: Fixed
    """By variable of the core: whether any rule scores its values."""
    last_blamed: Scratch


@kernel
def note_events(core: Core, guide: Guide, first: int, end: int, seen: int) -> None:
    """For events that are new, or are about to leave the trail."""
    if guide.is_on:
        for event in range(first, end, r.EVENT):
            push(guide.changed, guide.subject[side_of(core, core.events[event + r.LITERAL]) >> 1])
        core.work += max(end - first, 0) >> 3
        guide.seen = seen


@kernel
def blame(guide: Guide, variable: int, conflict: int) -> None:
    """A weighted degree grows by one for each conflict whose analysis meets the variable."""
    if guide.is_on and guide.last_blamed[guide.subject[variable]] != conflict:
        guide.last_blamed[guide.subject[variable]] = conflict
        guide.weights.degree[guide.subject[variable]] += 1


@kernel
def catch_up(core: Core, guide: Guide) -> None:
    """At a fixpoint."""
    note_events(core, guide, guide.seen, core.top, core.top)
    while guide.changed.head < guide.changed.tail:
        variable = pop(guide.changed)
        _copy_domain(core, guide, variable)
        if guide.flags.has_network:
            push(guide.unscored, variable)
    if guide.flags.has_network:
        update_scores(guide)


@kernel
def _copy_domain(core: Core, guide: Guide, variable: int) -> None:
    """The words outside the bounds may be out of date, since nothing reads them."""
    domains, low, high = guide.domains, lower(core, 2 * variable), upper(core, 2 * variable)
    size, is_assigned = high - low + 1, int(low == high)
    if variable < domains.decisions_end:
        guide.advice.open_count[0] += domains.assigned[variable] - is_assigned
    domains.low[variable], domains.high[variable], domains.assigned[variable] = low, high, is_assigned
    core.work += 4
    if guide.has_holes[variable]:
        core.work += size
        for value in range(low, high + 1):
            if core.links.first_boolean[variable]:
                index = value - domains.origin[variable]
                cell, is_out = (
                    domains.first_word[variable] + (index >> 6),
                    holds(core, is_not(core, variable, value)),
                )
                domains.words[cell] = (
                    domains.words[cell] & ~bit(index) if is_out else domains.words[cell] | bit(index)
                )
            size -= not is_possible(domains, variable, value)
    domains.size[variable] = size


@kernel
def elect(core: Core, guide: Guide, count: int, variable: int) -> int:
    """Cuts the ballot's choices down to those that tie for first place, in order, and gives their number.

    `variable` is NONE in a vote on variables.
    """
    panel, ballot = guide.advice.panel, guide.advice.ballot
    first = 0 if variable == NONE else panel.first_for_values
    end = panel.first_for_values if variable == NONE else panel.count
    while first < end and count > 1:
        after, wanted = first, 0
        while after < end and panel.tier[after] == panel.tier[first]:
            after, wanted = after + 1, wanted | panel.metric[after]
        if guide.flags.metrics and wanted:
            measure_variables(guide, wanted, count)
        first, count = after, tally(guide, first, after, count, variable)
        for position in range(count):
            ballot.choice[position] = ballot.choice[ballot.tied[position]]
    core.work, guide.search.work = core.work + guide.search.work, 0
    return count


@kernel
def elect_value(core: Core, guide: Guide, variable: int, usual: int) -> int:
    """Ties go to the usual value, and then to the least. Of a wide domain, the rules compare just the declared ends."""
    domains, choice, count = guide.domains, guide.advice.ballot.choice, 0
    low, high, origin = domains.low[variable], domains.high[variable], domains.origin[variable]
    if domains.wide[variable]:
        choice[0], choice[1] = origin, origin + 1
        return usual if elect(core, guide, 2, variable) == 2 else low if choice[0] == origin else high
    for value in range(low, high + 1):
        if is_possible(domains, variable, value):
            choice[count], count = value, count + 1
    for position in range(elect(core, guide, count, variable)):
        if choice[position] == usual:
            return usual
    return choice[0]
