"""An OpenQASM 3 file: its declarations, and the statements that act on qubits or the host."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, assert_never

from qlower.backends import circuit
from qlower.backends.circuit import QubitTexts, unwritable
from qlower.backends.gate_lines import GateLines
from qlower.backends.imperative.expressions import Expr, assembled, named, negated
from qlower.backends.imperative.lifetimes import Lifetimes
from qlower.backends.imperative.statements import Effect, Statements
from qlower.backends.names import Names, ascii_identifier, in_result_order
from qlower.backends.openqasm import GateLibrary
from qlower.backends.qasm3.notation import type_text
from qlower.backends.qasm3.operators import Operators
from qlower.diagnostics import error
from qlower.ir import ops
from qlower.ir.module import Extern, Module, Variable
from qlower.ir.types import BIT, BOOL, DURATION, Type
from qlower.ir.values import Operand, Value, zero

if TYPE_CHECKING:
    from qlower.backends.targets import Target

_LANGUAGE = Operators.language
_STDGATES = "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id u3 U"
STANDARD_GATES = {name: name for name in _STDGATES.split()} | {"u": "U"}
_DECLARED = frozenset({*STANDARD_GATES.values(), "CX", "phase", "cphase", "u1", "u2"})
_KEYWORDS = """
    OPENQASM include defcalgrammar def cal defcal gate extern box let break continue if else end
    return for while in switch case default nop pragma input output const readonly mutable qreg
    qubit creg bool bit int uint float angle complex array void duration stretch gphase inv pow
    ctrl negctrl durationof delay reset measure barrier true false im pi π tau τ euler ℇ
    arccos arcsin arctan ceiling cos exp floor log mod popcount rotl rotr sin sqrt tan real imag
    sizeof
