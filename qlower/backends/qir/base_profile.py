"""Writes a circuit whose measurements can all stand last, as the base profile asks."""

from __future__ import annotations

from collections.abc import Sequence

from qlower.backends.circuit import format_parameter
from qlower.backends.qir.document import (
    INITIALIZE,
    LANGUAGE,
    MEASURE,
    QUBIT_POINTER,
    RESULT_POINTER,
    Document,
    pointer,
)
from qlower.backends.qir.instructions import BARRIER, Unwritten, drop, function_of
from qlower.backends.qir.outputs import Record, recording_calls, register
from qlower.diagnostics import Span
from qlower.ir import ops
from qlower.ir.module import Module, Variable
from qlower.ir.traversal import walk
from qlower.ir.values import Const, Operand


class NotBaseProfileError(Exception):
    def __init__(self, span: Span | None) -> None:
        self.span = span


def write_base_profile(module: Module, capacity: int | None) -> str:
    """`capacity` is the number of qubits that the device has."""
    writer = _Writer(module, capacity)
    writer.add(module.ops)
    return writer.text()


class _Writer:
    def __init__(self, module: Module, capacity: int | None) -> None:
        self.document = Document(module)
        self.capacity = capacity
        self.gates: list[str] = []
        self.measurements: list[str] = []
        self.pointers: dict[int | None, str] = {}
        """The qubits that were used, and that may still take a gate."""
        self.finished: dict[int | None, int | None] = {}
        """The result of each measured qubit, and None for one that was reset after use."""
        self.bits: dict[tuple[str | None, int], int] = {}
        self.zero: int | None = None

    def add(self, body: Sequence[ops.Op]) -> None:
        document, pointers = self.document, self.pointers
        for op in walk(body):
            if type(op) is ops.Gate:
                args = [f"double {self._parameter(param, op.span)}" for param in op.params]
                for qubit in op.qubits:
                    text = pointers.get(qubit.value) if type(qubit) is Const else None
                    args.append(text or self._first_use(qubit, op.span))
                self.gates.append(document.call(function_of(op), args))
            elif isinstance(op, ops.Measure):
                self._measure(op)
            elif isinstance(op, ops.Reset):
                qubit_value = _constant(op.qubit, op.span)
                if pointers.pop(qubit_value, None) or qubit_value in self.finished:
                    self.finished[qubit_value] = None
            elif isinstance(op, ops.Barrier):
                self.gates.append(document.call(BARRIER, ()))
            elif isinstance(op, Unwritten):
                drop(document.module, op)
            else:
                raise NotBaseProfileError(op.span)

    def _parameter(self, param: Operand, span: Span | None) -> str:
        if type(param) is not Const:
            raise NotBaseProfileError(span)
        return format_parameter(param, span, LANGUAGE)

    def _first_use(self, qubit: Operand, span: Span | None) -> str:
        value = _constant(qubit, span)
        if value in self.finished:
            raise NotBaseProfileError(span)
        self.pointers[value] = pointer(QUBIT_POINTER, self.document.qubit_number(value, span))
        return self.pointers[value]

    def _measure(self, op: ops.Measure) -> None:
        value = _constant(op.qubit, op.span)
        result = self.finished.get(value)
        if result is None:
            result = self.finished[value] = self._result_of(self._first_use(op.qubit, op.span))
            del self.pointers[value]
        self.bits[op.variable, _constant(op.index, op.span) if op.index else 0] = result

    def _result_of(self, qubit: str) -> int:
        result = self.document.new_result()
        args = (qubit, pointer(RESULT_POINTER, result))
        self.measurements.append(self.document.call(MEASURE, args))
        return result

    def _zero(self) -> int:
        """The profile records only results, so a bit that is never measured needs an idle qubit."""
        document = self.document
        if self.zero is None and self.capacity is not None and document.qubits >= self.capacity:
            self.zero = document.new_result()
        elif self.zero is None:
            self.zero = self._result_of(pointer(QUBIT_POINTER, document.qubits))
            document.qubits += 1
        return self.zero

    def _record(self, variable: Variable) -> Record:
        if not variable.type.is_bits:
            raise NotBaseProfileError(variable.span)
        found = [self.bits.get((variable.name, index)) for index in range(variable.type.width)]
        results = [self._zero() if result is None else result for result in found]
        return register(variable, [Record("result", pointer(RESULT_POINTER, r)) for r in results])

    def text(self) -> str:
        start = self.document.call(INITIALIZE, ("i8* null",))
        output = recording_calls(self.document, self._record)
        blocks = {
            "entry": [start, "br label %body"],
            "body": [*self.gates, "br label %measurements"],
            "measurements": [*self.measurements, "br label %output"],
            "output": [*output, "ret i64 0"],
        }
        body = ["\n  ".join([f"{name}:", *lines]) for name, lines in blocks.items()]
        return self.document.text("base_profile", body)


def _constant(operand: Operand, span: Span | None) -> int:
    if not isinstance(operand, Const) or operand.value is None:
        raise NotBaseProfileError(span)
    return int(operand.value)
