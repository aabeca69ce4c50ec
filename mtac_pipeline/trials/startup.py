"""Makes ready for a learning run: compiles its engines side by side, and starts its workers."""

import gc
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.search.registry import Search
from mtac_pipeline.support.cores import usable_cores
from mtac_pipeline.synthesis.specialised import lacks_general, prepare_engine
from mtac_pipeline.trials.executor import Cluster, Executor, ExecutorClosedError, LocalExecutor
from mtac_pipeline.trials.worker import WorkerLostError

log = logging.getLogger(__name__)


def _compile(spec: Spec, search: Search) -> None:
    """Returns nothing, since an engine cannot be sent back from a worker."""
    prepare_engine(spec, search)


def compile_engines(spec: Spec, searches: Collection[Search]) -> None:
    """The general engine of each."""
    missing = [search for search in searches if lacks_general(spec, search)]
    if len(missing) > 1 and usable_cores() > 1:
        log.info("Compiling %d engines. This happens once, and can take a minute.", len(missing))
        # What a worker fails to compile is compiled below.
        with (
            suppress(WorkerLostError, MemoryError, ExecutorClosedError),
            LocalExecutor(len(missing), gc.freeze) as workers,
        ):
            workers.map(lambda search: workers.call(_compile, spec, search), missing)
    for search in searches:
        _compile(spec, search)


def open_executor(workers: int | Cluster | None, setup: Callable[..., None], *arguments: Any) -> Executor:
    """On this machine, or on a cluster. Each worker process first runs `setup(*arguments)`."""
    if not isinstance(workers, Cluster):
        return LocalExecutor(workers, setup, *arguments)
    from mtac_pipeline.trials.cluster import DaskExecutor

    return DaskExecutor(workers, setup, *arguments)
