"""The built-in functions of `bool`, `int`, `real`, `complex` and `string`."""

from __future__ import annotations

import math
from functools import partial

from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.library.enumerations import COMPARISONS, of_string
from qlower.frontends.cqasm.library.table import Rows, joined, opcode, pure, select
from qlower.frontends.cqasm.meanings import Builtin, Val, latest
from qlower.frontends.cqasm.types import BOOL, COMPLEX, INT, REAL, STRING, Ty
from qlower.ir.ops import Opcode
from qlower.ir.types import UINT
from qlower.ir.values import Const, Operand, integer, real, string

_RING: dict[str, Opcode] = {
    "add": "add",
    "subtract": "sub",
    "multiply": "mul",
    "exponentiate": "pow",
}
_BITWISE: dict[str, Opcode] = {"bit_and": "and", "bit_xor": "xor", "bit_or": "or"}
_ELEMENTARY: tuple[Opcode, ...] = (
    "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
)  # fmt: skip


def rows() -> Rows:
    for ty in (INT, REAL, COMPLEX):
        yield from _numbers(ty)
    for ty in (BOOL, INT):
        yield "bit_complement", opcode("not", (ty,), ty)
        for name, code in _BITWISE.items():
            yield name, opcode(code, (ty, ty), ty)
    yield "bool_not", opcode("not", (BOOL,), BOOL)
    yield from _integers()
    yield from _reals()
    yield from _conversions()
    yield "add", opcode("concat", (STRING, STRING), STRING)
    yield "is_equal", opcode("eq", (STRING, STRING), BOOL)
    yield "is_not_equal", opcode("ne", (STRING, STRING), BOOL)


def _numbers(ty: Ty) -> Rows:
    for name, code in _RING.items():
        yield name, opcode(code, (ty, ty), ty)
    for name, code in COMPARISONS.items():
        if ty != COMPLEX or code in ("eq", "ne"):
            yield name, opcode(code, (ty, ty), BOOL)
    yield "identity", pure((ty,), ty, lambda cx, x: x)
    yield "negate", opcode("neg", (ty,), ty)
    yield "abs", opcode("abs", (ty,), REAL if ty == COMPLEX else ty)
    if ty == INT:
        yield "true_divide", pure((INT, INT), REAL, _true_divide)
    else:
        yield "true_divide", opcode("div", (ty, ty), ty)
        yield "is_inf", pure((ty,), BOOL, _is_infinite)
        yield "is_nan", pure((ty,), BOOL, lambda cx, x: cx.compute("ne", BOOL.ir, x, x))
        for code in _ELEMENTARY:
            yield code, opcode(code, (ty,), ty)
    if ty != COMPLEX:
        yield "max", _extreme("max", ty)
        yield "min", _extreme("min", ty)


def _extreme(code: Opcode, ty: Ty) -> Builtin:
    def run(cx: Analysis, args: list[Val]) -> Val:
        best = args[0].operand
        for arg in args[1:]:
            best = cx.compute(code, ty.ir, best, arg.operand)
        return Val(ty, best, latest(args))

    return Builtin(f"(*{ty}[])", lambda types: (ty,) * len(types) or None, run)


def _integers() -> Rows:
    yield "increment", pure((INT,), INT, lambda cx, n: cx.compute("add", INT.ir, n, integer(1)))
    yield "decrement", pure((INT,), INT, lambda cx, n: cx.compute("sub", INT.ir, n, integer(1)))
    yield "euclidian_divide", opcode("div_floor", (INT, INT), INT)
    yield "modulo", opcode("mod_floor", (INT, INT), INT)
    yield "left_shift", pure((INT, INT), INT, partial(_shift, True, False))
    yield "arithmetic_right_shift", pure((INT, INT), INT, partial(_shift, False, False))
    yield "logical_right_shift", pure((INT, INT), INT, partial(_shift, False, True))


def _true_divide(cx: Analysis, a: Operand, b: Operand) -> Operand:
    quotient = cx.compute("div", REAL.ir, cx.b.cast(a, REAL.ir), cx.b.cast(b, REAL.ir))
    return select(cx, cx.compute("eq", BOOL.ir, b, integer(0)), real(math.nan), quotient)


