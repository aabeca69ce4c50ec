"""A spec's decisions, constraints and objective, on one instance's data."""

import math
from collections.abc import Mapping

from mtac_pipeline.csp import model
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.naming import Naming
from mtac_pipeline.grounding.spec.data import Data
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.disjunctions import reads_choices
from mtac_pipeline.grounding.spec.frame import TOP
from mtac_pipeline.grounding.spec.levels import fold_levels
from mtac_pipeline.grounding.spec.magnitude import Magnitudes
from mtac_pipeline.grounding.spec.posting import Poster
from mtac_pipeline.grounding.tables import restrict
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.levels import has_levels
from mtac_pipeline.language.nesting import Axis
from mtac_pipeline.language.source import require_at
from mtac_pipeline.language.spec import Find, set_columns
from mtac_pipeline.support.arrays import filled
from mtac_pipeline.support.deadline import keep_time


class SpecFrontEnd:
    def __init__(self, instance: Instance, builder: Builder, most_values: Mapping[str, int]) -> None:
        self._spec, data = instance.spec, Data(instance)
        # First, so that no domain is computed with arithmetic that overflows.
        self.magnitudes = Magnitudes(data)
        finds = instance.spec.finds.items()
        families = [_declare(find, data, builder, most_values.get(name)) for name, find in finds]
        self.decisions, self.naming = Decisions(data, builder, families), Naming(families)

    def post(self) -> None:
        for family in self.naming.families:
            restrict(self.decisions.builder, family)
        poster = Poster(self.decisions)
        for constraint in sorted(self._spec.constraints.values(), key=reads_choices):
            keep_time()
            self.magnitudes.require_safe(constraint, {})
            poster.post(constraint, TOP)

    def objective(self) -> Linear:
        assert self._spec.objective
        needs: Needs = []
        if has_levels(self._spec):
            forms = fold_levels(self.decisions, self.magnitudes, needs)
        else:
            self.magnitudes.require_safe(self._spec.objective.expression, {})
            forms = self.decisions.integer(self._spec.objective.expression, TOP, needs)
        for need in needs:
            self.decisions.builder.add_literals(need)
        return forms


def _declare(find: Find, data: Data, builder: Builder, most_values: int | None) -> model.Family:
    keep_time()
    instance = data.instance
    count = math.prod(data.named(axis).size for axis in find.axes)
    # With one set empty there are no decisions, but a solution still shows the other sets' elements.
    data.spend(count or max(data.named(axis).size for axis in find.axes), find.place)
    domain = data.closed(find.domain).ascending()[:most_values]
    low, high = (int(domain[0]), int(domain[-1])) if len(domain) else (0, 0)
    is_narrow = high - low < model.WIDEST_LISTED
    if is_narrow or not isinstance(domain, range):
        require_at(find.place, "domain_size", len(domain), instance.name)
    if is_narrow:
        # The engine keeps a word for each 64 values of each decision.
        require_at(find.place, "ground_size", count * ((high - low) // 64 + 1), instance.name)
    first = len(builder.low)
    builder.new_variables(filled(count, low), filled(count, high))
    type_, axes = find.domain.columns[0], tuple(_axis(name, data) for name in find.axes)
    names = instance.names if instance.is_named(type_) else None
    return model.Family(find.name, first, count, axes, domain, names, type_.bit)


def _axis(name: str, data: Data) -> Axis:
    rows, types = data.named(name), set_columns(data.instance.spec.declarations[name]) or ()
    return data.instance.axis(
        name, [column.tolist() for column in rows.columns] if rows.range is None else rows.range, types
    )
