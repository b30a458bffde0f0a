"""Every opcode, at every type, computes in written programs what the evaluator says it does.

Each program has the operands as inputs. It is written, read back, and run on edge values. Set
QLOWER_ALL_OPCODES to try every signature, and not a seeded sample.
"""

import math
import os
import random
from itertools import product
from typing import get_args

import openqasm3
import pytest

import qlower
from qlower import registry, simulator
from qlower.diagnostics import CompileError
from qlower.ir import numerics
from qlower.ir.builder import Builder
from qlower.ir.evaluator import EvaluationError, IllTypedError, evaluate, kernel
from qlower.ir.module import Module, Variable
from qlower.ir.ops import Opcode
from qlower.ir.types import BIT, BOOL, FLOAT, INT, UINT, Type, array_of, bits_of, tuple_of
from qlower.ir.values import Const

EVERYTHING = bool(os.environ.get("QLOWER_ALL_OPCODES"))
COUNTS = [Type("int", 8), Type("uint", 3), INT, UINT]
WORDS = [
    *[Type(kind, n) for kind in ("int", "uint") for n in (1, 3, 8, 33, 64, 70)],
    *[Type(kind, n) for kind in ("bits", "angle") for n in (1, 3, 8, 64, 70)],
    BIT,
]
REALS = [Type("float", 16), Type("float", 32), FLOAT, Type("complex", 32), Type("complex", 64)]
PAIR = tuple_of(Type("uint", 3), BOOL)
AGGREGATES = [
    array_of(BOOL, 3), array_of(INT, 3), array_of(FLOAT, 2), array_of(array_of(INT, 3), 2),
    array_of(bits_of(3), 2), array_of(PAIR, 2),
]  # fmt: skip
TYPES = [BOOL, *WORDS, *REALS, *AGGREGATES, PAIR]
EDGE_REALS = [
    0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 0.1, math.pi, -math.tau, math.tau * 3 / 16, 1e-5, 7e-8,
    1e-40, 65519.0, 65520.0, 2049.0, 2051.0, 16777217.0, 16777219.0, -1e18, 3.5e38, 1e300,
    math.inf, -math.inf, math.nan,
]  # fmt: skip


def signatures(opcode):
    for first in TYPES:
        element = first.element if first.kind != "tuple" else None
        shapes = [(first,), (first, first), (BOOL, first, first)]
        shapes += [(first, count) for count in {*COUNTS, Type("uint", first.size or 1)} - {first}]
        shapes += [(first, count, element) for count in COUNTS if element]
        results = TYPES if opcode == "cast" else [first, BOOL, element or BOOL]
        if opcode != "cast" and first.size:
            results += [Type(kind, first.size) for kind in ("uint", "float", "complex")]
        if opcode in ("concat", "pack") and first.size:
            results += [
                bits_of(2 * first.size),
                array_of(first.element, 2 * first.size),
                array_of(first, 2),
            ]
        if opcode == "pack":
            results += [tuple_of(first, first), bits_of(2)]
        for result, args in product(dict.fromkeys(results), sorted(shapes, key=str)):
            try:
                kernel(opcode, result, args)
            except IllTypedError:
                continue
            sized = opcode != "concat" or result.size == 2 * first.size
            sized &= not (opcode == "extract" and first == PAIR)  # Its index is a constant.
            if sized and (result in TYPES or opcode in ("concat", "pack")):
                yield result, args


def edge_value(of, rng):
    if of.is_aggregate:
        return tuple(edge_value(item, rng) for item in of.items * (of.size or 1))
    if of == BOOL:
        return rng.random() < 0.5
    narrow = numerics.narrowing(of) or (lambda value: value)
    if of.kind == "float":
        return narrow(rng.choice(EDGE_REALS))
    if of.kind == "complex":
        return narrow(complex(*rng.choices([1.0, -2.5, 0.1, 3.0], k=2)))
    top = 1 << of.size - 1
    near = [0, 1, 2, 3, -1, -2, -3, 7, 64, top, top - 1, top + 1, 2**53 + 2**29 + 1]
    return narrow(rng.choice([*near, rng.getrandbits(of.size), rng.getrandbits(of.size)]))


def carrier(of):
    """Angles cross the interface as their bits, which is exact."""
    return bits_of(of.size) if of.kind == "angle" else of


def leaves(operand, builder):
    of = operand.type
    if not of.is_aggregate:
        return [builder.cast(operand, carrier(of))]
    types = of.items * (of.size or 1)
    items = [builder.compute("extract", t, operand, Const(INT, i)) for i, t in enumerate(types)]
    return [leaf for item in items for leaf in leaves(item, builder)]