def _shift(leftwards: bool, logical: bool, cx: Analysis, word: Operand, by: Operand) -> Operand:
    """A shift each way, of which at least one is by zero."""
    forth = cx.compute("min", INT.ir, cx.compute("max", INT.ir, by, integer(0)), integer(64))
    back = cx.compute("max", INT.ir, cx.compute("min", INT.ir, by, integer(0)), integer(-64))
    back = cx.compute("neg", INT.ir, back)
    left, right = (forth, back) if leftwards else (back, forth)
    if left != integer(0):
        word = cx.compute("shl", INT.ir, word, left)
    if right != integer(0):
        word = cx.b.cast(word, UINT if logical else INT.ir)
        word = cx.compute("shr", word.type, word, right)
    return cx.b.cast(word, INT.ir)


def _reals() -> Rows:
    def scaled(times: float, over: float, cx: Analysis, x: Operand) -> Operand:
        return cx.compute("div", REAL.ir, cx.compute("mul", REAL.ir, x, real(times)), real(over))

    def logarithm(cx: Analysis, x: Operand, base: Operand) -> Operand:
        return cx.compute("div", REAL.ir, *[cx.compute("log", REAL.ir, v) for v in (x, base)])

    yield "deg", pure((REAL,), REAL, partial(scaled, 180, math.pi))
    yield "rad", pure((REAL,), REAL, partial(scaled, math.pi, 180))
    yield "log", pure((REAL, REAL), REAL, logarithm)
    yield "imag", opcode("imag", (COMPLEX,), REAL)
    yield "arg", pure((COMPLEX,), REAL, _argument)
    yield "conj", pure((COMPLEX,), COMPLEX, conjugate)
    yield "norm", pure((COMPLEX,), COMPLEX, normalized)


def _parts(cx: Analysis, z: Operand) -> tuple[Operand, Operand]:
    return cx.compute("real", REAL.ir, z), cx.compute("imag", REAL.ir, z)


def _is_infinite(cx: Analysis, x: Operand) -> Operand:
    if x.type == COMPLEX.ir:
        return cx.compute("or", BOOL.ir, *[_is_infinite(cx, part) for part in _parts(cx, x)])
    return cx.compute("eq", BOOL.ir, cx.compute("abs", REAL.ir, x), real(math.inf))


def _argument(cx: Analysis, z: Operand) -> Operand:
    x, y = _parts(cx, z)
    angle = cx.compute("atan2", REAL.ir, y, x)
    angle = select(cx, cx.compute("eq", BOOL.ir, angle, real(-math.pi)), real(math.pi), angle)
    return select(cx, cx.compute("eq", BOOL.ir, z, Const(COMPLEX.ir, 0j)), real(0), angle)


def conjugate(cx: Analysis, z: Operand) -> Operand:
    x, y = _parts(cx, z)
    return cx.compute("make_complex", COMPLEX.ir, x, cx.compute("neg", REAL.ir, y))


def normalized(cx: Analysis, z: Operand) -> Operand:
    return cx.compute("div", COMPLEX.ir, z, cx.b.cast(cx.compute("abs", REAL.ir, z), COMPLEX.ir))


def _conversions() -> Rows:
    def truncated(cx: Analysis, z: Operand) -> Operand:
        return cx.compute("cast", INT.ir, cx.compute("real", REAL.ir, z))

    for ty in (BOOL, INT, REAL, COMPLEX, STRING):
        yield str(ty), pure((ty,), ty, lambda cx, x: x)
    for source, target in ((INT, BOOL), (REAL, INT), (INT, REAL), (INT, COMPLEX), (REAL, COMPLEX)):
        yield str(target), opcode("cast", (source,), target)
    yield "bool", of_string(BOOL)
    yield "int", pure((COMPLEX,), INT, truncated)
    yield "real", opcode("real", (COMPLEX,), REAL)
    yield "complex", opcode("make_complex", (REAL, REAL), COMPLEX)
    yield "int", opcode("parse", (STRING,), INT)
    yield "real", opcode("parse", (STRING,), REAL)
    yield "string", opcode("format", (INT,), STRING)
    yield "string", opcode("format_positional", (REAL,), STRING)
    yield "string", pure((COMPLEX,), STRING, _complex_text)


def _complex_text(cx: Analysis, z: Operand) -> Operand:
    x, y = _parts(cx, z)
    sign = select(cx, cx.compute("lt", BOOL.ir, y, real(0)), string(" - "), string(" + "))
    parts = (x, cx.compute("abs", REAL.ir, y))
    first, second = [cx.compute("format_positional", STRING.ir, part) for part in parts]
    return joined(cx, [first, sign, second, " * im"])
