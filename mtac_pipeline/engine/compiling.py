"""How kernels are compiled, and how the result is kept."""

import logging
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from mtac_pipeline.engine.records import JIT
from mtac_pipeline.files import write_text

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])
Compiled = Callable[[Any], int]

# Without Numba's runtime, kernels cannot allocate, and pay for no reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Numba would optimise each kernel together with all that it calls, and make machine code that is never run.

    Leaving both to the entry point makes compiling several times quicker. Should Numba rename this hook, it is
    not called, and compiling is merely slow again.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                if function.linkage.name == "external":
                    self._shared_module.get_function(function.name).linkage = "linkonce_odr"
                function.linkage = "available_externally"


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _LinkOnlyLibrary(
            self.state.targetctx.codegen(), self.state.func_id.func_qualname
        )
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, pipeline_class=_KernelCompiler, **_OPTIONS)


def inlined(function: Function) -> Function:
    """A kernel on the hottest path. LLVM leaves these as calls, which costs a quarter of the speed."""
    return numba.njit(
        function, no_cpython_wrapper=True, forceinline=True, pipeline_class=_KernelCompiler, **_OPTIONS
    )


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


def load_source(
    name: str, make: Callable[[], str], home: Path | None, words: str, known: Mapping[str, Any] | None = None
) -> tuple[Any, Path | None]:
    """A generated module, and the folder in which its compiled code can be kept. `known` are its imports."""
    folder = home / name if home and is_writable(home / name) else None
    path = (home or Path()) / name / f"{name}.py"
    source = path.read_text(encoding="utf-8") if home and path.exists() else make()
    if folder and not path.exists():
        write_text(path, source)
    if JIT and not (folder and any(folder.rglob("*.nbc"))):
        log.info("Compiling %s. This happens once, and can take half a minute.", words)
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(known or {})
    exec(compile(source, path, "exec"), vars(module))
    return module, folder


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
