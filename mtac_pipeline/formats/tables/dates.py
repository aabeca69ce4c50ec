"""Finds the element that a date or a clock time names, however each of the two is written."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from mtac_pipeline.language.dates import date_readings, time_readings
from mtac_pipeline.support.deadline import in_time


def _moments(text: str) -> tuple[int | None, int | None]:
    """With the day first, and with the month first."""
    text = " ".join(text.split())
    found = [reading[text] for reading in time_readings([text])]
    if len(found) != 1:
        return (found[0], found[1]) if found else (None, None)
    # Beside a date that has only one reading, this one either still fits or does not.
    fits = [bool(date_readings([text, other])) for other in ("13/01/2000", "01/13/2000")]
    return (found[0] if fits[0] or not any(fits) else None, found[0] if fits[1] or not any(fits) else None)


class Dates:
    """One sheet puts the day first in all its dates, or the month. The way that finds more elements is taken."""

    def __init__(self, labels: Sequence[str], cells: Callable[[], Iterable[str]]) -> None:
        self._labels, self._cells = labels, cells
        self._found: dict[str, list[int | None]] = {}

    @cached_property
    def _sets(self) -> dict[int, dict[int | None, list[int]]]:
        """For each order that fits the set's own dates: the positions of its elements, by their moment."""
        moments = [_moments(label) for label in in_time(self._labels)]
        dated = [(at, pair) for at, pair in enumerate(moments) if pair != (None, None)]
        found: dict[int, dict[int | None, list[int]]] = {}
        for order in (0, 1):
            if all(pair[order] is not None for _, pair in dated):
                for at, pair in dated:
                    found.setdefault(order, {}).setdefault(pair[order], []).append(at)
        return found

    @cached_property
    def _ways(self) -> list[tuple[int, int]]:
        """The order in the set and that in the sheet. If the set has one, it settles a tie."""
        pairs = [pair for cell in in_time(set(self._cells())) if (pair := _moments(cell)) != (None, None)]
        is_open = any(day != month for day, month in map(_moments, in_time(self._labels)))
        scores = {
            (own, order): (
                all(pair[order] is not None for pair in pairs),
                sum(pair[order] in elements for pair in pairs),
                own == order and is_open,
            )
            for own, elements in self._sets.items()
            for order in (0, 1)
        }
        return [way for way, score in scores.items() if score == max(scores.values())]

    @property
    def has_any(self) -> bool:
        return bool(self._sets)

    def positions(self, cell: str) -> list[int | None]:
        """Of the elements that it may name. None stands for a reading that is not in the set."""
        if cell not in self._found:
            pair, found = _moments(cell), list[int | None]()
            for own, order in self._ways if pair != (None, None) else ():
                found += self._sets[own].get(pair[order], [None])
            self._found[cell] = list(dict.fromkeys(found)) or [None]
        return self._found[cell]
