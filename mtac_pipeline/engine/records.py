"""Lets kernels share one record of arrays and counters, passed as a single pointer.

Numba would pass a tuple of arrays by value and count references to each array at every call. Here a record
is a block of machine words and its arrays are bare pointers, so a kernel costs what it would in C, and
compiles quickly. Nothing checks bounds, except when the JIT is off: then the same kernels run on Python
objects that check every index.
"""

import ctypes
import operator
import zlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import SimpleNamespace
from typing import Annotated, Any, Generic, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from mtac_pipeline.csp.arrays import EMPTY

JIT = not numba.config.DISABLE_JIT

Fixed = Annotated[Any, "fixed"]
"""Integers that kernels only read."""
Owned = Annotated[Any, "fixed"]
"""Integers that kernels write, in an array made for one run. It is not copied, so unused parts cost no memory."""
Reals = Annotated[Any, "reals"]
"""Floats. A run uses the array itself, so one that kernels write must be made for that run."""
Scratch = Annotated[Any, "scratch"]
"""Integers that kernels write. Each run gets its own copy."""
Trailed = Annotated[Any, "trailed"]
"""Integers that backtracking restores. Each run gets its own copy, inside one array of cells."""

_WORD = ir.IntType(64)
Root = TypeVar("Root")


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, tuple[int, Any]], leaves: list[tuple[str, str]]) -> None:
        self.members = members
        """Each field's first word, and its kind or its own record type."""
        self.leaves = leaves
        """The dotted path and the kind of each word."""
        # Numba takes types of one name to be one type.
        super().__init__(f"Record{name}{zlib.crc32(repr(leaves).encode()):08x}")


@cache
def record_type(record: type) -> RecordType:
    """A record is a dataclass of records, arrays and ints. Kernels can assign to ints unless it is frozen."""
    members: dict[str, tuple[int, Any]] = {}
    leaves: list[tuple[str, str]] = []
    hints = get_type_hints(record, include_extras=True)
    for name in (part.name for part in fields(record)):
        hint = hints[name]
        if isinstance(hint, type) and is_dataclass(hint):
            inner = record_type(hint)
            members[name] = len(leaves), inner
            leaves += [(f"{name}.{path}", kind) for path, kind in inner.leaves]
        else:
            scalar = "constant" if record.__dataclass_params__.frozen else "counter"  # type: ignore[attr-defined]
            members[name] = len(leaves), scalar if hint in (int, bool) else hint.__metadata__[0]
            leaves.append((name, members[name][1]))
    return RecordType(record.__name__, members, leaves)


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


def _member_type(kind: Any) -> Any:
    if isinstance(kind, RecordType):
        return kind
    if kind in ("constant", "counter"):
        return types.int64
    return types.CPointer(types.float64 if kind == "reals" else types.int64)


