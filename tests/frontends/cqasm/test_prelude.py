"""The default prelude, a user's own, and gates from matrices."""

import re
from math import pi
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator, random_unitary

import qlower
from qlower import CompileError, simulator
from qlower.frontends import cqasm
from tests import judges

PRELUDE = Path(cqasm.__file__).with_name("prelude.cq").read_text(encoding="utf-8")
EIGHTH = np.exp(1j * pi / 4)
GATES = {
    "I i": lib.IGate(), "X x": lib.XGate(), "Y y": lib.YGate(), "Z z": lib.ZGate(),
    "H h": lib.HGate(), "S s Z90": lib.SGate(), "Sdag sdag mZ90": lib.SdgGate(),
    "T t": lib.TGate(), "Tdag tdag": lib.TdgGate(), "X90 x90": lib.SXGate(),
    "mX90 mx90": lib.SXdgGate(), "Y90 y90": EIGHTH * Operator(lib.RYGate(pi / 2)),
    "mY90 my90": Operator(lib.RYGate(-pi / 2)) / EIGHTH, "Rx rx": lib.RXGate(0.3),
    "Ry ry": lib.RYGate(0.3), "Rz rz": lib.RZGate(0.3), "P": lib.PhaseGate(0.3),
    "U": lib.UGate(0.3, 0.5, 0.7), "CNOT cnot": lib.CXGate(), "CY": lib.CYGate(),
    "CZ cz": lib.CZGate(), "CV": lib.CSXGate(), "CR cr": lib.CPhaseGate(0.3),
    "SWAP swap": lib.SwapGate(), "ISWAP": lib.iSwapGate(), "CSWAP": lib.CSwapGate(),
    "CCNOT toffoli Toffoli": lib.CCXGate(),
}  # fmt: skip


def matrix(count, code, **options):
    module = qlower.parse(f"cQASM 2.0; qubit q[{count}]; {code}", source="cqasm", **options)
    return simulator.unitary(module)


def first_most_significant(gate):
    return Operator(gate).reverse_qargs().data


def statements(code):
    text = qlower.translate(f"cQASM 2.0; {code}", source="cqasm", to="qasm3")
    return [line for line in text.splitlines() if re.search(r" q\b.*;", line)][1:]


@pytest.mark.parametrize("names", GATES)
def test_each_gate_and_its_body_have_qiskits_matrix(names):
    gate = GATES[names]
    args = ", ".join(["*q", *map(str, getattr(gate, "params", []))])
    found = [matrix(gate.num_qubits, f"{name}({args})") for name in names.split()]
    found.append(matrix(gate.num_qubits, f"{names.split()[0]}({args})", prelude=PRELUDE))
    for one in found:
        assert np.allclose(one, first_most_significant(gate))


def test_gates_made_of_others():
    assert np.allclose(matrix(2, "CRk(*q, 3); crk(*q, 3)"), Operator(lib.CSGate()).data)
    turn = Operator(lib.RVGate(0.9 * 0.48, 0.9 * -0.6, 0.9 * 0.64)).data
    assert judges.same_up_to_phase(matrix(1, "Rn(q, 0.48, -0.6, 0.64, 0.9, 0.2)"), turn)


def test_gates_keep_their_names_and_run_time_angles():
    code = """parameter a: real; qubit q[2];
        H(q[0]); rx(q[1], a); apply_unitary(q, controlled_unitary(rz_unitary(a)));
        barrier(q[1], q[0]); wait(q[0], 3); wait_ns(q[1], 20)"""
    expected = ["h q[0];", "rx(a) q[1];", "crz(a) q[0], q[1];", "barrier q[1], q[0];"]
    assert statements(code)[:4] == expected
    assert [re.sub(r"\.0", "", line) for line in statements(code)[4:]] == [
        "delay[3dt] q[0];",
        "delay[20ns] q[1];",
    ]


def test_a_program_cannot_change_what_the_prelude_means():
    code = "const pi = 1; function CR(a: qref, b: qref, x: real) {}; CRk(*q, 1)"
    assert np.allclose(matrix(2, code), Operator(lib.CZGate()).data)


def test_a_prelude_replaces_the_default():
    prelude = "function flip(q: qref) apply_unitary((q,), (0, 1; 1, 0))"
    assert np.allclose(matrix(1, "flip(q)", prelude=prelude), [[0, 1], [1, 0]])
    with pytest.raises(CompileError, match="`H` is not defined"):
        matrix(1, "H(q)", prelude=prelude)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_matrix_becomes_gates(count):
    wanted = random_unitary(2**count, seed=count)
    rows = [", ".join(f"complex({z.real:.17f}, {z.imag:.17f})" for z in row) for row in wanted.data]
    code = f"cQASM 2.0; qubit q[{count}]; apply_unitary(q, ({'; '.join(rows)}))"
    assert judges.same_up_to_phase(judges.unitary(qlower.translate(code)), wanted.data)
