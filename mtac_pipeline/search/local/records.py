"""The state of local search. Ragged data is a pair: the items of row `r` lie from `first[r]` up to `first[r + 1]`."""

from mtac_pipeline.jit.records import Fixed, Owned, Reals, constant_record, mutable_record

UNLISTED = -(2**62)
WHEEL, DRAWS, SIZES = 256, 1024, 256
"""The lengths of `Walk.wheel`, `Walk.draws` and `Walk.sizes`."""
ANNEALING, LATE_ACCEPTANCE, TABU = range(3)


@constant_record
class Nodes:
    """The network. A cell is a value of a node that is listed: its number is `cell_base[node]` plus the value."""

    gate: Fixed
    low: Fixed
    high: Fixed
    place: Fixed
    table: Fixed
    first_item: Fixed
    item_term: Fixed
    item_coefficient: Fixed
    item_offset: Fixed
    level: Fixed
    """A node reads only those of lower levels. The structural decisions are at level 0."""
    levels: int
    by_level: Fixed
    first_of_level: Fixed
    first_edge: Fixed
    """By node: the totals that hold a term on it, other than the tests for a listed value."""
    edge_node: Fixed
    edge_term: Fixed
    edge_coefficient: Fixed
    cell_base: Fixed
    first_entry: Fixed
    """By cell: the totals to which it adds."""
    entry_node: Fixed
    entry_amount: Fixed
    cell_cost: Fixed
    """What it adds to the objective. The node `goal` has the rest."""
    first_slot: Fixed
    slot_base: Fixed
    goal: int
    decisions_end: int


@constant_record
class Choices:
    """What the moves may do to each decision."""

    movable: Fixed
    """The structural decisions that have a choice and are no successors."""
    count: int
    is_movable: Fixed
    size: Fixed
    origin: Fixed
    step: Fixed
    """A decision's values are `origin` and each `step` after it; or if that is 0, they lie in `listed` from `origin` on."""
    listed: Fixed
    cell_allowed: Fixed
    """1; or 0 if one of the decision's own rules forbids the value; or -1 for a hole in its domain."""
    group: Fixed
    first_member: Fixed
    lines: Fixed
    """The numbers of all the decisions, and then the members of each group."""
    position: Fixed
    """In its group."""
    idle: Fixed
    """The value that most of its group must take, or UNLISTED."""
    has_idle: bool
    cell_key: Fixed
    """Random for a value that a group counts, and otherwise 0. A move keeps the counts if the keys balance."""
    family: Fixed
    family_first: Fixed
    first_axis: Fixed
    axis_size: Fixed
    axis_stride: Fixed


@constant_record
class Links:
    """Arcs, by what they lead to. One holds if its condition does, and its length is `gap` plus a node's value.

    If `place` is not UNLISTED, the value is first looked up in the network's table, from there on.
    """

    first: Fixed
    source: Fixed
    target: Fixed
    condition: Fixed
    node: Fixed
    place: Fixed
    gap: Fixed


@constant_record
class Loads:
    """By task, what it demands of resources. Each resource has a skyline: ascending times, with the load from each on."""

    first: Fixed
    resource: Fixed
    offset: Fixed
    duration: Fixed
    demand: Fixed
    condition: Fixed
    resources: int
    capacity: Fixed
    since: Fixed
    until: Fixed
    """Only the times from the one up to the other count."""
    first_step: Fixed
    steps: Owned
    step_time: Owned
    step_load: Owned


