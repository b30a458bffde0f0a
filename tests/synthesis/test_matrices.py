"""Matrices of circuits, eigenphases and powers."""

from math import inf, nan, pi

import numpy as np
import pytest
from qiskit.quantum_info import random_unitary

from qlower.synthesis.matrices import circuit_matrix, eigenphases, is_unitary, matrix_power
from tests.gate_circuits import (
    distance,
    gate,
    matrix_gate,
    operator,
    random_gates,
    reference_matrix,
)


def test_circuit_matrix_is_qiskits():
    ops = random_gates(0, 60, 4)
    ops += [
        gate("gphase", 2, 0, angles=[0.3], controls=[False, True]),
        gate("rzx", 3, 1, 0, angles=[0.9], controls=[False]),
        matrix_gate(random_unitary(4, seed=0).data, 1, 3, 2, controls=[True]),
    ]
    assert distance(circuit_matrix(ops, range(4)), operator(ops, 4)) < 1e-13


def test_the_first_qubit_listed_is_the_most_significant():
    assert distance(circuit_matrix([gate("cx", 7, 2)], [7, 2]), reference_matrix("cx", ())) == 0
    assert circuit_matrix([gate("gphase", angles=[pi / 2])], [])[0][0] == pytest.approx(1j)


@pytest.mark.parametrize(
    "phases",
    [[0, 0, 0, 0], [pi, pi, 0, 0], [1, 1 + 1e-9, -1, -1], [pi] * 7 + [0], [3, -3], [0.5],
     list(np.linspace(-3, pi, 32))],
)  # fmt: skip
def test_eigenphases_where_they_repeat(phases):
    for seed in range(5):
        basis = random_unitary(len(phases), seed=seed).data
        matrix = basis * np.exp(1j * np.array(phases)) @ basis.conj().T
        found, angles = eigenphases(matrix.tolist())
        assert distance(found.conj().T @ found, np.eye(len(phases))) < 1e-13
        assert distance(found * np.exp(1j * angles) @ found.conj().T, matrix) < 1e-13
        assert distance(sorted(angles), sorted(phases)) < 1e-13


@pytest.mark.parametrize(
    ("name", "angles", "exponent", "root", "root_angles"),
    [("x", (), 0.5, "sx", ()), ("y", (), -0.5, "sydg", ()), ("z", (), 0.25, "t", ()),
     ("p", (-pi,), 0.5, "s", ()), ("cx", (), 0.5, "csx", ()), ("h", (), 1e6, "id", ()),
     ("rx", (3 * pi,), 0.5, "rx", (-pi / 2,)), ("gphase", (-pi,), 0.5, "gphase", (pi / 2,))],
)  # fmt: skip
def test_the_principal_power(name, angles, exponent, root, root_angles):
    power = matrix_power(reference_matrix(name, angles).tolist(), exponent)
    assert distance(power, reference_matrix(root, root_angles)) < 1e-14 * max(1, exponent)
    assert {type(entry) for row in power for entry in row} == {complex}


@pytest.mark.parametrize(
    ("matrix", "answer"),
    [
        ([[0.70711, 0.70711], [0.70711, -0.70711]], True),
        (random_unitary(32, seed=0).data.round(6).tolist(), True),
        ([[0.7, 0.7], [0.7, -0.7]], False),
        (np.ones((32, 32)).tolist(), False),
        ([[1, 0], [1, 0]], False),
        ([[1, 0, 0], [0, 1, 0]], False),
        ([[nan, 0], [0, 1]], False),
        ([[1, 0], [0, inf]], False),
        ([[1e308 + 1e308j]], False),
        ([], False),
    ],
)
def test_is_unitary(matrix, answer):
    assert is_unitary(matrix) is answer
