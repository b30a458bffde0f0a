"""What is carried to OpenQASM 3 output: timing, physical qubits, directives and calibrations."""

import pytest

from qlower.ir.ops import Directive, External, Gate
from tests.frontends.openqasm.reading import STANDARD, compiled, read

CARRIED = {
    "physical qubits": ("CX $0, $5; reset $5;", ["cx $0, $5;", "reset $5;"]),
    "delay": ("qubit[2] q; delay[0.2us] q; delay[3 * 10dt] q[0]; delay[1ns];", ["delay[200", "delay[30"]),
    "stretch": (
        "stretch gap; duration one = durationof({x $0;}); stretch late = gap - 0.5 * one; delay[late] $0;",
        ["stretch gap;", "durationof(", "delay["],
    ),
    "box and nop": ("box[150ns] { h $0; h $0; nop $1, $1; nop; } box { }", ["box[150", "nop $1"]),
    "barrier": ("qubit[2] q; h q[0]; barrier; h q[0]; barrier q[1], q;", ["barrier;", "barrier q"]),
    "pragmas": ("pragma acme.noise 'a; b' // c\n#pragma older", ["acme.noise 'a; b' // c", "pragma older"]),
    "annotations": (
        "@bind PORT[1:0]\ninput bit[2] b;\n@acme.pin 3\nqubit q;\n@acme.one\n@acme.two x; y\nif (b[0]) x q;",
        ["@bind PORT[1:0]\ninput", "@acme.pin 3\nqubit", "@acme.one\n@acme.two x; y\n"],
    ),
    "calibrations": (
        'defcalgrammar "openpulse"; const float f0 = 5e9; const int unused = 1;\n'
        "cal { frame d = newframe(p0, f0, 0); }\n@acme.note\ndefcal x $0 { if (1) { play(d); } }\nx $0; x $0;",
        ['defcalgrammar "openpulse";', "const float f0 = 5000000000.0;", "@acme.note\ndefcal x $0 { if (1) { play(d); } }", "x $0;\nx $0;"],
    ),
    "a calibrated gate of the user's": (
        "const float K = 2; gate inner a { rx(pi / K) a; } defcal mine $0 { } gate mine a { inner a; } mine $0;",
        ["const float K", "gate inner a { rx(pi / K) a; }", "gate mine a { inner a; }", "mine $0;"],
    ),
    "a gate with only a calibration": (
        "defcal spin(angle[20] w) r { } defcal spin(pi / 2) $0 { } spin(0.5) $1; spin(0.5)[20ns] $1;",
        ["spin(0.5) $1;", "spin(0.5)[20"],
    ),
    "a calibration that measures": (
        "defcal iq $0 -> complex[float[32]] { } defcal measure $0 -> bit { } output complex[float[32]] v; v = iq $0;",
        ["iq $0;", "defcal measure $0 -> bit { }"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CARRIED)
def test_it_reaches_the_output_and_reads_back(name):
    program, parts = CARRIED[name]
    output = compiled(STANDARD + program)
    for text in (output, compiled(output)):
        assert [part for part in parts if part not in text] == []
    assert "unused" not in output


def test_a_defcal_applies_only_to_its_qubits():
    module = read(STANDARD + "qubit q; defcal x $0 { } x $0; x $1; x q; inv @ x $0;")
    kinds = [type(op) for op in module.ops]
    assert kinds[:4] == [Directive, External, Gate, External]


def test_a_calibration_ends_where_the_reference_grammar_ends_it():
    directive, gate = read("cal { { } // } U(0, 0, 0) $0;").ops
    assert (directive.text, gate.name) == ("cal { { } // }", "U")


def test_an_opaque_gate_is_carried():
    (op,) = read("OPENQASM 2.0; opaque g(a) l, r; qreg q[2]; g(1/2) q[1], q[0];").ops
    assert (op.kind, op.name, op.args[0].value) == ("opaque", "g", 0.5)
    assert [qubit.value for qubit in op.qubits] == [1, 0]
