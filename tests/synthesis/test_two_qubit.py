"""The KAK decomposition on the faces, edges and corners of the Weyl chamber, and near them."""

from itertools import combinations_with_replacement
from math import pi

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, iSwapGate
from qiskit.quantum_info import random_unitary
from qiskit.synthesis import TwoQubitBasisDecomposer

from qlower.synthesis.two_qubit import decompose, split_diagonal, with_iswap
from tests.gate_circuits import distance, distance_up_to_phase, steps_operator

POINTS = list(combinations_with_replacement([0, pi / 2, -pi / 2, pi, 0.7, -0.7], 3))


def dressed(angles, seed):
    a, b, c, d = (random_unitary(2, seed=4 * seed + i).data for i in range(4))
    steps = [(name, (x,), (0, 1)) for name, x in zip(("rxx", "ryy", "rzz"), angles, strict=True)]
    return np.kron(a, b) @ steps_operator(steps, 2) @ np.kron(c, d) * np.exp(1j * seed)


def count(steps, matrix):
    assert distance_up_to_phase(steps_operator(steps, 2), matrix) < 1e-12
    return sum(len(on) == 2 for _, _, on in steps)


@pytest.mark.parametrize(
    ("write", "basis"), [(lambda m: decompose(m).with_cz(), CXGate()), (with_iswap, iSwapGate())]
)
def test_as_few_entanglers_as_qiskit(write, basis):
    theirs = TwoQubitBasisDecomposer(basis)
    for seed, angles in enumerate(POINTS):
        matrix = dressed(angles, seed)
        assert count(write(matrix), matrix) == theirs.num_basis_gates(matrix), angles


def test_one_rotation_for_each_angle():
    for seed, angles in enumerate(POINTS):
        matrix = dressed(angles, seed)
        wanted = sum(angle not in (0, pi) for angle in angles)
        assert count(decompose(matrix).with_rotations(), matrix) == wanted


def test_nearly_degenerate_matrices_are_not_rounded():
    rng = np.random.default_rng(0)
    for seed, angles in enumerate(POINTS):
        matrix = dressed(angles + rng.choice([1e-6, 1e-8, -1e-10], 3), seed)
        assert count(decompose(matrix).with_cz(), matrix) == 3


def test_a_diagonal_saves_a_gate():
    for seed in range(10):
        matrix = random_unitary(4, seed=seed).data
        rest, diagonal = split_diagonal(matrix)
        assert distance(diagonal[:, None] * rest, matrix) < 1e-14
        assert decompose(rest).cx_count == 2
