"""Everything that the kernels read and write. docs/architecture.md explains how the parts fit."""

from dataclasses import dataclass

from mtac_pipeline.engine.records import Fixed, Reals, Scratch, Trailed

CHECK, FORWARD, MAC = range(3)
NONE = -1


@dataclass(frozen=True)
class Flags:
    """Constant for a configuration and a spec."""

    propagation: int
    two_way: bool
    restarts: bool
    has_auxiliaries: bool
    has_counters: bool
    has_disequalities: bool
    has_all_different: bool
    has_arcs: bool
    has_queued: bool
    """Whether any constraint waits in the queue, instead of reacting to each variable at once."""
    has_network: bool
    has_gates: bool
    has_weights: bool
    variable_rules: int
    """Those left after the leading static ones, by which the variables are sorted beforehand."""
    value_rules: int


@dataclass
class Trail:
    cells: Fixed
    stamps: Fixed
    """When each cell was last saved. A cell is saved once for each stamp."""
    entries: Fixed
    """Pairs of a cell and its old value."""
    top: int = 0
    stamp: int = 0
    room: int = 0
    """Past this top, one more step might not fit."""


@dataclass
class Domains:
    """By variable. A domain with words is a bitset from `origin` up; one without is an interval."""

    low: Trailed
    high: Trailed
    size: Trailed
    assigned: Trailed
    """Whether search has taken the variable's one value as given. Without MAC that needs a decision."""
    words: Trailed
    marks: Scratch
    """Laid out like `words`, for a propagator to collect supported values in."""
    first_word: Fixed
    origin: Fixed
    wide: Fixed
    count: int
    decisions_end: int
    shielded: int = 0
    """Plain checking leaves the variables below this alone, and only notices wipe-outs."""


@dataclass
class Ring:
    """A first-in first-out queue that holds each item at most once."""

    items: Scratch
    waiting: Scratch
    mask: int
    head: int = 0
    tail: int = 0


@dataclass(frozen=True)
class Counters:
    """Atoms are the distinct literals, up to negation; code 2a is atom a, and 2a + 1 its negation."""

    first_atom: Fixed
    atom: Fixed
    counted: Trailed
    first_use: Fixed
    """By code: the counters that it occurs in, with its weight in each."""
    use_counter: Fixed
    use_weight: Fixed
    slack: Trailed
    heaviest: Fixed
    first_item: Fixed
    """By counter: its literals, heaviest first."""
    item_code: Fixed
    item_weight: Fixed
    count: int


@dataclass(frozen=True)
class NotEqual:
    """By variable x: each y and shift with y != x + shift."""

    first: Fixed
    other: Fixed
    shift: Fixed
    constraint: Fixed


@dataclass(frozen=True)
class Distinct:
    first_use: Fixed
    """By variable: the items that it is."""
    use_item: Fixed
    item_row: Fixed
    first_item: Fixed
    variable: Fixed
    offset: Fixed
    first_constraint: int


@dataclass(frozen=True)
class Arcs:
    """By variable x: each y in a binary table with it, and for each value of x a bitset of y's values."""

    first: Fixed
    other: Fixed
    first_support: Fixed
    constraint: Fixed
    supports: Fixed


@dataclass(frozen=True)
class LinearRows:
    first_item: Fixed
    term: Fixed
    coefficient: Fixed
    relation: Fixed
    bound: Fixed
    condition: Fixed
    first_constraint: int


@dataclass(frozen=True)
class TableRows:
    first_item: Fixed
    variable: Fixed
    allowed: Fixed
    condition: Fixed
    tuples: Fixed
    first_live: Fixed
    live: Scratch
    """Where each tuple begins. The first `live_count` of a table's are still within the domains."""
    live_count: Trailed
    first_constraint: int


@dataclass(frozen=True)
class ElementRows:
    index: Fixed
    base: Fixed
    result: Fixed
    entry_variable: Fixed
    entry_offset: Fixed
    first_constraint: int


@dataclass(frozen=True)
class MaximumRows:
    first_item: Fixed
    term: Fixed
    coefficient: Fixed
    offset: Fixed
    result: Fixed
    first_constraint: int


@dataclass(frozen=True)
class OperationRows:
    operator: Fixed
    left: Fixed
    right: Fixed
    result: Fixed
    first_constraint: int


@dataclass(frozen=True)
class Constraints:
    """Numbered through, in the order of these fields. From `linears` on they are queued."""

    counters: Counters
    not_equal: NotEqual
    distinct: Distinct
    arcs: Arcs
    linears: LinearRows
    tables: TableRows
    elements: ElementRows
    maxima: MaximumRows
    operations: OperationRows
    first_watcher: Fixed
    """By variable: the queued constraints that it wakes."""
    watcher: Fixed
    count: int


@dataclass
class Weights:
    """`degree[v]` is the weight of v's constraints in which two or more variables are not yet noted as assigned."""

    weight: Scratch
    free: Scratch
    degree: Scratch
    first_item: Fixed
    item_variable: Fixed
    first_use: Fixed
    use_constraint: Fixed
    history: Scratch
    """The decisions in order of assignment: `history_count[0]` of them, the first `noted` accounted for."""
    history_count: Trailed
    noted: int = 0


@dataclass(frozen=True)
class Nodes:
    """The rules' network of counters."""

    kind: Fixed
    argument: Fixed
    value: Trailed
    published: Trailed
    """The value of a sum that its dependants have been told of."""
    active: Fixed
    """Whether a node must be visited after an input changes."""
    first_output: Fixed
    output_node: Fixed
    output_weight: Fixed
    first_input: Fixed
    input_node: Fixed
    input_weight: Fixed
    first_fact: Fixed
    """By variable: the facts about it. The list after the last variable's holds the weighted degrees."""
    fact_node: Fixed
    count: int


@dataclass(frozen=True)
class Columns:
    """The scores of a list of rules, one after another, `stride` candidates in each."""

    sign: Fixed
    constant: Reals
    numerator: Fixed
    denominator: Fixed
    stride: int


@dataclass(frozen=True)
class Order:
    ranking: Scratch
    """The decisions, best first by the leading static rules. Ties stand together, shuffled."""
    ties_end: Fixed
    cursor: Trailed
    """Every variable ranked before this is assigned."""
    variables: Columns
    values: Columns
    first_slot: Fixed


@dataclass
class Search:
    variable: Scratch
    """By depth: the decision taken, and the trail's top before it."""
    value: Scratch
    relation: Scratch
    mark: Scratch
    solution: Scratch
    random: int
    restart_after: int
    node_limit: int
    counting: bool
    phase: int = 0
    depth: int = 0
    same_variable: int = NONE
    culprit: int = NONE
    nodes: int = 0
    failures: int = 0
    failures_at_restart: int = 0
    solutions: int = 0
    work: int = 0
    pause_at: int = 0


@dataclass(frozen=True)
class State:
    flags: Flags
    trail: Trail
    domains: Domains
    constraints: Constraints
    changed: Ring
    """Variables whose constraints have not reacted yet."""
    pending: Ring
    """Queued constraints."""
    unscored: Ring
    """Variables whose facts are out of date."""
    stale: Ring
    """Nodes with a changed input."""
    weights: Weights
    nodes: Nodes
    order: Order
    search: Search
