"""What libqasm, Braket and Qiskit make of a device's program, as Qiskit circuits or samples."""

from collections import Counter
from math import pi

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit import library

_HALF_TURNS = {"X90": (library.RXGate, 1), "mX90": (library.RXGate, -1)}
_HALF_TURNS |= {"Y90": (library.RYGate, 1), "mY90": (library.RYGate, -1)}
_QISKIT_NAMES = {
    "Sdag": "sdg", "Tdag": "tdg", "I": "id", "CNOT": "cx", "CR": "cp", "CV": "csx",
    "CCNOT": "ccx", "Z90": "s", "mZ90": "sdg", "DCNOT": "dcx",
}  # fmt: skip


def analyse_cqasm3(text):
    """libqasm's tree, or its list of errors."""
    from cqasm.v3x import Analyzer

    return Analyzer().analyze_string(text)


def cqasm3_circuit(text):
    program = analyse_cqasm3(text)
    assert not isinstance(program, list), program
    registers = {}
    for found in program.variables:
        make = QuantumRegister if "Qubit" in type(found.typ).__name__ else ClassicalRegister
        registers[found.name] = make(found.typ.size, found.name)
    circuit = QuantumCircuit(*registers.values())
    for statement in program.block.statements:
        columns = [
            [registers[operand.variable.name][index.value] for index in operand.indices]
            if hasattr(operand, "indices")
            else list(registers[operand.variable.name])
            for operand in getattr(statement, "operands", ())
        ]
        for wires in zip(*columns, strict=True):
            if hasattr(statement, "gate"):
                circuit.append(_gate(statement.gate), wires)
            elif statement.name == "measure":
                circuit.measure(*wires[::-1])
            elif statement.name == "reset":
                circuit.reset(*wires)
    return circuit


def _gate(node):
    numbers = [parameter.value for parameter in node.parameters]
    if node.name in ("inv", "pow", "ctrl"):
        inner = _gate(node.gate)
        return {"inv": inner.inverse, "pow": inner.power, "ctrl": inner.control}[node.name](
            *numbers
        )
    if node.name in _HALF_TURNS:
        make, sign = _HALF_TURNS[node.name]
        return library.UnitaryGate(np.exp(sign * 1j * pi / 4) * make(sign * pi / 2).to_matrix())
    standard = library.get_standard_gate_name_mapping()
    return standard[_QISKIT_NAMES.get(node.name, node.name.lower())].base_class(*numbers)


def hqslib_circuit(text):
    """Quantinuum's three native gates, which its include file declares as opaque."""
    assert 'include "hqslib1.inc";' in text
    text, native = text.replace('include "hqslib1.inc";', ""), []
    for name, params, qubits, gate in (
        ("U1q", 2, 1, library.RGate), ("Rz", 1, 1, library.RZGate), ("RZZ", 1, 2, library.RZZGate),
    ):  # fmt: skip
        # Qiskit's reader takes no gate whose name starts with a capital.
        text = text.replace(f"{name}(", f"native_{name}(")
        native.append(qasm2.CustomInstruction(f"native_{name}", params, qubits, gate, builtin=True))
    return qasm2.loads(text, custom_instructions=native)


def braket_samples(text, shots=600):
    """How often Braket's local simulator finds each value of the one register, index 0 first."""
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    np.random.seed(1)
    result = StateVectorSimulator().run(Program(source=text), shots=shots)
    return Counter("".join(map(str, shot)) for shot in result.measurements)
