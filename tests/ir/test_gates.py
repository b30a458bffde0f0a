"""The gate table against Qiskit and Braket, and each of its rules against its own matrices."""

import random

import numpy as np
import pytest
from braket.default_simulator import gate_operations as braket

from qlower.ir.angles import apply_rule
from qlower.ir.gates import GATES
from qlower.ir.types import FLOAT
from qlower.ir.values import Value
from tests.gate_circuits import distance, gate, operator, reference_matrix, steps_operator

each_gate = pytest.mark.parametrize("kind", GATES.values(), ids=GATES)
PAULIS = {axis: reference_matrix(axis, ()) for axis in "xyz"}


def sample(kind, seed=0):
    rng = random.Random(f"{kind.name}{seed}")
    return [rng.uniform(-9, 9) for _ in range(kind.params)]


@each_gate
def test_matrix_is_qiskits(kind):
    angles = sample(kind)
    assert distance(kind.matrix(*angles), reference_matrix(kind.name, angles)) < 1e-14


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("gpi", braket.GPi), ("gpi2", braket.GPi2), ("ms", braket.MS), ("prx", braket.PRx),
     ("ecr", braket.ECR), ("iswap", braket.ISwap), ("sx", braket.V), ("rxx", braket.XX)],
)  # fmt: skip
def test_matrix_is_brakets(name, theirs):
    kind = GATES[name]
    angles = sample(kind)
    assert distance(kind.matrix(*angles), theirs(list(range(kind.qubits)), *angles).matrix) < 1e-14


@each_gate
def test_inverse_is_exact(kind):
    angles, width = sample(kind), max(kind.qubits, 1)
    steps = [(kind.name, angles, range(kind.qubits)), *kind.inverse(*angles)]
    assert distance(steps_operator(steps, width), np.eye(2**width)) < 1e-14


@each_gate
def test_rules_are_exact_on_run_time_angles(kind):
    symbols = [Value(FLOAT) for _ in range(kind.params)]
    whole = gate(kind.name, *range(kind.qubits), angles=symbols)
    for number, rule in enumerate(kind.rules):
        values = dict(zip(symbols, sample(kind, number), strict=True))
        found = operator(apply_rule(rule, whole), kind.qubits, values)
        assert distance(found, kind.matrix(*values.values())) < 1e-13, f"rule {number}"


@each_gate
def test_first_rules_end(kind):
    names = {kind.name}
    for _ in range(8):
        names -= {"u", "cx", "gphase"}
        names = {s[0] for name in names for s in GATES[name].rules[0](*sample(GATES[name]))}
    assert not names


@each_gate
def test_axes_are_the_paulis_that_commute(kind):
    matrix = np.array(kind.matrix(*sample(kind)))
    assert len(kind.axes) == kind.qubits
    for wire, axis in enumerate(kind.axes if kind.name != "id" else ""):
        for name, pauli in PAULIS.items():
            wide = np.kron(np.kron(np.eye(2**wire), pauli), np.eye(2 ** (kind.qubits - wire - 1)))
            assert (distance(wide @ matrix, matrix @ wide) < 1e-14) == (name == axis)


@each_gate
def test_base_additive_and_symmetric_are_true(kind):
    angles, wires, width = sample(kind), list(range(kind.qubits)), max(kind.qubits, 1)
    whole = operator([gate(kind.name, *wires, angles=angles)], width)
    if kind.base:
        inner = gate(kind.base, *wires, angles=angles, controls=[True])
        assert distance(operator([inner], width), whole) < 1e-14
    if kind.additive:
        parts = [gate(kind.name, *wires, angles=[a]) for a in (0.25, angles[0] - 0.25)]
        assert distance(operator(parts, width), whole) < 1e-14
    exchanged = gate(kind.name, *wires[:-2], *wires[-2:][::-1], angles=angles)
    is_same = distance(operator([exchanged], width), whole) < 1e-14
    assert kind.symmetric == (is_same and kind.qubits > 1)
