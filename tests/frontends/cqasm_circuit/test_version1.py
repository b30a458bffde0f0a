import numpy as np
import pytest

import qlower
from qlower.ir import ops
from qlower.simulator import distribution, unitary
from tests import judges

HEADER = "version 1.2\nqubits 3\n"


def read(body, header=HEADER):
    return qlower.parse(header + body, on_warning=lambda warning: None)


@pytest.mark.parametrize(
    ("body", "same"),
    [
        (
            "X Q[0]|Y q[1]|z q[2]; I q[0]; h q[0:1]; s q[0]; sdag q[1]; t q[2]; tdag q[0]",
            "X q[0]; Y q[1]; Z q[2]; H q[0:1]; S q[0]; Sdag q[1]; T q[2]; Tdag q[0]",
        ),
        (
            "{x90 q[0] | y90 q[1]\n\n mx90 q[2]; my90 q[0]\n}",
            "X90 q[0]; Y90 q[1]; mX90 q[2]; mY90 q[0]",
        ),
        ("rx q[0], 1; ry q[1], -pi/2; rz q, .5", "Rx(1) q[0]; Ry(-pi/2) q[1]; Rz(0.5) q"),
        (
            "cnot q[2], q[0]; cz q[0], q[1]; swap q[1], q[2]; toffoli q[2], q[1], q[0]",
            "CNOT q[2], q[0]; CZ q[0], q[1]; SWAP q[1], q[2]; CCNOT q[2], q[1], q[0]",
        ),
        ("cr q[0], q[1], 0.3; crk q[1], q[2], 2", "CR(0.3) q[0], q[1]; CR(pi/2) q[1], q[2]"),
        ("u q[0], [0, -im; im, 0]; u q[1], [\n1, 0\n0, polar(1, pi/4)\n]", "Y q[0]; T q[1]"),
        ("u q[0], [0.707, 0, 0.707, 0, 0.707, 0, -0.707, 0]", "H q[0]"),
        ("map q[1:2], top; map b = top[1]; x b # the bits are hidden", "X q[2]"),
        ("x \\\n q[0] /* two\nlines */ | y q[1]", "X q[0]; Y q[1]"),
        (".a(3)\nt q[0]\n.b\nh q[0]\n.empty(2)", "S q[0]; T q[0]; H q[0]"),
    ],
)
def test_gates(body, same):
    reference = qlower.parse(f"version 3\nqubit[3] q\n{same}")
    assert judges.same_up_to_phase(unitary(read(body)), unitary(reference))


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2", 0.5), ("-7//2", -4), ("-7%2", 1), ("-2**2", 4), ("(4|1)", 5), ("-1>>>62", 3),
        ("-8>>1", -4), ("PI", np.pi), ("real(im*im)", -1), ("imag(conj(complex(1,2)))", -2),
        ("arg(im)", np.pi / 2), ("norm(3+4*im)", 25), ("imag(sqrt(complex(-4,0)))", 2),
        ("1>2?3:4", 4), ("1.0e-2", 0.01),
    ],
)  # fmt: skip
def test_expressions(expression, value):
    assert read(f"rx q[0], {expression}").ops[0].params[0].value == pytest.approx(value)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("x q[1]; measure_all", "010"),
        ("x q; prep_z q[0]; prep q[2]; measure_z q[0:1]; measure q[2]", "010"),
        ("prep_x q[0]; z q[0]; prep_y q[1:2]; z q[2]; measure_x q[0]; measure_y q[1:2]", "101"),
        ("x q[0]; measure_x q[0]; h q[0]; cnot q[0], q[1]; measure q[1]", {"000": 0.5, "110": 0.5}),
        ("x q[0]; measure q[0]; prep_z q[0]", "100"),
        ("h q[0]; cnot q[0], q[2]; z q[0]; measure_parity q[0], x, q[2], x", "101"),
        ("x q[0]; measure q[0:1]; c-x b[0], q[2]; C-X b[0:1], q[1]; measure q", "101"),
        ("x q[0:1]; measure q[0:1]; c-rx b[0], b[1], q[2], pi; measure q[2]", "111"),
        ("h q[0]; measure q[0]; cond (!b[0]) x q[1]; measure q[1]", {"100": 0.5, "010": 0.5}),
        ("x q[0]; measure q; not b[0:1]; c-not b[1], b[2]", "011"),
        ("map off = !b[0]; cond (off) x q[0]; measure q[0]; cond (off) x q[1]; measure q", "100"),
        ("var a: qubit; var n, m: int; set n = 3; set m = n * 2; rx a, pi * m / 6"
         "\ncnot a, q[1]; measure a; measure q", "010"),
        ("var f: bool; not f; var g: bit; cond (f) set g = true; c-x g, q[0]; measure q", "100"),
        ("var n: int; set n = 1; map old = n; var n: int; cond (old > n) x q[2]; measure q", "001"),
        ("h q[0]; measure q[0]\nif (b[0]) { x q[1] } else if (b[1]) { x q } else {\nx q[2]\n}"
         "\nmeasure q", {"110": 0.5, "001": 0.5}),
        ("if (true) { map q = q[2] }; x q[0]; measure q", "100"),
        ("var n: int; for (n = 0; n < 9; n = n + 1) { if (n == 1) { continue }"
         "\nif (n == 5) { break }; t q[0]; ry q[1], pi / 4 }; measure q", "010"),
        ("var n: int; foreach (n = 3..1) { cond (n == 1) x q[0]; x q[1] }; measure q", "110"),
        ("var n: int; while (n < 2) { set n = n + 1; x90 q[2] }; measure q", "001"),
        ("repeat { h q[0]; measure q[0] } until (b[0])", "100"),
        ("var n: int\n.again\nx90 q[0]; set n = n + 1; cond (n < 2) goto again; goto last"
         "\n.skipped\nx q[1]\n.last\nmeasure q", "100"),
        ("h q[0]; measure q[0]; c-goto b[0], out; x q[1]\n.out\nmeasure q[1]",
         {"100": 0.5, "010": 0.5}),
    ],
)  # fmt: skip
def test_results(body, expected):
    expected = {expected: 1} if isinstance(expected, str) else expected
    assert judges.same_distribution(distribution(read(body)), expected, 1e-5)
    written = qlower.parse(qlower.translate(HEADER + body, to="qasm3"))
    assert judges.same_distribution(distribution(written), expected, 1e-5)


