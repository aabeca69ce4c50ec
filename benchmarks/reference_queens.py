"""Min-conflicts for n queens and nothing else, as the paper has it, in Numba.

The greedy start draws from the free columns, as in the paper's version for large boards. A repair is one pass over
the columns.
"""

import time

import numpy as np
from numba import njit

_DRAWS = 256


@njit(cache=True, inline="always")
def _below(state: np.ndarray, bound: int) -> int:
    state[0] = (state[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return (state[0] * bound) >> 32


@njit(cache=True)
def _least_attacked(row: int, present: int, lines: tuple, random: np.ndarray) -> int:
    columns, rising, falling = lines
    n, fewest, ties = len(columns), 255, 0
    attacks = columns + rising[row : row + n] + falling[n - 1 - row : 2 * n - 1 - row]
    if present >= 0:
        attacks[present] = 255
    for column in range(n):
        fewest = min(fewest, attacks[column])
    for column in range(n):
        ties += attacks[column] == fewest
    skip = _below(random, ties)
    for column in range(n):
        skip -= attacks[column] == fewest
        if skip < 0:
            return column
    return present


@njit(cache=True, inline="always")
def _mark(row: int, column: int, lines: tuple, step: int) -> None:
    columns, rising, falling = lines
    columns[column] += step
    rising[row + column] += step
    falling[len(columns) - 1 - row + column] += step


@njit(cache=True, inline="always")
def _attacks(row: int, column: int, lines: tuple) -> int:
    columns, rising, falling = lines
    return columns[column] + rising[row + column] + falling[len(columns) - 1 - row + column]


@njit(cache=True)
def _search(n: int, seed: int) -> tuple[np.ndarray, int]:
    lines = np.zeros(n, np.uint8), np.zeros(2 * n, np.uint8), np.zeros(2 * n, np.uint8)
    queen, free, left = np.empty(n, np.int32), np.arange(n).astype(np.int32), n
    random = np.full(1, seed * 2654435761 & 0xFFFFFFFF)
    for row in range(n):
        queen[row] = -1
        for tried in range(min(left, _DRAWS)):
            at = tried + _below(random, left - tried) if left <= _DRAWS else _below(random, left)
            column = free[at]
            if not _attacks(row, column, lines):
                left -= 1
                queen[row], free[at] = column, free[left]
                break
            if left <= _DRAWS:
                free[at], free[tried] = free[tried], column
        if queen[row] < 0:
            queen[row] = _least_attacked(row, -1, lines, random)
        _mark(row, queen[row], lines, 1)
    suspects, repairs = [row for row in range(n) if _attacks(row, queen[row], lines) > 3], 0
    while suspects:
        at = _below(random, len(suspects))
        row = suspects[at]
        if _attacks(row, queen[row], lines) == 3:
            suspects[at] = suspects[-1]
            suspects.pop()
            continue
        _mark(row, queen[row], lines, -1)
        column = _least_attacked(row, queen[row], lines, random)
        if _attacks(row, column, lines):
            for other in range(n):
                hit = queen[other] == column or abs(queen[other] - column) == abs(other - row)
                if hit and other != row and other not in suspects:
                    suspects.append(other)
        queen[row], repairs = column, repairs + 1
        _mark(row, column, lines, 1)
    return queen, repairs


def solve(n: int, seed: int) -> tuple[list[int], int, float]:
    """The columns, the number of repairs, and the seconds until the answer is a list, as `mtac solve` counts them."""
    started = time.perf_counter()
    queen, repairs = _search(n, seed)
    return queen.tolist(), repairs, time.perf_counter() - started
