"""The engine cut down for given flags: generated from its own source, compiled, and cached by content."""

import hashlib
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from mtac_pipeline.jit.cache import is_writable
from mtac_pipeline.jit.compiling import Compiled, code_path, compile_entry, load_source
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.support.files import cache_home

Constants = tuple[tuple[str, int], ...]
"""The fields of `Flags` and `Kinds` that are folded in, with their values."""


@dataclass(frozen=True)
class Variant:
    entry: Compiled
    constants: Constants
    general: str = ""
    """If it serves every spec, what the user is told that it is."""
    inlines: bool = True
    """With every propagator present, forced inlining would make compiling take several times as long."""


_IMPORT = re.compile(rb"^from mtac_pipeline\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILED = (b"@kernel", b"@inlined", b"_record\n")


@cache
def source_digest(module: str) -> bytes:
    """Of the compiler, the module, the kernels and records that it reaches, and each module that those import from."""
    package = Path(__file__).parents[1]
    root = package.joinpath(*module.split(".")[1:]).with_suffix(".py")
    sources, waiting = dict[Path, bytes](), [root]
    while waiting:
        if (path := waiting.pop()) not in sources and path.is_file():
            sources[path] = text = path.read_bytes().replace(b"\r", b"")
            for home, names in (
                _IMPORT.findall(text) if path == root or any(map(text.count, _COMPILED)) else ()
            ):
                place = package.joinpath(*home.decode().split("."))
                inside = re.findall(r"\w+", names.decode()) if place.is_dir() else ()
                waiting += [place.with_suffix(".py"), *(place / f"{name}.py" for name in inside)]
    sources |= {path: path.read_bytes() for path in Path(__file__).parent.rglob("*.py")}
    return hashlib.sha256(b"".join(map(sources.__getitem__, sorted(sources)))).digest()


def admits(folded: Constants, state: Any) -> bool:
    """Whether an engine with these fields folded in can run the state, of any schema."""
    actual = vars(state.flags) | vars(state.kinds)
    return all(actual[name] == value for name, value in folded)


def variant_source(variant: Variant) -> str:
    from mtac_pipeline.jit.slicing.bundle import Bundle
    from mtac_pipeline.jit.slicing.modules import Symbol
    from mtac_pipeline.jit.slicing.specialising import Known

    bundle = Bundle([Symbol.of(variant.entry)], Known(dict(variant.constants)), only_kernels=True)
    source = bundle.write(bundle.definitions)
    return source if variant.inlines else source.replace("@inlined\n", "@kernel\n")


def _name(variant: Variant) -> str:
    digest = source_digest(variant.entry.__module__)
    return (
        "engine_"
        + hashlib.sha256(digest + repr((variant.constants, variant.inlines)).encode()).hexdigest()[:16]
    )


def is_cached(variant: Variant) -> bool:
    return JIT and code_path(cache_home() / _name(variant)).exists()


def awaits_compiling(variant: Variant) -> bool:
    """Whether the cache lacks it, and could take it."""
    folder = cache_home() / _name(variant)
    return JIT and not code_path(folder).exists() and is_writable(folder)


@cache
def compiled(variant: Variant) -> Compiled:
    if not JIT and variant.general:
        return variant.entry
    name = _name(variant)

    def make() -> Compiled:
        return getattr(load_source(name, variant_source(variant)), variant.entry.__name__)

    return compile_entry(make, cache_home() / name, variant.general or "a specialised engine")
