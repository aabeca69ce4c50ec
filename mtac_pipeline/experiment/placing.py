"""Where to draw places, given the cost of each leg between them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.support.arrays import Reals
from mtac_pipeline.support.deadline import keep_time

_SAMPLE = 80
_LEAST_CORRELATION = 0.9
_MOST_STRESS = 0.12
_MOST_SCALED = 2000


@dataclass(frozen=True)
class Column:
    """Numbers from the data, one for each place."""

    name: str
    values: Reals


def best_coordinates(costs: Reals, groups: Sequence[Sequence[Column]]) -> tuple[Column, Column] | None:
    """Two columns of one group whose distances, straight, by blocks or squared, best follow the costs. None if none do."""
    sample = np.arange(len(costs))[:: 1 + len(costs) // _SAMPLE]
    one, other = (sample[side] for side in np.triu_indices(len(sample), 1))
    best, found = _LEAST_CORRELATION, None
    legs = [costs[one, other], costs[other, one]]
    sides = np.minimum(*legs), np.maximum(*legs)
    for x, y in (pair for group in groups for pair in itertools.combinations(group, 2)):
        keep_time()
        across, up = abs(x.values[one] - x.values[other]), abs(y.values[one] - y.values[other])
        for distances, side in itertools.product(
            (np.hypot(across, up), across + up, across**2 + up**2), sides
        ):
            if distances.std() and side.std() and (fit := np.corrcoef(distances, side)[0, 1]) > best:
                best, found = fit, (x, y)
    return found


def scaled(costs: Reals) -> tuple[Reals, float] | None:
    """Points by classical multidimensional scaling, and their relative error. None if no plane nearly holds the costs."""
    if len(costs) > _MOST_SCALED:
        return None
    found = min(map(_scaled, _symmetric(costs)), key=lambda one: one[1])
    return found if found[1] <= _MOST_STRESS else None


def _symmetric(costs: Reals) -> Iterator[Reals]:
    """One direction may bear a charge for a vehicle, or be free, as the way home is on open routes."""
    costs = costs * (1 - np.eye(len(costs)))
    yield np.minimum(costs, costs.T)
    if (costs != costs.T).any():
        yield np.maximum(costs, costs.T)


def _scaled(distances: Reals) -> tuple[Reals, float]:
    from scipy import linalg, spatial

    keep_time()
    squares, count = distances**2, len(distances)
    means = squares.mean(axis=0)
    products = (means + means[:, None] - means.mean() - squares) / 2
    sizes, vectors = linalg.eigh(products, subset_by_index=(count - 2, count - 1))
    points = (vectors * np.sqrt(np.maximum(sizes, 0)))[:, ::-1]
    # An eigenvector's sign is arbitrary, and the map should not be.
    points *= np.sign(points[abs(points).argmax(axis=0), [0, 1]])
    errors = spatial.distance.cdist(points, points) - distances
    return points, float(np.sqrt((errors**2).sum() / squares.sum())) if squares.any() else 1.0