"""
_LETTERS = frozenset({"Lu", "Ll", "Lt", "Lm", "Lo", "Nl"})


def _identifier(name: str) -> str:
    letters = [c for c in name if not c.isascii()]
    # The reference parser's tables of letters end with the first plane.
    if letters and all(unicodedata.category(c) in _LETTERS and c <= "\uffff" for c in letters):
        rest = "".join([c if c.isascii() else "_" for c in name])
        if ascii_identifier(rest) == rest:
            return name
    return ascii_identifier(name)


def _one_line(text: str) -> str:
    return "".join([c if c.isprintable() or c == "\t" else " " for c in text]).strip()


class _Program(Statements):
    else_if = "else if"
    code: Operators

    def __init__(self, module: Module, target: Target | None) -> None:
        lifetimes = Lifetimes(module.main.body, prints=False)
        self.target = target
        self.library = GateLibrary("qasm3", "stdgates.inc", STANDARD_GATES, target)
        calibrations = [op.text for op in lifetimes.directives if op.kind == "calibration"]
        self.calibrated = {word for text in calibrations for word in re.findall(r"\w+", text)}
        carried = [op.name for op in lifetimes.externals if op.kind in ("opaque", "calibrated")]
        reserved = [*_KEYWORDS.split(), *_DECLARED, *self.library.reserved, *carried]
        names = Names(reserved, _identifier)
        self.renamed = names.declare(module)
        names.reserve(self.calibrated)
        # A lone qubit is no register, so it could not be part of an alias.
        self.lone = not (lifetimes.has_qubit_values and len(module.registers) > 1)
        qubits = QubitTexts(module, self.renamed, "${}".format, lone=self.lone)
        gates = GateLines(qubits, lambda gate: self.library.spell(gate, names, _DECLARED))
        super().__init__(Operators(module, names, lifetimes), qubits, gates)
        self.every_qubit = ""
        """The alias of all the registers, if there is one."""
        self.interface: list[tuple[Variable, str]] = []
        self.has_scratch = any(_is_scratch(variable) for variable in module.variables.values())
        self.is_scoped = self._scopes_scratch()

    # The file

    def text(self) -> str:
        code = self.code
        for name in in_result_order(self.module):
            variable = self.module.variables[name]
            self.places[name] = self.place(self.renamed[name], variable.type, variable)
        if self.is_scoped:
            with code.block(""):
                for variable, declaration in self.interface:
                    if _is_scratch(variable):
                        code.line(declaration)
                self._body()
        else:
            self._body()
        return "\n".join([*self._head(), *code.declarations, *code.lines, ""])

    def _body(self) -> None:
        for name, variable in self.module.variables.items():
            # Every reader starts a bit register as zero, and Qiskit refuses to be told so.
            is_set = variable.type.is_bits or self.lifetimes.set_first.get(name)
            if variable.role != "input" and not is_set:
                self.code.span, of = variable.span, variable.type
                self.code.assign([(self.places[name], self.code.number(zero(of), of))])
        self.main()

    def _scopes_scratch(self) -> bool:
        """Scratch bits that are declared in a block need no `output` to set them apart.

        With no result there is nothing to mark. With several, QDK would give them as a tuple.
        """
        results = sum(variable.is_result for variable in self.module.variables.values())
        has_loop = ops.Loop in self.lifetimes.kinds
        return self.has_scratch and has_loop and results != 1 and not self.lifetimes.directives

    def _marks_outputs(self) -> bool:
        results = [variable for variable in self.module.variables.values() if variable.is_result]
        if not all(variable.type.is_bits for variable in results):
            return True
        unmeasured = any(variable.name not in self.lifetimes.measured for variable in results)
        assigned = unmeasured and ops.Store in self.lifetimes.kinds
        return self.target is None and (assigned or (self.has_scratch and not self.is_scoped))

    def _head(self) -> Iterator[str]:
        yield "OPENQASM 3.0;"
        # A program that calibrates its own `x` and `rz` may mean other things by them.
        if self.library.include and (self.library.used or not self.calibrated):
            yield f'include "{self.library.include}";'
        for comment in circuit.layout_comments(self.module):
            yield f"// {comment}"
        yield from self.library.definitions
        for extern in self.module.externs.values():
            yield from _annotated(extern.annotations, self._extern(extern))
        yield from self._variables(inputs=True)
        registers = self.declared_registers()
        for register in registers:
            size = "" if register.scalar and self.lone else f"[{register.size}]"
            declaration = f"qubit{size} {self.renamed[register.name]};"
            yield from _annotated(register.annotations, declaration)
        if self.every_qubit:
            joined = " ++ ".join([self.renamed[register.name] for register in registers])
            yield f"let {self.every_qubit} = {joined};"
        yield from self._variables(inputs=False)

    def _variables(self, *, inputs: bool) -> Iterator[str]:
        marks = self._marks_outputs()
        for variable, declaration in self.interface:
            if (variable.role == "input") == inputs and not (
                self.is_scoped and _is_scratch(variable)
            ):
                role = "input " if inputs else "output " if marks and variable.is_result else ""
                yield from _annotated(variable.annotations, role + declaration)

    def _extern(self, extern: Extern) -> str:
        self.code.span = extern.span
        types = (*extern.params, *extern.results)
        if len(extern.results) > 1 or not all(map(self.code.storable, types)):
            raise circuit.inexpressible(f"the signature of `{extern.name}`", extern.span, _LANGUAGE)
        params = [
            "readonly " * (p.kind == "array") + type_text(p, bits=True) for p in extern.params
        ]
        result = "".join([f" -> {type_text(of, bits=True)}" for of in extern.results])
        return f"extern {self.renamed[extern.name]}({', '.join(params)}){result};"

    # Variables

    def declarable(self, of: Type, variable: Variable) -> bool:
        return self.code.storable(of)

    def declare_variable(self, name: str, of: Type, variable: Variable) -> Expr:
        if of.is_bits and not of.size:
            return assembled(of, [])
        if not self.code.storable(of) or (of.holds("qubit") and variable.role != "internal"):
            what = f"the variable `{variable.name}` of type {variable.type}"
            raise circuit.inexpressible(what, variable.span, _LANGUAGE)
        bits = of.holds("bit", "bits") and (variable.role != "internal" or variable.type.is_bits)
        self.interface.append((variable, f"{type_text(of, bits=bits)} {name};"))
        return self._registers_in(replace(named(name, of), bits=bits))

    def _registers_in(self, place: Expr) -> Expr:
        """An array of registers is no array of `uint`s, so it is copied by its elements."""
        if not (place.bits and place.type.kind == "array"):
            return place
        return assembled(place.type, [self._registers_in(p) for p in self.code.parts_of(place)])

    # Operands

    def qubit_at(self, reference: Expr) -> str:
        home = self.home_of(reference)
        if home is None:
            self.every_qubit = self.every_qubit or self.code.names.fresh("qubits")
            return f"{self.every_qubit}[{reference.text}]"
        name = self.renamed[home.name]
        return name if home.scalar and self.lone else f"{name}[{reference.text}]"

    def parameter(self, value: Expr) -> str:
        is_angle = value.origin is not None and value.origin.type.kind == "angle"
        return value.origin.text if value.origin and is_angle else value.text

    def lone_if(self, condition: Expr) -> str:
        opposite = negated(condition)
        if re.fullmatch(r"\w+ != \d+", condition.text) and opposite.cheap:
            # Qiskit reads `==` on a register, and `else`, but not `!=`.
            return f"if ({opposite.text}) {{}} else {{"
        return super().lone_if(condition)

    def _argument(self, operand: Operand) -> str:
        code, value = self.code, self.code.read(operand)
        if value.type.is_bits:
            return code.register(value, value.type).text
        if value.type.kind != "array":
            return code.flat(value).text
        if not value.type.holds("bit", "bits"):
            return code.stored(value).text
        name = code.names.fresh("items")
        code.declarations.append(f"{type_text(value.type, bits=True)} {name};")
        code.assign([(self._registers_in(replace(named(name, value.type), bits=True)), value)])
        return name

    def _length(self, duration: Operand | None) -> str:
        return "" if duration is None else f"[{self.code.read(duration).text}]"

    def _on(self, head: str, qubits: Sequence[Operand]) -> str:
        return f"{head} {', '.join(self.qubit_list(qubits))}".rstrip()

    # Statements

    def effect(self, op: Effect) -> None:
        code = self.code
        match op:
            case ops.Measure():
                self._measure(op)
            case ops.Reset():
                code.line(f"reset {self.qubit(op.qubit)};")
            case ops.Barrier():
                code.line(self._on("barrier", op.qubits) + ";")
            case ops.Delay():
                code.line(self._on("delay" + self._length(op.duration), op.qubits) + ";")
            case ops.Nop():
                code.line(self._on("nop", op.qubits) + ";")
            case ops.External():
                self._external(op)
            case ops.Directive():
                self._directive(op)
            case ops.Stretch():
                name = code.names.fresh(op.result.name or "slack")
                code.stretches.add(name)
                code.line(f"stretch {name};")
                code.bind(op.result, named(name, DURATION))
            case ops.DurationOf():
                name = code.names.fresh(op.result.name or "time")
                with code.block(f"duration {name} = durationof("):
                    self.region(op.body, None)
                code.lines[-1] += ");"
                code.bind(op.result, named(name, DURATION))
            case ops.Box():
                header = "box" + self._length(op.duration)
                places = self.places_for(op.results, op.body)
                with code.block(header):
                    self.region(op.body, places)
                self.bind_all(op.results, places)
            case ops.Annotate():
                self._annotate(op)
            case ops.Halt():
                code.line("end;")
            case ops.Fail():
                raise unwritable(op, _LANGUAGE)
            case _:
                assert_never(op)

    def _measure(self, op: ops.Measure) -> None:
        call = f"measure {self.qubit(op.qubit)}"
        if (bit := self.measured_bit(op)) is not None:
            self.code.line(f"{bit.text} = {call};")
        elif op.result is not None:
            self._define(op.result, call)
        else:
            self.code.line(f"{call};")

    def _define(self, result: Value, call: str) -> None:
        """`call` has an effect, so it gets a variable of its own type."""
        code = self.code
        of = BIT if result.type == BOOL and call.startswith("measure ") else result.type
        name = code.names.fresh(result.name or "outcome")
        self.has_scratch |= of.is_bits and not code.indent
        code.line(f"{type_text(of, bits=True)} {name} = {call};")
        code.bind(result, replace(named(name, result.type), bits=of.is_bits))

    def _external(self, op: ops.External) -> None:
        if op.kind == "print":
            circuit.warn_dropped(self.module, "a message", op.span, _LANGUAGE)
            return
        if op.kind == "extern":
            call = f"{self.renamed[op.name]}({', '.join([self._argument(a) for a in op.args])})"
        elif op.kind == "opaque" and op.name not in self.calibrated:
            hint = "give it a `gate` definition or a `defcal`, or write OpenQASM 2"
            raise error(
                "E0506", f"{_LANGUAGE} cannot declare the opaque `{op.name}`", op.span, hint
            )
        elif op.kind in ("opaque", "calibrated") and _identifier(op.name) == op.name:
            self.library.used |= op.kind == "calibrated"
            args = [self._gate_argument(arg) for arg in op.args]
            head = op.name + (f"({', '.join(args)})" if args else "") + self._length(op.duration)
            call = self._on(head, op.qubits)
        else:
            raise unwritable(op, _LANGUAGE)
        if op.results:
            self._define(op.results[0], call)
        else:
            self.code.line(f"{call};")

    def _gate_argument(self, operand: Operand) -> str:
        is_real = operand.type.kind == "float"
        return self.parameters([operand])[0] if is_real else self._argument(operand)

    def _directive(self, op: ops.Directive) -> None:
        code = self.code
        if op.kind == "pragma" and op.language != "qasm":
            circuit.warn_dropped(self.module, "a cQASM pragma", op.span, _LANGUAGE)
            return
        if op.kind == "assembly":
            raise unwritable(op, _LANGUAGE)
        text = op.text
        if op.kind == "pragma":
            text = _one_line(text)
            text = f"#pragma {text}" if text.startswith("braket ") else f"pragma {text}"
        # Both may stand only at the top level.
        (code.declarations if code.indent else code.lines).append(text)

    def _annotate(self, op: ops.Annotate) -> None:
        """A statement that became several has its annotations on each of them."""
        lines = self.code.lines
        start = len(lines)
        self.transparent(op)
        statements = "\n".join(lines[start:]).split("\n") if len(lines) > start else []
        if op.language != "qasm" or not statements:
            circuit.warn_dropped(self.module, "an annotation", op.span, _LANGUAGE)
            return
        marks = [self.code.indent + line for line in _annotated(op.texts, "")[:-1]]
        if any(isinstance(inner, ops.Directive) for inner in op.body.ops):
            lines[start:start] = marks
            return
        del lines[start:]
        depth, is_marked = 0, False
        for line in statements:
            text = line.lstrip()
            if depth == 0 and not is_marked:
                lines += marks
            lines.append(line)
            is_marked = text.startswith("@")
            depth += 0 if is_marked else text.endswith("{") - text.startswith("}")


def _is_scratch(variable: Variable) -> bool:
    return variable.role == "internal" and variable.type.is_bits


def _annotated(texts: Sequence[str], statement: str) -> list[str]:
    return [*(f"@{_one_line(text)}" for text in texts), statement]


def write(module: Module, target: Target | None = None) -> str:
    return _Program(module, target).text()
