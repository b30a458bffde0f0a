"""Each opcode, run on qirrunner with operands that a measurement hides, against the evaluator."""

import itertools
import math
import random
from typing import get_args

import pytest

from qlower.backends.qir import BACKEND
from qlower.diagnostics import CompileError, Span
from qlower.ir import ops
from qlower.ir.builder import Builder
from qlower.ir.evaluator import EvaluationError, IllTypedError, evaluate, kernel
from qlower.ir.module import Module, Variable
from qlower.ir.numerics import narrowing
from qlower.ir.types import (
    BIGINT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    STRING,
    UINT,
    Type,
    array_of,
    bits_of,
    tuple_of,
)
from qlower.ir.values import Const, Value, integer, qubit, zero
from tests.backends.qir.runner import shots_of

SMALL, FLOAT32, ROW = Type("int", 5), Type("float", 32), array_of(INT, 3)
TYPES = [
    BOOL, INT, UINT, SMALL, Type("uint", 5), Type("angle", 5), Type("angle", 64), bits_of(5),
    bits_of(10), FLOAT, FLOAT32, COMPLEX, ROW, array_of(BOOL, 5), tuple_of(INT, INT),
]  # fmt: skip
WHOLE = [0, 1, 2, 3, -1, -2, 5, 7, -7, 12, 63, 64, 2**62, -(2**63), 2**63 - 1, -16, 2**58 * 3]
REALS = [0.0, -0.0, 0.5, -1.5, 2.0, 0.1, 7.9, -1e19, 3e30, 2.0**63, 1e300, math.inf, math.nan]
REFUSED = {"asinh", "acosh", "atanh", "format", "format_positional", "parse"}
FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"}
ON_COMPLEX = {"add", "sub", "mul", "neg", "real", "imag", "eq", "ne", "cast", "select"}
SPAN = Span("test", 7, 1)


def sample(rng, of):
    if of.is_aggregate:
        return tuple(sample(rng, item) for item in of.items * (of.size or 1))
    if of == BOOL:
        return rng.random() < 0.5
    if of == COMPLEX:
        return complex(rng.choice(REALS[:7]), rng.choice(REALS[:7]))
    return (narrowing(of) or float)(rng.choice(WHOLE if of.is_word else REALS))


def signatures(opcode):
    shapes = [(a,) for a in TYPES] + list(itertools.product(TYPES, repeat=2))
    shapes += [(BOOL, a, a) for a in TYPES] + [(a, SMALL, a.element) for a in TYPES]
    for to, args in itertools.product(TYPES, dict.fromkeys(shapes)):
        try:
            kernel(opcode, to, args)
        except IllTypedError:
            continue
        if COMPLEX in args and opcode not in ON_COMPLEX:
            continue
        if opcode in ("extract", "insert") and args[0].kind == "tuple":
            continue
        yield to, args


def program(cases, hide=lambda: True):
    """Records each result. The measurement always gives 1, which LLVM cannot know."""
    module = Module()
    module.add_register("q", 1)
    b = Builder(module, "main", span=SPAN)
    b.gate("x", [qubit(0)])
    one = b.measure(qubit(0))
    for number, (opcode, to, args) in enumerate(cases):
        hidden = [
            b.compute("select", a.type, one, a, Const(a.type, zero(a.type))) if hide() else a
            for a in args
        ]
        b.emit(ops.Compute(result := Value(to), opcode, tuple(hidden), SPAN))
        if to.is_bits or to.kind == "angle":
            result = b.cast(b.cast(result, bits_of(to.size)), UINT)
        module.variables[f"r{number}"] = Variable(f"r{number}", result.type, "output")
        b.store(f"r{number}", result)
    b.finish()
    return BACKEND.write(module, None)


def recorded(value):
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, tuple):
        return list(value)
    return [value - 2**64 if type(value) is int and value >= 2**63 else value]


def cases_of(opcode, rng, count):
    """Cases that give a value, each with that value, and cases that fail."""
    good, bad = [], []
    found = list(signatures(opcode))
    for to, types in found * max(1, count // len(found)):
        args = [Const(of, sample(rng, of)) for of in types]
        try:
            good.append(((opcode, to, args), evaluate(opcode, to, args).value))
        except EvaluationError:
            bad.append((opcode, to, args))
    return good, bad


def check_opcode(opcode, seed, count):
    rng = random.Random(seed)
    good, bad = cases_of(opcode, rng, count)
    (shot,) = shots_of(program([case for case, _ in good], lambda: rng.random() < 0.7))
    found = iter(shot)
    for case, value in good:
        for expected in recorded(value):
            if opcode in FUNCTIONS:
                assert next(found) == pytest.approx(expected, rel=1e-15, nan_ok=True), case
            else:
                assert repr(next(found)) == repr(expected), case
    assert next(found, None) is None
    for case in bad[:2]:
        assert shots_of(program([case], lambda: rng.random() < 0.7)) == [[]], case


SAMPLED = [o for o in get_args(ops.Opcode) if o not in {*REFUSED, "repeat", "slice"}]


@pytest.mark.parametrize("opcode", SAMPLED)
def test_an_opcode_gives_what_the_evaluator_gives(opcode):
    check_opcode(opcode, 1, 24 if opcode in ("pow", "popcount") else 60)


def test_slices_and_repeats_with_known_lengths():
    hidden = iter([True, False, False, False, True, False])
    row, pair = Const(ROW, (4, 5, 6)), array_of(INT, 2)
    cases = [
        ("slice", pair, [row, integer(2), integer(-2), integer(0)]),
        ("repeat", pair, [integer(9), integer(2)]),
    ]
    assert shots_of(program(cases, hidden.__next__)) == [[6, 4, 9, 9]]


def test_wide_words_are_compared_and_moved_bit_by_bit():
    wide = Const(bits_of(200), 1 << 199 | 5)
    cases = [
        ("eq", BOOL, [wide, wide]),
        ("eq", BOOL, [wide, Const(wide.type, 5)]),
        ("extract", BOOL, [wide, integer(199)]),
        ("popcount", INT, [wide]),
        ("cast", SMALL, [wide]),
    ]
    assert shots_of(program(cases)) == [[True, False, True, 3, 5]]


@pytest.mark.parametrize(
    ("opcode", "to", "types"),
    [
        ("asinh", FLOAT, [FLOAT]),
        ("parse", INT, [STRING]),
        ("lt", BOOL, [DURATION, DURATION]),
        ("add", BIGINT, [BIGINT, BIGINT]),
        ("add", Type("int", 65), [Type("int", 65)] * 2),
        ("add", Type("float", 16), [Type("float", 16)] * 2),
        ("div", COMPLEX, [COMPLEX, COMPLEX]),
        ("abs", FLOAT, [COMPLEX]),
        ("repeat", array_of(INT), [INT, INT]),
    ],
)
def test_what_cannot_be_exact_is_refused_at_its_line(opcode, to, types):
    with pytest.raises(CompileError) as caught:
        program([(opcode, to, [Const(of, narrowed_one(of)) for of in types])])
    assert [(d.code, d.line) for d in caught.value.diagnostics] == [("E0576", SPAN.line)]


def narrowed_one(of):
    return zero(of) + 1 if of.kind not in ("string", "duration") else zero(of)
