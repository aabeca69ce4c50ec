"""A CSP laid out for the propagators. It is built once, whatever configurations then run on it."""

import itertools
from functools import cached_property

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.arrays import EMPTY, Ints, group, join, lengths_of, owners, run_heads, spans
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.engine.domains import new_domains
from mtac_pipeline.engine.propagators.all_different import new_distinct
from mtac_pipeline.engine.propagators.binary_table import new_arcs, suits_arcs
from mtac_pipeline.engine.propagators.counters import new_counters
from mtac_pipeline.engine.propagators.element import new_elements
from mtac_pipeline.engine.propagators.linear import new_linears
from mtac_pipeline.engine.propagators.maximum import new_maxima
from mtac_pipeline.engine.propagators.not_equal import new_not_equal
from mtac_pipeline.engine.propagators.operation import new_operations
from mtac_pipeline.engine.propagators.table import new_tables
from mtac_pipeline.engine.state import Constraints, Weights
from mtac_pipeline.engine.weights import new_weights

Scopes = list[tuple[Ints, Ints]]
"""Pairs of columns: a constraint's number, and a variable in it."""


class Model:
    def __init__(self, csp: Csp) -> None:
        self.csp = csp
        binary = suits_arcs(csp)
        counters = new_counters(csp)
        sizes: list[int] = [
            counters.count,
            len(csp.disequalities),
            len(csp.all_different),
            int(binary.sum()),
            len(csp.linears),
        ]
        sizes += [int((~binary).sum()), len(csp.elements), len(csp.maxima), len(csp.operations)]
        pairs, distinct, arcs, linears, tables, elements, maxima, operations, count = itertools.accumulate(
            sizes
        )
        queued = (
            new_linears(csp.linears, linears),
            new_tables(csp, (~binary).nonzero()[0], tables),
            new_elements(csp, elements),
            new_maxima(csp.maxima, maxima),
            new_operations(csp.operations, operations),
        )
        immediate = (
            counters,
            new_not_equal(csp, pairs),
            new_distinct(csp, distinct),
            new_arcs(csp, binary.nonzero()[0], arcs),
        )
        self.constraints = Constraints(*immediate, *queued, EMPTY, EMPTY, count)
        if linears < count:
            constraint, variable = self._distinct(self._queued_scopes())
            order, first_watcher = group(variable, len(csp.low))
            self.constraints = Constraints(*immediate, *queued, first_watcher, constraint[order], count)
        self.domains = new_domains(csp, self.constraints.arcs.other)

    @cached_property
    def weights(self) -> Weights:
        counters, pairs, distinct, arcs = (
            self.constraints.counters,
            self.constraints.not_equal,
            self.constraints.distinct,
            self.constraints.arcs,
        )
        scopes = [
            (owners(lengths_of(counters.first_item)), terms.variable(counters.atom[counters.item_code >> 1])),
            (pairs.constraint, pairs.other),
            (distinct.item_row + distinct.first_constraint, distinct.variable),
            (arcs.constraint, arcs.other),
            (self.constraints.watcher, owners(lengths_of(self.constraints.first_watcher))),
        ]
        return new_weights(*self._distinct(scopes), self.constraints.count, len(self.csp.low))

    def _queued_scopes(self) -> Scopes:
        csp, rows = self.csp, self.constraints
        scopes: Scopes = []

        def add(first_constraint: int, *columns: Ints, lengths: Ints | None = None) -> None:
            for column in columns:
                numbers = np.arange(len(column)) if lengths is None else owners(lengths)
                scopes.append((numbers + first_constraint, column))

        add(rows.linears.first_constraint, terms.variable(rows.linears.term), lengths=csp.linears.length)
        add(rows.linears.first_constraint, terms.variable(rows.linears.condition))
        add(rows.tables.first_constraint, rows.tables.variable, lengths=lengths_of(rows.tables.first_item))
        add(rows.tables.first_constraint, terms.variable(rows.tables.condition))
        index = rows.elements.index
        # A slice holds either variables or constants throughout, and constants wake nobody.
        first_entry = rows.elements.base + csp.low[index]
        reach = (csp.high - csp.low + 1)[index] * (csp.entries.variable[first_entry] != terms.ZERO)
        add(rows.elements.first_constraint, csp.entries.variable[spans(first_entry, reach)], lengths=reach)
        add(rows.elements.first_constraint, index, rows.elements.result)
        add(rows.maxima.first_constraint, terms.variable(rows.maxima.term), lengths=csp.maxima.length)
        add(rows.maxima.first_constraint, rows.maxima.result)
        add(
            rows.operations.first_constraint,
            rows.operations.left,
            rows.operations.right,
            rows.operations.result,
        )
        return scopes

    def _distinct(self, scopes: Scopes) -> tuple[Ints, Ints]:
        """In order of constraint, each variable once, and never the constant."""
        variables = len(self.csp.low)
        keys = np.sort(
            join([constraint * variables + variable for constraint, variable in scopes if len(variable)])
        )
        constraint, variable = np.divmod(keys[run_heads(keys)], variables)
        return constraint[variable != terms.ZERO], variable[variable != terms.ZERO]
