"""What the readers of routing files share: numbered lines, numbers, distances, and the data that they offer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from mtac_pipeline.formats.format import wanted_by
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.arrays import Reals
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import read_filled

TENTHS = 10
"""Distances from coordinates that are also travel times are in tenths, and then so are all times."""
NUMBER = re.compile(r"[-+]?([0-9]{1,12}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?0{0,2}[0-9])?")
_ROUNDING_ERROR = 1e-9
_LARGEST = 10**12
_LIMITS = (
    (("opens", "closes", "service"), "limits on time", "routing_windows"),
    (("demand", "capacity"), "demands and a capacity", "routing"),
)


@dataclass(frozen=True)
class Line:
    where: str
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def numbers(self, count: int | None, what: str) -> list[Decimal]:
        words = self.text.split()
        if count not in (None, len(words)) or not all(map(NUMBER.fullmatch, words)):
            raise self.error(f"expected {what}, not {brief(' '.join(words))}")
        numbers = list(map(Decimal, words))
        if max(map(abs, numbers), default=0) > _LARGEST:
            raise self.error("a number is too large; the most is 10**12")
        return numbers

    def amount(self, number: Decimal, what: str, scale: int = 1, least: int = 0) -> int:
        """In units of one over the scale."""
        if number < least or number * scale % 1:
            kind = "a whole number" if scale == 1 else "a number with at most one decimal place"
            raise self.error(f"{what} must be {kind}, and at least {least}, not {number}")
        return int(number * scale)

    def window(self, numbers: Sequence[Decimal], scale: int) -> tuple[int, int]:
        opens, closes = (self.amount(number, "a time", scale) for number in numbers)
        if closes < opens:
            raise self.error(f"the time window closes at {numbers[1]}, before it opens at {numbers[0]}")
        return opens, closes


def read_lines(path: Path) -> list[Line]:
    """Those that are neither blank nor a comment."""
    lines = enumerate(read_filled(path, errors="replace").replace("\x1a", "").split("\n"), start=1)
    return [Line(f"{path}:{at}", text.strip()) for at, text in in_time(lines) if text.strip()[:1] not in "#"]


def distances(points: Sequence[Sequence[Decimal]], rounding: str, scale: int, path: Path) -> list[list[int]]:
    """Euclidean, times the scale, and rounded "down", "up" or to the "nearest"."""
    require("ground_size", len(points) ** 2, path)
    x, y = np.array([[float(one * scale) for one in point] for point in points]).T
    exact: Reals = np.hypot(x[:, None] - x, y[:, None] - y)
    shift = {"down": _ROUNDING_ERROR, "nearest": 0.5 + _ROUNDING_ERROR, "up": 1 - _ROUNDING_ERROR}[rounding]
    found: list[list[int]] = np.floor(exact + shift).astype(np.int64).tolist()
    return found


def offered_to(spec: Spec, data: dict[str, Any], path: Path) -> dict[str, Any]:
    """A spec that has no use for the file's limits would solve another problem."""
    for names, what, fitting in _LIMITS:
        if missed := [name for name in names if name in data and name not in spec.givens]:
            raise InputError(
                f"{path}: has {what}, but the spec {spec.name!r} has no given {missed[0]!r}, "
                f"and so would ignore them; use --spec {fitting}"
            )
    return wanted_by(spec, data)
