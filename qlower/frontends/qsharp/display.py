"""Writes Q# values as text: in IR for an interpolated string, and at once for `qlower eval`."""

from __future__ import annotations

from typing import TypeVar

from qlower.frontends.qsharp import types as t
from qlower.frontends.qsharp.emitter import ONE, ZERO, Emitter
from qlower.frontends.qsharp.literals import ESCAPES, PAULIS
from qlower.ir import types as ir
from qlower.ir.evaluator import evaluate
from qlower.ir.values import Const, Data, Operand, string

_Text = TypeVar("_Text")
_PAULI_NAMES = Const(ir.array_of(ir.STRING), PAULIS)
_ESCAPED = str.maketrans({character: f"\\{letter}" for letter, character in ESCAPES.items()})


def concatenated(b: Emitter, *parts: Operand | str) -> Operand:
    texts = [string(part) if isinstance(part, str) else part for part in parts if part != ""]
    text = texts[0] if texts else string("")
    for part in texts[1:]:
        text = b.same("concat", text, part)
    return text


def interpolated(b: Emitter, value: Operand, of: t.Type) -> Operand:
    if isinstance(of, t.Array):
        text = b.local(string("["))
        with b.each(value) as (loop, item):
            is_first = b.test("eq", loop.counter, ZERO)
            comma = b.compute("select", ir.STRING, is_first, string(""), string(", "))
            b.write(text, concatenated(b, b.read(text), comma, interpolated(b, item, of.item)))
        return concatenated(b, b.read(text), "]")
    if isinstance(of, t.Tuple):
        parts: list[Operand | str] = []
        for position, part in enumerate(of.items):
            parts += ", ", interpolated(b, b.item(value, position), part)
        return concatenated(b, "(", *parts[1:], ")")
    if t.is_range(of):
        start, step, stop = [interpolated(b, item, t.INT) for item in b.range_items(value)]
        plain, stepped = [concatenated(b, *form) for form in _range_forms(start, step, stop, of)]
        return b.compute("select", ir.STRING, b.test("eq", b.item(value, 1), ONE), plain, stepped)
    if of == t.RESULT:
        return b.compute("select", ir.STRING, value, string("One"), string("Zero"))
    if of == t.PAULI:
        return b.compute("extract", ir.STRING, _PAULI_NAMES, value)
    if of == t.QUBIT:  # Its number is chosen later, by the passes.
        return string("Qubit")
    return value if of == t.STRING else b.compute("format_positional", ir.STRING, value)


def _range_forms(start: _Text, step: _Text, stop: _Text, of: t.Type) -> list[list[_Text | str]]:
    """The parts of a range's text, without its step and with it."""
    has = t.RANGES[of]
    first, last = start if "Start" in has else ".", stop if "End" in has else "."
    return [[first, "..", last] if len(has) > 1 else ["..."], [first, "..", step, "..", last]]


def notation(value: Data, of: t.Type) -> str:
    """An expression that has this value, where there is one."""
    if isinstance(of, t.Defined):
        inner = notation(value, of.base)
        return of.name + (inner if isinstance(of.base, t.Tuple) else f"({inner})")
    if isinstance(of, t.Array):
        return f"[{', '.join([notation(item, of.item) for item in value])}]"
    if isinstance(of, t.Tuple):
        return f"({', '.join([notation(*pair) for pair in zip(value, of.items, strict=True)])})"
    if t.is_range(of):
        start, step, stop = map(str, value)
        return "".join(_range_forms(start, step, stop, of)[step != "1"])
    if of == t.STRING:
        return f'"{value.translate(_ESCAPED)}"'
    if of in (t.RESULT, t.PAULI):
        return (PAULIS if of == t.PAULI else ("Zero", "One"))[int(value)]
    if of == t.QUBIT:
        return "<invalid qubit>"
    digits = evaluate("format_positional", ir.STRING, [Const(t.held_as(of), value)]).value
    return f"{digits}{'L' * (of == t.BIGINT)}"
