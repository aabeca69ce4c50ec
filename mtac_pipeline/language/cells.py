"""One entry of a table, as a file or a program gives it, to its value."""

import datetime
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from mtac_pipeline.language.dates import as_label, minutes_of
from mtac_pipeline.language.types import LARGEST_INTEGER
from mtac_pipeline.support.arguments import whole_number
from mtac_pipeline.support.errors import InputError, brief

Where = Callable[[], str]
"""Names the entry, for a message."""

_TRUTHS = dict.fromkeys(("true", "yes", "1", "x"), 1) | dict.fromkeys(("false", "no", "0", ""), 0)


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def read_integer(value: object, where: Where) -> int:
    number = whole_number(value)
    if number is None:
        is_decimal = isinstance(value, float) and np.isfinite(value) and not value.is_integer()
        hint = "; for such numbers, declare it as 'decimal'" * bool(is_decimal)
        raise InputError(f"{where()}: expected an integer, not {brief(value)}{hint}")
    if abs(number) > LARGEST_INTEGER:
        raise InputError(f"{where()}: the number is too large; integers must fit in 62 bits")
    return number


def read_truth(value: object, where: Where) -> int:
    if isinstance(value, bool | np.bool_) or value is None:
        return int(bool(value))
    text = value.strip().casefold() if isinstance(value, str) else str(whole_number(value))
    if text not in _TRUTHS:
        raise InputError(
            f"{where()}: expected true or false, yes or no, 1 or 0, or x or blank, not {brief(value)}"
        )
    return _TRUTHS[text]


def read_time(value: object, where: Where) -> int:
    """An integer is minutes already."""
    if isinstance(value, datetime.timedelta):
        minutes = whole_number(value.total_seconds() / 60)
    else:
        minutes = minutes_of(text) if isinstance(text := as_label(value), str) else whole_number(value)
    # In YAML, 7.00 is a float that was meant as a time of day.
    if minutes is None or isinstance(value, float):
        raise InputError(
            f"{where()}: expected a time in whole minutes, such as 07:30, not {brief(as_label(value))}"
        )
    return read_integer(minutes, where)


def read_decimal(value: object, where: Where) -> Decimal:
    """A float stands for its shortest text, so 0.1 is one tenth."""
    text = str(getattr(value, "written", value)).strip()
    if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?", text):
        raise InputError(f"{where()}: expected a decimal number, such as 12.50, not {brief(value)}")
    return Decimal(text)


def places_of(number: Decimal) -> int:
    """How many digits it needs after the point."""
    return len(f"{number:f}".partition(".")[2].rstrip("0"))


READERS: dict[str, Callable[[Any, Where], Any]] = {
    "int": read_integer,
    "bool": read_truth,
    "decimal": read_decimal,
    "time": read_time,
}
