"""Signed 64-bit words as sets of bits, with the same results compiled and as Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from mtac_pipeline.engine.records import JIT

_UNSIGNED = 2**64 - 1
_NONZERO = ir.IntType(1)(1)


def _instruction(emit: Callable[[Any, Any], Any], in_python: Callable[[int], int]) -> Callable[[int], int]:
    def typed(_context: Any, _word: Any) -> Any:
        return types.int64(types.int64), lambda _context, builder, _signature, words: emit(builder, words[0])

    return intrinsic(typed) if JIT else in_python


count_bits = _instruction(
    lambda builder, word: builder.ctpop(word), lambda word: (word & _UNSIGNED).bit_count()
)
lowest_bit = _instruction(
    lambda builder, word: builder.cttz(word, _NONZERO), lambda word: (word & -word).bit_length() - 1
)
highest_bit = _instruction(
    lambda builder, word: builder.sub(word.type(63), builder.ctlz(word, _NONZERO)),
    lambda word: (word & _UNSIGNED).bit_length() - 1,
)
bit = _instruction(
    lambda builder, index: builder.shl(index.type(1), builder.and_(index, index.type(63))),
    lambda index: -(2**63) if index & 63 == 63 else 1 << (index & 63),
)
"""The word with one bit set: the index's, modulo 64."""
