"""What OpenQASM 3, OpenQASM 2 and cQASM 2 output looks like, and what each refuses."""

import tomllib
from pathlib import Path

import openqasm3
import pytest
from qiskit import qasm2

import qlower
from tests import judges

CASES = tomllib.loads(Path(__file__).with_name("written_forms.toml").read_text("utf-8"))["case"]
HEADER = 'OPENQASM 3; include "stdgates.inc"; qubit[3] q; bit[2] c; '
IR_HEADER = "qlower-ir 1; qubits q[3]; result c: bits2; func main() { "


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_form(case):
    program = HEADER + case["source"] if "source" in case else IR_HEADER + case["ir"] + " }"
    to, warnings = case.get("to", "qasm3"), []
    options = {"to": to, "optimize": case.get("optimize", 1), "on_warning": warnings.append}
    if "error" in case:
        with pytest.raises(qlower.CompileError) as caught:
            qlower.translate(program, **options)
        (found,) = caught.value.diagnostics
        assert (found.code, found.line) == (case["error"], program.count("\n") + 1)
        return
    text = qlower.translate(program, **options)
    assert sum(warning.code == "W0500" for warning in warnings) == case.get("warnings", 0)
    if "body" in case:
        assert (
            text.partition("c[2];\n" if to == "qasm2" else "bit[2] c;\n")[2] == case["body"] + "\n"
        )
    else:
        assert [piece for piece in case["has"] if piece not in text] == [], text
    qlower.parse(text, on_warning=warnings.append)
    if to == "qasm3":
        openqasm3.parse(text)
    if case.get("qiskit"):
        judges.load(text)
    if to == "qasm2":
        qasm2.loads(text)
