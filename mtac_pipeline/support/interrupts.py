"""Ctrl-C as a request to wind up, for work that has something to keep."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mtac_pipeline.support.errors import WrongAnswerError
from mtac_pipeline.support.stopping import STOP

_GRACE_SECONDS = 1.2


@contextmanager
def winding_up() -> Iterator[None]:
    """Ctrl-C makes every search return what it has, and KeyboardInterrupt is raised when the block ends.

    If the block is doing something else, such as compiling, it is raised there after a moment's grace.
    """
    main = threading.main_thread()
    if (
        threading.current_thread() is not main
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed, overdue, ending = False, False, threading.Lock()

    def insist() -> None:
        nonlocal overdue
        if ending.acquire(blocking=False):
            overdue = True
            if hasattr(signal, "pthread_kill") and main.ident:
                # Only a real signal ends a wait.
                signal.pthread_kill(main.ident, signal.SIGINT)
            else:
                _thread.interrupt_main()

    timer = threading.Timer(_GRACE_SECONDS, insist)
    timer.daemon = True

    def hear(*_: object) -> None:
        """Wrappers such as `timeout` deliver one Ctrl-C twice, so a second changes nothing."""
        nonlocal pressed
        if overdue:
            raise KeyboardInterrupt
        if not pressed:
            pressed = True
            STOP.request()
            timer.start()

    signal.signal(signal.SIGINT, hear)
    try:
        yield
    except Exception as error:
        # Work that is cut short can fail for that reason, but never with a wrong answer.
        if not pressed or isinstance(error, WrongAnswerError):
            raise
    finally:
        ending.acquire(blocking=False)
        timer.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            STOP.clear()
    if pressed:
        raise KeyboardInterrupt
