"""From one advisor's scores to its strengths, which all advisors give on the same scale."""

import math

from mtac_pipeline.jit.bits import lowest_bit
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.choosing.records import BORDA_W, LINEAR, RANKING, Ballot, Panel


@kernel
def put(ballot: Ballot, metric: int, position: int, score: float) -> None:
    ballot.score[lowest_bit(metric) * ballot.stride + position] = score


@kernel
def _level_of(ballot: Ballot, levels: int, score: float) -> int:
    """The first level whose score is not above this one."""
    low, high = 0, levels
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ballot.level_score[middle] > score else (low, middle)
    return low


@kernel
def _find_levels(ballot: Ballot, row: int, sign: int, count: int, most: int) -> int:
    levels = 0
    for position in range(count):
        score = sign * ballot.score[row + position]
        if score == -math.inf or (levels == most and score < ballot.level_score[levels - 1]):
            continue
        level = _level_of(ballot, levels, score)
        if level < levels and ballot.level_score[level] == score:
            ballot.level_size[level] += 1
            continue
        levels = min(levels + 1, most)
        for later in range(levels - 1, level, -1):
            ballot.level_score[later], ballot.level_size[later] = (
                ballot.level_score[later - 1],
                ballot.level_size[later - 1],
            )
        ballot.level_score[level], ballot.level_size[level] = score, 1
    return levels


@kernel
def express(panel: Panel, ballot: Ballot, advisor: int, row: int, count: int) -> bool:
    """Fill the advisor's strengths from a row of scores. False if it likes all the choices the same."""
    sign = panel.sign[advisor]
    levels = _find_levels(ballot, row, sign, count, panel.p if panel.p else count)
    if levels == 0 or ballot.level_size[0] == count:
        return False
    p, commented, above = panel.p if panel.p else levels, 0, 0
    for level in range(levels):
        commented += ballot.level_size[level]
    best, last = ballot.level_score[0], ballot.level_score[levels - 1]
    for level in range(levels):
        if panel.preference == RANKING or levels == 1:
            strength = float(p - level)
        elif panel.preference == LINEAR:
            strength = 1 + (p - 1) * (ballot.level_score[level] - last) / (best - last)
        elif panel.preference == BORDA_W:
            strength = 1 + (p - 1) * (commented - above - ballot.level_size[level]) / commented
        else:
            strength = p - (p - 1) * above / commented
        ballot.level_strength[level] = strength
        above += ballot.level_size[level]
    for position in range(count):
        score = sign * ballot.score[row + position]
        strength = ballot.level_strength[_level_of(ballot, levels, score)] if score >= last else 0.0
        ballot.strength[advisor * ballot.stride + position] = strength
    return True
