"""Finds the permutations that are routes, and says so to a solver that can use it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.circuit import DEPOT, OPTIONAL, REQUIRED, Circuits
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import Row
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.functional import Functional
from mtac_pipeline.grounding.routes.depots import find_depots
from mtac_pipeline.grounding.routes.legs import Cases, find_cases
from mtac_pipeline.grounding.routes.reading import Reader
from mtac_pipeline.grounding.routes.steps import Steps, find_steps
from mtac_pipeline.grounding.routes.walks import find_walk
from mtac_pipeline.support.arrays import EMPTY, Ints, Mask, filled, join, owners, tally

_FEWEST_STOPS, _MOST_STOPS = 3, 4096
_MOST_TRIED = 8
"""Permutations. Each costs a pass over the CSP."""


@dataclass(frozen=True)
class Routing:
    """In every solution the reader's successors are a permutation, and each cycle of several stops passes a depot."""

    reader: Reader
    cases: Cases
    steps: Steps
    depots: Mask | None
    """None if none are stated, and no quantity shows any. The routing is then single."""
    is_single: bool
    """Whether there is at most one such cycle, whatever the depots."""
    walk: tuple[Ints, Ints] | None
    """As `find_walk` gives it."""
    stated: Ints
    """The circuits that state it, each with demands of its own."""

    @property
    def roles(self) -> Ints:
        found = np.where(self.cases.barred.diagonal(), REQUIRED, OPTIONAL)
        return found if self.is_single or self.depots is None else np.where(self.depots, DEPOT, found)


def add_routes(builder: Builder, families: Sequence[model.Family]) -> None:
    """A circuit for each routing that none states yet."""
    if not any(_permutations(builder.block(AllDifferent), builder.low, builder.high, families)):
        return
    functional = builder.finish_functional(families, EMPTY, [])
    for routing in _implied_routings(functional):
        reader, size = routing.reader, len(routing.reader.successors)
        columns = reader.successors, filled(size, -int(reader.values[0])), routing.roles
        with builder.implied():
            builder.add(Circuits(filled(1, size), *columns, is_implied=filled(1, 1)))


def find_routings(functional: Functional) -> Iterator[Routing]:
    """Those that circuits state, and then those that the other constraints imply. The successors are decisions."""
    csp = functional.csp
    alike: dict[tuple[int, ...], tuple[Row, list[int]]] = {}
    for number, row in enumerate(csp[Circuits].rows()):
        alike.setdefault((*row.variables, *row.offsets, *row.labels, *row.roles), (row, []))[1].append(number)
    for row, stated in islice(alike.values(), _MOST_TRIED):
        successors, roles = np.array(row.variables), np.array(row.roles)
        is_plain = len(set(row.variables)) == len(successors) and successors.max() < csp.decisions_end
        is_plain &= len(set(row.offsets)) == 1 and _FEWEST_STOPS <= len(successors) <= _MOST_STOPS
        if is_plain:
            reader = Reader(functional, successors, np.array(row.labels) - row.offsets[0])
            if routing := _routing(reader, roles, None, np.array(stated)):
                yield routing
    yield from _implied_routings(functional)


def _implied_routings(functional: Functional) -> Iterator[Routing]:
    csp = functional.csp
    is_taken = tally(csp[Circuits].variables, len(csp.low)) > 0
    tried, links = 0, None
    for successors, first in _permutations(csp[AllDifferent], csp.low, csp.high, csp.families):
        links = _may_link(csp) if links is None else links
        if tried < _MOST_TRIED and links[successors].any() and not is_taken[successors].any():
            tried, walk = tried + 1, find_walk(csp, successors, first)
            reader = Reader(functional, successors, first + np.arange(len(successors)))
            if routing := _routing(reader, filled(len(successors), REQUIRED) if walk else None, walk, EMPTY):
                is_taken[successors] = True
                yield routing


def _routing(
    reader: Reader, roles: Ints | None, walk: tuple[Ints, Ints] | None, stated: Ints
) -> Routing | None:
    """The `roles` are given for successors that are known to form a circuit, or routes."""
    if not (cases := find_cases(reader, roles is not None)):
        return None
    steps = find_steps(reader, cases)
    if roles is not None:
        cases.barred[roles == REQUIRED, roles == REQUIRED] = True
        if DEPOT in roles:
            return Routing(reader, cases, steps, roles == DEPOT, False, walk, stated)
    depots = find_depots(reader, cases, steps)
    if depots is None and roles is None:
        return None
    return Routing(reader, cases, steps, depots, roles is not None, walk, stated)


def _permutations(
    rows: AllDifferent, low: Ints, high: Ints, families: Sequence[model.Family]
) -> Iterator[tuple[Ints, int]]:
    """Ascending decisions that take every value of an interval, and the first of those values. There are other decisions."""
    if not len(rows):
        return
    least, most = rows.extremes(low, high)
    end = families[-1].first + families[-1].count
    fits = (most - least + 1 == rows.length) & (rows.length >= _FEWEST_STOPS)
    for row in (fits & (rows.length <= min(_MOST_STOPS, end - 2))).nonzero()[0].tolist():
        items = slice(rows.start[row], rows.start[row + 1])
        variables, offsets = np.sort(rows.variables[items]), rows.offsets[items]
        if np.diff(variables, prepend=0).all() and variables[-1] < end and (offsets == offsets[0]).all():
            yield variables, int(least[row] - offsets[0])


def _may_link(csp: model.Csp) -> Mask:
    """The variables that may choose among other decisions, or be the condition of a constraint on two of them."""
    if csp[Elements].variable_entries(csp)[1].any():
        return np.ones(len(csp.low), dtype=np.bool_)
    clauses = csp[Clauses]
    owner, read = owners(clauses.length), terms.variable(clauses.literals)
    has_test = tally(owner[read >= csp.decisions_end], len(clauses)) > 0
    conditions = terms.variable(join([csp[Linears].condition, csp[Cardinalities].condition]))
    return tally(join([conditions, read[has_test[owner]]]), len(csp.low)) > 0
