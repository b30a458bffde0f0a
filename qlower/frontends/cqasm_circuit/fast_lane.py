"""Reads a plain gate call without the grammar. Whatever is in doubt is left to the grammar."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from qlower.diagnostics import CompileError
from qlower.frontends.cqasm_circuit.expressions import Expressions, Poisoned, Wires
from qlower.frontends.cqasm_circuit.instructions import Instruction
from qlower.frontends.cqasm_circuit.statements import Statements
from qlower.ir.builder import Builder
from qlower.ir.ops import Gate
from qlower.ir.values import Const, qubit, real

NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
QUBIT = rf"{NAME}(?:\[[0-9]{{1,9}}\])?"
ANGLE = r"(?:[-+* 0-9.]|/(?![/*])|[eE]|pi){1,80}+"

_LITERAL = re.compile(r" *-?[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)? *")


class FastLane:
    """A statement's match has the groups `name`, `qubits` and `angle`."""

    def __init__(
        self,
        builder: Builder,
        statements: Statements,
        expressions: Expressions,
        instructions: Mapping[str, Instruction],
    ) -> None:
        self._builder, self._statements, self._expressions = builder, statements, expressions
        self._instructions = instructions
        self._qubits: dict[str, tuple[Const, ...] | None] = {}
        self._angles: dict[str, Const | None] = {}

    def forget(self) -> None:
        """A name has a new meaning."""
        self._qubits.clear()
        self._angles.clear()

    def gate(self, found: re.Match[str]) -> Gate | None:
        name, operands, angle = found.group("name", "qubits", "angle")
        instruction = self._instructions.get(name) or self._instructions.get(
            self._expressions.key(name)
        )
        if instruction is None or instruction.same_as is None:
            return None
        qubits = self._qubits.get(operands) or self._read_qubits(operands)
        if qubits is None or len(qubits) != instruction.qubits:
            return None
        if len(instruction.params) != (angle is not None):
            return None
        params: tuple[Const, ...] = ()
        if angle is not None:
            if (value := self._angles.get(angle) or self._read_angle(found)) is None:
                return None
            params = (value,)
        span = self._statements.span(found.start(), len(name))
        return Gate(instruction.same_as, params, qubits, span)

    def _read_qubits(self, operands: str) -> tuple[Const, ...] | None:
        numbers = []
        for operand in operands.split(","):
            name, _, digits = operand.strip().removesuffix("]").partition("[")
            wires = self._expressions.names.get(self._expressions.key(name))
            if not isinstance(wires, Wires) or wires.register is not None:
                return None
            size = len(wires.indices)
            if (wires.lone or int(digits) >= size) if digits else size != 1:
                return None
            numbers.append(wires.indices[int(digits or 0)])
        if len(set(numbers)) < len(numbers):
            return None
        self._qubits[operands] = found = tuple(map(qubit, numbers))
        return found

    def _read_angle(self, found: re.Match[str]) -> Const | None:
        text = found["angle"]
        if _LITERAL.fullmatch(text):
            return real(value) if math.isfinite(value := float(text)) else None
        self._expressions.base = found.start("angle")
        try:
            with self._builder.detached():
                node = self._statements.parse(*found.span("angle"), "expression")
                angle = self._expressions.angle(node)
        except (CompileError, Poisoned):
            return None
        self._angles[text] = constant = angle if isinstance(angle, Const) else None
        return constant
