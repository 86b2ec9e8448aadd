"""SIMD vectors for Numba, which has none of its own.

LLVM's auto-vectoriser will not keep a tile of sums in registers. These few operations are generic
LLVM vector instructions, so the same code compiles to AVX-512, AVX2, SSE or NEON.

Numba's cache does not see changes to this file: after one, delete `__pycache__`.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils


def _tile_shape() -> tuple[int, int]:
    """The float32 in a register, and the registers in a vector, for the target processor.

    The kernel holds four vectors of sums and one of operands, and none may spill to memory.
    """
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    present = features.split(",")
    if "+avx512f" in present:
        return 16, 5
    return (8, 3) if "+avx" in present else (4, 3)


_WIDTH, _REGISTERS = _tile_shape()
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
    """`singles[offset : offset + LANES]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        addresses = _register_addresses(builder, first, _REGISTER)
        return cgutils.pack_array(builder, [builder.load(each, align=4) for each in addresses])

    return _lanes(singles, types.intp), emit


@_intrinsic
def multiply_add(typing: Any, singles: Any, offset: Any, vector: Any, addend: Any) -> Any:
    """`singles[offset] * vector + addend`, unchecked, and fused where the processor can."""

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
def copy_eight(
    typing: Any, target: Any, target_offset: Any, source: Any, source_offset: Any
) -> Any:
    """`target.flat[target_offset:][:8] = source.flat[source_offset:][:8]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        eight = ir.VectorType(ir.FloatType(), 8).as_pointer()
        to, origin = (_address(context, builder, signature, arguments, at) for at in (0, 2))
        values = builder.load(builder.bitcast(origin, eight), align=4)
        builder.store(values, builder.bitcast(to, eight), align=4)
        return context.get_dummy_value()

    return types.none(target, types.intp, source, types.intp), emit


def _address(context: Any, builder: Any, signature: Any, arguments: Any, at: int = 0) -> Any:
    """Where the element lies that two successive arguments, an array and an offset, name."""
    array = context.make_array(signature.args[at])(context, builder, arguments[at])
    return builder.gep(array.data, [arguments[at + 1]], inbounds=True)


def _register_addresses(builder: Any, first: Any, kind: Any) -> Iterable[Any]:
    for register in range(_REGISTERS):
        element = builder.gep(first, [_INDEX(register * _WIDTH)], inbounds=True)
        yield builder.bitcast(element, kind.as_pointer())
