"""The matrix of a gate as an array, from the gate table or from the program."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qlower.ir.evaluator import EvaluationError
from qlower.ir.gates import GATES
from qlower.simulator.amplitudes import Array

_UNITARY_TOLERANCE = 1e-3


@lru_cache(maxsize=4096)
def table_matrix(name: str, params: tuple[float, ...]) -> Array:
    if not math.isfinite(sum(map(abs, params))):
        raise EvaluationError(f"`{name}` is given an angle that is not finite")
    matrix = np.array(GATES[name].matrix(*params), np.complex128)
    matrix.flags.writeable = False
    return matrix


def given_matrix(rows: Sequence[Sequence[complex]], qubits: int) -> Array:
    size = 1 << qubits
    if {len(rows), *map(len, rows)} != {size}:
        raise EvaluationError(f"the matrix is not {size} by {size}")
    matrix = np.array([list(row) for row in rows], np.complex128)
    with np.errstate(all="ignore"):
        if not np.abs(matrix @ matrix.conj().T - np.eye(size)).max() < _UNITARY_TOLERANCE:
            raise EvaluationError("the matrix is not unitary")
    # Entries are written with few digits, and stand for the nearest unitary.
    left, _, right = np.linalg.svd(matrix)
    nearest: Array = left @ right
    return nearest
