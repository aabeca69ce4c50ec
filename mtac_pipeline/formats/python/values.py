"""Values and sequences of NumPy and pandas as plain ones. pandas is known by its classes' names, and not imported."""

import itertools
from collections.abc import Iterator, MappingView, Sequence
from decimal import Decimal
from functools import cache
from types import GeneratorType
from typing import Any

import numpy as np

from mtac_pipeline.language.dates import as_label
from mtac_pipeline.support.arguments import whole_number
from mtac_pipeline.support.caps import cap, refusal
from mtac_pipeline.support.deadline import in_time

_FOREIGN_CONVERSIONS = ("to_pandas", "toarray", "to_pylist", "tolist", "to_list")


class ConversionError(ValueError):
    """The cause and the remedy. The caller knows the given."""


@cache
def _pandas_classes(kind: type) -> frozenset[str]:
    return frozenset(base.__name__ for base in kind.__mro__ if base.__module__.partition(".")[0] == "pandas")


def is_pandas(value: Any, *classes: str) -> bool:
    return not _pandas_classes(value.__class__).isdisjoint(classes)


def plain(value: Any) -> Any:
    """One value. A blank is None, a whole number an int, and a date or a time its ISO text."""
    if type(value) in (int, str, bool) or value is None:
        return value
    if value is np.ma.masked or is_pandas(value, "NAType", "NaTType"):
        return None
    if isinstance(value, np.ndarray) and not value.ndim:
        return plain(value[()])
    if isinstance(value, np.datetime64 | np.timedelta64):
        return plain(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, float | np.floating):
        return _plain_float(value)
    if isinstance(value, Decimal) and not value.is_finite():
        return _plain_float(np.nan if value.is_nan() else float(value))
    if isinstance(value, Decimal):
        return int(value) if value.adjusted() < 20 and value == value.to_integral_value() else value
    if isinstance(value, np.bytes_):
        return value.decode(errors="backslashreplace")
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if is_pandas(value, "Period") else as_label(value)


def _plain_float(value: Any) -> int | float | None:
    if value != value:
        return None
    if (number := whole_number(value)) is not None:
        return number
    if isinstance(value, np.float32 | np.float16) and float(value).is_integer():
        raise ConversionError(
            f"{int(value)} is too large for {value.dtype} to hold exactly; "
            "keep the data as int64 or float64, or convert with .astype('int64') if it is right"
        )
    # A float32 stands for the digits that it prints, which widening it would not keep.
    return float(value) if isinstance(value, float) else float(str(value))


def as_list(value: Any) -> list[Any] | None:
    """The items of anything that has an order of its own and no labels to heed. They are not yet plain."""
    if isinstance(value, str | bytes):
        return None
    if is_pandas(value, "MultiIndex"):
        return list(
            zip(*(as_list(value.get_level_values(at)) or () for at in range(value.nlevels)), strict=True)
        )
    if is_pandas(value, "Series", "Index"):
        is_numeric = isinstance(value.dtype, np.dtype) and value.dtype.kind in "biuf"
        return as_list(value.to_numpy()) if is_numeric else list(value.array)
    if isinstance(value, np.ndarray) and value.ndim:
        if value.dtype.names:
            raise ConversionError("a structured array is not read; convert it with pandas.DataFrame(array)")
        is_exact = value.dtype.kind in "biuU" or value.dtype == np.float64
        return (
            value.tolist() if is_exact else list(np.asarray(value) if isinstance(value, np.matrix) else value)
        )
    if isinstance(value, GeneratorType) and value.gi_frame is None:
        raise ConversionError("this generator has been used up; keep its items with list(...)")
    if isinstance(value, Iterator):
        items = list(in_time(itertools.islice(value, cap("ground_size") + 1)))
        if len(items) > cap("ground_size"):
            raise ConversionError(refusal("ground_size", len(items)))
        return items
    if isinstance(value, Sequence | MappingView) or is_pandas(value, "ExtensionArray"):
        return list(value)
    return None


def plain_list(value: Any) -> list[Any]:
    return list(map(plain, in_time(as_list(value) or ())))


def require_known(value: Any) -> None:
    """Another library's table may have labels, so it is not taken by position."""
    kind = type(value)
    for method in _FOREIGN_CONVERSIONS:
        if hasattr(kind, method):
            library = kind.__module__.partition(".")[0]
            raise ConversionError(f"a {kind.__name__} of {library} is not read; convert it with .{method}()")