@constant_record
class Times:
    """The dependent decisions. A task is an index of `node`, and the one past the last is always at time zero."""

    count: int
    node: Fixed
    earliest: Fixed
    latest: Fixed
    is_read: Fixed
    level: int
    overrun: int
    """The node that adds up how far they are past their bounds."""
    first_place: int
    """The nodes from this one on hold the list of tasks."""
    arcs: Links
    """By task; or on routes by leg, with nodes for sources and targets."""
    pairs: Links
    uses: Links
    loads: Loads
    machines: int
    time: Owned
    cause: Owned
    """The task that set each one's time, by a precedence or a machine."""
    free_from: Owned
    last_user: Owned
    mark: Owned
    moves: Owned
    """Working room for a move. The fields from here on describe the schedule that was kept."""
    place: Owned
    critical: Owned
    """The places of a chain of causes, from its end."""
    head: Owned
    length: Owned
    tail: Owned
    """A task's start, how long it runs, and the longest path from its start to the end."""
    ready: Owned
    after: Owned
    """By precedences alone: its earliest start, and the longest path from its end."""
    use: Owned
    previous: Owned
    following: Owned
    """Its use of a machine, and its neighbours there."""
    final: Owned
    """By machine: its last task."""


@constant_record
class Stops:
    count: int
    successor: Fixed
    """The decision that says which stop follows each. Stop 0 is its value `first_value`."""
    first_value: int
    has_gaps: bool
    """Whether the stops' values are not consecutive, so that the next two are needed."""
    value: Fixed
    stop_at: Fixed
    """By value, from `first_value` on."""
    stop_of: Fixed
    """By decision."""
    is_depot: Fixed
    roams: bool
    """Whether there is just one route and no true depot, so that any stop on it may stand in for one."""
    is_optional: Fixed
    first_time: Fixed
    """By stop, for the times that are computed forwards; and then by stop again, for the others."""
    time_node: Fixed
    is_exact: Fixed
    """By arc."""
    nearest: Fixed
    neighbours: int
    shares_lengths: bool
    """Whether a leg's length can change with a successor on another route."""
    before: Owned
    depot: Owned
    """The one that its route starts from."""
    rank: Owned
    mark: Owned
    path: Owned


@mutable_record
class Values:
    value: Owned
    total: Owned
    stamp: Owned
    queue: Owned
    """The nodes that the move in hand has touched, in a stretch for each level. The next two undo it."""
    old_value: Owned
    old_total: Owned
    queue_end: Owned
    weight: Reals
    """Above zero for just the nodes that must be zero."""
    broken: Owned
    broken_at: Owned
    broken_count: int = 0
    cell_costs: int = 0
    now: int = 0
    """Counts the moves that have been priced."""


@mutable_record
class Proposal:
    """The move in hand."""

    node: Owned
    value: Owned
    size: int = 0
    is_void: int = 0
    balance: int = 0
    cost_change: int = 0
    kind: int = 0


@mutable_record
class Walk:
    wheel: Owned
    """Kinds of move, each as often as it should be drawn."""
    kind_work: Owned
    kind_tries: Owned
    kind_gains: Owned
    draws: Reals
    """Quantiles of the exponential distribution."""
    temperature: Reals
    penalty: Reals
    """The weighted total of the broken rules."""
    growth: Reals
    sizes: Owned
    """Recent changes in the objective, of which there have been `sampled`."""
    history: Reals
    tabu_until: Owned
    best: Owned
    unsaved: Owned
    """The decisions that may differ from `best`."""
    is_unsaved: Owned
    sweep: Owned
    """The decisions of the greedy pass, the last first."""
    unswept: int
    random: int
    period: int
    history_length: int = 1
    unsaved_count: int = 0
    sampled: int = 0
    critical_count: int = 0
    span: int = 0
    """The length of the schedule that was kept, if that is the goal and its paths tell of it. Otherwise 0."""
    steps: int = 0
    priced: int = 0
    countdown: int = 0
    feasible_periods: int = 0
    periods: int = 0
    best_goal: int = 2**62
    least_goal: int = 0
    is_ready: int = 0
    work: int = 0
    pause_at: int = 0


@constant_record
class LocalFlags:
    acceptance: int


@constant_record
class LocalKinds:
    has_serial: bool
    has_list: bool
    has_routes: bool


@constant_record
class LocalState:
    flags: LocalFlags
    kinds: LocalKinds
    nodes: Nodes
    choices: Choices
    times: Times
    stops: Stops
    values: Values
    move: Proposal
    kept: Proposal
    """Under tabu search, the best of the sample so far."""
    walk: Walk
