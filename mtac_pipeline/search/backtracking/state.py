"""What backtracking adds to the state of propagation."""

from mtac_pipeline.engine.limits import NO_LIMIT
from mtac_pipeline.engine.state import NONE, Progress, PropagationFlags, Ring
from mtac_pipeline.jit.records import Fixed, Owned, Scratch, Trailed, constant_record, mutable_record
from mtac_pipeline.propagation.state import Propagation
from mtac_pipeline.search.choosing.records import Advice, Nodes, Rules


@constant_record
class Flags(PropagationFlags):
    two_way: bool
    restarts: bool
    luby: bool
    last_conflict: bool
    presorts: bool
    """Whether the whole order of the variables is worked out before each run, from semi-static rules."""
    rescores: bool
    """Whether any rule's scores are read during search."""
    optimises: bool
    breaks_symmetry: bool
    orders_first: bool
    """Whether the orders of tasks are decided before any decision. Their starts then need no search."""
    colours_first: bool
    """Whether a subset store's elements are chosen first, in colour order, for as long as that pays."""
    covers_first: bool
    """Whether a cover's prices choose, for as long as it has a demand to meet."""
    walks: bool
    """Whether a subset store stands alone, and lists its subsets without the domains."""
    prunes: bool
    probes: bool
    votes: bool
    metrics: int
    """Those of the advisors that vote, as bits."""
    traces: bool
    traces_kappa: bool
    has_gates: bool
    trails: bool
    variable_rules: int
    """Those left after the leading static ones, by which the variables are sorted beforehand."""
    value_rules: int


@constant_record
class Order(Rules):
    ranking: Scratch
    """The decisions, best first by the leading static rules. Ties stand together, shuffled."""
    ties_end: Fixed
    cursor: Trailed
    """Every variable ranked before this is assigned."""
    sequence: Scratch
    """With `presorts`, the decisions in the order in which they are taken."""


@mutable_record
class Walk:
    """The path among the subsets of a store that stands alone. All but `branches` are by depth."""

    candidates: Owned
    branches: Owned
    """A stack of the elements still to try, each with its colour, ascending within a depth."""
    first_branch: Owned
    path: Owned
    top: int = 0
    depth: int = 0
    chosen_before: int = NONE
    """How many elements were chosen when the walk began."""


@mutable_record
class Search(Progress):
    variable: Scratch
    """By depth: the decision taken, and the trail's top before it."""
    value: Scratch
    relation: Scratch
    mark: Scratch
    solution: Scratch
    fixed: Fixed
    """The first `fixed_count` of these decisions must take their values in `solution`."""
    random: int
    restart_after: int
    node_limit: int = NO_LIMIT
    counting: bool = False
    fixed_count: int = 0
    guided: int = 0
    """Whether `solution` holds values to try first, until the search finds its own."""
    goal: int = 0
    bound: int = 2**62
    """The goal's value must be at most this: one less than in the best solution so far."""
    floor: int = 0
    """The goal's lower bound at the root."""
    objective_step: int = 0
    """The most by which a run asks to beat `bound`."""
    tries_earliest: int = 0
    """Whether an order has been decided since the earliest starts were last tried."""
    phase: int = 0
    same_variable: int = NONE
    order: int = NONE
    conflicted: int = NONE
    """With `last_conflict`, the variable of a failed decision, until it has been assigned without failing."""
    conflicted_order: int = NONE
    by_colour: int = 1
    """With `colours_first`: whether this run follows the colours, rather than the rules."""
    other_failures: int = 0
    """Since the last restart, those that the subset store did not cause."""
    narrow_first: int = 0
    """Whether every narrow variable is assigned before a wide one is halved."""
    presorted: int = 0
    probed_variable: int = NONE
    probed_value: int = 0
    nodes: int = 0
    failures: int = 0
    failures_at_restart: int = 0
    luby_round: int = 1
    luby_factor: int = 1
    solutions: int = 0


@mutable_record
class Verdict:
    """What Python has found at a pause: a depth whose node has no solution, or bounds on a variable."""

    depth: int = 0
    variable: int = 0
    low: int = 0
    high: int = 0


@constant_record
class State(Propagation):
    flags: Flags
    search: Search
    stale: Ring
    """Nodes with a changed input."""
    prunings: Ring
    """Pruning nodes whose condition has come true."""
    nodes: Nodes
    order: Order
    advice: Advice
    walk: Walk
    verdict: Verdict
