"""Numbers from callers and from files, NumPy's among them, as plain ones."""

import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from mtac_pipeline.support.errors import InputError, brief


def positive(name: str, value: Any) -> float:
    try:
        is_positive = bool(value > 0)
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {brief(value)}") from None
    if not is_positive:
        raise InputError(f"{name} must be above 0, not {value}")
    return number


def whole(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {brief(value)}") from None


def whole_number(value: object) -> int | None:
    """The integer that a value from a file stands for: 3 or 3.0, but not True or "3"."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if not isinstance(value, float | np.floating) or not (number := float(value)).is_integer():
        return None
    # Past its mantissa, a float may stand for another integer than the one that was meant.
    return int(number) if abs(number) <= 2 << np.finfo(np.asarray(value).dtype).nmant else None


def read_parameters(assignments: Iterable[str]) -> dict[str, int]:
    """The integers that `-p` gives on the command line."""
    parameters = {}
    for assignment in assignments:
        match = re.fullmatch(r"\s*(\w+)\s*=\s*([-+]?[0-9]{1,30})\s*", assignment)
        if not match:
            raise InputError(f"-p {brief(assignment)}: expected a name and an integer, as in -p k=5")
        parameters[match[1]] = int(match[2])
    return parameters
