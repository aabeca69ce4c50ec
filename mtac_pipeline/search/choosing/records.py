"""The arrays that scoring and voting read and write."""

from typing import Any, Protocol

from mtac_pipeline.engine.state import Domains, Ring, Trail, Weights
from mtac_pipeline.jit.records import Fixed, Reals, Scratch, Trailed, constant_record, mutable_record

TABLE, DIFFERENT, OTHER = range(3)
RANKING, LINEAR, BORDA_W, BORDA_WT = range(4)
SILENT, COMMENTED, FAVOURED = range(3)


@constant_record
class ChoosingFlags:
    """The flags that scoring and voting read. Backtracking has these among its own."""

    trails: bool
    """Whether a trail restores the counters. Otherwise what is undone is passed on like any other change."""
    has_network: bool
    has_gates: bool
    has_weights: bool
    prunes: bool
    traces: bool
    metrics: int
    variable_rules: int
    value_rules: int


@constant_record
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


@constant_record
class Columns:
    """The scores of a list of rules, one after another, `stride` candidates in each."""

    sign: Fixed
    constant: Reals
    numerator: Fixed
    denominator: Fixed
    stride: int


@constant_record
class Rules:
    variables: Columns
    values: Columns
    first_slot: Fixed


@constant_record
class Graph:
    """By variable: each variable that shares a constraint with it, and how the two are linked."""

    first: Fixed
    neighbour: Fixed
    link: Fixed
    detail: Fixed
    """For a table, where its supports begin; for a difference, the shift."""
    original_size: Fixed
    original_words: Fixed


@constant_record
class Panel:
    """By advisor: those for variables and then those for values, each by tier."""

    metric: Fixed
    """0 for a rule."""
    rule: Fixed
    sign: Fixed
    tier: Fixed
    weight: Reals
    """For each stage in turn."""
    stage_start: Fixed
    """The number of assigned decisions at which each later stage begins."""
    stages: int
    first_for_values: int
    count: int
    preference: int
    p: int


@constant_record
class Ballot:
    """One vote. Rows of `stride` entries are by the position of a choice."""

    choice: Scratch
    tied: Scratch
    score: Reals
    """A row for each metric, and a last one for a rule."""
    strength: Reals
    """A row for each advisor."""
    total: Reals
    level_score: Reals
    """The best distinct scores of one advisor, with how many choices have each, and their strength."""
    level_size: Scratch
    level_strength: Reals
    stride: int


@mutable_record
class Trace:
    """A row for each decision on the current path, and for each failed one that branches off it."""

    support: Reals
    """By row and advisor: its relative support for the choice taken."""
    verdict: Scratch
    """By row and advisor: 0 for no comment, 2 if the choice taken was its favourite, and otherwise 1."""
    choices: Scratch
    """By row: the number of variables, and of values, to choose from."""
    digression: Scratch
    """The nodes spent under a failed decision; 0 if it has not failed."""
    nodes_before: Scratch
    assigned: Scratch
    kappa: Reals
    row_at_depth: Scratch
    top: int = 0


@mutable_record
class Advice:
    graph: Graph
    panel: Panel
    ballot: Ballot
    trace: Trace
    open_count: Trailed
    """The decisions that were open when nodes were last counted."""
    degree: Scratch
    """By variable: its open neighbours, when last counted."""
    near: Scratch
    """By variable: a stamp that marks it as a neighbour, or a neighbour's neighbour, of the chosen variable."""
    stamp: int = 0


class Chooser(Protocol):
    """A record that has these fields can be scored, and can vote."""

    flags: Any
    """With the fields of `ChoosingFlags`."""
    search: Any
    """With a count of `work`."""
    order: Any
    """With the fields of `Rules`."""
    domains: Domains
    weights: Weights
    trail: Trail
    unscored: Ring
    stale: Ring
    prunings: Ring
    nodes: Nodes
    advice: Advice
