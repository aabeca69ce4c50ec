"""Decimals as integers: each is held as its value times the instance's unit, a power of ten."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mtac_pipeline.language.cells import Where, places_of
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Fraction
from mtac_pipeline.language.types import LARGEST_INTEGER
from mtac_pipeline.support.errors import TooLargeError


class Scale:
    """Makes the unit finer as the data ask for it, and with it the values that the instance already has."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._places = instance, 0
        self._finest: tuple[Decimal, Where] | None = None

    def whole(self, decimals: Sequence[tuple[Decimal, Where]]) -> list[int]:
        finest = max(decimals, key=lambda one: places_of(one[0]), default=None)
        if finest and (more := places_of(finest[0]) - self._places) > 0:
            self._places, self._finest = self._places + more, finest
            self._instance.finest_decimal[:] = [f"{finest[1]()}: {finest[0]}"]
            self._refine(10**more)
        numbers = []
        for number, where in decimals:
            top, bottom = number.as_integer_ratio()
            if abs(top) > LARGEST_INTEGER * bottom:
                raise TooLargeError(f"{where()}: the number is too large; it must fit in 62 bits")
            numbers.append(top * 10**self._places // bottom)
        self._require_room(max(map(abs, numbers), default=0))
        return numbers

    def _refine(self, factor: int) -> None:
        values = self._instance.values
        for name, declared in self._instance.spec.declarations.items():
            degree = (
                1 if isinstance(declared, Fraction) else getattr(getattr(declared, "type", 0), "degree", 0)
            )
            if degree and isinstance(held := values.get(name), int | np.ndarray):
                self._require_room(int(np.abs(held).max(initial=1)) * factor**degree)
                values[name] = held * factor**degree

    def _require_room(self, largest: int) -> None:
        if self._finest and largest > LARGEST_INTEGER:
            number, where = self._finest
            raise TooLargeError(
                f"{where()}: {number} is too fine for 64 bits, since every decimal of the instance would need "
                f"its {self._places} places; round it"
            )
