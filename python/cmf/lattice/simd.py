"""Arithmetic on 16 floats at a time, for Numba kernels.

A function marked ``@unrolled`` is ordinary Python that runs once, while its caller compiles, on
`Vector` objects that write down each operation as an LLVM vector instruction. The result is
straight-line code in registers, whatever the auto-vectoriser would have made of a loop. LLVM
splits the vectors to suit the processor, so nothing here is specific to one.

Numba's cache watches only the file that holds a kernel. After editing a function that kernels in
other files use, delete ``__pycache__``.
"""

import functools
import inspect
import numbers
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model

WIDTH = 16
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)

#: A `Vector`, or a NumPy array of them: typically one for each element of the field.
Rows = Any

#: Compiles without Numba's runtime, so a kernel cannot allocate and counts no references.
kernel = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)


class RowsType(types.Type):
    """What Numba calls ``count`` vectors held in a local variable."""

    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Rows{count}")


@register_model(RowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        super().__init__(manager, rows, ir.ArrayType(FLOATS, rows.count))


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    """Emit a vector with ``scalar`` in every lane."""
    blank = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, INTEGERS(None))


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[["Vector", Any], "Vector"]:
    def emit(self: "Vector", other: Any) -> "Vector":
        if not isinstance(other, Vector | numbers.Real):
            return NotImplemented
        operands = (self.lift(other), self.value) if reflected else (self.value, self.lift(other))
        # Fusing multiply and add is the only liberty taken: the kernels rely on the order of sums.
        result = getattr(self.builder, instruction)(*operands, flags=("contract",))
        return Vector(self.builder, result)

    return emit


