"""Writes a static value as the cQASM 2.0 that gives it."""

from __future__ import annotations

import math

from qlower.frontends.cqasm.types import Ty
from qlower.ir.module import Module
from qlower.ir.values import Data

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"})


def literal(data: Data, ty: Ty, module: Module, *, portable: bool = False) -> str:
    """`portable` text uses no name that the program defines, other than a register's."""
    if ty.is_product:
        items = [
            literal(item, ty.item(i), module, portable=portable) for i, item in enumerate(data)
        ]
        return f"({', '.join(items)}{',' * (len(items) == 1)})"
    if ty.base:
        return literal(data, ty.base, module, portable=portable)
    if ty.members:
        return str(data) if portable and ty.defined else ty.members[data]
    match ty.kind:
        case "real":
            return _real(data)
        case "complex":
            sign = "-" if data.imag < 0 else "+"
            return f"{_real(data.real)} {sign} {_real(abs(data.imag))} * im"
        case "string":
            return f'"{data.translate(_ESCAPES)}"'
        case "json":
            text: str = data[1][data[0]][1]
            return f"{{| {text[1:-1]} |}}" if text[0] == "{" else f'get({{| "": {text} |}}, "")'
        case "qref":
            return _qubit(data, module)
    return "0x8000_0000_0000_0000" if data == -(1 << 63) else str(data)


def _real(value: float) -> str:
    if math.isnan(value):
        return "(0 / 0)"
    mantissa, mark, exponent = repr(value).replace("inf", "infinity").partition("e")
    return mantissa + ".0" * (bool(mark) and "." not in mantissa) + mark + exponent


def _qubit(number: int, module: Module) -> str:
    for register in module.registers:
        if 0 <= number - register.start < register.size:
            return register.name + f"[{number - register.start}]" * (not register.scalar)
    return f"physical_qubit({~number})"
