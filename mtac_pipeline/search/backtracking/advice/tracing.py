"""Keeps the training instances: the decisions on the current path, and the failed ones that branch off it."""

from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.backtracking.advice.pair_metrics import constrainedness
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.choosing.records import COMMENTED, FAVOURED, SILENT


@kernel
def begin_row(state: State) -> None:
    trace, advisors = state.advice.trace, state.advice.panel.count
    for cell in range(trace.top * advisors, (trace.top + 1) * advisors):
        trace.verdict[cell] = SILENT
    trace.assigned[trace.top] = state.domains.decisions_end - 1 - state.advice.open_count[0]
    if state.flags.traces_kappa:
        trace.kappa[trace.top] = constrainedness(state)


@kernel
def note_supports(state: State, first: int, end: int, count: int, winner: int) -> None:
    trace, panel, ballot = state.advice.trace, state.advice.panel, state.advice.ballot
    trace.choices[2 * trace.top + (first >= panel.first_for_values)] = count
    for advisor in range(first, end):
        cell, row = trace.top * panel.count + advisor, advisor * ballot.stride
        if trace.verdict[cell] != SILENT:
            total, most = 0.0, 0.0
            for position in range(count):
                total, most = (
                    total + ballot.strength[row + position],
                    max(most, ballot.strength[row + position]),
                )
            trace.support[cell] = ballot.strength[row + winner] * count / total - 1
            trace.verdict[cell] = FAVOURED if ballot.strength[row + winner] == most else COMMENTED


@kernel
def end_row(state: State) -> None:
    """Just before the decision's level opens."""
    trace = state.advice.trace
    trace.row_at_depth[state.search.depth] = trace.top
    trace.nodes_before[trace.top], trace.digression[trace.top] = state.search.nodes, 0
    trace.top += 1


@kernel
def note_digression(state: State) -> None:
    """The decision at this depth has failed. What was decided inside it teaches nothing."""
    trace = state.advice.trace
    row = trace.row_at_depth[state.search.depth]
    trace.digression[row], trace.top = state.search.nodes - trace.nodes_before[row], row + 1
