"""What is carried to OpenQASM 3 output: timing, physical qubits, directives and calibrations."""

import pytest

from qlower.ir.ops import Directive, External, Gate
from tests.frontends.openqasm.reading import STANDARD, compiled, read, table


@pytest.mark.parametrize("case", table("carried.toml")["case"], ids=lambda case: case["name"])
def test_it_reaches_the_output_and_reads_back(case):
    output = compiled(STANDARD + case["program"])
    for text in (output, compiled(output)):
        assert [part for part in case["parts"] if part not in text] == []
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
