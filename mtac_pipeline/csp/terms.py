"""Terms: a literal about one variable, or a variable's value, packed in one integer.

From the high bits down: the variable, a biased value, the kind. So terms sort by variable, equal terms
are equal integers, and the lowest bit negates a literal.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from mtac_pipeline.support.arrays import Ints, Mask

EQUAL, NOT_EQUAL, AT_MOST, ABOVE, VALUE = range(5)
KIND_MASK = 7
VALUE_SHIFT = 3
VALUE_BIAS = 2**32
VALUE_MASK = 2 * VALUE_BIAS - 1
VARIABLE_SHIFT = 36
MOST_VARIABLES = 2 ** (63 - VARIABLE_SHIFT)

ZERO = 0
"""Variable 0 is fixed at 0 in every CSP, so constants need no forms of their own."""
TRUE = VALUE_BIAS << VALUE_SHIFT
FALSE = TRUE + NOT_EQUAL

Terms = TypeVar("Terms", int, Ints)
Values = Sequence[int] | Mapping[int, int]
"""By variable."""


def pack(variables: Ints, kind: int | Ints, values: int | Ints) -> Ints:
    """The values must fit: see `fits`."""
    return (variables << VARIABLE_SHIFT) | (((values + VALUE_BIAS) << VALUE_SHIFT) | kind)


def fits(values: Ints) -> Mask:
    return np.abs(values) < VALUE_BIAS - 1


def values_of(variables: Ints) -> Ints:
    return pack(variables, VALUE, 0)


def is_one(variables: Ints) -> Ints:
    return pack(variables, EQUAL, 1)


def constants(truths: Mask | Ints) -> Ints:
    return np.where(truths, TRUE, FALSE)


def negate(literals: Terms) -> Terms:
    return literals ^ 1


def variable(terms: Terms) -> Terms:
    return terms >> VARIABLE_SHIFT


def kind(terms: Terms) -> Terms:
    return terms & KIND_MASK


def value(terms: Terms) -> Terms:
    return ((terms >> VALUE_SHIFT) & VALUE_MASK) - VALUE_BIAS


def evaluate(term: int, variable_value: int) -> int:
    """What a term comes to when its variable has the given value."""
    if kind(term) == VALUE:
        return variable_value
    holds = variable_value <= value(term) if kind(term) >= AT_MOST else variable_value == value(term)
    return int(holds) ^ (term & 1)


def evaluated(items: Ints, values: Ints | int) -> Ints:
    """`evaluate`, for a column of terms."""
    holds = np.where(kind(items) >= AT_MOST, values <= value(items), values == value(items)) ^ (items & 1)
    return np.where(kind(items) == VALUE, values, holds)


def read(term: int, values: Values) -> int:
    return 1 if term == TRUE else evaluate(term, values[variable(term)])
