"""How kernels are compiled, and where the result is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from mtac_pipeline.engine.records import JIT, record_type

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, kernels cannot allocate, and pay for no reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def cache_folder(*sources: Path) -> Path:
    """Named by content, because Numba's own cache misses changes in the files that a kernel calls into."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    return Path(os.environ.get("MTAC_CACHE_DIR") or platformdirs.user_cache_dir("mtac_pipeline")) / digest


def compile_entry(function: Callable[[Any], int], record: type, folder: Path) -> Callable[[Any], int]:
    """The function as Python calls it, with a `Memory`'s handle: compiled, or loaded from the folder."""
    if not JIT:
        return function
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(function, cache=_is_writable(folder), **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = usual_folder
    return dispatcher.compile(numba.int64(record_type(record)))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
