"""How many cores to use when the user names no number."""

import os

_MOST = 8


def usable_cores() -> int:
    return min(
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, _MOST
    )
