"""Between rows of an array and the lanes of 16 vectors, by transposing in registers.

``parts`` is a flat array of float32. Lane l stands for the 16 floats from ``start + l * stride``,
and only the first ``count`` lanes have a row. Nothing checks these.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..lattice.memory import Cursor
from ..lattice.simd import INTEGERS, WIDTH, RowsType

#: Tells `load_rows` to take as many vectors as `store_across` needs.
SQUARE = tuple(range(WIDTH))

_WOVEN = [lane // 2 + lane % 2 * WIDTH for lane in range(2 * WIDTH)]


def _transposed(builder: ir.IRBuilder, rows: list[ir.Value]) -> list[ir.Value]:
    """Four perfect shuffles of the 256 floats exchange the digits of row and lane."""
    halves = INTEGERS(_WOVEN[:WIDTH]), INTEGERS(_WOVEN[WIDTH:])
    for _ in range(4):
        pairs = zip(rows[: WIDTH // 2], rows[WIDTH // 2 :], strict=True)
        rows = [builder.shuffle_vector(*pair, half) for pair in pairs for half in halves]
    return rows


def _offsets(builder: ir.IRBuilder, stride: ir.Value, count: ir.Value) -> list[ir.Value]:
    """Lanes without a row of their own share the first."""
    lanes = [count.type(lane) for lane in range(WIDTH)]
    rows = (builder.select(builder.icmp_signed("<", n, count), n, lanes[0]) for n in lanes)
    return [builder.mul(row, stride) for row in rows]


@intrinsic
def load_across(_: Any, parts: Any, start: Any, stride: Any, count: Any) -> Any:
    """Return 16 vectors, of which the j-th holds float j of every row."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        cursor = Cursor(context, builder, signature, values)
        rows = [cursor.load(offset) for offset in _offsets(builder, *values[2:])]
        return cgutils.pack_array(builder, _transposed(builder, rows))

    return RowsType(WIDTH)(parts, start, types.int64, types.int64), emit


@intrinsic
def store_across(_: Any, parts: Any, start: Any, stride: Any, count: Any, vectors: Any) -> Any:
    """Invert `load_across`."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        cursor = Cursor(context, builder, signature, values)
        rows = _transposed(builder, cgutils.unpack_tuple(builder, values[4]))
        places = zip(rows, _offsets(builder, *values[2:4]), strict=True)
        for row, offset in reversed(list(places)):  # The first row's own lane comes last.
            builder.store(row, cursor.pointer(offset), align=4)

    return types.void(parts, start, types.int64, types.int64, vectors), emit
