import math

import numpy as np
import pytest

from qlower import UsageError
from qlower.ir.inputs import bind_input
from qlower.ir.types import BOOL, COMPLEX, DURATION, FLOAT, INT, Type, array_of, bits_of
from qlower.ir.values import Duration


@pytest.mark.parametrize(
    ("given", "of", "expected"),
    [
        ("-3", INT, -3),
        ("0x10", INT, 16),
        ("-pi/2", FLOAT, -math.pi / 2),
        (2, FLOAT, 2.0),
        ("true", BOOL, True),
        ("0110", bits_of(4), 6),
        ([1, 0, 0], bits_of(3), 1),
        ("pi", Type("angle", 4), 8),
        ("1 + 2im", COMPLEX, 1 + 2j),
        ("1.5us", DURATION, Duration(1500)),
        ("{1, 2}", array_of(INT, 2), (1, 2)),
        (np.array([0.5, 1.0]), array_of(FLOAT), (0.5, 1.0)),
    ],
)
def test_value(given, of, expected):
    assert bind_input("n", given, of).value == expected


@pytest.mark.parametrize(
    ("given", "of"),
    [
        ("1.5", INT),
        (300, Type("uint", 8)),
        ("2", BOOL),
        ("011", bits_of(4)),
        ("1/0", FLOAT),
        ("[1, 2, 3]", array_of(INT, 2)),
        ("__import__('os')", INT),
        ("'a' * 10", INT),
        ("-" * 100_000 + "1", INT),
    ],
    ids=lambda item: str(item)[:20],
)
def test_a_wrong_value_names_the_input(given, of):
    with pytest.raises(UsageError, match="the input `n`"):
        bind_input("n", given, of)
