"""Arithmetic on reals, and conversion between them and words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlower.backends.qir.blocks import Blocks
from qlower.backends.qir.integers import wrapped
from qlower.backends.qir.scalars import double, unsupported
from qlower.ir.numerics import round_real
from qlower.ir.types import Type

_INTRINSICS = ("sqrt", "exp", "log", "sin", "cos", "pow", "floor", "ceil")
_FUNCTIONS = {
    **{name: f"llvm.{name}.f64" for name in _INTRINSICS},
    **{name: f"__quantum__qis__{name}__body" for name in ("tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"__quantum__qis__arc{name}__body" for name in ("sin", "cos", "tan", "tan2")},
}


def rounded(b: Blocks, value: str, to: Type) -> str:
    if to.width == 64:
        return value
    _check_width(b, to)
    return b.convert("fpext", "float", b.convert("fptrunc", "double", value, "float"), "double")


def _check_width(b: Blocks, of: Type) -> None:
    if of.width < 32:
        raise unsupported(f"with {of}", b.span)


def compared_reals(b: Blocks, opcode: str, x: str, y: str) -> str:
    return b.binary("fcmp une" if opcode == "ne" else f"fcmp o{opcode}", "double", x, y)


def compute_real(b: Blocks, opcode: str, to: Type, args: Sequence[str]) -> str | None:
    x, y = args[0], args[-1]
    match opcode:
        case "add" | "sub" | "mul" | "div":
            return rounded(b, b.binary(f"f{opcode}", "double", x, y), to)
        case "rem_trunc":
            return _remainder(b, x, y)
        case "neg":
            return b.binary("fsub", "double", "-0.0", x)
        case "abs":
            opposite = b.binary("fsub", "double", "0.0", x)
            return b.select(compared_reals(b, "le", x, "0.0"), "double", opposite, x)
        case "min" | "max":
            second = compared_reals(b, "lt" if opcode == "min" else "gt", y, x)
            return b.select(second, "double", y, x)
    if opcode in _FUNCTIONS:
        return rounded(b, b.call_library(_FUNCTIONS[opcode], *args), to)
    return None


def _remainder(b: Blocks, x: str, y: str) -> str:
    b.warn_beyond_profile("`frem`")
    return b.binary("frem", "double", x, y)


def real_of_word(b: Blocks, value: str, of: Type, to: Type) -> str:
    opcode = "uitofp" if of.kind != "int" and of.size == 64 else "sitofp"
    if of.kind == "angle":
        turns = b.binary(
            "fdiv", "double", b.convert(opcode, "i64", value, "double"), _two(of.width)
        )
        return rounded(b, b.binary("fmul", "double", double(math.tau), turns), to)
    if to.width == 64:
        return b.convert(opcode, "i64", value, "double")
    _check_width(b, to)
    return b.convert("fpext", "float", b.convert(opcode, "i64", value, "float"), "double")


def word_of_real(b: Blocks, value: str, of: Type, to: Type) -> str:
    b.fail_if(compared_reals(b, "ne", b.binary("fsub", "double", value, value), "0.0"))
    if to.kind == "angle":
        turn = double(round_real(math.tau, of.width))
        turns = b.binary("fdiv", "double", _remainder(b, value, turn), turn)
        value = b.call_library("llvm.rint.f64", b.binary("fmul", "double", turns, _two(to.width)))
    return wrapped(b, _truncated(b, value), to)


def _truncated(b: Blocks, value: str) -> str:
    """The whole part modulo 2^64, where `fptosi` alone is undefined out of range."""

    def within(x: str, power: int) -> str:
        below = compared_reals(b, "lt", x, _two(power))
        return b.logic("and", below, compared_reals(b, "gt", x, f"-{_two(power)}"))

    def without_multiples(x: str, power: int) -> tuple[str, str]:
        count = b.convert("fptosi", "double", b.binary("fdiv", "double", x, _two(power)), "i64")
        taken = b.binary("fmul", "double", b.convert("sitofp", "i64", count, "double"), _two(power))
        return b.binary("fsub", "double", x, taken), count

    # From 2^116 up, every double is a multiple of 2^64.
    rest, high = without_multiples(b.select(within(value, 116), "double", value, "0.0"), 62)
    low = b.convert("fptosi", "double", rest, "i64")
    return b.binary("add", "i64", b.binary("shl", "i64", high, 62), low)


def _two(power: int) -> str:
    return double(2.0**power)
