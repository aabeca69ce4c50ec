"""Products, quotients and remainders."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.product_reasons import encode_products
from mtac_pipeline.constraints.rows import Rows
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import OneVariable, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import (
    clear_marks,
    confine,
    has_words,
    is_possible,
    keep_marked,
    mark,
    next_value,
    remove,
)
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import Ints, zeros

_MOST_PAIRS = 256


@dataclass(frozen=True)
class Operations(Kind):
    """result == left * right, left // right or left % right, rounding down. Other constraints keep a divisor from zero."""

    operator: Ints
    left: OneVariable
    right: OneVariable
    result: OneVariable

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        is_defined = row.operator == model.TIMES or values[row.right] != 0
        return is_defined and values[row.result] == calculate(
            row.operator, values[row.left], values[row.right]
        )

    def encode(self, encoder: Encoder) -> None:
        """A dividend is the quotient times the divisor, plus a remainder that has the divisor's sign and is smaller."""
        is_product = self.operator == model.TIMES
        encode_products(encoder, self.left[is_product], self.right[is_product], self.result[is_product])
        left, right, result, operator = (
            one[~is_product] for one in (self.left, self.right, self.result, self.operator)
        )
        large, divisor = (np.maximum(abs(encoder.low[one]), abs(encoder.high[one])) for one in (left, right))
        is_quotient, nothing = operator == model.QUOTIENT, zeros(len(left))
        other = encoder.new_variables(
            -np.where(is_quotient, divisor, large), np.where(is_quotient, divisor, large)
        )
        quotient, remainder = np.where(is_quotient, result, other), np.where(is_quotient, other, result)
        product = encoder.new_variables(encoder.low[left] - divisor, encoder.high[left] + divisor)
        encode_products(encoder, quotient, right, product)
        parts = [(sign, terms.values_of(one)) for sign, one in ((1, product), (1, remainder), (-1, left))]
        encoder.add_linear(parts, nothing, equal=True)
        for side, applies in enumerate(
            (terms.negate(encoder.at_most(right, nothing)), encoder.at_most(right, nothing))
        ):
            encoder.add_edges(2 * remainder + side, 2 * right + side, nothing - 1, applies)
            encoder.add_edges(2 * remainder + 1 - side, nothing, nothing, applies)


@constant_record
class OperationRows(Rows):
    operator: Fixed
    left: Fixed
    right: Fixed
    result: Fixed


@kernel
def calculate(operator: int, left: int, right: int) -> int:
    """A zero divisor gives 0."""
    if operator == model.TIMES or right == 0:
        return left * right
    return left // right if operator == model.QUOTIENT else left % right


@kernel
def propagate_operation(state: Context, rows: OperationRows, row: int) -> bool:
    """Domain consistent while the operands have at most _MOST_PAIRS pairs of values.

    With more it promises only to keep every solution, and narrows some bounds.
    """
    domains = state.domains
    operator, left, right, result = rows.operator[row], rows.left[row], rows.right[row], rows.result[row]
    state.search.work += 20
    if domains.size[left] <= _MOST_PAIRS // domains.size[right]:
        return _try_pairs(state, rows, row, left, right) and _try_pairs(state, rows, row, right, left)
    if operator == model.TIMES:
        return (
            _bound_result(state, rows, row)
            and _bound_factor(state, left, right, result)
            and _bound_factor(state, right, left, result)
        )
    divisor = domains.low[right]
    if divisor <= 0 <= domains.high[right]:
        return True
    if operator == model.QUOTIENT and not _bound_result(state, rows, row):
        return False
    return divisor < 0 or divisor != domains.high[right] or _bound_dividend(state, rows, row, divisor)


@kernel
def _try_pairs(state: Context, rows: OperationRows, row: int, variable: int, other: int) -> bool:
    """Keep the values of `variable` that give a possible result with some value of `other`, and those results."""
    domains = state.domains
    result, least, most = rows.result[row], INFINITY, -INFINITY
    state.search.work += 2 * domains.size[variable] * domains.size[other]
    clear_marks(domains, result)
    value = domains.low[variable]
    while value <= domains.high[variable]:
        supported, partner = False, domains.low[other]
        while partner <= domains.high[other]:
            left, right = (value, partner) if variable == rows.left[row] else (partner, value)
            outcome = calculate(rows.operator[row], left, right)
            if (variable != other or value == partner) and is_possible(domains, result, outcome):
                supported, least, most = True, min(least, outcome), max(most, outcome)
                if has_words(domains, result):
                    mark(domains, result, outcome)
            partner = next_value(domains, other, partner + 1)
        if not supported and not remove(state, variable, value):
            return False
        value = next_value(domains, variable, value + 1)
    return keep_marked(state, result) if has_words(domains, result) else confine(state, result, least, most)


@kernel
def _bound_result(state: Context, rows: OperationRows, row: int) -> bool:
    """A product has its extremes at the corners, and so has a quotient whose divisor keeps its sign."""
    domains = state.domains
    least, most = INFINITY, -INFINITY
    for left in (domains.low[rows.left[row]], domains.high[rows.left[row]]):
        for right in (domains.low[rows.right[row]], domains.high[rows.right[row]]):
            outcome = calculate(rows.operator[row], left, right)
            least, most = min(least, outcome), max(most, outcome)
    return confine(state, rows.result[row], least, most)


@kernel
def _bound_factor(state: Context, factor: int, other: int, product: int) -> bool:
    domains = state.domains
    if domains.low[other] <= 0 <= domains.high[other]:
        return is_possible(domains, product, 0) or remove(state, other, 0)
    least, most = INFINITY, -INFINITY
    for dividend in (domains.low[product], domains.high[product]):
        for divisor in (domains.low[other], domains.high[other]):
            least, most = min(least, -(-dividend // divisor)), max(most, dividend // divisor)
    return confine(state, factor, least, most)


@kernel
def _bound_dividend(state: Context, rows: OperationRows, row: int, divisor: int) -> bool:
    """For one known, positive divisor."""
    domains = state.domains
    left, result = rows.left[row], rows.result[row]
    least, most = domains.low[result], domains.high[result]
    if rows.operator[row] == model.QUOTIENT:
        return confine(state, left, least * divisor, most * divisor + divisor - 1)
    low, high = domains.low[left], domains.high[left]
    if low // divisor == high // divisor and not confine(state, result, low % divisor, high % divisor):
        return False
    if not least <= low % divisor <= most:
        low += (least - low) % divisor
    if not least <= high % divisor <= most:
        high -= (high - most) % divisor
    return confine(state, left, low, high)
