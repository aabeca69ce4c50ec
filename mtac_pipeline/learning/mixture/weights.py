"""A weight profile, and the credits and penalties that change it."""

from collections.abc import Mapping, Sequence

import numpy as np

from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.search.backtracking.advice.setup import Lesson
from mtac_pipeline.search.choosing.mixture import BENCHMARKS, Member
from mtac_pipeline.search.choosing.records import FAVOURED, SILENT
from mtac_pipeline.support.arrays import Reals

FIRST_WEIGHT = 0.05
_SAVED_COMMENTS = 100
"""A saved weight counts as the mean of this many comments, so that one problem does not wipe it out."""

Weights = tuple[float, ...]


def adjustments(
    lesson: Lesson, for_values: Sequence[bool], settings: MixtureSettings, nodes: int, fewest_nodes: int
) -> Reals:
    """Each advisor's credit, or as a negative number its penalty, from each training instance."""
    negative, is_value = lesson.digression[:, None] > 0, np.array(for_values, dtype=np.int64)
    if settings.algorithm == "dwl":
        smallness = fewest_nodes / nodes
        credit = np.where(is_value, 1 / (1 + smallness), smallness)
        return np.where(negative, -lesson.digression[:, None] / nodes, credit) * (lesson.verdict == FAVOURED)
    support = np.maximum(lesson.support, 0) * (lesson.verdict != SILENT)
    amounts = np.where(negative, -support / np.maximum(lesson.choices[:, is_value], 1), support)
    if settings.algorithm == "rswl":
        return amounts
    hard = (
        abs(lesson.kappa - 1) < settings.kappa_band
        if settings.algorithm == "rswl_kappa"
        else lesson.depth < settings.top_share
    )
    # A right decision earns only where it was hard, and a wrong one costs only where it was easy.
    return amounts * (hard[:, None] != negative)


class Profile:
    """A weight is the mean of the advisor's credits and penalties over its comments, and never below zero."""

    def __init__(self, names: Sequence[str], settings: MixtureSettings, saved: Mapping[str, Weights]) -> None:
        self._settings = settings
        self._row = {name: at for at, name in enumerate((*names, *BENCHMARKS))}
        shape = len(self._row), len(settings.stages) + 1
        self._total, self._comments = np.full(shape, FIRST_WEIGHT), np.ones(shape)
        self._fewest_nodes = 2**62
        for name in saved.keys() & self._row.keys():
            weights = saved[name] if len(saved[name]) == shape[1] else np.mean(saved[name])
            self._total[self._row[name]] = _SAVED_COMMENTS * np.array(weights)
            self._comments[self._row[name]] = _SAVED_COMMENTS

    @property
    def weights(self) -> dict[str, Weights]:
        means = np.maximum(self._total / self._comments, 0).round(6)
        return {name: tuple(means[row].tolist()) for name, row in self._row.items()}

    def learn(self, members: Sequence[Member], lesson: Lesson, nodes: int) -> None:
        nodes = max(nodes, 1)
        self._fewest_nodes = min(self._fewest_nodes, nodes)
        amounts = adjustments(
            lesson, [member.orders_values for member in members], self._settings, nodes, self._fewest_nodes
        )
        stage = np.searchsorted(self._settings.stages, lesson.depth, side="right")
        in_stage = (stage[:, None] == np.arange(self._total.shape[1])).astype(float)
        rows = [self._row[member.name] for member in members]
        self._total[rows] += amounts.T @ in_stage
        self._comments[rows] += (lesson.verdict != SILENT).T @ in_stage

    def above_benchmarks(self) -> list[Member]:
        """Heaviest first. In a stage where an advisor does not beat its benchmark, it has no weight."""
        weights, members = self.weights, []
        bars = {advisor.orders_values: weights[name] for name, advisor in BENCHMARKS.items()}
        for name, own in weights.items():
            bar = bars[Member(name, own).orders_values]
            kept = tuple(weight * (weight > least) for weight, least in zip(own, bar, strict=True))
            members += [Member(name, kept)] if any(kept) else []
        return sorted(members, key=lambda member: -sum(member.weights))
