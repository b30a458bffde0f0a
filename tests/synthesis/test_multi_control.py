"""Gates too wide for a matrix, followed on single basis states."""

import random
from cmath import exp
from collections import defaultdict
from functools import cache

import pytest

from qlower.synthesis.multi_control import controlled_phase, controlled_rz
from tests.gate_circuits import reference_matrix


@cache
def columns(name, angles):
    matrix = reference_matrix(name, angles)
    return [[(i, complex(x)) for i, x in enumerate(column) if x] for column in matrix.T]


def amplitude(steps, start):
    """Of coming back to `start`, in which bit i is wire i."""
    state = {start: 1}
    for name, angles, wires in steps:
        after, moves = defaultdict(complex), columns(name, angles)
        for bits, weight in state.items():
            column = 0
            for wire in wires:
                column = 2 * column + (bits >> wire & 1)
            for row, entry in moves[column]:
                changed = (row ^ column) & 1 and 1 << wires[-1]
                after[bits ^ changed] += weight * entry
        state = {bits: weight for bits, weight in after.items() if abs(weight) > 1e-13}
    return state.get(start, 0)


def telling_states(size):
    """All ones, and states close to it in whole or in part, where the carries run far."""
    rng, ones = random.Random(size), 2**size - 1
    yield from (ones, 0, ones >> 1, ones - 1, 2 ** (size // 2) - 1, ones - 2 ** (size // 2) + 1)
    yield from (ones ^ 1 << rng.randrange(size) for _ in range(3))
    yield from (rng.getrandbits(size) for _ in range(3))


@pytest.mark.parametrize("size", [16, 21, 22])
def test_phase(size):
    steps = controlled_phase(0.9, range(size))
    for state in telling_states(size):
        wanted = exp(0.9j) if state == 2**size - 1 else 1
        assert amplitude(steps, state) == pytest.approx(wanted, abs=1e-11)


def test_rotation():
    steps = controlled_rz(0.9, range(19), 19)
    for state in telling_states(20):
        wanted = {2**20 - 1: exp(0.45j), 2**19 - 1: exp(-0.45j)}.get(state, 1)
        assert amplitude(steps, state) == pytest.approx(wanted, abs=1e-11)
