"""The constraint graph."""

from collections.abc import Sequence

import numpy as np

from mtac_pipeline.engine.state import Domains, Weights
from mtac_pipeline.search.choosing.records import OTHER, Graph
from mtac_pipeline.support.arrays import (
    Ints,
    filled,
    join,
    lengths_of,
    owners,
    run_heads,
    spans,
    starts,
    tally,
    zeros,
)

LARGEST_SCOPE = 128
"""A constraint on more variables gives no edges: they would be many, and tell the variables little apart."""


def graph_of(scopes: Weights, domains: Domains, known: Sequence[tuple[Ints, Ints, int, Ints]] = ()) -> Graph:
    """`known` are edges of which more is known: their two ends, their link and their details."""
    first, second = pairs_within(scopes.first_item)
    kinds = [*known, (scopes.item_variable[first], scopes.item_variable[second], OTHER, zeros(len(first)))]
    source, target, detail = (join([kind[column] for kind in kinds]) for column in (0, 1, 3))  # type: ignore[misc]
    link = join([filled(len(kind[0]), kind[2]) for kind in kinds])
    # Of several constraints on the same two variables, the edge keeps the first, which says most.
    order = (source * domains.count + target).argsort(kind="stable")
    order = order[
        run_heads(source[order], target[order])
        & (source != target)[order]
        & (np.minimum(source, target)[order] > 0)
    ]
    return Graph(
        starts(tally(source[order], domains.count)),
        target[order],
        link[order],
        detail[order],
        domains.size,
        domains.words,
    )


def pairs_within(first_item: Ints) -> tuple[Ints, Ints]:
    lengths = lengths_of(first_item)
    partners = (lengths * (lengths <= LARGEST_SCOPE)).repeat(lengths)
    return owners(partners), spans(first_item[:-1].repeat(lengths), partners)
