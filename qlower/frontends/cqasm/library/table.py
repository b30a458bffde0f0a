"""How a built-in overload is written down."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.meanings import Builtin, Val, latest
from qlower.frontends.cqasm.types import STRING, Ty
from qlower.ir.ops import Opcode
from qlower.ir.values import Const, Operand, string

Rows: TypeAlias = Iterable[tuple[str, Builtin]]
"""Overloads by name. Where a coercion is needed, the first that fits is taken."""


def fixed(params: tuple[Ty, ...], run: Callable[[Analysis, list[Val]], Val]) -> Builtin:
    return Builtin(f"({', '.join(map(str, params))})", lambda types: params, run)


def pure(params: tuple[Ty, ...], result: Ty, compute: Callable[..., Operand]) -> Builtin:
    """`compute` takes the analysis, and then an operand for each parameter."""

    def run(cx: Analysis, args: list[Val]) -> Val:
        return Val(result, compute(cx, *[arg.operand for arg in args]), latest(args))

    return fixed(params, run)


def opcode(name: Opcode, params: tuple[Ty, ...], result: Ty) -> Builtin:
    return pure(params, result, lambda cx, *operands: cx.compute(name, result.ir, *operands))


def select(cx: Analysis, test: Operand, chosen: Operand, otherwise: Operand) -> Operand:
    if isinstance(test, Const):
        return chosen if test.value else otherwise
    return cx.compute("select", chosen.type, test, chosen, otherwise)


def joined(cx: Analysis, parts: Sequence[Operand | str]) -> Operand:
    text: Operand = string("")
    for part in parts:
        operand = string(part) if isinstance(part, str) else part
        if text == string(""):
            text = operand
        elif operand != string(""):
            text = cx.compute("concat", STRING.ir, text, operand)
    return text
