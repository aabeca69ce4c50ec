"""One line on a terminal that shows a long solve's best value, bound and time as it goes."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent

_FIRST_SECONDS, _SECONDS_BETWEEN = 0.5, 0.1
_WATCHED: ContextVar[list[tuple[Incumbent, float]] | None] = ContextVar("watched", default=None)


def watched_incumbent() -> Incumbent:
    """A new one, which `showing_progress` follows if this call is inside it."""
    incumbent, watched = Incumbent(), _WATCHED.get()
    if watched is not None:
        # A search shares its solutions only while something listens.
        incumbent.listeners.append(lambda *_: None)
        watched.append((incumbent, time.perf_counter()))
    return incumbent


def progress_line(incumbent: Incumbent, sign: int, seconds: float) -> str:
    goal, floor = incumbent.best[0], incumbent.floor
    parts = ["no solution yet" if goal == NO_GOAL else f"best {sign * goal:,}"]
    if abs(floor) < NO_GOAL:
        parts.append(f"bound {sign * floor:,}")
        parts += [] if goal == NO_GOAL else [f"gap {(goal - floor) / max(abs(goal), abs(floor), 1):.1%}"]
    return ", ".join([*parts, f"{seconds:.1f} s"])


@contextmanager
def showing_progress(spec: Spec) -> Iterator[None]:
    """On standard error, if that is a terminal. The line is wiped at the end."""
    if not sys.stderr.isatty():
        yield
        return
    watched: list[tuple[Incumbent, float]] = []
    token, ended = _WATCHED.set(watched), threading.Event()

    def show() -> None:
        width = 0
        while not ended.wait(_SECONDS_BETWEEN if width else _FIRST_SECONDS):
            # Until grounding has given a floor, the engine may be compiling.
            if watched and abs(min(watched[-1][0].best[0], -watched[-1][0].floor)) < NO_GOAL:
                line = progress_line(
                    watched[-1][0], spec.objective_sign, time.perf_counter() - watched[-1][1]
                )
                print(line.ljust(width := max(width, len(line))), end="\r", file=sys.stderr, flush=True)
        if width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)

    (shower := threading.Thread(target=show, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        shower.join()
        _WATCHED.reset(token)
