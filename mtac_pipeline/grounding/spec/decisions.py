"""Decisions as CSP variables, and indexing or testing data by them: element and table constraints."""

import math
from collections.abc import Sequence

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.terms import FALSE
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.indexing import position_in
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.spec.data import Data
from mtac_pipeline.grounding.spec.expressions import Expressions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.spec.global_constraints import global_literals
from mtac_pipeline.grounding.spec.sets import Rows
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import Ints, filled, owners, spans
from mtac_pipeline.support.index import KeyIndex, distinct_rows

Table = tuple[list[Ints], Ints, Ints]
"""The scope, the first tuple and the count of tuples in each row, as `Builder.add_tables` takes them."""


class Decisions(Expressions):
    def __init__(self, data: Data, builder: Builder, families: Sequence[model.Family]) -> None:
        super().__init__(data, builder)
        self.builder = builder
        self.families = {family.name: family for family in families}
        self.pinned: dict[s.Decision, str] = {}
        """Decisions whose values are, for now, columns of the frame."""

    def variables(self, decision: s.Decision, frame: Frame) -> Ints:
        """The variable in each row, for a decision whose indices are data."""
        return self.data.offsets(decision, frame) + self.families[decision.name].first

    def is_costly(self, expression: s.Expression) -> bool:
        """Whether it may take a new variable in each row."""
        match expression:
            case _ if self.pinned:
                return False
            case s.Indexed():
                return not expression.is_direct
            case s.Arithmetic():
                return not expression.is_linear
            case s.Compare():
                return sum(isinstance(node, s.Decision) for node in expression.walk()) > 1
        return not isinstance(expression, s.Not | s.Negate)

    def test(self, test: s.Expression, frame: Frame, needs: Needs) -> Ints:
        if isinstance(test, s.Global):
            return global_literals(self, self.builder, test, frame, needs)
        return super().test(test, frame, needs)

    def leaf(self, expression: s.Indexed | s.Position | s.Probe, frame: Frame, needs: Needs) -> Linear:
        match expression:
            case s.Position((item,), rows) if self.data.named(rows.name).size:
                forms, known = self.integer(item, frame, needs), expression.total
                return self._position(forms, self.data.named(rows.name), known, expression, needs)
            case s.Position(_, rows):
                return self._by_row(expression, np.arange(self.data.named(rows.name).size), frame, needs)
            case s.Lookup(name, (s.Position((_, _, *_)) as row,)):
                return self._by_row(row, np.asarray(self.data.instance.values[name]), frame, needs)
        assert isinstance(expression, s.Indexed)
        if isinstance(expression, s.Decision) and expression.is_direct:
            if self.pinned:
                return Linear.of_constants(frame.columns[self.pinned[expression]])
            return Linear.of_variables(self.variables(expression, frame))
        return self._element(expression, frame, needs)

    def _by_row(self, row: s.Position, entries: Ints, frame: Frame, needs: Needs) -> Linear:
        """The entry for the row of a relation that the items form. Items that are data select the rows to try."""
        rows, forms = (
            self.data.named(row.collection.name),
            [self.integer(item, frame, needs) for item in row.items],
        )
        fixed = [at for at, item in enumerate(forms) if item.is_constant]
        index = KeyIndex([rows.columns[at] for at in fixed], rows.size)
        first, count = index.find([forms[at].constant for at in fixed], frame.size)
        self.data.spend(count.sum(), row.place)
        owner, tried = owners(count), index.order[spans(first, count)]
        same = [
            self.builder.compare(self.shared(item).take(owner).shift(-column[tried]), "==")
            for item, column in zip(forms, rows.columns, strict=True)
            if not item.is_constant
        ]
        is_row = self.builder.conjunction(same, len(owner))
        needs.append(self.builder.any_of(owner, is_row, frame.size))
        return Linear.of_literals(is_row).scale(entries[tried]).total(owner, frame.size)

    def _element(self, entry: s.Indexed, frame: Frame, needs: Needs) -> Linear:
        sets = [self.data.named(axis) for axis in entry.axes]
        fixed = [axis for axis, index in enumerate(entry.indices) if not index.dynamic]
        open_ = [axis for axis, index in enumerate(entry.indices) if index.dynamic]
        slices = self.data.offsets(entry, frame, fixed)
        indices = [self.integer(entry.indices[axis], frame, needs) for axis in open_]
        width = math.prod(sets[axis].size for axis in open_)
        if not width:
            needs.append(filled(frame.size, FALSE))
            return Linear.of_number(0, frame.size)
        index, places = Linear.of_number(0, frame.size), {}
        for axis, forms in zip(open_, indices, strict=True):
            known = entry.is_safe(axis) and entry.indices[axis].total
            # Sorting the entries is far cheaper than mapping each value to its place in the set.
            if sets[axis].range is None and isinstance(run := sets[axis].ascending(), range):
                places[axis], sets[axis] = sets[axis].columns[0].argsort(), Rows(run)
            position = self._position(forms, sets[axis], known, entry, needs)
            index = (
                position if axis == open_[0] else index.scale(filled(frame.size, sets[axis].size)) + position
            )
        if isinstance(entry, s.Decision):
            family = self.families[entry.name]
            cells = np.arange(family.first, family.first + family.count)
        else:
            cells = np.asarray(self.data.instance.values[entry.name])
        cells = cells.reshape([rows.size for rows in sets])
        for axis, order in places.items():
            cells = cells.take(order, axis)
        cells = cells.transpose(fixed + open_).ravel()
        entries = Linear.of_variables(cells) if isinstance(entry, s.Decision) else Linear.of_constants(cells)
        return self.builder.define_element(entries, slices, width, index)

    def _position(self, forms: Linear, members: Rows, known: bool, entry: s.Node, needs: Needs) -> Linear:
        """Where each form's value stands in a set; 0 if it is not there, which `needs` then records."""
        if forms.is_constant:
            at = members.position([forms.constant])
            needs.append(terms.constants(at >= 0))
            return Linear.of_constants(np.maximum(at, 0))
        spend = self.data.spender(entry.place)
        return position_in(self.builder, forms, members.columns[0], None if known else needs, spend)

    def table(self, test: s.Member, frame: Frame, needs: Needs) -> Table:
        """Items that are data select the tuples; the others are the table's scope."""
        fixed = [at for at, item in enumerate(test.items) if not item.dynamic]
        open_ = [at for at, item in enumerate(test.items) if item.dynamic]
        probes = [self.data.values(test.items[at], frame) for at in fixed]
        scope = [self.builder.variables(self.integer(test.items[at], frame, needs)) for at in open_]
        if test.collection.free:
            owner, columns = self.data.contents(test.collection, frame)
            *columns, owner = distinct_rows([*columns, owner])
            keys, probes = [owner, *(columns[at] for at in fixed)], [np.arange(frame.size), *probes]
        else:
            rows = self.data.closed(test.collection)
            self.data.spend(rows.size, test.place)
            columns = rows.columns if isinstance(test.collection, s.NamedSet) else distinct_rows(rows.columns)
            keys = [columns[at] for at in fixed]
        index = KeyIndex(keys, len(columns[0]))
        first, count = index.find(probes, frame.size)
        stored = self.builder.add_tuples([columns[at][index.order] for at in open_])
        return scope, stored + first * len(open_), count

    def in_data(self, test: s.Member, frame: Frame, needs: Needs) -> Ints:
        if self.pinned:
            items = [self.integer(item, frame, needs).constant for item in test.items]
            return terms.constants(self.data.contains(test.collection, items, frame))
        return self.builder.define_membership(*self.table(test, frame, needs))
