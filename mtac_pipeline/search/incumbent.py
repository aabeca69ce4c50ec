"""The best solution and the best bound so far, shared by searches that take turns on one instance or run side by side."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mtac_pipeline.support.arrays import Ints

log = logging.getLogger(__name__)

NO_GOAL = 2**62 + 1
NO_FLOOR = -NO_GOAL

Listener = Callable[[int, Ints | None], None]
"""Is given a goal and its solution, or a floor and None."""


class Incumbent:
    """Any thread may offer a solution or prove a floor. A copy in another process starts with no listeners."""

    def __init__(self, goal: int = NO_GOAL, values: Ints | None = None, floor: int = NO_FLOOR) -> None:
        self.best = goal, values
        """Its objective as one to minimise, and its decisions by variable. With no values it is just a bound."""
        self.floor = floor
        """No solution has a lower goal. It is NO_GOAL if there is no solution at all."""
        self.listeners: list[Listener] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Incumbent, (*self.best, self.floor)

    @property
    def is_closed(self) -> bool:
        """Whether nothing better is left to find."""
        return self.floor >= self.best[0]

    def offer(self, goal: int, values: Sequence[int] | Ints, source: object = None) -> None:
        """If it is better, it is kept, and each listener but its `source` is told. It refutes a higher floor."""
        with self._lock:
            if goal >= self.best[0]:
                return
            if goal < self.floor:
                self.floor = NO_FLOOR
                _warn_of_false_proof()
            self.best = news = goal, np.array(values, dtype=np.int64)
        self._tell(news, source)

    def prove(self, floor: int, source: object = None) -> None:
        """As for `offer`. A floor above a known solution is dropped."""
        with self._lock:
            if floor <= self.floor:
                return
            if floor > self.best[0] and self.best[1] is not None:
                _warn_of_false_proof()
                return
            self.floor = floor
        self._tell((floor, None), source)

    def hear(self, number: int, values: Ints | None, source: object = None) -> None:
        """Takes what a listener of another incumbent was told."""
        self.prove(number, source) if values is None else self.offer(number, values, source)

    def repeat_to(self, listener: Listener) -> None:
        """For one that has only now begun to listen."""
        if (best := self.best)[1] is not None:
            listener(*best)
        listener(self.floor, None)

    def _tell(self, news: tuple[int, Ints | None], source: object) -> None:
        for listener in list(self.listeners):
            if listener != source:
                listener(*news)

    @contextmanager
    def telling(self, listener: Listener) -> Iterator[None]:
        self.listeners.append(listener)
        try:
            yield
        finally:
            self.listeners.remove(listener)


def _warn_of_false_proof() -> None:
    log.warning(
        "One search's bound on the objective is false, for it rules out another's solution. It is dropped."
    )
