"""What `solve` and `learn` show in a notebook's cell. Elsewhere they show nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mtac_pipeline.search.progress import watching
from mtac_pipeline.search.result import Result
from mtac_pipeline.support.live_line import live_line, notebook_cell


@contextmanager
def solving_in_cell() -> Iterator[Callable[[Result], Result]]:
    """The result is to be passed through what it gives, for the line that stays."""
    started, endings = time.perf_counter(), list[str]()

    def finish(result: Result) -> Result:
        values = result.objectives or ({} if result.objective is None else {"objective": result.objective})
        figures = [f"{name} {value:,}" for name, value in values.items()]
        endings.append(", ".join([result.status, *figures, f"{time.perf_counter() - started:.1f} s"]))
        return result

    if not (cell := notebook_cell()):
        yield lambda result: result
        return
    with watching() as progress:

        def line() -> str:
            return "".join(endings) or progress() or f"no answer yet, {time.perf_counter() - started:.1f} s"

        with live_line(cell, line):
            yield finish


@contextmanager
def learning_in_cell(instances: int, budget: float) -> Iterator[Callable[[float], None]]:
    """What it gives is told how many seconds of the budget are spent."""
    started, stage = time.perf_counter(), "preparing, which takes up to a minute the first time"

    def on_progress(spent: float) -> None:
        nonlocal stage
        stage = f"{min(spent / budget, 1):.0%} of the budget spent"

    def line() -> str:
        return f"Learning on {instances} instance{'s' * (instances > 1)}: {stage}, {time.perf_counter() - started:.0f} s"

    if not (cell := notebook_cell()):
        yield on_progress
        return
    with live_line(cell, line):
        try:
            yield on_progress
        except BaseException:
            stage = "stopped"
            raise
        stage = "done"
