"""One SIMD register as a numba type, so that kernels can keep a frequency in each lane.

Left to vectorise loops itself, LLVM keeps the running sums in memory. A ``Lanes`` value stays
in a register, and supports + - * / with another, or with a scalar.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

# numba's own annotation mistakes the typing context for an argument that callers must give.
intrinsic: Any = extending.intrinsic


def _register_bytes() -> int:
    try:
        return 64 if binding.get_host_cpu_features().get("avx512f") else 32
    except RuntimeError:  # LLVM cannot name the features of every processor.
        return 32


REGISTER_BYTES = _register_bytes()
DOUBLES = REGISTER_BYTES // 8


class Lanes(types.Type):
    """As many floats of one precision as fill a register."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, REGISTER_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Flat scratch space for ``size`` registers, starting on a cache line."""
    raw = np.empty(size * REGISTER_BYTES + 64, dtype=np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64
    return raw[start : start + size * REGISTER_BYTES].view(dtype)


def _pointer(context: Any, builder: Any, array_type: Any, values: Any, to: Any) -> Any:
    array, index = values
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _spread(builder: Any, scalar: Any, count: int) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), count)(None))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    return _spread(builder, context.cast(builder, value, kind, lanes.dtype), lanes.count)


def _call(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    bits = 32 if isinstance(vector.element, ir.FloatType) else 64
    signature = ir.FunctionType(vector, [vector] * len(values))
    full_name = f"llvm.{name}.v{vector.count}f{bits}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), values
    )


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The register that starts at element ``index`` of a contiguous array."""
    lanes = Lanes(array.dtype)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = context.get_value_type(lanes)
        return builder.load(_pointer(context, builder, array, values, vector), align=4)

    return lanes(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a register, or a scalar to every lane, at element ``index``."""
    lanes = Lanes(array.dtype)

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector = _as_lanes(context, builder, values[2], value, lanes)
        builder.store(vector, _pointer(context, builder, array, values[:2], vector.type), align=4)

    return types.void(array, types.intp, value), build


@intrinsic
def fill(_: Any, like: Any, value: Any) -> Any:
    """``value`` in every lane, at the precision of the array or register ``like``."""
    lanes = Lanes(like.dtype)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[1], value, lanes)

    return lanes(like, value), build


@intrinsic
def turns(_: Any, like: Any, array: Any, index: Any, factor: Any) -> Any:
    """``array[index + lane] * factor`` less the nearest integer, at the precision of ``like``.

    The product is taken in float64, because it can hold millions of whole cycles.
    """
    lanes = Lanes(like.dtype)

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.DoubleType(), lanes.count)
        loaded = builder.load(_pointer(context, builder, array, values[1:3], wide), align=8)
        product = builder.fmul(loaded, _spread(builder, values[3], lanes.count))
        rest = builder.fsub(product, _call(builder, "rint", product))
        narrow = context.get_value_type(lanes)
        return rest if narrow == wide else builder.fptrunc(rest, narrow)

    return lanes(like, array, types.intp, types.float64), build


@intrinsic
def power_of_two(_: Any, whole: Any) -> Any:
    """2 to the power of whole numbers from -1022 to 1023, in float64."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        # The sum has the biased exponent in its lowest bits.
        offset = _spread(builder, ir.DoubleType()(2.0**52 + 1023), whole.count)
        integers = ir.VectorType(ir.IntType(64), whole.count)
        bits = builder.bitcast(builder.fadd(values[0], offset), integers)
        shift = _spread(builder, ir.IntType(64)(52), whole.count)
        return builder.bitcast(builder.shl(bits, shift), values[0].type)

    return whole(whole), build


@intrinsic
def swapped(_: Any, value: Any) -> Any:
    """Each lane exchanged with its partner: the first with the second, and so on."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        order = ir.VectorType(ir.IntType(32), value.count)([at ^ 1 for at in range(value.count)])
        return builder.shuffle_vector(values[0], values[0], order)

    return value(value), build


def _unary(name: str) -> Any:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return value(value), lambda _c, builder, _s, values: _call(builder, name, values[0])

    return apply


def _binary(emit: Callable[..., Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            a = _as_lanes(context, builder, values[0], left, lanes)
            return emit(builder, a, _as_lanes(context, builder, values[1], right, lanes))

        return lanes(left, right), build

    return apply


def _define(symbols: tuple[Any, ...], instruction: str) -> None:
    """Emitted in place. An overload would be a function to compile for each pair of types."""

    def result(left: Any, right: Any) -> Any:
        return next((each for each in (left, right) if isinstance(each, Lanes)), None)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        a, b = (_as_lanes(context, builder, *pair, signature.return_type) for pair in pairs)
        return getattr(builder, instruction)(a, b, flags=["contract"])

    for symbol in symbols:
        type_callable(symbol)(lambda _: result)
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *kinds)(build)


root = _unary("sqrt")
magnitude = _unary("fabs")
nearest = _unary("rint")
least = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
