"""The functions that every enumeration has, `bool` among them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.library.table import Rows, pure, select
from qlower.frontends.cqasm.meanings import Builtin, Val, latest
from qlower.frontends.cqasm.types import BOOL, INT, STRING, Ty, tuple_of
from qlower.ir.ops import Opcode
from qlower.ir.values import Const, Operand, integer, string

COMPARISONS: dict[str, Opcode] = {
    "is_equal": "eq", "is_not_equal": "ne", "is_greater": "gt", "is_greater_equal": "ge",
    "is_less": "lt", "is_less_equal": "le",
}  # fmt: skip


def constructors(ty: Ty) -> tuple[Builtin, ...]:
    last = integer(len(ty.members) - 1)

    def of_int(cx: Analysis, number: Operand) -> Operand:
        is_low = cx.compute("lt", BOOL.ir, number, integer(0))
        return select(cx, is_low, last, cx.compute("min", INT.ir, number, last))

    return pure((INT,), ty, of_int), of_string(ty)


def of_string(ty: Ty) -> Builtin:
    def compute(cx: Analysis, text: Operand) -> Operand:
        found: Operand = integer(-1)
        for number, name in enumerate(ty.members):
            found = select(
                cx, cx.compute("eq", BOOL.ir, text, string(name)), integer(number), found
            )
        shown = f'"{text.value}"' if isinstance(text, Const) else "the string"
        cx.fail_unless(cx.compute("ge", BOOL.ir, found, integer(0)), f"{shown} is no `{ty}`")
        return cx.b.cast(cx.compute("max", INT.ir, found, integer(0)), ty.ir)

    return pure((STRING,), ty, compute)


def _generic(count: int, run: Callable[[Analysis, list[Val]], Val]) -> Builtin:
    def fit(types: tuple[Ty, ...]) -> tuple[Ty, ...] | None:
        return next(((ty,) * count for ty in types if ty.members), None)

    return Builtin(f"({', '.join(['an enumeration'] * count)})", fit, run)


def _compare(name: Opcode, cx: Analysis, args: list[Val]) -> Val:
    return Val(BOOL, cx.compute(name, BOOL.ir, args[0].operand, args[1].operand), latest(args))


def _step(by: int, cx: Analysis, args: list[Val]) -> Val:
    [value] = args
    ty, number = value.ty, cx.b.cast(value.operand, INT.ir)
    end = len(ty.members) - 1 if by > 0 else 0
    message = f"no `{ty}` comes {'after' if by > 0 else 'before'} `{ty.members[end]}`"
    has_room = cx.compute("ne", BOOL.ir, number, integer(end))
    cx.fail_unless(has_room, message)
    if isinstance(has_room, Const) and not has_room.value:
        return value
    return Val(ty, cx.b.cast(cx.compute("add", INT.ir, number, integer(by)), ty.ir), value.stage)


def _name(cx: Analysis, args: list[Val]) -> Val:
    [value] = args
    if value.ty == BOOL:
        return Val(STRING, cx.compute("format", STRING.ir, value.operand), value.stage)
    names = Const(tuple_of(STRING, len(value.ty.members)).ir, value.ty.members)
    return Val(STRING, cx.compute("extract", STRING.ir, names, value.operand), value.stage)


def rows() -> Rows:
    for name, code in COMPARISONS.items():
        yield name, _generic(2, partial(_compare, code))
    yield "increment", _generic(1, partial(_step, 1))
    yield "decrement", _generic(1, partial(_step, -1))
    yield "string", _generic(1, _name)
    yield "int", _generic(1, lambda cx, a: Val(INT, cx.b.cast(a[0].operand, INT.ir), a[0].stage))
