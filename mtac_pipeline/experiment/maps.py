"""A solution as routes on a map, for any spec in which local search finds routes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.terms import evaluated
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.experiment.placing import Column, best_coordinates, scaled
from mtac_pipeline.experiment.solved import Solved, functional_of, value_label
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Derived, GivenTable
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.finding import find_structure
from mtac_pipeline.search.local.structure.folding import fold_tables, value_under
from mtac_pipeline.search.local.structure.lowering import TAKEN_WHOLE, lower
from mtac_pipeline.search.local.structure.rewriting import inline_sums
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import Ints, Reals, filled
from mtac_pipeline.support.deadline import keep_time

_FEWEST_PLACES = 4


def map_of(solved: Solved) -> dict[str, Any] | None:
    """Each route lists its places by their positions in `points`, from a depot to a depot, or round one tour."""
    if not isinstance(routes := solved.timing or _stated(solved.instance), Routes):
        return None
    successors = routes.group.variables
    stops = np.sort(solved.values[successors])
    costs = _leg_costs(solved.instance, successors, stops)
    depots = routes.depots[:0] if routes.roams else routes.depots
    heads, place = np.unique(_originals(costs, depots), return_inverse=True)
    if len(heads) < _FEWEST_PLACES:
        return None
    costs, found = costs[np.ix_(heads, heads)], dict[str, Any]()
    if pair := best_coordinates(costs, list(_columns(solved, stops[heads]))):
        points, found["axes"] = np.stack([one.values for one in pair], axis=1), [one.name for one in pair]
    elif placed := scaled(costs):
        points, found["error"] = placed
    else:
        return None
    following, family = stops.searchsorted(solved.values[successors]), solved.family_of(successors[0])
    return found | {
        "points": [[float(f"{number:.7g}") for number in point] for point in points.tolist()],
        "labels": [value_label(family, stop) for stop in stops[heads].tolist()],
        "depots": np.unique(place[depots]).tolist(),
        "routes": [place[route].tolist() for route in _followed(following.tolist(), depots.tolist())],
    }


def _stated(instance: Instance) -> Serial | Routes | None:
    """For routes among names, which need no decision that could be a time."""
    nodes = (node for constraint in instance.spec.constraints.values() for node in constraint.walk())
    is_stated = any(isinstance(node, s.Circuit) for node in nodes)
    return find_structure(functional_of(instance)).timing if is_stated else None


def _leg_costs(instance: Instance, successors: Ints, stops: Ints) -> Reals:
    """What the objective charges each stop for each successor.

    The search's own network will not do, as it keeps a stop's costs only up to a constant.
    """
    functional = functional_of(replace(instance, spec=replace(instance.spec, constraints={})))
    network, _ = lower(functional.csp.in_kinds(TAKEN_WHOLE), functional.formulas, functional.memberships)
    goal = network.add(gates.SUM, Linear.of_variables(np.array([functional.csp.goal])))
    inline_sums(network)
    stop_of = filled(len(network), NONE)
    stop_of[successors] = np.arange(len(stops))
    root, items = fold_tables(network, stop_of != NONE, int(goal[0])), network.forms(goal)
    node, costs = terms.variable(items.term), np.zeros((len(stops), len(stops)))
    is_leg = (stop_of[node] != NONE) & (terms.kind(items.term) == terms.EQUAL)
    is_leg &= np.isin(terms.value(items.term), stops)
    legs = stop_of[node[is_leg]], stops.searchsorted(terms.value(items.term[is_leg]))
    np.add.at(costs, legs, items.coefficient[is_leg])
    for at in ((root[node] > 0) & ~is_leg).nonzero()[0].tolist():
        keep_time()
        read = value_under(network, root, filled(len(stops), node[at]), stops)
        costs[stop_of[root[node[at]]]] += items.coefficient[at] * evaluated(items.term[at], read)
    return costs


def _originals(costs: Reals, depots: Ints) -> Ints:
    """For each stop, the first at the same place. Depots are at one place if all their legs to customers cost the same."""
    found, seen = np.arange(len(costs)), dict[bytes, int]()
    customers = np.setdiff1d(found, depots)
    for depot in sorted(depots.tolist()):
        found[depot] = seen.setdefault(
            costs[depot, customers].tobytes() + costs[customers, depot].tobytes(), depot
        )
    return found


def _columns(solved: Solved, stops: Ints) -> Iterator[list[Column]]:
    """The given numbers that could be coordinates of these stops, grouped by the set that they are over."""
    instance, by_set = solved.instance, dict[str, list[Column]]()
    tables = {
        name: one
        for name, one in instance.spec.declarations.items()
        if isinstance(one, GivenTable | Derived)
        and all(len(solved.declared.data.named(axis).columns) == 1 for axis in one.axes)
    }
    for name, table in tables.items():
        if isinstance(table, Derived):
            continue
        entries = np.asarray(instance.values[name], dtype=np.float64) / instance.unit**table.type.degree
        if table.values is None and entries.ndim == 1:
            by_set.setdefault(table.axes[0], []).append(Column(name, entries))
        elif table.values is None and entries.shape[1:] == (2,):
            (sides,) = solved.declared.data.named(table.axes[1]).columns
            is_named = table.axes[1] in instance.named_sets
            labels = [instance.names[side] if is_named else side for side in sides.tolist()]
            own = [Column(f"{name}[{label}]", entries[:, at]) for at, label in enumerate(labels)]
            by_set.setdefault(table.axes[0], []).extend(own)
    for name, columns in by_set.items():
        for rows in _ways_to_index(solved, tables, name, stops):
            yield [Column(column.name, column.values[rows]) for column in columns]


def _ways_to_index(
    solved: Solved, tables: dict[str, GivenTable | Derived], places: str, stops: Ints
) -> Iterator[Ints]:
    """Each stop's position in the set `places`: by its own value, by its order, or through a table."""
    named = solved.declared.data.named
    own = named(places).position([stops])
    if (own == NONE).sum() <= (spare := np.setdiff1d(np.arange(named(places).size), own)).size <= 1:
        own[own == NONE] = spare[:1]
    if (own != NONE).all():
        yield own
    if named(places).size == len(stops):
        yield np.arange(len(stops))
    for name, table in tables.items():
        if len(table.axes) == 1 and (isinstance(table, Derived) or table.values == places):
            at = named(table.axes[0]).position([stops])
            if (at != NONE).all():
                at = named(places).position([np.asarray(solved.instance.values[name])[at]])
            if (at != NONE).all():
                yield at


def _followed(following: list[int], depots: list[int]) -> Iterator[list[int]]:
    """The routes that serve anyone. With no depots, the tour begins at its first stop."""
    depots = depots or [stop for stop, then in enumerate(following) if then != stop][:1]
    ends = set(depots)
    for depot in depots:
        route = [depot, following[depot]]
        while route[-1] not in ends:
            route.append(following[route[-1]])
        if len(route) > 2:
            yield route
