"""Each cell of the table in docs/support.md says what happens to a program of its kind."""

from pathlib import Path

import pytest

import qlower

QASM = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit[3] c; h q; § c = measure q;'
CQASM = "cQASM 2.0; qubit q[2]; H(q); § return measure_z(q);"
PROGRAMS = {
    "loops, calls": (QASM, "def f(qubit a) { t a; } for int i in [0:2] f(q[i]);"),
    "modifiers": (QASM, "ctrl @ pow(0.3) @ x q[0], q[1];"),
    "a branch": (QASM, "c[0] = measure q[0]; if (c[0]) h q[1];"),
    "arithmetic": (QASM, "c = measure q; if (popcount(c) > 1) h q[1];"),
    "a loop": (QASM, "while (!c[0]) { h q[0]; c[0] = measure q[0]; }"),
    "a recursion": (QASM, "def f(qubit a) { h a; bit b = measure a; if (b) f(a); } f(q[0]);"),
    "an unbound": (QASM, "input float w; rx(w) q[0];"),
    "a result": (CQASM, "return (measure(q[0]), int(measure(q[1])));"),
    "a failure": (CQASM, 'if (measure(q[0])) abort("no");'),
    "an `extern`": (QASM, "extern f(int) -> float; rx(f(1)) q[0];"),
    "`send`": (CQASM, "send(measure(q[0]));"),
    "a delay": (QASM, "delay[10dt] q[0];"),
    "a calibration": (QASM, "cal { tune(); }"),
    "an OpenQASM pragma": (QASM, "pragma be quick\n"),
}


def cells():
    page = (Path(__file__).parents[1] / "docs" / "support.md").read_text("utf-8")
    table = page[page.index("| The program has") :].split("\n\n")[0].split("\n")
    head, _, *rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in table]
    for title, _, *verdicts in rows:
        [kind] = [kind for kind in PROGRAMS if title.startswith(kind)]
        yield from ((kind, to.strip("`"), v) for to, v in zip(head[2:], verdicts, strict=True))


@pytest.mark.parametrize(("kind", "to", "verdict"), list(cells()))
def test_cell(kind, to, verdict):
    (frame, code), warnings = PROGRAMS[kind], []
    try:
        qlower.translate(frame.replace("§", code), to=to, on_warning=warnings.append)
    except qlower.CompileError:
        assert verdict == "refused"
    else:
        assert verdict in (["warns"] if warnings else ["kept", "lowered"])


def test_a_calibration_never_loses_its_condition():
    text = QASM.replace("§", "c[0] = measure q[0]; if (c[0]) { cal { play(); } }")
    with pytest.raises(qlower.CompileError, match="a calibration"):
        qlower.translate(text, target="ibm")