def given(of, builder):
    """A run-time value, made of one input for each of its leaves."""
    if of.is_aggregate:
        return builder.compute("pack", of, *[given(t, builder) for t in of.items * (of.size or 1)])
    name = f"in{len(builder.module.variables)}"
    builder.module.variables[name] = Variable(name, carrier(of), "input")
    return builder.cast(builder.load(name), of)


def program(opcode, result, args, constants, in_loop):
    module = Module()
    builder = Builder(module, "main")
    operands = [constants.get(place) or given(of, builder) for place, of in enumerate(args)]
    if in_loop:  # Which makes OpenQASM output take registers bit by bit.
        with builder.loop() as loop:
            builder.break_(loop)
    for place, leaf in enumerate(leaves(builder.compute(opcode, result, *operands), builder)):
        module.variables[f"out{place}"] = Variable(f"out{place}", leaf.type, "output")
        builder.store(f"out{place}", leaf)
    builder.finish()
    return module


def flattened(data):
    return [x for item in data for x in flattened(item)] if isinstance(data, tuple) else [data]


def as_the_host_sees(data, of, language):
    if language == "cqasm2" and of.is_bits:
        bits = tuple(bool(data >> place & 1) for place in range(of.size))
        return bits[0] if of == BIT else bits
    return numerics.narrowing(INT)(data) if language == "cqasm2" and of == UINT else data


def observed(module, inputs):
    """The result bits and the other values, or None for a run that fails."""
    if module is None:
        return None
    try:
        (outcome,) = simulator.outcomes(module, inputs)
    except CompileError:
        return None
    return outcome.bits, [exactly(v) for v in outcome.values.values() if not isinstance(v, str)]


def expected(values, outputs, language):
    bits, others = "", []
    for data, of in zip(values, outputs, strict=True):
        if of == BOOL or of.is_bits:
            bits += f"{data:0{of.size or 1}b}"[::-1]
        else:
            others.append(exactly(as_the_host_sees(data, of, language)))
    return bits, others


def exactly(value):
    """`repr` tells -0.0 from 0.0, and finds NaN equal to itself."""
    return repr(value + 0 if isinstance(value, complex) else value)


def check(language, opcode, result, args, rng):
    """How many runs agreed, or None where the program is refused."""
    places = [place for place in range(len(args)) if len(args) > 1 and rng.random() < 0.3][:1]
    constants = {place: Const(args[place], edge_value(args[place], rng)) for place in places}
    module = program(opcode, result, args, constants, in_loop=rng.random() < 0.3)
    try:
        text = registry.find_backend(language, None).write(module, None)
    except CompileError as fault:
        assert fault.diagnostics[0].code in ("E0500", "E0503", "E0504")
        return None
    if language == "qasm3" and (EVERYTHING or rng.random() < 0.1):
        openqasm3.parse(text)
    back = None if "\nabort(" in text else qlower.parse(text)
    inputs = [v for v in module.variables.values() if v.role == "input"]
    outputs = [v.type for v in module.variables.values() if v.is_result]
    runs = 0
    for _ in range(25 if EVERYTHING else 8):
        operands = [constants.get(i) or Const(of, edge_value(of, rng)) for i, of in enumerate(args)]
        unknown = tuple(arg.value for i, arg in enumerate(operands) if i not in constants)
        bound = {
            variable.name: as_the_host_sees(data, variable.type, language)
            for variable, data in zip(inputs, flattened(unknown), strict=True)
        }
        try:
            wanted = flattened(evaluate(opcode, result, operands).value)
        except EvaluationError:
            # OpenQASM cannot abort, so such a run has no defined result there.
            assert language == "qasm3" or observed(back, bound) is None, (text, bound)
            continue
        assert observed(back, bound) == expected(wanted, outputs, language), (text, bound)
        runs += 1
    return runs


REFUSED = {
    "qasm3": {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "atan2", "make_complex"},
    "cqasm2": set(),
}
NEEDS_TEXT_OR_LENGTHS = {"format", "format_positional", "parse", "repeat", "slice", "length"}


@pytest.mark.parametrize("language", ["qasm3", "cqasm2"])
@pytest.mark.parametrize("opcode", [o for o in get_args(Opcode) if o not in NEEDS_TEXT_OR_LENGTHS])
def test_an_opcode_computes_what_the_evaluator_does(opcode, language):
    rng, cases = (
        random.Random(opcode + os.environ.get("QLOWER_ALL_OPCODES", "")),
        [*signatures(opcode)],
    )
    if not EVERYTHING:
        cases = rng.sample(cases, min(len(cases), 100 if opcode == "cast" else 8))
    runs = [check(language, opcode, result, args, rng) for result, args in cases]
    assert any(runs) != (opcode in REFUSED[language])
