"""A solution beside the structure that local search finds in its instance, for the report's pictures."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Family
from mtac_pipeline.csp.terms import evaluated
from mtac_pipeline.grounding.functional import Functional
from mtac_pipeline.grounding.ground import Grounding, declare
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.schema import ground_for_local_search
from mtac_pipeline.search.local.structure.finding import Structure, find_structure
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import EMPTY, Ints, fold, tally

UNKNOWN = -(2**62)
_MOST_DECISIONS = 20_000


class Solved:
    """Each part is worked out when it is first asked for."""

    def __init__(self, instance: Instance, solution: Mapping[str, Any]) -> None:
        self.instance, self.solution = instance, solution
        self._structure: Structure | None = None
        self._has_looked = False

    @cached_property
    def declared(self) -> Grounding:
        return declare(self.instance)

    @cached_property
    def values(self) -> Ints:
        """By variable, up to the last decision."""
        found = self.declared.naming.values_in(self.solution, self.instance.name)
        found[terms.ZERO] = 0
        return found

    @property
    def structure(self) -> Structure | None:
        """None if it could hold no times or routes, or is too large. A search that raised is not made again."""
        csp = self.declared.csp
        if (
            not self._has_looked
            and csp.decisions_end <= _MOST_DECISIONS
            and any(map(is_quantity, csp.families))
        ):
            self._has_looked = True
            self._structure = find_structure(functional_of(self.instance))
        return self._structure

    @property
    def timing(self) -> Serial | Routes | None:
        return self.structure.timing if self.structure else None

    @property
    def known_timing(self) -> Serial | Routes | None:
        """As far as the structure has been found already."""
        return self._structure.timing if self._structure else None

    @cached_property
    def node_values(self) -> Ints:
        """By node of the structure's network. UNKNOWN where it takes more than sums, tests and tables."""
        assert self.structure
        network, end = self.structure.network, len(self.values)
        found = network.low.copy()
        found[:end] = self.values
        for nodes in network.layers():
            forms, gate = network.forms(nodes := nodes[nodes >= end]), network.gate[nodes]
            read = found[terms.variable(forms.term)]
            total = fold(
                np.add, forms.row, forms.coefficient * evaluated(forms.term, read), forms.constant.copy()
            )
            is_known = (tally(forms.row[read == UNKNOWN], len(nodes)) == 0) & (gate <= gates.LOOKUP)
            results = [total, total <= 0, total == 0, np.maximum(total, 0), abs(total)]
            total, is_table = (
                np.choose(gate * (gate < gates.LOOKUP), results),
                is_known & (gate == gates.LOOKUP),
            )
            total[is_table] = network.table.take(
                network.place[nodes[is_table]] + total[is_table], mode="clip"
            )
            found[nodes] = np.where(is_known, total.clip(network.low[nodes], network.high[nodes]), UNKNOWN)
        return found

    def family_of(self, variable: int) -> Family:
        return next(family for family in reversed(self.declared.csp.families) if family.first <= variable)


def functional_of(instance: Instance) -> Functional:
    grounding = ground_for_local_search(instance)
    return grounding.decisions.builder.finish_functional(grounding.csp.families, EMPTY, [])


def is_quantity(family: Family) -> bool:
    """Whether its values could be times or loads."""
    return family.names is None and len(family.domain) > 2


def value_label(family: Family, value: int) -> str:
    return str(value if family.names is None else family.names[value])