class Vector:
    """Sixteen floats that the compiled code will compute."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def lift(self, other: Any) -> ir.Value:
        return other.value if isinstance(other, Vector) else FLOATS([float(other)] * WIDTH)

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)


def _if_greater(left: Vector, right: Any, then: Any, otherwise: Any) -> Vector:
    greater = left.builder.fcmp_ordered(">", left.value, left.lift(right))
    return Vector(left.builder, left.builder.select(greater, left.lift(then), left.lift(otherwise)))


def _floor(x: Vector) -> Vector:
    signature = ir.FunctionType(FLOATS, [FLOATS])
    function = cgutils.get_or_insert_function(
        x.builder.module, signature, f"llvm.floor.v{WIDTH}f32"
    )
    return Vector(x.builder, x.builder.call(function, [x.value]))


# Read as an integer, a float is 2²³ (127 + exponent + fraction), a straight-line approximation of
# its logarithm between powers of two. A parabola in the fraction takes out most of the error.
def _exp2(x: Vector) -> Vector:
    fraction = x - _floor(x)
    bits = (x - 0.34 * (fraction - fraction * fraction)) * 2**23 + 127 * 2**23
    return Vector(x.builder, x.builder.bitcast(x.builder.fptosi(bits.value, INTEGERS), FLOATS))


def _log2(x: Vector) -> Vector:
    bits = Vector(x.builder, x.builder.sitofp(x.builder.bitcast(x.value, INTEGERS), FLOATS))
    rough = bits * 2**-23 - 127
    fraction = rough - _floor(rough)
    return rough + 0.344 * (fraction - fraction * fraction)


if_greater: Callable[..., Rows] = np.frompyfunc(_if_greater, 4, 1)
floor: Callable[[Rows], Rows] = np.frompyfunc(_floor, 1, 1)
#: Good to 0.3%, from -126 to 127.
exp2: Callable[[Rows], Rows] = np.frompyfunc(_exp2, 1, 1)
#: Good to 0.01, for positive arguments.
log2: Callable[[Rows], Rows] = np.frompyfunc(_log2, 1, 1)


def maximum(a: Rows, b: Rows) -> Rows:
    return if_greater(a, b, a, b)


def minimum(a: Rows, b: Rows) -> Rows:
    return if_greater(a, b, b, a)


def modulo(x: Rows, p: Rows) -> Rows:
    """Reduce whole numbers below 2²⁰; the half keeps rounding away from multiples of ``p``."""
    return x - p * floor((x + 0.5) * (1 / p))


def fold(rows: Rows, combine: Callable[[Rows, Rows], Rows] = operator.add) -> Vector:
    """Reduce the rows to one, as a tree so that the steps can overlap."""
    half = len(rows) // 2
    return combine(fold(rows[:half], combine), fold(rows[half:], combine)) if half else rows[0]


class Complex:
    """Rows of complex numbers. Between unrolled functions they travel as a pair of rows."""

    def __init__(self, real: Rows, imag: Rows) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> "Complex":
        if isinstance(other, Vector):
            return Complex(self.real * other, self.imag * other)
        return Complex(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def conjugate(self) -> "Complex":
        return Complex(self.real, -1 * self.imag)

    def norm(self) -> Rows:
        return self.real * self.real + self.imag * self.imag


def _unpack(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Any:
    """Return an argument as an unrolled function sees it."""
    if isinstance(kind, RowsType):
        rows = [Vector(builder, row) for row in cgutils.unpack_tuple(builder, value, kind.count)]
        return rows[0] if kind.count == 1 else np.array(rows)
    if isinstance(kind, types.UniTuple) and isinstance(kind.dtype, types.Integer):
        return kind.count  # The tuple of a field's elements, whose type tells us p.
    if isinstance(kind, types.UniTuple | types.Complex):
        part = kind.dtype if isinstance(kind, types.UniTuple) else kind.underlying_float
        pair = cgutils.unpack_tuple(builder, value, 2)
        return Complex(*(_unpack(context, builder, part, half) for half in pair))
    return Vector(builder, splat(builder, context.cast(builder, value, kind, types.float32)))


def _pack(builder: ir.IRBuilder, result: Any) -> tuple[types.Type, ir.Value]:
    """Return the Numba type and the value of what an unrolled function returned."""
    if isinstance(result, Complex):
        result = result.real, result.imag
    if isinstance(result, tuple):
        kinds, values = zip(*(_pack(builder, item) for item in result), strict=True)
        kind = types.Tuple(kinds)
        join = cgutils.pack_array if isinstance(kind, types.UniTuple) else cgutils.pack_struct
        return kind, join(builder, values)
    rows = [Vector(builder, None).lift(row) for row in np.atleast_1d(result)]
    return RowsType(len(rows)), cgutils.pack_array(builder, rows)


def unrolled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make ``function`` callable from kernels. Scalar arguments arrive copied to every lane."""

    def trace(context: Any, builder: ir.IRBuilder, kinds: Any, values: Any) -> Any:
        arguments = map(functools.partial(_unpack, context, builder), kinds, values)
        return _pack(builder, function(*arguments))

    @functools.cache
    def result_type(kinds: tuple[types.Type, ...]) -> types.Type:
        """Rehearse in a module that is thrown away."""
        target = cpu_target.target_context
        inputs = ir.FunctionType(ir.VoidType(), [target.get_value_type(kind) for kind in kinds])
        rehearsal = ir.Function(ir.Module(), inputs, "rehearsal")
        return trace(target, ir.IRBuilder(rehearsal.append_basic_block()), kinds, rehearsal.args)[0]

    def declare(typing_context: Any, *kinds: types.Type) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            return trace(context, builder, signature.args, values)[1]

        return result_type(kinds)(*kinds), emit

    # Numba takes the number of arguments from the signature, after one for its typing context.
    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [context, *inspect.signature(function).parameters.values()]
    declare.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    declare.__name__ = function.__name__
    return intrinsic(declare)


@unrolled
def broadcast(scalar: Vector) -> Vector:
    return scalar


@unrolled
def add(a: Rows, b: Rows) -> Rows:
    return a + b
