"""Runs calls side by side on local worker processes."""

import os
import queue
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from mtac_pipeline.trials.worker import Worker

Item = TypeVar("Item")
Value = TypeVar("Value")

_MOST_DEFAULT_WORKERS = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalExecutor:
    """`map` runs tasks on threads of this process, and each task's `call` borrows a worker."""

    def __init__(self, workers: int | None, setup: Callable[..., None], *arguments: Any) -> None:
        count = workers or min(usable_cores(), _MOST_DEFAULT_WORKERS)
        self._workers = [Worker(setup, *arguments) for _ in range(count)]
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._threads = ThreadPoolExecutor(count)
        self._closed = False

    def __enter__(self) -> Self:
        try:
            self.map(Worker.start, self._workers)
        except BaseException:
            self.__exit__()
            raise
        for worker in self._workers:
            self._idle.put(worker)
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()

    def map(self, task: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Every task ends before the first exception, if any, is raised."""
        futures = [self._threads.submit(task, item) for item in items]
        for future in futures:
            future.exception()
        return [future.result() for future in futures]

    def call(self, function: Callable[..., Value], *arguments: Any, timeout: float | None = None) -> Value:
        worker = self._idle.get()
        try:
            if self._closed:
                raise RuntimeError("the executor is closed")
            return worker.call(function, *arguments, timeout=timeout)
        finally:
            self._idle.put(worker)
