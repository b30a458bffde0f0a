"""Gates, modifiers, built-in libraries, OpenQASM 2, and files as other tools write them."""

from cmath import exp
from math import cos, pi, sin

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit

from qlower.frontends.openqasm.libraries import STANDARD as STANDARD_GATES
from qlower.ir.ops import Compute, If, Load
from qlower.simulator import distribution, unitary
from tests import judges
from tests.frontends.openqasm.reading import QELIB, STANDARD, compiled, errors, read, table

ANGLES = ["2", "0.3", "1.1", "-0.7"]


def call(name, params, qubits):
    wires = ", ".join(f"q[{i}]" for i in range(qubits))
    return f"{name}({', '.join(ANGLES[:params])}) {wires};"


def matrix(code, qubits=3):
    return unitary(read(f"{STANDARD}qubit[{qubits}] q;\n{code}"))


def test_the_built_in_gate_has_the_phase_of_the_specification():
    t, p, m = 2, 0.3, 1.1
    c, s = cos(t / 2), sin(t / 2)
    plain = np.array([[c, -exp(1j * m) * s], [exp(1j * p) * s, exp(1j * (p + m)) * c]])
    assert np.allclose(matrix(call("U", 3, 1), 1), exp(1j * t / 2) * plain)
    assert np.allclose(matrix(call("u3", 3, 1), 1), exp(-1j * (p + m) / 2) * plain)


@pytest.mark.parametrize(("left", "right"), table("matrices.toml")["pairs"])
def test_two_spellings_have_one_matrix(left, right):
    assert np.allclose(matrix(left), matrix(right))


QISKIT_GATES = {
    gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name != "delay"
}


@pytest.mark.parametrize("name", QISKIT_GATES)
def test_qelib_gates_are_those_of_qiskit(name):
    gate = QISKIT_GATES[name]
    text = f"{QELIB}qreg q[{gate.num_qubits}]; {call(name, gate.num_params, gate.num_qubits)}"
    assert judges.same_up_to_phase(unitary(read(text)), judges.unitary(text))
    if name in STANDARD_GATES:
        found = matrix(call(name, gate.num_params, gate.num_qubits), gate.num_qubits)
        assert judges.same_up_to_phase(found, judges.unitary(text))


@pytest.mark.parametrize(
    ("params", "qubits", "name"),
    [
        (params, qubits, name)
        for params, qubits, names in [
            (0, 1, "i h x y z s si t ti v vi"),
            (1, 1, "rx ry rz phaseshift gpi gpi2"),
            (2, 1, "prx"),
            (0, 2, "cnot cy cz cv swap iswap ecr"),
            (1, 2, "xx yy zz xy pswap cphaseshift cphaseshift00 cphaseshift01 cphaseshift10"),
            (3, 2, "ms"),
            (0, 3, "ccnot cswap"),
        ]
        for name in names.split()
    ],
)
def test_braket_gates_are_those_of_its_simulator_with_their_phase(params, qubits, name):
    from braket.default_simulator.openqasm.interpreter import Interpreter

    text = f"OPENQASM 3.0; qubit[{qubits}] q; {call(name, params, qubits)}"
    (gate,) = Interpreter().build_circuit(text).instructions
    assert np.allclose(unitary(read(text)), gate.matrix)


def test_the_unitary_pragma_of_braket_is_a_gate():
    rows = "[[1, 0, 0, 0], [0, 1.0, 0, 0], [0, 0, 0, 0 - 1.0im], [0, 0, 1.0im, 0]]"
    text = f"OPENQASM 3.0;\nqubit[2] q;\n#pragma braket unitary({rows}) q[1], q[0]\n"
    assert judges.same_up_to_phase(judges.unitary(compiled(text)), matrix("cy q[1], q[0];", 2))


@pytest.mark.parametrize("case", table("dialects.toml")["case"], ids=lambda case: case["name"])
def test_a_dialect_gives_its_result(case):
    for module in (read(case["text"]), read(compiled(case["text"]))):
        assert distribution(module) == {case["result"]: pytest.approx(1)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps])
def test_what_qiskit_exports_has_its_matrix(export, seed):
    circuit = random_circuit(4, 6, seed=seed)
    assert judges.same_up_to_phase(unitary(read(export(circuit))), judges.unitary(circuit), 1e-6)


def test_the_classical_expressions_that_qiskit_exports():
    q, low, wide = (
        QuantumRegister(4, "q"),
        ClassicalRegister(2, "low"),
        ClassicalRegister(4, "wide"),
    )
    circuit = QuantumCircuit(q, low, wide)
    circuit.store(wide, 2)
    circuit.x(1)
    circuit.measure(q[:2], low)
    copy = circuit.add_var("copy", expr.bit_and(low, 3))
    with circuit.if_test(expr.logic_and(expr.equal(low, wide), expr.less(copy, 3))):
        circuit.x(0)
    with circuit.switch(low) as case:
        with case(0, 1):
            circuit.x(2)
        with case(case.DEFAULT):
            circuit.x(3)
    with circuit.for_loop(range(3)):
        circuit.x(2)
    with circuit.while_loop((low[1], True)):
        circuit.reset(1)
        circuit.measure(1, low[1])
    circuit.delay(100, 0, "dt")
    circuit.measure(q, wide)
    assert distribution(read(qasm3.dumps(circuit))) == {"001011": pytest.approx(1)}


@pytest.mark.parametrize(
    ("condition", "opcodes"),
    [
        ("c == 2", ["eq"]),
        ("2 != c", ["ne"]),
        ("c[0]", []),
        ("c[1] == 1", []),
        ("c[0] == false", ["not"]),
        ("uint[2](c) == 1", ["cast", "eq"]),
        ("c[0] && !c[1]", ["not", "and"]),
    ],
)
def test_conditions_keep_the_shapes_that_devices_take(condition, opcodes):
    *before, last = read(f"{STANDARD}qubit q; bit[2] c; if ({condition}) x q;").ops
    assert isinstance(last, If)
    assert [op.opcode for op in before if isinstance(op, Compute)] == opcodes
    assert all(isinstance(op, Load | Compute) for op in before)


def test_openqasm_2_compares_a_register_of_any_width():
    text = f"{QELIB}qreg q[2]; creg c[70]; x q[0]; measure q[0] -> c[69];"
    text += f"if (c == {2**69}) x q[1]; if (c == 0) x q[1]; if (c == {2**70}) x q[1];"
    text += "measure q[1] -> c[0];"
    assert distribution(read(text)) == {"1" + "0" * 68 + "1": pytest.approx(1)}


def test_openqasm_2_has_real_arithmetic():
    text = f"{QELIB}qreg q[1]; rx(1/2 + -2^2 + 2^-1 + 2^3^2/512 + ln(exp(2)) + +acos(-1)) q[0];"
    assert read(text).ops[0].params[0].value == pytest.approx(pi)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (QELIB + "gate h a { }", "E0102"),
        ("OPENQASM 2.0; qreg q[1]; h q[0];", "E0101"),
        (QELIB + "qreg q[1]; rx(tau) q[0];", "E0101"),
        ('gate h a { } include "stdgates.inc";', "E0102"),
    ],
)
def test_libraries_keep_their_own_names(text, code):
    assert [found.code for found in errors(text)] == [code]
