"""What a kernel needs to read and write at an address. Importing this starts Numba."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)


@intrinsic  # type: ignore[untyped-decorator]
def byte_at(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.zext(builder.load(builder.inttoptr(arguments[0], _BYTE.as_pointer()), typ=_BYTE), _WORD)

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def word_at(_: Any, address: Any) -> Any:
    """The eight bytes at an address."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()), align=1, typ=_WORD)

    return types.int64(types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def put_word(_: Any, address: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _WORD.as_pointer()), align=1)

    return types.void(types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def folded_product(_: Any, left: Any, right: Any) -> Any:
    """The exclusive or of the two halves of a 128-bit product: the step of wyhash."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), _WORD)

    return types.int64(types.int64, types.int64), emit
