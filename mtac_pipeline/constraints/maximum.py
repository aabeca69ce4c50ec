"""The largest of several terms."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder, OptionBlock
from mtac_pipeline.constraints.rows import Rows
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import ManyNumbers, ManyTerms, OneVariable, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import confine
from mtac_pipeline.engine.literals import INFINITY, confine_term, term_bounds
from mtac_pipeline.engine.state import NONE, Context
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import filled, zeros


@dataclass(frozen=True)
class Maxima(Kind, RaggedBlock):
    """result == the largest coefficient * term + offset."""

    terms: ManyTerms
    coefficients: ManyNumbers
    offsets: ManyNumbers
    result: OneVariable

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        items = zip(row.coefficients, row.terms, row.offsets, strict=True)
        return values[row.result] == max(
            factor * terms.read(term, values) + offset for factor, term, offset in items
        )

    def encode(self, encoder: Encoder) -> None:
        """An item that is not a plain variable gets one."""
        variables, result = terms.variable(self.terms), 2 * self.result.repeat(self.length)
        is_plain = (terms.kind(self.terms) == terms.VALUE) & (abs(self.coefficients) == 1)
        sides, own, factor = (
            2 * variables + (self.coefficients < 0),
            self.terms[~is_plain],
            self.coefficients[~is_plain],
        )
        is_value = terms.kind(own) == terms.VALUE
        ends = [
            factor * np.where(is_value, bounds[terms.variable(own)], bit)
            for bit, bounds in enumerate((encoder.low, encoder.high))
        ]
        scaled = encoder.new_variables(np.minimum(*ends), np.maximum(*ends))
        encoder.add_linear([(factor, own), (-1, terms.values_of(scaled))], zeros(len(own)), equal=True)
        sides[~is_plain] = 2 * scaled
        encoder.add_edges(sides, result, -self.offsets)
        encoder.add(
            OptionBlock(self.length, 2 * self.result, filled(len(sides), terms.TRUE), sides, self.offsets)
        )


@constant_record
class MaximumRows(Rows):
    start: Fixed
    terms: Fixed
    coefficients: Fixed
    offsets: Fixed
    result: Fixed


@kernel
def propagate_maximum(state: Context, rows: MaximumRows, row: int) -> bool:
    """Bounds consistent over the reals: the other items and the result may take any number between their bounds."""
    domains = state.domains
    result = rows.result[row]
    floor, ceiling = domains.low[result], domains.high[result]
    low, high, contenders, contender = -INFINITY, -INFINITY, 0, NONE
    state.search.work += 3 * (rows.start[row + 1] - rows.start[row])
    for item in range(rows.start[row], rows.start[row + 1]):
        coefficient, term, offset = rows.coefficients[item], rows.terms[item], rows.offsets[item]
        least, most = term_bounds(domains, coefficient, term)
        low, high = max(low, least + offset), max(high, most + offset)
        if most + offset >= floor:
            contenders, contender = contenders + 1, item
        if most + offset > ceiling and not confine_term(
            state, coefficient, term, -INFINITY, ceiling - offset
        ):
            return False
    if contenders == 1 and not confine_term(
        state, rows.coefficients[contender], rows.terms[contender], floor - rows.offsets[contender], INFINITY
    ):
        return False
    return confine(state, result, low, high)