def test_a_repeated_subcircuit_is_a_loop():
    (loop,) = read(".spin(1000000000)\nt q[0]").ops
    assert (type(loop), loop.stop.value) == (ops.For, 10**9)


def test_timing():
    barrier, wait, skip = read("barrier q[0, 2]; wait q[1], 5; skip 2").ops
    assert len(barrier.qubits) == 2
    assert [(op.duration.value.dt, len(op.qubits)) for op in (wait, skip)] == [(5, 1), (2, 0)]


def test_what_is_for_a_simulator_is_dropped_with_a_warning():
    body = """error_model depolarizing_channel, 0.01
    display; display_binary b[0]
    reset-averaging
    x q[0] @sim.note("a;#", {|"k": "|}"|})
    .part @a.b
    { x q[1] } @a.b()"""
    warnings = []
    module = qlower.parse(HEADER + body, on_warning=warnings.append)
    assert [op.name for op in module.ops] == ["x", "x"]
    assert [(w.code, w.line) for w in warnings] == [("W0260", n) for n in (3, 4, 4, 5, 6, 7, 8)]


def errors(body, header=HEADER):
    with pytest.raises(qlower.CompileError) as caught:
        read(body, header)
    return [(found.code, found.line) for found in caught.value.diagnostics]


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("cx q[0], q[1]", "E0261"), ("var v: word", "E0261"), ("goto nowhere", "E0261"),
        ("rx q[0]", "E0262"), ("c-x q[0]", "E0262"), ("x b[0]", "E0263"),
        ("c-x q[0], q[1]", "E0263"),
        ("rx q[0], im", "E0263"), ("u q[0], 1", "E0263"), ("set q[0] = 1", "E0263"),
        ("var n: int; set n = 0.5", "E0263"), ("rx q[0], 1 // 0", "E0264"),
        ("var n: int; x q[n]", "E0265"), ("u q[0], [1, 1; 1, 1]", "E0266"),
        ("u q[0], [1, 0; 1]", "E0266"), (".none(0)", "E0266"), ("x q[3]", "E0267"),
        ("cnot q[0], q[1:2]", "E0268"), ("x q[0, 0]", "E0269"), ("cz q[0:1], q[1:2]", "E0269"),
        ("map q[0], if", "E0270"), ("c-measure b[0], q[1]", "E0272"), ('load_state "f"', "E0273"),
        ("qubits 2", "E0275"), ("break", "E0275"), ("if (true) { .inner }", "E0275"),
        ("x q[0] |", "E0002"), ("{ x q[0]", "E0002"), ('load_state "f', "E0002"),
    ],
)  # fmt: skip
def test_a_fault_is_located(statement, code):
    assert errors(statement) == [(code, 3)]


@pytest.mark.parametrize(
    ("header", "body", "code"),
    [
        ("version 1.0\n", "x q[0]\nmeasure q[0]", "E0275"),
        ("version 1.0\nqubits 1;", "var a: int\nrx q[0], a", "E0274"),
        ("version 1.1\nqubits 1;", "while (true) { }", "E0274"),
        ("version 1.1\n", "qubits 0\nx q[0]", "E0266"),
    ],
)
def test_a_version_has_only_its_own_statements(header, body, code):
    assert errors(body, header) == [(code, 2)]


def test_faults_inside_a_block_are_all_reported():
    assert errors("if (3) {\nx r\nmap w = r\nx w\n}\nx q[9]") == [
        ("E0263", 3), ("E0261", 4), ("E0261", 5), ("E0267", 8),
    ]  # fmt: skip


def test_mappings_that_double_are_stopped():
    body = "map m0 = !b[0]\n" + "".join(f"map m{i + 1} = m{i} && m{i}\n" for i in range(60))
    with pytest.raises(qlower.CompileError, match="E0010"):
        qlower.parse(HEADER + body, limits=qlower.Limits(steps=100_000))


def test_a_long_chain_of_branches_is_read():
    chain = " else ".join(f"if (n == {i}) {{ rx q[0], {i} }}" for i in range(1000))
    assert "rx(999.0)" in qlower.translate(f"{HEADER}var n: int; set n = 999\n{chain}")