@infer_getattr
class _RecordAttributes(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return _member_type(record.members[name][1]) if name in record.members else None


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _read_member(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    word, kind = record.members[name]
    address = builder.gep(pointer, [_WORD(word)])
    if isinstance(kind, RecordType):
        return address
    value = builder.load(builder.bitcast(address, context.get_value_type(_member_type(kind)).as_pointer()))
    if kind != "counter":
        # The word cannot change during a call, so LLVM may keep it in a register across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _write_member(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = signature.args[0].members[name]
    assert kind == "counter", f"{name} cannot be assigned to"
    value = context.cast(builder, arguments[1], signature.args[1], types.int64)
    builder.store(value, builder.gep(arguments[0], [_WORD(word)]))


def record_at(record: type[Root]) -> Callable[[Any], Root]:
    """A function by which a kernel turns a `Memory`'s handle into its record."""

    def typed(_context: Any, _handle: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], _WORD.as_pointer())

        return record_type(record)(types.int64), generate  # type: ignore[arg-type]

    return intrinsic(typed) if JIT else lambda handle: handle


@intrinsic  # type: ignore[untyped-decorator]
def _pointer_distance(_context: Any, array: Any, cells: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ashr(
            builder.sub(*(builder.ptrtoint(pointer, _WORD) for pointer in arguments)), _WORD(3)
        )

    return types.int64(array, cells), generate


class _Checked:
    """An array for kernels run as Python: it gives Python numbers, and refuses bad indices and overflow."""

    def __init__(self, array: Any) -> None:
        self.items = memoryview(array)
        self.address = array.ctypes.data

    def __getitem__(self, index: int) -> Any:
        assert index >= 0
        return self.items[index]

    def __setitem__(self, index: int, value: int) -> None:
        assert index >= 0
        self.items[index] = value


def _checked_distance(array: _Checked, cells: _Checked) -> int:
    return (array.address - cells.address) // 8


first_cell = _pointer_distance if JIT else _checked_distance
"""Where a trailed array begins among the cells."""


@cache
def _layout(record: Any) -> tuple[Any, dict[str, int], dict[str, list[int]]]:
    leaves = record_type(record).leaves
    by_kind: dict[str, list[int]] = {kind: [] for kind in ("fixed", "reals", "scratch", "trailed")}
    for word, (_, kind) in enumerate(leaves):
        by_kind.get(kind, []).append(word)
    words = {path: word for word, (path, _) in enumerate(leaves)}
    return operator.attrgetter(*words), words, by_kind


def blank(record: type[Root], **given: Any) -> Root:
    """A record whose other arrays are empty, and whose other numbers are 0."""
    kinds = record_type(record).members  # type: ignore[arg-type]
    empty = {"constant": 0, "counter": 0, "reals": np.zeros(0)}
    hints = get_type_hints(record)
    parts = {
        name: blank(hints[name]) if isinstance(kind, RecordType) else empty.get(kind, EMPTY)
        for name, (_, kind) in kinds.items()
    }
    return record(**parts | given)


def _address(array: Any, dtype: type) -> int:
    assert array.dtype.type is dtype
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


class Memory(Generic[Root]):
    """One run's own copy of a record. Index it by dotted path; give kernels its `handle`."""

    def __init__(self, template: Root) -> None:
        read, self._word_of, by_kind = _layout(type(template))  # type: ignore[arg-type]
        self._arrays: list[Any] = list(read(template))
        words = list(self._arrays)
        for kind, dtype in (("fixed", np.int64), ("reals", np.float64)):
            for word in by_kind[kind]:
                words[word] = 0 if words[word] is EMPTY else _address(words[word], dtype)
        self._scratch = self._pool(by_kind["scratch"], words)
        self.cells = self._pool(by_kind["trailed"], words)
        self._words = np.array(words, dtype=np.int64)
        self.handle: Any = _address(self._words, np.int64)
        if not JIT:
            self.handle = SimpleNamespace()
            for path, word in self._word_of.items():
                self[path] = self._arrays[word]

    def _pool(self, members: list[int], words: list[Any]) -> Any:
        empty = [word for word in members if words[word] is EMPTY]
        members = [word for word in members if words[word] is not EMPTY]
        for word in empty:
            words[word] = 0
        pool = np.concatenate([EMPTY, *(self._arrays[word] for word in members)], dtype=np.int64)
        base, start = _address(pool, np.int64), 0
        for word in members:
            end = start + len(self._arrays[word])
            self._arrays[word], words[word], start = pool[start:end], base + 8 * start, end
        return pool

    def __getitem__(self, path: str) -> Any:
        word = self._word_of[path]
        if isinstance(self._arrays[word], np.ndarray):
            return self._arrays[word]
        return self._words.item(word) if JIT else operator.attrgetter(path)(self.handle)

    def __setitem__(self, path: str, value: Any) -> None:
        word, is_array = self._word_of[path], isinstance(value, np.ndarray)
        self._arrays[word] = value
        if JIT:
            self._words[word] = _address(value, np.int64) if is_array else value
            return
        *outer, name = path.split(".")
        holder = self.handle
        for part in outer:
            holder = vars(holder).setdefault(part, SimpleNamespace())
        setattr(holder, name, _Checked(value) if is_array else int(value))
