"""Each operation has one value: folded, interpreted, and left to run time in the output."""

import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qlower import CompileError
from qlower.ir.numerics import round_real
from tests.frontends.openqasm.reading import compiled, read, values

WIDTHS = [1, 2, 7, 8, 32, 63, 64, 65]
COMPARISONS = [f"bool: a {symbol} b" for symbol in ("==", "!=", "<", "<=", ">", ">=")]
BITWISE = [
    "T: a & b", "T: a | b", "T: a ^ b", "T: ~a", "T: a << k", "T: a >> k", "T: rotl(a, k)",
    "T: rotr(a, k)", "T: rotr(a, -k)", "uint: popcount(a)", "bool: a[-1]", "bool: a[k % N]",
    "bool: bool(a)", "bit[N]: bit[N](a)", "bit[N]: a[-1:-1:0]",
]  # fmt: skip
FUNCTIONS = [
    "sin", "cos", "tan", "arcsin", "arccos", "arctan", "exp", "log", "sqrt", "floor", "ceiling",
]  # fmt: skip
SUMS = ["T: a + b", "T: a - b", "T: -a"]
INTEGER = [
    *SUMS, *COMPARISONS, *BITWISE, "T: a * b", "T: a / b", "T: a % b", "T: a ** k",
    "int: mod(a, b)", "int[8]: int[8](a)", "uint[70]: uint[70](a)", "float[32]: float[32](a)",
    "float: a * 0.5", "int: a + k", "bool: a in {0, 1, k}",
]  # fmt: skip
OPERATIONS = {
    "int": INTEGER,
    "uint": INTEGER,
    "bit": [*COMPARISONS, *BITWISE, "int[N]: int[N](a)", "angle[N]: angle[N](a)"],
    "angle": [
        *SUMS, *COMPARISONS, *BITWISE, "uint[N]: a / b", "T: a * uint[N](k)", "T: a / uint[N](k)",
        "T: a * 3", "T: a / int(k)", "angle[5]: angle[5](a)", "float: cos(a)",
    ],
    "float": [
        *SUMS, *COMPARISONS, "T: a * b", "T: a / b", "T: a ** b", "float: mod(a, b)",
        "int[8]: int[8](a)", "angle[9]: angle[9](a)", "float[16]: float[16](a)", "bool: bool(a)",
        "float: imag((a + 2im) * b)",
        *(f"float: {name}(a)" for name in FUNCTIONS),
    ],
}  # fmt: skip


def edge_values(kind, width, rng):
    if kind == "float":
        reals = [0.0, -0.0, 1.0, -1.5, 0.1, math.pi, 1e-7, 65504.0, 1e30, math.inf, math.nan]
        return [round_real(x, width) for x in reals]
    top = 1 << width
    patterns = [0, 1, top // 2 - 1, top // 2, top - 1, rng.randrange(top), rng.randrange(top)]
    if kind == "angle":
        return [math.tau * (n / top) for n in patterns]
    return [wrapped(n, kind, width) for n in patterns]


def result(make):
    """The outputs, with NaN equal to itself and -0.0 unequal to 0.0, or that the run fails."""
    try:
        return repr(make())
    except CompileError as fault:
        assert not fault.diagnostics[0].code.startswith(("E0002", "E01", "E05")), fault
        return "fails"


def program(kind, width, operation):
    of = f"{kind}[{width}]"
    to, expression = operation.replace("T", of).replace("N", str(width)).split(": ")
    text = f"input {of} a; input {of} b; input uint[8] k; output {to} r; r = {expression};"
    # Bits and bools are reported as outcomes, so they are copied into a value.
    shown = {"bool": "int(r)", f"bit[{width}]": f"uint[{width}](r)"}.get(to)
    return text.replace("output", "") + f"output uint[128] n; n = {shown};" if shown else text


CASES = [(kind, operation) for kind, listed in OPERATIONS.items() for operation in listed]


@pytest.mark.parametrize(("kind", "operation"), CASES)
def test_an_operation_has_one_value(kind, operation):
    rng = random.Random(kind + operation)
    for width in rng.sample([16, 32, 64] if kind == "float" else WIDTHS, 2):
        check_operation(kind, width, operation, rng)


def check_operation(kind, width, operation, rng):
    text = program(kind, width, operation)
    module, output = read(text), compiled(text)
    for _ in range(2):
        a, b = rng.choices(edge_values(kind, width, rng), k=2)
        inputs = {"a": a, "b": b, "k": rng.choice([0, 1, 3, width, 255])}
        expected = result(lambda inputs=inputs: values(module, inputs))
        assert result(lambda inputs=inputs: values(read(text, inputs=inputs))) == expected
        assert result(lambda inputs=inputs: values(read(output, inputs=inputs))) == expected


def wrapped(value, kind, width):
    value %= 1 << width
    return value - (1 << width) if kind == "int" and value >> width - 1 else value


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(["int", "uint"]), st.sampled_from(WIDTHS), st.randoms())
def test_integers_wrap_and_truncate_as_in_c(kind, width, rng):
    edges = edge_values(kind, width, rng)
    a, b = rng.choice(edges), rng.choice([n for n in edges if n])
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    exact = {"a + b": a + b, "a - b": a - b, "a * b": a * b, "a / b": quotient,
             "a % b": a - b * quotient, "a ^ b": a ^ b, "a >> 1": a >> 1, "-a": -a}  # fmt: skip
    text = f"{kind}[{width}] a = {a}; {kind}[{width}] b = {b};"
    text += "".join(f"output int[128] r{i}; r{i} = {source};" for i, source in enumerate(exact))
    assert list(values(read(text)).values()) == [wrapped(n, kind, width) for n in exact.values()]
