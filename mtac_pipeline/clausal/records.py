"""The state that propagators with reasons share.

Variable v has two *sides*: 2v stands for v, and 2v + 1 for -v. A *literal* says that a side is at most a bound, and is
one word: the bound, shifted left, and the side. So of two literals on one side, the lesser is the stronger.
"""

from mtac_pipeline.jit.records import Fixed, Owned, Scratch, constant_record, mutable_record

NONE = -1
TRUE = 0
"""The literal that variable 0, the constant zero, is at most 0."""

LITERAL, BEFORE, PREVIOUS, REASON, NOTE, LEVEL, WANTED, MARK = range(8)
EVENT = 8
"""An event is the words above: a side's new literal and its old one, its previous event, and why and when it happened.

The last two are for conflict analysis. An event is known by its first word, so it is a multiple of EVENT.
"""

DECISION, BINARY, CLAUSE, STORED, STEP, FIXED, EDGE, EDGE_OFF, SUM, SUM_OFF, CEILING, OPTION = range(12)
FIRST_OWN_REASON = 12
REASON_BITS = 5
"""A reason is one of these, or a kind's own, with a number above it that says which constraint or item."""
TABLE, HALL = range(30, 32)
"""The last two. Those of tasks begin at FIRST_OWN_REASON."""

CHEAP, COSTLY = range(2)

SIZE, GLUE, USES, HEADER = range(4)
"""The words of a clause before its literals."""
TRIGGER, BLOCKER, WATCHED, WATCH = range(4)
"""The words of a watch. WATCHED is where the clause begins, with its bits inverted if it has just two literals."""


@constant_record
class Code:
    shift: int
    mask: int
    flip: int
    """A literal with these bits inverted is its negation."""


@mutable_record
class ClauseStore:
    words: Owned
    words_end: int
    words_room: int
    first_learned: int
    watches: Owned
    """Each side's lie together, from `first_watch` up to `watch_end`, with room up to `watch_room`."""
    first_watch: Scratch
    watch_end: Scratch
    watch_room: Scratch
    watches_end: int
    watches_room: int


@constant_record
class ValueLinks:
    """A narrow variable may have a Boolean for each value. Those are consecutive variables."""

    first_boolean: Fixed
    """By variable, or 0."""
    origin: Fixed
    """By variable: its least value at the start."""
    owner: Fixed
    """By variable: the one that it is such a Boolean of, or 0."""


@constant_record
class Edges:
    """If its condition holds, a target side is at most a source side plus a weight."""

    first: Fixed
    """By side: where the edges from it begin."""
    words: Fixed
    first_switch: Fixed
    """By side: where the edges begin whose condition is on it."""
    switches: Fixed


@constant_record
class SumRows:
    """If its condition holds, a row's sides, each times a positive weight, add up to at least its need."""

    count: int
    first: Fixed
    side: Fixed
    weight: Fixed
    span: Fixed
    """The most that the item's part can fall. A row's items are in descending order of it."""
    row: Fixed
    need: Fixed
    condition: Fixed
    slack: Scratch
    """The greatest total that is left, less the need. It counts only the events that are propagated."""
    widest: Fixed
    first_use: Fixed
    """By side: where its pairs of a row and a weight begin."""
    uses: Fixed


@constant_record
class OptionRows:
    """For some option of a row, the literal holds, and the row's result is at most the side plus the offset."""

    first: Fixed
    result: Fixed
    literal: Fixed
    side: Fixed
    offset: Fixed
    row: Fixed


@mutable_record
class Queues:
    """Of propagators, which are numbered: sums first. Each cost has a ring with room for them all."""

    first_woken: Fixed
    """By side: where the propagators begin that its events wake."""
    woken: Fixed
    cost: Fixed
    is_waiting: Scratch
    ring: Scratch
    room: int
    head: Scratch
    size: Scratch


@mutable_record
class Core:
    code: Code
    bound: Scratch
    """By side: its strongest literal that holds."""
    root: Scratch
    """The same with no decision made, or one that is weaker."""
    last: Scratch
    """By side: its latest event, or NONE."""
    events: Owned
    top: int
    head: int
    """The first event that is not yet propagated."""
    room: int
    level: int
    stored: Owned
    """Reasons that were listed at once: each is its size and then its literals."""
    stored_from: int
    stored_top: int
    stored_room: int
    is_full: int
    """Whether a step gave up for lack of room. It is taken again once there is more."""
    reason: Scratch
    """The literals that explain one event."""
    reason_size: int
    work: int
    clauses: ClauseStore
    links: ValueLinks
    edges: Edges
    sums: SumRows
    options: OptionRows
    queues: Queues
