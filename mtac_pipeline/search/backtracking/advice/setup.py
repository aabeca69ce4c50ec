"""A run's advice, with room for its trace, and that trace read back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.jit.records import Memory
from mtac_pipeline.propagation.model import Model
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.backtracking.advice.graph import new_graph
from mtac_pipeline.search.choosing.mixture import Mixture
from mtac_pipeline.search.choosing.panel import new_advice
from mtac_pipeline.search.choosing.records import Advice, Trace
from mtac_pipeline.support.arrays import Ints, zeros

_HALVINGS = 130
"""The most rows that halving one domain can add to a trace."""


def advice_for(model: Model, scores: Scores, mixture: Mixture) -> Advice:
    domains = model.domains
    if model.graph is None:
        model.graph = new_graph(model.constraints, model.weights, domains)
    advice = new_advice(domains, model.graph, scores, mixture)
    if mixture.trace != "none":
        rows = 2 * int(np.where(domains.wide, _HALVINGS, domains.size).sum()) + 2
        cells, by_row = rows * advice.panel.count, zeros(rows)
        advice.trace = Trace(
            np.zeros(cells), zeros(cells), zeros(2 * rows), by_row, by_row, by_row, np.zeros(rows), by_row
        )
    return advice


@dataclass(frozen=True)
class Lesson:
    """The training instances of a solved problem: a row for each, and a column for each of `Mixture.in_order`."""

    verdict: Ints
    support: NDArray[np.float64]
    choices: Ints
    """Two columns: how many variables, and how many values, there were to choose from."""
    digression: Ints
    """0 for a positive instance."""
    depth: NDArray[np.float64]
    """The share of the decisions that were assigned."""
    kappa: NDArray[np.float64]


def read_lesson(memory: Memory[Any]) -> Lesson:
    rows, advisors = memory["advice.trace.top"], memory["advice.panel.count"]

    def part(name: str, *width: int) -> Any:
        return (
            memory[f"advice.trace.{name}"][: rows * (width[0] if width else 1)].reshape(rows, *width).copy()
        )

    depth = part("assigned") / max(1, memory["domains.decisions_end"] - 1)
    return Lesson(
        part("verdict", advisors),
        part("support", advisors),
        part("choices", 2),
        part("digression"),
        depth,
        part("kappa"),
    )
