"""SIMD vectors for Numba, which has none of its own.

LLVM's auto-vectoriser will not keep a tile of sums in registers. These few operations are generic
LLVM vector instructions, so the same code compiles to AVX-512, AVX2, SSE or NEON.

Numba's cache sees only changes to a kernel's own file: after editing this one or `kernel.py`,
delete `__pycache__`.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen


def _register_width() -> int:
    """How many float32 fill one vector register of the processor that Numba compiles for."""
    features = config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()  # empty where LLVM cannot tell
    present = features.split(",")
    return 16 if "+avx512f" in present else 8 if "+avx" in present else 4


_WIDTH = _register_width()
# Four vectors of sums, one of operands and a factor just fill the 16 registers of AVX2.
_REGISTERS = 3
LANES = _WIDTH * _REGISTERS
_REGISTER = ir.VectorType(ir.FloatType(), _WIDTH)
_VECTOR = ir.ArrayType(_REGISTER, _REGISTERS)
_INDEX = ir.IntType(32)

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class _Lanes(types.Type):  # type: ignore[misc]
    """Numba's name for a vector of `LANES` float32."""


_lanes = _Lanes("Lanes")


@extending.register_model(_Lanes)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@_intrinsic
def zeros(typing: Any) -> Any:
    return _lanes(), lambda *_: ir.Constant(_VECTOR, None)


@_intrinsic
def load(typing: Any, singles: Any, offset: Any) -> Any:
    """`singles.flat[offset : offset + LANES]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        addresses = _register_addresses(builder, first, _REGISTER)
        return cgutils.pack_array(builder, [builder.load(each, align=4) for each in addresses])

    return _lanes(singles, types.intp), emit


@_intrinsic
def store(typing: Any, singles: Any, offset: Any, vector: Any) -> Any:
    """`singles.flat[offset : offset + LANES] = vector`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        registers = cgutils.unpack_tuple(builder, arguments[2])
        for address, register in zip(
            _register_addresses(builder, first, _REGISTER), registers, strict=True
        ):
            builder.store(register, address, align=4)
        return context.get_dummy_value()

    return types.none(singles, types.intp, vector), emit


@_intrinsic
def multiply_add(typing: Any, singles: Any, offset: Any, vector: Any, addend: Any) -> Any:
    """`singles.flat[offset] * vector + addend`, unchecked, and fused where the processor can."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = builder.load(_address(context, builder, signature, arguments))
        first = builder.insert_element(ir.Constant(_REGISTER, None), factor, _INDEX(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, _WIDTH)(None))
        operands, addends = (cgutils.unpack_tuple(builder, each) for each in arguments[2:])
        sums = [
            builder.fadd(builder.fmul(spread, left, flags=["contract"]), right, flags=["contract"])
            for left, right in zip(operands, addends, strict=True)
        ]
        return cgutils.pack_array(builder, sums)

    return _lanes(singles, types.intp, vector, addend), emit


@_intrinsic
def add_to(typing: Any, doubles: Any, offset: Any, vector: Any) -> Any:
    """`doubles.flat[offset : offset + LANES] += vector`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.VectorType(ir.DoubleType(), _WIDTH)
        first = _address(context, builder, signature, arguments)
        registers = cgutils.unpack_tuple(builder, arguments[2])
        for address, register in zip(
            _register_addresses(builder, first, wide), registers, strict=True
        ):
            total = builder.fadd(builder.load(address, align=8), builder.fpext(register, wide))
            builder.store(total, address, align=8)
        return context.get_dummy_value()

    return types.none(doubles, types.intp, vector), emit


@_intrinsic
def narrow_eight(typing: Any, singles: Any, to: Any, doubles: Any, offset: Any) -> Any:
    """`singles.flat[to : to + 8] = doubles.flat[offset : offset + 8]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow, wide = ir.VectorType(ir.FloatType(), 8), ir.VectorType(ir.DoubleType(), 8)
        target, source = (_address(context, builder, signature, arguments, at) for at in (0, 2))
        values = builder.fptrunc(
            builder.load(builder.bitcast(source, wide.as_pointer()), align=8), narrow
        )
        builder.store(values, builder.bitcast(target, narrow.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(singles, types.intp, doubles, types.intp), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any, at: int = 0) -> Any:
    """Where the element lies that two successive arguments, an array and an offset, name."""
    array = context.make_array(signature.args[at])(context, builder, arguments[at])
    return builder.gep(array.data, [arguments[at + 1]], inbounds=True)


def _register_addresses(builder: Any, first: Any, kind: Any) -> Iterable[Any]:
    for register in range(_REGISTERS):
        element = builder.gep(first, [_INDEX(register * _WIDTH)], inbounds=True)
        yield builder.bitcast(element, kind.as_pointer())
