"""Euler forms in every kind of gate set, at the angles where they degenerate and near them."""

from itertools import product
from math import pi

import pytest

from qlower.synthesis.one_qubit import OneQubitBasis
from qlower.synthesis.rotations import gate_rotation
from tests.gate_circuits import GATE_SETS, distance_up_to_phase, reference_matrix

THETAS = [0, 1e-9, 1.1, pi / 2, pi - 1e-9, pi]
TURNS = [0, pi / 2, pi, -1.1, 1.1]
LONGEST = {"ibm": 5, "rigetti": 5, "hadamard": 5, "iqm": 2, "quantinuum": 2, "ionq": 3, "ions": 3}


def matrix_of(word):
    matrix = reference_matrix("id", ())
    for name, angles, _ in word:
        matrix = reference_matrix(name, angles) @ matrix
    return matrix


@pytest.mark.parametrize("name", GATE_SETS)
def test_words_are_right_and_short(name):
    gates, fixed = GATE_SETS[name]
    basis = OneQubitBasis(gates.split(), fixed)
    assert basis.is_universal
    for angles in product(THETAS, TURNS, TURNS):
        rotation, wanted = gate_rotation("u", angles), reference_matrix("u", angles)
        word = basis.make(rotation)
        assert distance_up_to_phase(matrix_of(word), wanted) < 1e-13
        assert len(word) <= LONGEST.get(name, len(word))
        if found := basis.make_up_to_z(rotation):
            finished = [*found[0], ("rz", (found[1],), (0,))]
            assert distance_up_to_phase(matrix_of(finished), wanted) < 1e-13


@pytest.mark.parametrize("gates", ["", "rz", "rz p x", "h t", "ry h", "gpi rz"])
def test_sets_that_are_not_universal(gates):
    assert not OneQubitBasis(gates.split(), {}).is_universal
