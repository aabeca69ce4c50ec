"""Finds the decisions that wait on a quantity of the routes, as the start of a visit does on the arrival."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import model, terms
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.routes.reading import UNKNOWN, Reader
from mtac_pipeline.support.arrays import Ints, Mask, group, join, tally
from mtac_pipeline.support.index import KeyIndex


@dataclass(frozen=True)
class Floors:
    """The linear sum `constraint` says that target >= source + gap. No target is a source."""

    constraint: Ints
    target: Ints
    source: Ints
    gap: Ints

    def operands(self, low: Ints) -> tuple[Ints, Ints, Linear]:
        """The targets; and for each in turn, how many forms it is at least, and those forms. One is its lower bound."""
        targets, number = np.unique(self.target, return_inverse=True)
        forms = Linear.stack([Linear.of_variables(self.source, self.gap), Linear.of_constants(low[targets])])
        order, start = group(join([number, np.arange(len(targets))]), len(targets))
        return targets, np.diff(start), forms.take(order)


def find_floors(reader: Reader, forms: Linear, is_equation: Mask) -> Floors:
    """The forms are those of the legs. They read each source, and do not carry any target along by itself."""
    csp, sums, count = reader.csp, reader.csp[Linears], len(reader.how)
    is_bound = (sums.relation == model.AT_MOST) | (sums.relation == model.AT_LEAST)
    rows = (is_bound & (sums.length == 2) & (sums.condition == terms.TRUE)).nonzero()[0]
    items, sign = sums.start[rows, None] + np.arange(2), np.where(sums.relation[rows] == model.AT_MOST, 1, -1)
    items = np.where((sums.coefficients[items[:, :1]] == sign[:, None]), items, items[:, ::-1])
    source, target = terms.variable(sums.terms[items]).T
    family = np.array([one.first for one in csp.families]).searchsorted(np.arange(count), "right")
    family[(reader.how != UNKNOWN) | (np.arange(count) >= csp.decisions_end)] = 0
    fits = (sums.coefficients[items] * sign[:, None] == (1, -1)).all(axis=1)
    fits &= (terms.kind(sums.terms[items]) == terms.VALUE).all(axis=1)
    fits &= (family[source] > 0) & (family[target] > 0) & (family[source] != family[target])
    if fits.any():
        read = terms.variable(forms.term)
        number = KeyIndex([forms.row, family[read]], len(read)).distinct()[1]
        is_carried = (tally(number, 0)[number] > 1) | ((forms.coefficient < 0) & ~is_equation[forms.row])
        fits &= (tally(read, count) > 0)[source] & (tally(read[is_carried], count) == 0)[target]
        fits &= (tally(source[fits], count) == 0)[target]
    return Floors(rows[fits], target[fits], source[fits], -(sign * sums.bound[rows])[fits])
