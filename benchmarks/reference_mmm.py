"""A solver for Minimum Maximal Matching alone, written directly in Numba: the yardstick for the specialised engine.

It searches the same tree as the engine under MAC and 2-way branching, with the same ties and restarts. It gains
by knowing the problem: it counts open edges at each vertex, where the engine watches a clause for each edge.
"""

import time
from typing import Any

import numba
import numpy as np

OPEN = -1
MOST_NEIGHBOURS, FEWEST_NEIGHBOURS, MOST_OPEN_NEIGHBOURS = range(3)


@numba.njit(cache=True, _nrt=False)
def _search(
    ends: Any,
    first: Any,
    edge_at: Any,
    other_at: Any,
    ranking: Any,
    ties_end: Any,
    scratch: Any,
    free: Any,
    matched: Any,
    k: int,
    dynamic: bool,
    first_value: int,
    restart_after: int,
    random: int,
    node_limit: int,
) -> tuple[bool, int]:
    count = len(ranking)
    value, trail, marks, cursors, queue = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    top = depth = cursor = size = nodes = failures = 0
    edge, setting, shuffle = -1, 0, True
    while True:
        if shuffle:
            for position in range(count):
                random = (random * 1664525 + 1013904223) & 0xFFFFFFFF
                partner = position + ((random * (ties_end[position] - position)) >> 32)
                ranking[position], ranking[partner] = ranking[partner], ranking[position]
            shuffle, cursor = False, 0
        # Set the edge, then look at each unmatched vertex that is down to one open edge or none.
        failed, waiting = False, 0
        if nodes == 0 and top == 0:
            for vertex in range(len(free)):
                if free[vertex] == 1:
                    queue[waiting], waiting = vertex, waiting + 1
        while not failed and (edge >= 0 or waiting):
            if edge >= 0:
                value[edge], trail[top], top = setting, edge, top + 1
                for side in range(2):
                    vertex = ends[2 * edge + side]
                    free[vertex] -= 1
                    matched[vertex] = setting
                    if setting == 0 and free[vertex] <= 1:
                        queue[waiting], waiting = vertex, waiting + 1
                if setting:
                    size += 1
                    for side in range(2):
                        vertex = ends[2 * edge + side]
                        for at in range(first[vertex], first[vertex + 1]):
                            if value[edge_at[at]] == OPEN:
                                value[edge_at[at]], trail[top], top = 0, edge_at[at], top + 1
                                free[vertex] -= 1
                                free[other_at[at]] -= 1
                                if free[other_at[at]] <= 1:
                                    queue[waiting], waiting = other_at[at], waiting + 1
                    if size == k:
                        for other in range(count):
                            if not (matched[ends[2 * other]] or matched[ends[2 * other + 1]]):
                                failed = True
                                break
                        if not failed:
                            return True, nodes
                edge = -1
                continue
            vertex = queue[waiting - 1]
            for at in range(first[vertex], first[vertex] if matched[vertex] else first[vertex + 1]):
                other = other_at[at]
                if not matched[other] and free[vertex] + free[other] - (value[edge_at[at]] == OPEN) <= 1:
                    holder = vertex if free[vertex] else other
                    failed = free[holder] == 0
                    for place in range(first[holder], first[holder + 1]):
                        if value[edge_at[place]] == OPEN:
                            edge, setting = edge_at[place], 1
                    break
            if edge < 0:
                waiting -= 1
        if failed:
            if depth == 0:
                return False, nodes
            failures += 1
            shuffle = 0 < restart_after <= failures
            depth = 0 if shuffle else depth - 1
            cursor, edge = cursors[depth], trail[marks[depth]]
            setting = 1 - value[edge]
            while top > marks[depth]:
                top -= 1
                undone = trail[top]
                for side in range(2):
                    free[ends[2 * undone + side]] += 1
                    matched[ends[2 * undone + side]] -= value[undone]
                size -= value[undone]
                value[undone] = OPEN
            if shuffle:
                edge, failures, restart_after = -1, 0, restart_after + (restart_after + 1) // 2
            continue
        while cursor < count and value[ranking[cursor]] != OPEN:
            cursor += 1
        if cursor == count:
            return True, nodes
        if nodes == node_limit:
            return False, nodes
        edge, best = ranking[cursor], -1
        for position in range(cursor, count if dynamic else cursor):
            other = ranking[position]
            if value[other] == OPEN and free[ends[2 * other]] + free[ends[2 * other + 1]] > best:
                edge, best = other, free[ends[2 * other]] + free[ends[2 * other + 1]]
        marks[depth], cursors[depth], depth = top, cursor, depth + 1
        setting, nodes = first_value, nodes + 1


def solve(
    data: dict[str, Any], order: int, first_value: int, restarts: int, node_limit: int
) -> tuple[list[int] | None, int, float]:
    """The chosen edges, if any; the nodes; and the seconds of search. For k of 1 or more, and the engine's seed 0."""
    ends = np.array(data["endpoint"])[:, 1].copy()
    count, degree = len(ends) // 2, np.bincount(ends, minlength=data["Vertex"])
    at = ends.argsort(kind="stable")
    key = degree[ends].reshape(count, 2).sum(axis=1) * {MOST_NEIGHBOURS: -1, FEWEST_NEIGHBOURS: 1}.get(
        order, 0
    )
    ranking = key.argsort(kind="stable")
    scratch = np.full((5, 4 * count + len(degree)), OPEN)
    graph = ends, np.append(0, degree.cumsum()), at >> 1, ends[at ^ 1]
    arguments = (
        *graph,
        ranking,
        key[ranking].searchsorted(key[ranking], "right"),
        scratch,
        degree,
        0 * degree,
    )
    started = time.perf_counter()
    found, nodes = _search(
        *arguments, data["k"], order == MOST_OPEN_NEIGHBOURS, first_value, restarts, 0, node_limit
    )
    seconds = time.perf_counter() - started
    return (scratch[0, :count] == 1).astype(int).tolist() if found else None, nodes, seconds
