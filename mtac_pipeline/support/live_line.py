"""One line of progress that is rewritten in place, on a terminal or in a notebook's cell."""

import contextvars
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_FIRST_SECONDS = 0.5


class Screen:
    """Standard error, as a terminal. The line is wiped at the end."""

    seconds_between = 0.1

    def __init__(self) -> None:
        self._width = 0

    def show(self, line: str) -> None:
        self._width = max(self._width, len(line))
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)

    def end(self, line: str) -> None:
        self.show("")


class Cell(Screen):
    """One output of the notebook's cell that is running. The last line stays."""

    seconds_between = 0.5

    def __init__(self, display: Callable[..., Any]) -> None:
        self._display = display
        self._handle: Any = None

    def show(self, line: str) -> None:
        if self._handle:
            self._handle.update({"text/plain": line}, raw=True)
        else:
            self._handle = self._display({"text/plain": line}, raw=True, display_id=True)

    def end(self, line: str) -> None:
        self.show(line)


def notebook_cell() -> Cell | None:
    """None outside a Jupyter kernel, which has always imported IPython."""
    ipython, outputs = sys.modules.get("IPython"), sys.modules.get("IPython.display")
    return Cell(outputs.display) if ipython and outputs and hasattr(ipython.get_ipython(), "kernel") else None


@contextmanager
def live_line(screen: Screen, line: Callable[[], str]) -> Iterator[None]:
    """Nothing is shown for a block that ends at once, nor while the line is empty."""
    ended, is_shown = threading.Event(), False

    def follow() -> None:
        nonlocal is_shown
        while not ended.wait(screen.seconds_between if is_shown else _FIRST_SECONDS):
            if text := line():
                screen.show(text)
                is_shown = True

    # A kernel tells from the context which cell an output belongs to.
    (shower := threading.Thread(target=contextvars.copy_context().run, args=(follow,), daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        shower.join()
        if is_shown:
            screen.end(line())
