"""Lowers the unary and binary operators of Q#."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qlower.frontends.qsharp import syntax as s
from qlower.frontends.qsharp import types as t
from qlower.frontends.qsharp.calls import call_library
from qlower.frontends.qsharp.emitter import ZERO
from qlower.ir import types as ir
from qlower.ir.ops import Opcode
from qlower.ir.values import Operand, real, string

if TYPE_CHECKING:
    from qlower.frontends.qsharp.lowering import Lowering

_COMPARISONS: dict[str, Opcode] = {
    "==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge",
}  # fmt: skip
_ARITHMETIC: dict[str, Opcode] = {
    "+": "add", "-": "sub", "*": "mul", "/": "div_trunc", "%": "rem_trunc", "^": "pow",
    "&&&": "and", "|||": "or", "^^^": "xor", "<<<": "shl", ">>>": "shr",
}  # fmt: skip
_OPPOSITE_SHIFT: dict[str, Opcode] = {"<<<": "shr", ">>>": "shl"}
_COMPLEX = {"+": "PlusC", "-": "MinusC", "*": "TimesC", "/": "DividedByC", "^": "PowC"}
_KEEP_NATURAL = frozenset({"+", "*", "/", "%"})
_CANNOT_FAIL = frozenset({*_COMPARISONS, "and", "or", "+", "-", "*", "&&&", "|||", "^^^"})


def unary(lowering: Lowering, operator: str, value: Operand, of: t.Type) -> Operand:
    if operator == "+":
        return value
    if isinstance(t.operated_as(of), t.Defined):
        return call_library(lowering, "NegationC", [value])
    return lowering.b.same("neg" if operator == "-" else "not", value)


def binary(
    lowering: Lowering, operator: str, left: Operand, second: s.Expression, of: t.Type
) -> Operand:
    """`of` is the type of `left`. `second` is lowered here, since `and` and `or` may skip it."""
    b, of = lowering.b, t.operated_as(of)
    if operator in ("and", "or"):
        if is_harmless(lowering, second):
            return b.same("and" if operator == "and" else "or", left, lowering.value(second))
        result = b.local(left)
        with b.branch(left) as branch, branch.then() if operator == "and" else branch.otherwise():
            b.write(result, lowering.value(second))
        return b.read(result)
    right = lowering.value(second)
    if operator in _COMPARISONS:
        return b.test(_COMPARISONS[operator], left, right)
    if isinstance(of, t.Defined):
        return call_library(lowering, _COMPLEX[operator], [left, right])
    if isinstance(of, t.Array) or of == t.STRING:
        return b.same("concat", left, right)
    if of == t.DOUBLE and operator == "/":
        return b.same("div", left, right)
    if of == t.DOUBLE and operator == "%":
        with b.when(b.test("eq", right, real(0.0))):
            b.fail(string("division by zero"))
    if operator in _OPPOSITE_SHIFT and not (lowering.is_classic or lowering.is_natural(right)):
        # Today's Q# shifts the other way by a negative distance.
        back = b.same("max", b.same("neg", right), ZERO)
        left, right = b.same(_OPPOSITE_SHIFT[operator], left, back), b.same("max", right, ZERO)
    value = b.same(_ARITHMETIC[operator], left, right)
    keeps_sign = value.type == ir.INT and operator in _KEEP_NATURAL
    if keeps_sign and lowering.is_natural(left) and lowering.is_natural(right):
        lowering.note_natural(value)
    return value


def is_harmless(lowering: Lowering, node: s.Expression, depth: int = 4) -> bool:
    """Whether `node` is small, and has no effect and cannot fail, so it need not be skipped."""
    match node:
        case s.Constant() | s.Name():
            return True
        case s.Unary(_, operand) if depth:
            return is_harmless(lowering, operand, depth - 1)
        case s.Binary(operator, left, right) if depth and operator in _CANNOT_FAIL:
            return (
                lowering.type(left) in (t.INT, t.DOUBLE, t.BOOL, t.RESULT, t.PAULI)
                and is_harmless(lowering, left, depth - 1)
                and is_harmless(lowering, right, depth - 1)
            )
    return False
