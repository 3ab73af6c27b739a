"""Moving vectors between float32 arrays and a kernel's variables.

``index`` counts along an array's first axis, and nothing checks it. A kernel learns the size of
its field when it compiles from ``elements``, the tuple (0, ..., p - 1), whose length is part of
its type.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from .simd import FLOATS, INTEGERS, WIDTH, RowsType, splat

Floats = NDArray[np.float32]
Elements = tuple[int, ...]

#: Numba tests a signed index for wrapping round, every time that it is used.
unsigned: Any = np.uint64

_INDEX = ir.IntType(64)


def vectors(*shape: int) -> Floats:
    """Return zeros of shape (*shape, 16), aligned, with the margins that `load_turned` reads."""
    size = math.prod(shape) * WIDTH
    padded = np.zeros(size + 3 * WIDTH, np.float32)
    start = WIDTH + -padded.ctypes.data // padded.itemsize % WIDTH
    return padded[start : start + size].reshape(*shape, WIDTH)


class Cursor:
    """Emits loads and stores at offsets, in floats, from ``array[index]``."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        index = context.cast(builder, values[1], signature.args[1], types.int64)
        offset = builder.mul(index, builder.extract_value(array.strides, 0))
        start = builder.gep(builder.bitcast(array.data, ir.IntType(8).as_pointer()), [offset])
        self.builder, self.start = builder, builder.bitcast(start, ir.FloatType().as_pointer())

    def pointer(self, offset: int | ir.Value) -> ir.Value:
        step = _INDEX(offset) if isinstance(offset, int) else offset
        return self.builder.bitcast(self.builder.gep(self.start, [step]), FLOATS.as_pointer())

    def load(self, offset: int | ir.Value) -> ir.Value:
        return self.builder.load(self.pointer(offset), align=4)


def _loader(count: int) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        cursor = Cursor(context, builder, signature, values)
        return cgutils.pack_array(builder, [cursor.load(row * WIDTH) for row in range(count)])

    return emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return the vector at ``array[index]``."""
    return RowsType(1)(array, index), _loader(1)


@intrinsic
def load_rows(_: Any, array: Any, index: Any, elements: Any) -> Any:
    """Return the p vectors that start at ``array[index]``."""
    return RowsType(len(elements))(array, index, elements), _loader(len(elements))


@intrinsic
def load_complex(_: Any, array: Any, index: Any) -> Any:
    """Return the real and imaginary parts of the 16 complex64 values at ``array[index]``."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        cursor = Cursor(context, builder, signature, values)
        halves = cursor.load(0), cursor.load(WIDTH)
        picks = [INTEGERS(list(range(part, 2 * WIDTH, 2))) for part in (0, 1)]
        parts = [builder.shuffle_vector(*halves, pick) for pick in picks]
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, [part]) for part in parts])

    return types.UniTuple(RowsType(1), 2)(array, index), emit


@intrinsic
def load_turned(_: Any, array: Any, index: Any, turn: Any, step: Any, elements: Any) -> Any:
    """Return the rows whose [v, z] is ``array[index, v * step % p, (z + turn) % 16]``.

    ``step`` is below p. The array must come from `vectors`, as each row is pieced together from
    two loads that overlap its neighbours.
    """
    p = len(elements)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        cursor = Cursor(context, builder, signature, values)
        turn = builder.and_(values[2], _INDEX(WIDTH - 1))
        turns = splat(builder, builder.trunc(turn, INTEGERS.element))
        wraps = builder.icmp_signed(">=", turns, INTEGERS(list(range(WIDTH, 0, -1))))
        step, end = builder.mul(values[3], _INDEX(WIDTH)), _INDEX(p * WIDTH)
        rows, offset = [], turn
        for _ in range(p):
            wrapped = cursor.load(builder.sub(offset, _INDEX(WIDTH)))
            rows.append(builder.select(wraps, wrapped, cursor.load(offset)))
            offset = builder.add(offset, step)
            beyond = builder.icmp_signed(">=", offset, end)
            offset = builder.select(beyond, builder.sub(offset, end), offset)
        return cgutils.pack_array(builder, rows)

    return RowsType(p)(array, index, types.int64, types.int64, elements), emit


@intrinsic
def store(_: Any, array: Any, index: Any, rows: Any) -> Any:
    """Write ``rows`` from ``array[index]`` on."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        cursor = Cursor(context, builder, signature, values)
        for row, vector in enumerate(cgutils.unpack_tuple(builder, values[2])):
            builder.store(vector, cursor.pointer(row * WIDTH), align=4)

    return types.void(array, index, rows), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        lanes = builder.extract_value(values[0], 0)
        for distance in (8, 4, 2, 1):
            partners = INTEGERS([lane ^ distance for lane in range(WIDTH)])
            lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, partners))
        return builder.extract_element(lanes, _INDEX(0))

    return types.float32(vector), emit
