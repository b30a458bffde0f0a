"""Decodes runs of plain statements without the parser, remembering what each piece of text means.

It only ever takes a statement that is valid and whose meaning it is sure of. Every other goes to
the general path, so errors, warnings and spans are the same with and without it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

from qlower.diagnostics import CompileError, Span
from qlower.frontends.openqasm.gate_calls import gate_argument
from qlower.frontends.openqasm.libraries import find_gate
from qlower.frontends.openqasm.parser import parse_expression, parse_statements
from qlower.frontends.openqasm.places import Fixed, Place, Stored
from qlower.frontends.openqasm.scanner import Position
from qlower.frontends.openqasm.scopes import Gate, Params
from qlower.frontends.openqasm.state import Lowering
from qlower.frontends.openqasm.syntax import Word
from qlower.frontends.openqasm.types import is_quantum
from qlower.ir import ops
from qlower.ir.types import BIT, BOOL, FLOAT, QUBIT
from qlower.ir.values import Const, Operand, Value, integer

_MOST_REMEMBERED = 100_000
_LONGEST_REPEATED = 12
_NAME = "[A-Za-z_][A-Za-z0-9_]*"
_HEAD = re.compile(rf"(\s*)({_NAME})\s*")
_OPERAND = re.compile(rf"\s*(?:({_NAME})\s*(?:\[\s*([0-9]{{1,9}})\s*\]\s*)?|\$([0-9]{{1,9}})\s*)")
_NUMBER = r"[0-9]{1,18}\.[0-9]*(?:[eE][-+]?[0-9]{1,2})?"
_PLAIN_REAL = re.compile(f"-?{_NUMBER}").fullmatch
_PLAIN_REALS = re.compile(f"-?{_NUMBER}(?:, ?-?{_NUMBER}){{0,9}}").fullmatch
_CONDITION = re.compile(rf"(\s*)if\s*\(\s*({_NAME})\s*(==)\s*([0-9]{{1,1000}})\s*\)\s*")
_TURNS = re.compile(rf"pi ?\* ?(-?{_NUMBER})|(-?{_NUMBER}) ?\* ?pi").fullmatch

Make: TypeAlias = Callable[[Span], ops.Op]


class _Decoded(NamedTuple):
    """One statement, with the space before it. It is a `Gate` unless it has `make`."""

    breaks: int
    indent: int
    """After a line break, the column of its span; otherwise, how far on that is."""
    width: int
    """From its span to just after its `;`."""
    length: int
    name: str
    params: Params
    qubits: Params
    make: Make | None = None


def lower_run(cx: Lowering, run: Word) -> None:
    lane = cx.lane
    if not (isinstance(lane, _Lane) and lane.is_current()):
        lane = cx.lane = _Lane(cx)
    lane.lower(run)


class _Lane:
    def __init__(self, cx: Lowering) -> None:
        self.cx = cx
        self.statements: dict[str, _Decoded] = {}
        self.shapes: dict[str, _Decoded] = {}
        """Calls of table gates, by their text without their parameters."""
        self.gates: dict[str, Gate | None] = {}
        self.operands: dict[str, Operand | None] = {}
        self.angles: dict[str, Operand | None] = {}
        self.forget()

    def is_current(self) -> bool:
        remembered = len(self.statements) + len(self.shapes) + len(self.angles)
        return self.changes == self.cx.scopes.changes and remembered < _MOST_REMEMBERED

    def forget(self) -> None:
        self.changes = self.cx.scopes.changes
        for memory in (self.statements, self.shapes, self.gates, self.operands, self.angles):
            memory.clear()
        binding = self.cx.scopes.find("pi")
        self.pi = binding.symbol if binding and binding.span is None else None

    def lower(self, run: Word) -> None:
        cx, text = self.cx, run.text
        file, line, column, _ = run.span
        if "//" in text:
            text = re.sub("//[^\n]*", "", text)
        out: list[ops.Op] = []
        append, gate, new = out.append, ops.Gate, tuple.__new__
        known, shaped, is_plain = self.statements.get, self.shapes.get, _PLAIN_REAL
        for piece in text[:-1].split(";"):
            if (decoded := known(piece)) is not None:
                breaks, indent, width, length, name, params, qubits, make = decoded
            else:
                head, _, rest = piece.partition("(")
                inside, _, tail = rest.rpartition(")")
                decoded = shaped(f"{head}({tail}")
                if decoded is not None and len(decoded[5]) == 1 and is_plain(inside):
                    breaks, indent, width, length, name, _, qubits, make = decoded
                    params, width = (Const(FLOAT, float(inside)),), width + len(inside)
                elif (
                    decoded and (given := self.angles_of(inside)) and len(given) == len(decoded[5])
                ):
                    breaks, indent, width, length, name, _, qubits, make = decoded
                    params, width = given, width + len(inside)
                elif (decoded := self.decode(piece, head, inside, tail)) is not None:
                    breaks, indent, width, length, name, params, qubits, make = decoded
                else:
                    cx.builder.extend(out)
                    out.clear()
                    line, column = self.lower_slowly(piece, Position(file, 0, line, column))
                    continue
            if breaks:
                line, column = line + breaks, indent
            else:
                column += indent
            span = new(Span, (file, line, column, length))
            append(gate(name, params, qubits, span) if make is None else make(span))
            column += width
        cx.builder.extend(out)

    def lower_slowly(self, piece: str, start: Position) -> tuple[int, int]:
        """Gives the line and column after the statement."""
        cx = self.cx
        if not self.conditional(piece, start):
            cx.lower(parse_statements(piece + ";", start, cx.version, cx.limits, runs=False))
        if self.changes != cx.scopes.changes:
            self.forget()
        breaks = piece.count("\n")
        return start.line + breaks, len(piece) + 1 + (
            -piece.rfind("\n") if breaks else start.column
        )

    def conditional(self, piece: str, start: Position) -> bool:
        """Whether this was OpenQASM 2's `if (c == k)` before a plain statement, now lowered."""
        found = _CONDITION.match(piece)
        register = self.place(found[2]) if found else None
        if not (found and isinstance(register, Stored) and register.type.kind == "bits"):
            return False
        rest, wanted = piece[found.end() :], int(found[4])
        head, _, after = rest.partition("(")
        inside, _, tail = after.rpartition(")")
        decoded = self.statements.get(rest) or self.decode(rest, head, inside, tail)
        if decoded is None or wanted >> register.type.width:
            return False
        breaks = found[1].count("\n")
        base = -found[1].rfind("\n") if breaks else start.column

        def at(offset: int, length: int) -> Span:
            return Span(start.file, start.line + breaks, base + offset, length)

        _, indent, _, length, name, params, qubits, make = decoded
        span = at(found.end() + indent, length)
        then = ops.Region([make(span) if make else ops.Gate(name, params, qubits, span)])
        value, test = Value(register.type), Value(BOOL)
        self.cx.builder.extend([
            ops.Load(value, register.name, None, at(found.start(2), len(found[2]))),
            ops.Compute(test, "eq", (value, Const(value.type, wanted)), at(found.start(3), 2)),
            ops.If(test, then, ops.Region(), (), at(found.end(1), 2)),
        ])  # fmt: skip
        return True

    def decode(self, piece: str, head: str, inside: str, tail: str) -> _Decoded | None:
        found = _HEAD.match(head)
        if found is None or found[2] == "if":
            return None
        space, word = found.groups()
        rest, start = piece[found.end() :], len(space)
        has_params = len(head) < len(piece)
        gate = self.gates[word] if word in self.gates else self.gate(word)
        name = ""
        params: Params = ()
        qubits: Params = ()
        make: Make | None = None
        if gate is not None and "=" not in rest:
            if has_params and (found.end() < len(head) or ")" not in piece):
                return None
            angles = self.angles_of(inside) if inside else ()
            wires = self.qubits_of(tail if has_params else rest)
            if angles is None or wires is None or (len(angles), len(wires)) != gate[1:3]:
                return None
            if len(wires) > 1 and len(set(wires)) < len(wires):
                return None
            if gate.native:
                name, params, qubits = gate.native, (gate.complete or tuple)(angles), wires
            else:
                make = partial(ops.Call, gate.function or "", angles + wires, ())
        else:
            if "=" in rest:
                word, start = "measure", piece.index("measure", piece.index("="))
            if (make := self.instruction(word, piece[:start], piece[start + len(word) :])) is None:
                return None
        breaks = space.count("\n")
        indent = start - space.rfind("\n") if breaks else start
        width = len(piece) + 1 - start
        meaning = len(word), name, params, qubits, make
        decoded = tuple.__new__(_Decoded, (breaks, indent, width, *meaning))
        if gate and params and not gate.complete:
            # A parameter may never come again, and the rest of the statement often does.
            shape = breaks, indent, width - len(inside), *meaning
            self.shapes[f"{head}({tail}"] = tuple.__new__(_Decoded, shape)
        if len(inside) < _LONGEST_REPEATED:
            self.statements[piece] = decoded
        return decoded

    def gate(self, name: str) -> Gate | None:
        gate = find_gate(self.cx, name)
        routine = self.cx.routine
        if gate is not None and not (gate.native or gate.function):
            gate = None
        if name in self.cx.calibrations or (routine and routine.symbol.name == name):
            gate = None
        self.gates[name] = gate
        return gate

    def instruction(self, word: str, before: str, after: str) -> Make | None:
        if word not in ("barrier", "reset", "measure") or not after[:1].isspace():
            return None
        if word == "barrier":
            operands = [self.operand(text) for text in after.split(",")]
            qubits = tuple([operand for operand in operands if operand is not None])
            return partial(ops.Barrier, qubits) if len(qubits) == len(operands) else None
        target, equals, _ = before.partition("=")
        source, arrow, destination = after.partition("->")
        qubit = self.operand(source)
        if qubit is None or qubit.type != QUBIT or self.cx.in_gate:
            return None
        if word == "reset":
            return None if arrow else partial(ops.Reset, qubit)
        bit = self.bit(target if equals else destination) if bool(equals) != bool(arrow) else None
        return None if bit is None else partial(ops.Measure, qubit, None, bit.name, bit.index)

    def place(self, name: str) -> Place | None:
        binding = self.cx.scopes.find(name)
        if binding is None or self.cx.scopes.crosses_routine(binding):
            return None
        return binding.symbol if isinstance(binding.symbol, Place) else None

    def bit(self, text: str) -> Stored | None:
        found = _OPERAND.fullmatch(text)
        place = self.place(found[1]) if found and found[1] else None
        if found is None or not isinstance(place, Stored) or place.locked:
            return None
        if found[2] is None:
            return place if place.type == BIT else None
        if place.type.kind != "bits" or int(found[2]) >= place.type.width:
            return None
        return Stored(place.name, BIT, integer(int(found[2])))

    def qubits_of(self, text: str) -> Params | None:
        qubits = []
        for item in text.split(","):
            qubit = self.operands.get(item) or self.operand(item)
            if qubit is None or qubit.type != QUBIT:
                return None
            qubits.append(qubit)
        return tuple(qubits)

    def operand(self, text: str) -> Operand | None:
        """A qubit or a register, where it takes no op to get it."""
        if text not in self.operands:
            found = _OPERAND.fullmatch(text)
            self.operands[text] = found and self.resolve(*found.groups())
        return self.operands[text]

    def resolve(self, name: str | None, index: str | None, number: str | None) -> Operand | None:
        if number is not None:
            allowed = int(number) <= self.cx.limits.qubits and not self.cx.in_gate
            return Const(QUBIT, ~int(number)) if allowed else None
        place = self.place(name or "")
        if not (isinstance(place, Fixed) and is_quantum(place.type)) or place.type.size == 0:
            return None
        if index is None:
            return place.operand
        if isinstance(place.operand, Const) and int(index) < (place.type.size or 0):
            return Const(QUBIT, place.operand.value[int(index)])
        return None

    def angles_of(self, text: str) -> Params | None:
        if _PLAIN_REALS(text):
            return tuple([Const(FLOAT, float(item)) for item in text.split(",")])
        angles = []
        for item in text.split(","):
            angle = self.angle(item.strip())
            if angle is None:
                return None
            angles.append(angle)
        return tuple(angles)

    def angle(self, text: str) -> Operand | None:
        if _PLAIN_REAL(text):
            return Const(FLOAT, float(text))
        if text not in self.angles:
            if isinstance(self.pi, Fixed) and (turns := _TURNS(text)):
                assert isinstance(self.pi.operand, Const)
                return Const(FLOAT, float(turns[1] or turns[2]) * self.pi.operand.value)
            self.angles[text] = self.evaluate(text)
        return self.angles[text]

    def evaluate(self, text: str) -> Operand | None:
        """A constant or a gate's own parameter, where the general path has nothing to say of it."""
        cx = self.cx
        warnings, doubtful = cx.module.context.warnings, set(cx.doubtful)
        count = len(warnings)
        try:
            node = parse_expression(text, Position(""), cx.version, cx.limits)
            with cx.builder.detached() as region:
                value = gate_argument(cx, node)
            fixed = value.const or (isinstance(node, Word) and isinstance(self.place(text), Fixed))
            if fixed and not region.ops and len(warnings) == count:
                return value.operand
        except CompileError:
            cx.doubtful = doubtful
        while len(warnings) > count:
            warnings.popitem()
        return None
