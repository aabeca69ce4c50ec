import threading
import time

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.stopping import STOP, Request
from mtac_pipeline.trials.solving import solve_here
from mtac_pipeline.trials.worker import Worker
from tests.support.commands import python


def is_stopped(wait=0.0):
    ends = time.monotonic() + wait
    while not STOP.requested and time.monotonic() < ends:
        time.sleep(0.001)
    return STOP.requested


@pytest.fixture
def stopped_soon():
    timer = threading.Timer(0.3, STOP.request)
    yield timer.start
    timer.join()
    STOP.clear()


@pytest.mark.parametrize("method", ["default", "min_conflicts", "cp_sat"])
def test_a_stopped_search_returns_and_claims_no_proof(method, stopped_soon):
    # Mycielski graphs have no triangle, so no solver here can prove their chromatic number.
    size, edges = 2, [(0, 1)]
    for _ in range(5):
        copies = [pair for one, other in edges for pair in ((one, size + other), (other, size + one))]
        size, edges = 2 * size + 1, edges + copies + [(size + one, 2 * size) for one in range(size)]
    spec = mtac.load_spec("chromatic")
    instance = mtac.load_instance(spec, {"Vertex": size, "edge": [list(edge) for edge in edges]})
    solve_here(method, instance, Limits(0.01), 0)
    stopped_soon()
    result = solve_here(method, instance, Limits(600), 0)
    assert result.status in ("solved", "unknown")
    assert result.seconds < 600


def test_ctrl_c_does_not_reach_the_sat_library():
    # The signal is ignored, as in a worker, and comes again and again while CaDiCaL refutes a pigeonhole formula.
    program = """
import os, signal, subprocess, sys
from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.trials.solving import solve_here
signal.signal(signal.SIGINT, signal.SIG_IGN)
edges = [[u, v] for u in range(14) for v in range(u)]
graph = load_instance(load_spec("chromatic"), {"Vertex": 14, "edge": edges})
pester = f"import os, time\\nwhile True: os.kill({os.getpid()}, 2); time.sleep(0.01)"
with subprocess.Popen([sys.executable, "-c", pester]) as other:
    try:
        print(solve_here("sat", graph, Limits(2), 0).objective)
    finally:
        other.kill()
"""
    assert python("-c", program).stdout == "14\n"


def test_an_interrupt_stops_the_call_in_progress_and_no_other():
    worker = Worker(int)

    def call_with_request(after, *arguments):
        (timer := threading.Timer(after, (request := Request()).request)).start()
        with STOP.also(request):
            stopped = worker.call(is_stopped, *arguments)
        timer.join()
        return stopped

    try:
        assert call_with_request(0.05, 60), "while the process starts"
        assert call_with_request(0.2, 60), "while it runs"
        for _ in range(100):
            call_with_request(0)
            assert not worker.call(is_stopped)
        (earlier := Request()).request()
        with STOP.also(earlier):
            assert worker.call(is_stopped)
    finally:
        worker.stop()
