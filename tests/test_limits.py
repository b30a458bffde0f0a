"""Each limit refuses at the user's line, names its flag, and can be raised."""

import pytest

import qlower
from qlower import Limits

QASM = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
DOWN = "def down(int n) -> int { if (n == 0) { return 0; } return 1 + down(n - 1); }"
DOUBLING = "gate g0 a { h a; t a; } " + " ".join(
    f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(60)
)
VOTE = "qubit[5] r; bit[5] m; h r; m = measure r; if (popcount(m) > 2) h q[0];"


@pytest.mark.parametrize(
    ("name", "low", "code"),
    [
        ("ops", 50, "for int i in [0:99] { h q[0]; t q[0]; }"),
        ("steps", 50, "int n = 0; while (n < 500) { n += 1; }"),
        ("nesting", 5, "bool b = true; " + "if (b) { " * 9 + "h q;" + "}" * 9),
        ("call_depth", 50, DOWN + " rx(down(99)) q[0];"),
        ("qubits", 50, "qubit[99] r;"),
        ("array_size", 50, "array[int[8], 10, 10] a;"),
        ("integer_width", 64, "uint[99] n = 1;"),
        ("condition_bits", 3, VOTE),
        ("unitary_qubits", 1, "pow(0.5) @ swap q[0], q[1];"),
    ],
)
def test_limit(name, low, code):
    with pytest.raises(qlower.CompileError, match=f"--max-{name.replace('_', '-')}") as caught:
        qlower.translate(QASM + code, to="cqasm3", limits=Limits(**{name: low}))
    assert caught.value.diagnostics[0].line == 4
    assert qlower.translate(QASM + code, to="cqasm3").startswith("version 3")


@pytest.mark.parametrize(
    "code",
    [
        "while (true) {}",
        "for int i in [0:1000000000000] { h q[0]; t q[0]; }",
        "qubit[10 ** 12] r;",
        "qubit[2 ** 2 ** 2 ** 40] r;",
        f"rx({'(' * 10_000}1{' + 1)' * 10_000}) q[0];",
        DOUBLING + " g60 q[0];",
        "def f(int n) -> int { return f(n + 1) + 1; } rx(f(0)) q[0];",
        "pow(1000000000001) @ ccx q[0], q[1], q[0];",
    ],
    ids=lambda code: code[:30],
)
def test_refused_by_default(code):
    with pytest.raises(qlower.CompileError) as caught:
        qlower.translate(QASM + code)
    assert caught.value.diagnostics[0].line == 4


@pytest.mark.parametrize(
    ("code", "angle"),
    [
        (f"rx({' + '.join(['0.25'] * 5000)}) q[0];", 1250),
        (
            "int n = 999; "
            + " else ".join(f"if (n == {i}) {{ rx({i}) q[0]; }}" for i in range(1000)),
            999,
        ),
        ("array[int[32], 20000] a; for int i in [0:19999] { a[i] = i; } rx(a[777]) q[0];", 777),
        (DOWN + " rx(down(5000)) q[0];", 5000),
        (
            "bit b; int k = 0; "
            + "while (!b) { k += 1; h q[1]; b = measure q[1]; " * 14
            + "}" * 14
            + "ry(k) q[1]; rx(14) q[0];",
            14,
        ),
    ],
    ids=["long sum", "else if", "array fill", "deep recursion", "nested unbounded loops"],
)
def test_large_but_fair(code, angle):
    assert f"rx({angle}.0) q[0];" in qlower.translate(QASM + code)
