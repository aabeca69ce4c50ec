"""One line that shows a long solve's best value, bound and time as it goes."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.levels import first_in_units, leading_level
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent
from mtac_pipeline.support.live_line import Screen, live_line
from mtac_pipeline.support.quoting import printable

_WATCHED: ContextVar[list[Callable[[float], str]] | None] = ContextVar("watched", default=None)
"""For each incumbent so far, what gives its line at so many seconds."""


def watched_incumbent(instance: Instance) -> Incumbent:
    """A new one, which `watching` follows if this call is inside it."""
    incumbent, watched, objective = Incumbent(), _WATCHED.get(), instance.spec.objective

    def line(seconds: float) -> str:
        # Until grounding has given a floor, the engine may be compiling.
        if not objective or (incumbent.best[0] == NO_GOAL and abs(incumbent.floor) == NO_GOAL):
            return ""
        if (level := leading_level(instance)) is None:
            return f"{'no solution yet' if incumbent.best[0] == NO_GOAL else 'solved'}, {seconds:.1f} s"
        name = f"{printable(objective.names[level])}: " if objective.names else ""
        return name + progress_line(incumbent, partial(first_in_units, instance), seconds)

    if watched is not None:
        # A search shares its solutions only while something listens.
        incumbent.listeners.append(lambda *_: None)
        watched.append(line)
    return incumbent


def progress_line(incumbent: Incumbent, shown: Callable[[int], float], seconds: float) -> str:
    """`shown` gives a goal as the user knows it."""
    goal, floor = incumbent.best[0], incumbent.floor
    best, bound = shown(goal), shown(floor)
    parts = ["no solution yet" if goal == NO_GOAL else f"best {best:,}"]
    if abs(floor) < NO_GOAL:
        parts.append(f"bound {bound:,}")
        parts += (
            [] if goal == NO_GOAL else [f"gap {abs(best - bound) / (max(abs(best), abs(bound)) or 1):.1%}"]
        )
    return ", ".join([*parts, f"{seconds:.1f} s"])


@contextmanager
def watching() -> Iterator[Callable[[], str]]:
    """Gives what makes the line for the solve inside it. That is empty while there is nothing to tell."""
    watched: list[Callable[[float], str]] = []
    token, started = _WATCHED.set(watched), time.perf_counter()
    try:
        yield lambda: watched[-1](time.perf_counter() - started) if watched else ""
    finally:
        _WATCHED.reset(token)


@contextmanager
def showing_progress() -> Iterator[None]:
    """On standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    with watching() as line, live_line(Screen(), line):
        yield
