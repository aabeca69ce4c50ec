"""Runs a portfolio: its own engines in this process, and each other library in a process of its own."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Protocol

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.answering import Build
from mtac_pipeline.search.earlier import Earlier
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.portfolio.dispatch import Dispatch
from mtac_pipeline.search.portfolio.settings import Portfolio, Step
from mtac_pipeline.search.portfolio.side_by_side import Turn, run_schedule
from mtac_pipeline.search.registry import Search
from mtac_pipeline.search.result import Result


class Remote(Protocol):
    """A member in a process of its own, which starts on first use."""

    def start(self) -> None: ...

    def solve(
        self, instance: Instance, limits: Limits, seed: int, count: bool = ..., earlier: Earlier | None = ...
    ) -> Result: ...


class PortfolioSolver:
    """The processes are kept for the next instance. Starting one is preparation, like compiling, and is not timed."""

    def __init__(
        self, portfolio: Portfolio, build: Callable[[Search], Build], remote: Callable[[Search], Remote]
    ) -> None:
        self._portfolio, self._remote = portfolio, remote
        self._builds = {name: build(member) for name, member in portfolio.members if member.runs_here}
        self._idle: dict[str, list[Remote]] = {name: [] for name, _ in portfolio.members}
        self._lock = threading.Lock()

    def __call__(
        self, instance: Instance, limits: Limits, seed: int, count: bool, earlier: Earlier | None
    ) -> Result:
        return run_schedule(Dispatch(self._portfolio, instance, limits, seed, count, earlier), self._load)

    def _load(self, member: str, starts: bool) -> Turn:
        if member in self._builds:
            return lambda dispatch, step, limits: dispatch.take_here(self._builds[member], step, limits)
        if starts:
            (remote := self._borrow(member)).start()
            self._idle[member].append(remote)
        return partial(self._take_elsewhere, member)

    def _borrow(self, member: str) -> Remote:
        """A process serves one turn at a time, so another is made if all are busy."""
        with self._lock:
            idle = self._idle[member]
            return idle.pop() if idle else self._remote(dict(self._portfolio.members)[member])

    def _take_elsewhere(self, member: str, dispatch: Dispatch, step: Step, limits: Limits) -> Result:
        remote, limits = self._borrow(member), dispatch.limits_of(step, limits)
        try:
            return remote.solve(dispatch.instance, limits, dispatch.seed, dispatch.count, dispatch.earlier)
        finally:
            self._idle[member].append(remote)
