"""Loops on 32 short integers at a time, which Numba does not reliably vectorise by itself.

As in `simd`, LLVM splits the vectors to suit the processor.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Shorts = NDArray[np.int16]

LANES = 32
#: The place of a short's top three bits.
TOP = 13
_INDEX = ir.IntType(32)
_SHORTS = ir.VectorType(ir.IntType(16), LANES)


class _Emitter:
    """Emits vector operations on an intrinsic's arguments, which it knows by their positions."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        self.builder = builder
        self._starts = {
            position: context.make_array(kind)(context, builder, values[position]).data
            for position, kind in enumerate(signature.args)
            if isinstance(kind, types.Array)
        }

    def pointer(self, array: int, index: Any, kind: ir.Type = _SHORTS) -> ir.Value:
        start = self.builder.bitcast(self._starts[array], kind.as_pointer())
        return self.builder.gep(start, [_INDEX(index) if isinstance(index, int) else index])

    def load(self, array: int, index: Any) -> ir.Value:
        return self.builder.load(self.pointer(array, index), align=2)

    def pick(self, low: ir.Value, high: ir.Value, lanes: list[int]) -> ir.Value:
        return self.builder.shuffle_vector(low, high, ir.VectorType(_INDEX, LANES)(lanes))

    def spread(self, scalar: ir.Value) -> ir.Value:
        one = self.builder.insert_element(_SHORTS(ir.Undefined), scalar, _INDEX(0))
        return self.pick(one, one, [0] * LANES)

    def total(self, vector: ir.Value) -> ir.Value:
        for distance in (16, 8, 4, 2, 1):
            partners = self.pick(vector, vector, [lane ^ distance for lane in range(LANES)])
            vector = self.builder.add(vector, partners)
        return self.builder.extract_element(vector, _INDEX(0))


@intrinsic
def top_sums(_: Any, first: Any, second: Any, shared: Any, count: Any) -> Any:
    """Return Σ first · shared and Σ second · shared over ``count`` times 32 terms, by their tops.

    Each lane is summed modulo 2¹⁶ and shifted down by `TOP`, and only then are the lanes added.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        emitter = _Emitter(context, builder, signature, values)
        sums = [cgutils.alloca_once_value(builder, _SHORTS(None)) for _ in range(2)]
        with cgutils.for_range(builder, values[3]) as loop:
            shared = emitter.load(2, loop.index)
            for array, part in enumerate(sums):
                term = builder.mul(emitter.load(array, loop.index), shared)
                builder.store(builder.add(builder.load(part), term), part)
        tops = (builder.lshr(builder.load(part), _SHORTS([TOP] * LANES)) for part in sums)
        return cgutils.pack_array(builder, [emitter.total(top) for top in tops])

    return types.UniTuple(types.int16, 2)(first, second, shared, types.int64), emit


@intrinsic
def xor_if(_: Any, target: Any, source: Any, condition: Any, count: Any) -> Any:
    """If ``condition`` is 1, add ``count`` times 512 bits of ``source`` to ``target``, modulo 2."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        emitter = _Emitter(context, builder, signature, values)
        mask = emitter.spread(builder.neg(values[2]))  # A branch here would be a coin toss.
        with cgutils.for_range(builder, values[3]) as loop:
            change = builder.and_(emitter.load(1, loop.index), mask)
            result = builder.xor(emitter.load(0, loop.index), change)
            builder.store(result, emitter.pointer(0, loop.index), align=2)

    return types.void(target, source, types.int16, types.int64), emit


def butterflies(states: int) -> Any:
    """Return one step of the Viterbi algorithm, for a kernel to call.

    States s and s + half lead to 2s and 2s + 1, by branches that cost ±(first, second)·signs[:, s].
    Bit ``input * half + s`` of ``decisions`` is set if the path from s + half was the cheaper.
    Metrics are kept relative to that of state 0, so that they fit in 16 bits.
    """
    chunks = states // LANES // 2
    woven = [lane // 2 + lane % 2 * LANES for lane in range(2 * LANES)]

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        emitter = _Emitter(context, builder, signature, values)
        old = [emitter.load(0, chunk) for chunk in range(2 * chunks)]
        origin = emitter.pick(old[0], old[0], [0] * LANES)
        for chunk in range(chunks):
            first, second = (
                builder.mul(emitter.spread(values[2 + bit]), emitter.load(1, bit * chunks + chunk))
                for bit in range(2)
            )
            cost, survivors = builder.add(first, second), []
            for bit, (plus, minus) in enumerate([("add", "sub"), ("sub", "add")]):
                low = getattr(builder, plus)(old[chunk], cost)
                high = getattr(builder, minus)(old[chunks + chunk], cost)
                cheaper = builder.icmp_signed("<", high, low)
                survivors.append(builder.sub(builder.select(cheaper, high, low), origin))
                flags = builder.bitcast(cheaper, ir.IntType(LANES))
                builder.store(flags, emitter.pointer(4, bit * chunks + chunk, flags.type), align=1)
            for part in range(2):
                new = emitter.pick(survivors[0], survivors[1], woven[part * LANES :][:LANES])
                builder.store(new, emitter.pointer(0, 2 * chunk + part), align=2)

    @intrinsic
    def advance(_: Any, metrics: Any, signs: Any, first: Any, second: Any, decisions: Any) -> Any:
        return types.void(metrics, signs, types.int16, types.int16, decisions), emit

    return advance
