import os
import time

import pytest

from mtac_pipeline.trials.executor import LocalExecutor
from mtac_pipeline.trials.worker import Worker, WorkerLostError


@pytest.fixture
def worker():
    worker = Worker(int)
    yield worker
    worker.stop()


def test_values_and_errors_come_back_and_printing_does_no_harm(worker):
    assert worker.call(print, "noise") is None
    assert worker.call(divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        worker.call(divmod, 7, 0)


@pytest.mark.parametrize(
    ("function", "timeout", "cause"), [(time.sleep, 0.2, "overran"), (os._exit, None, "exit code 60")]
)
def test_a_lost_process_is_ended_and_replaced(worker, function, timeout, cause):
    first = worker.call(os.getpid)
    with pytest.raises(WorkerLostError, match=cause):
        worker.call(function, 60, timeout=timeout)
    assert worker.call(os.getpid) != first
    with pytest.raises(ProcessLookupError):
        os.kill(first, 0)


def test_no_process_outlives_its_executor():
    with LocalExecutor(2, int) as executor:
        processes = {executor.call(os.getpid) for _ in range(4)}
    assert len(processes) == 2
    for process in processes:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)
