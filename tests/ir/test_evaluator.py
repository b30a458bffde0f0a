import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qlower.ir.evaluator import (
    DeviceDependentError,
    EvaluationError,
    IllTypedError,
    TooLargeError,
    evaluate,
)
from qlower.ir.types import BIGINT, BOOL, DURATION, FLOAT, INT, STRING, Type, array_of, bits_of
from qlower.ir.values import Const, Duration, integer, real, string

INT8, UINT4, ANGLE4, FLOAT32 = Type("int", 8), Type("uint", 4), Type("angle", 4), Type("float", 32)
ROW = Const(array_of(INT, 3), (5, 6, 7))
QUICK = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def operand(item):
    return (
        item
        if isinstance(item, Const)
        else {int: integer, float: real, str: string}[type(item)](item)
    )


def value(opcode, to, *args):
    return evaluate(opcode, to, [operand(arg) for arg in args]).value


@pytest.mark.parametrize(
    ("expected", "opcode", "to", "args"),
    [
        (-3, "div_trunc", INT, (-7, 2)),
        (-1, "rem_trunc", INT, (-7, 2)),
        (1, "rem_trunc", INT, (7, -2)),
        (-4, "div_floor", INT, (-7, 2)),
        (-1, "mod_floor", INT, (7, -2)),
        (0, "div_floor", INT, (7, 0)),
        (7, "mod_floor", INT, (7, 0)),
        (-(2**63), "div_trunc", INT, (-(2**63), -1)),
        (0, "pow", INT, (2, 2**40)),
        (0, "shl", INT, (1, 2**62)),
        (-1, "shr", INT, (-8, 2**62)),
        (0b0011, "rotl", UINT4, (Const(UINT4, 0b1001), 1)),
        (0b1100, "rotl", UINT4, (Const(UINT4, 0b1001), -1)),
        (8, "popcount", INT, (Const(INT8, -1),)),
        (-128, "insert", INT8, (Const(INT8, 0), 7, Const(BOOL, True))),
        (0b1001, "concat", bits_of(4), (Const(bits_of(1), 1), Const(bits_of(3), 0b100))),
        (-2, "cast", Type("int", 4), (Const(bits_of(4), 0b1110),)),
        (-2, "cast", INT, (-2.9,)),
        (12, "cast", ANGLE4, (-math.pi / 2,)),
        (64, "cast", Type("angle", 8), (math.tau * (127 / 512),)),
        (0, "cast", Type("angle", 2), (Const(ANGLE4, 0b1110),)),
        (15, "neg", ANGLE4, (Const(ANGLE4, 1),)),
        (2.0**53 + 2**30, "cast", FLOAT32, (2**53 + 2**29 + 1,)),
        (math.inf, "cast", Type("float", 16), (70000.0,)),
        (-math.inf, "div", FLOAT, (1.0, -0.0)),
        (-math.inf, "log", FLOAT, (0.0,)),
        (-math.inf, "pow", FLOAT, (-10.0, 309.0)),
        (4.0, "div", FLOAT, (Const(DURATION, Duration(dt=8)), Const(DURATION, Duration(dt=2)))),
        (2, "wrap_index", INT, (-1, 3)),
        ((7, 5), "slice", array_of(INT), (ROW, 2, -2, 0)),
        ((), "slice", array_of(INT), (ROW, 9, 1, 0)),
        ("100000000000000000000.0", "format_positional", STRING, (1e20,)),
        (-42, "parse", INT, ("-42",)),
    ],
)
def test_value(expected, opcode, to, args):
    assert value(opcode, to, *args) == expected


@pytest.mark.parametrize(
    ("opcode", "args"),
    [("sqrt", (-1.0,)), ("div", (0.0, 0.0)), ("pow", (-8.0, 0.5)), ("rem_trunc", (1.0, 0.0))],
)
def test_reals_give_nan_where_python_raises(opcode, args):
    assert math.isnan(value(opcode, FLOAT, *args))


@pytest.mark.parametrize(
    ("fault", "opcode", "to", "args"),
    [
        (EvaluationError, "div_trunc", INT, (1, 0)),
        (EvaluationError, "pow", INT, (2, -1)),
        (EvaluationError, "shl", INT, (2, -1)),
        (EvaluationError, "extract", INT, (ROW, -1)),
        (EvaluationError, "extract", INT, (ROW, Const(BIGINT, 1 << 30_000))),
        (EvaluationError, "wrap_index", INT, (-4, 3)),
        (EvaluationError, "slice", array_of(INT), (ROW, 0, 0, 1)),
        (EvaluationError, "cast", INT, (math.nan,)),
        (EvaluationError, "parse", INT, ("1_000",)),
        (TooLargeError, "pow", BIGINT, (Const(BIGINT, 3), 2**30)),
        (TooLargeError, "repeat", array_of(INT), (0, 10**12)),
        (
            DeviceDependentError,
            "lt",
            BOOL,
            (Const(DURATION, Duration(1)), Const(DURATION, Duration(0, 1))),
        ),
        (IllTypedError, "add", FLOAT, (1, 1.0)),
        (IllTypedError, "cast", INT, (Const(ANGLE4, 1),)),
    ],
)
def test_failure(fault, opcode, to, args):
    with pytest.raises(fault):
        value(opcode, to, *args)


@QUICK
@given(st.sampled_from(["int8", "uint8", "int32", "uint64", "int64"]), st.data())
def test_integers_wrap_as_numpy_does(name, data):
    kind, bounds = np.dtype(name), np.iinfo(name)
    of = Type(name.rstrip("0123456789"), bounds.bits)
    a, b = (data.draw(st.integers(int(bounds.min), int(bounds.max))) for _ in "ab")
    ufuncs = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "xor": np.bitwise_xor}
    for opcode, ufunc in ufuncs.items():
        expected = ufunc(np.array([a], kind), np.array([b], kind))[0]
        assert value(opcode, of, Const(of, a), Const(of, b)) == expected


@QUICK
@given(st.sampled_from([16, 32, 64]), st.data())
def test_reals_round_as_numpy_does(width, data):
    kind, of = np.dtype(f"float{width}").type, Type("float", width)
    a, b = (data.draw(st.floats(width=width)) for _ in "ab")
    for opcode, ufunc in {"add": np.add, "mul": np.multiply, "div": np.divide}.items():
        with np.errstate(all="ignore"):
            expected = float(ufunc(kind(a), kind(b)))
        assert repr(value(opcode, of, Const(of, a), Const(of, b))) == repr(expected)
