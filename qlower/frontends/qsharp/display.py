"""Writes Q# values as text: in IR for an interpolated string, and at once for `qlower eval`."""

from __future__ import annotations

from qlower.frontends.qsharp import types as t
from qlower.frontends.qsharp.emitter import ONE, ZERO, Emitter
from qlower.frontends.qsharp.literals import ESCAPES, PAULIS
from qlower.ir import types as ir
from qlower.ir.evaluator import evaluate
from qlower.ir.values import Const, Data, Operand, string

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
    if of == t.RANGE:
        start, step, stop = [interpolated(b, b.item(value, i), t.INT) for i in range(3)]
        is_plain = b.test("eq", b.item(value, 1), ONE)
        dots = b.compute(
            "select", ir.STRING, is_plain, string(".."), concatenated(b, "..", step, "..")
        )
        return concatenated(b, start, dots, stop)
    if of == t.RESULT:
        return b.compute("select", ir.STRING, value, string("One"), string("Zero"))
    if of == t.PAULI:
        return b.compute("extract", ir.STRING, _PAULI_NAMES, value)
    if of == t.QUBIT:  # Its number is chosen later, by the passes.
        return string("Qubit")
    return value if of == t.STRING else b.compute("format_positional", ir.STRING, value)


def notation(value: Data, of: t.Type) -> str:
    """An expression that has this value, where there is one."""
    if isinstance(of, t.Defined):
        inner = notation(value, of.base)
        return of.name + (inner if isinstance(of.base, t.Tuple) else f"({inner})")
    if isinstance(of, t.Array):
        return f"[{', '.join([notation(item, of.item) for item in value])}]"
    if isinstance(of, t.Tuple):
        return f"({', '.join([notation(*pair) for pair in zip(value, of.items, strict=True)])})"
    if of == t.RANGE:
        return "..".join(map(str, value[::2] if value[1] == 1 else value))
    if of == t.STRING:
        return f'"{value.translate(_ESCAPED)}"'
    if of in (t.RESULT, t.PAULI):
        return (PAULIS if of == t.PAULI else ("Zero", "One"))[int(value)]
    if of == t.QUBIT:
        return "<invalid qubit>"
    digits = evaluate("format_positional", ir.STRING, [Const(t.held_as(of), value)]).value
    return f"{digits}{'L' * (of == t.BIGINT)}"
