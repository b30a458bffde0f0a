"""Measures how far a matrix is from unitary. Small matrices need no numpy."""

from __future__ import annotations

from cmath import isfinite
from operator import mul

from qlower.ir.gates import Matrix

TYPED_PRECISION = 1e-4
"""How far an entry of M·M† may be from the identity's, so that `0.70711` can stand for √½."""


def is_unitary(matrix: Matrix) -> bool:
    """Synthesis replaces a matrix that passes by the unitary nearest to it."""
    return unitarity_error(matrix) <= TYPED_PRECISION


def unitarity_error(matrix: Matrix) -> float:
    """The largest entry of M·M† - 1. It is infinite for what is not square or not finite."""
    size = len(matrix)
    if size == 0 or any(len(row) != size or not all(map(_is_moderate, row)) for row in matrix):
        return float("inf")
    if size > 16:
        import numpy as np

        array = np.array(matrix, dtype=complex)
        return float(np.abs(array @ array.conj().T - np.eye(size)).max())
    conjugates = [[complex(entry).conjugate() for entry in row] for row in matrix]
    return max(
        abs(sum(map(mul, matrix[i], conjugates[j])) - (i == j))
        for i in range(size)
        for j in range(i + 1)
    )


def _is_moderate(entry: complex) -> bool:
    return isfinite(entry) and abs(entry.real) < 1e100 and abs(entry.imag) < 1e100
