"""How kernels are compiled, and how the result is kept."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from mtac_pipeline.engine.records import JIT

Function = TypeVar("Function", bound=Callable[..., Any])
Compiled = Callable[[Any], int]

# Without Numba's runtime, kernels cannot allocate, and pay for no reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def inlined(function: Function) -> Function:
    """A kernel on the hottest path. LLVM leaves these as calls, which costs a quarter of the speed."""
    return numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def compile_entry(function: Compiled, folder: Path | None) -> Compiled:
    """The function as Python calls it, with a `Memory`'s handle: compiled, or loaded from the folder."""
    if not JIT:
        return function
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual_folder)
    try:
        dispatcher = numba.njit(function, cache=folder is not None and is_writable(folder), **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = usual_folder
    return dispatcher.compile(numba.int64(numba.int64))


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
