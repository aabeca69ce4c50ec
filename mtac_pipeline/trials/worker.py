"""A Python process that runs functions on request, and can be ended at any time.

`multiprocessing` would import the caller's main script again, and its pools cannot end a single worker.
"""

import contextlib
import json
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar

Value = TypeVar("Value")

_BOOTSTRAP = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"


class WorkerLostError(RuntimeError):
    """The process overran its time, or died."""


class Worker:
    """Starts on first use, and again after a loss. Each new process first runs `setup(*arguments)`."""

    def __init__(self, setup: Callable[..., None], *arguments: Any) -> None:
        self._setup = setup, arguments
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def start(self) -> None:
        if self._process:
            return
        command = [sys.executable, "-c", _BOOTSTRAP, json.dumps(sys.path)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._replies = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()
        self._exchange(self._setup, None)

    def call(self, function: Callable[..., Value], *arguments: Any, timeout: float | None = None) -> Value:
        self.start()
        return self._exchange((function, arguments), timeout)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()

    def _exchange(self, request: Any, timeout: float | None) -> Any:
        process = self._process
        if not (process and process.stdin):
            raise WorkerLostError("the worker was stopped")
        try:
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
            reply = self._replies.get(timeout=timeout and min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            self.stop()
            raise WorkerLostError("the solver overran its time limit, and was ended") from None
        except (OSError, ValueError):
            reply = None
        if reply is None:
            self.stop()
            raise WorkerLostError(f"the solver's process died (exit code {process.returncode})")
        value, error, warnings = reply
        for message in warnings:
            logging.getLogger(__name__).warning("%s", message)
        if error:
            raise error
        return value


def _relay(stream: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Pass on each message, and None once the other side has gone."""
    try:
        with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(stream))
    finally:
        messages.put(None)


class _Warnings(logging.Handler):
    """Kept for the caller, whose screen and log they belong on."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not reach the channel.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            _relay(sys.stdin.buffer, requests)
        finally:
            # The caller has gone, so end even in the middle of a search.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    warnings = _Warnings()
    logging.getLogger("mtac_pipeline").addHandler(warnings)
    while request := requests.get():
        function, arguments = request
        value, failure, warnings.messages = None, None, []
        try:
            value = function(*arguments)
        except Exception as error:
            error.add_note(traceback.format_exc())
            failure = error
        channel.write(pickle.dumps((value, failure, warnings.messages)))
        channel.flush()
