import re

import pytest

import qlower
from qlower.simulator import distribution
from tests import judges
from tests.device_judges import analyse_cqasm3, cqasm3_circuit

HEADER = 'OPENQASM 3;\ninclude "stdgates.inc";\n'


def written(body, **options):
    warnings = []
    text = qlower.translate(HEADER + body, to="cqasm3", on_warning=warnings.append, **options)
    assert not isinstance(analyse_cqasm3(text), list), analyse_cqasm3(text)
    return [line for line in text.splitlines()[1:] if line], [found.code for found in warnings]


def test_every_standard_gate_keeps_its_unitary():
    body = """qubit[3] q; h q[0]; y q[1]; s q[2]; sdg q[0]; t q[1]; tdg q[2]; sx q[0]; id q[1];
    p(0.3) q[2]; rx(0.4) q[0]; ry(0.5) q[1]; rz(0.6) q[2]; U(1, 2, 3) q[0]; u2(1, 2) q[1];
    cx q[0], q[1]; cy q[1], q[2]; cz q[2], q[0]; cp(0.7) q[0], q[2]; crx(0.8) q[1], q[0];
    ch q[2], q[1]; swap q[0], q[1]; ccx q[2], q[0], q[1]; cswap q[1], q[2], q[0];"""
    circuit = cqasm3_circuit(qlower.translate(HEADER + body, to="cqasm3", optimize=0))
    assert judges.same_up_to_phase(judges.unitary(circuit), judges.unitary(HEADER + body))


def test_a_branch_becomes_a_controlled_gate():
    body = (
        "qubit[2] q; bit[2] c; h q[0]; c[0] = measure q[0]; if (c[0]) x q[1]; c[1] = measure q[1];"
    )
    circuit = cqasm3_circuit(qlower.translate(HEADER + body, to="cqasm3"))
    assert judges.same_distribution(judges.distribution(circuit), {"00": 0.5, "11": 0.5})


@pytest.mark.parametrize(
    ("body", "lines", "warnings"),
    [
        ("qubit a; rx(1e-5) a;", ["qubit a", "Rx(1.0e-05) a"], []),
        ("qubit a; rx(1e22) a;", ["qubit a", "Rx(1.0e+22) a"], []),
        (
            "qubit init; bit wait; wait = measure init;",
            ["qubit init_", "bit wait_", "wait_ = measure init_"],
            [],
        ),
        ("qubit[1] θ; reset θ;", ["qubit[1] theta", "reset theta[0]"], []),
        ("cx $3, $1;", ["qubit[4] q", "CNOT q[3], q[1]"], []),
        (
            "qubit[3] a; qubit b; barrier a[2], b, a[0];",
            ["qubit[3] a", "qubit b", "barrier a[2, 0]", "barrier b"],
            [],
        ),
        ("qubit[2] a; barrier;", ["qubit[2] a", "barrier a"], []),
        ("qubit a; delay[7dt] a;", ["qubit a", "wait(7) a"], []),
        (
            "qubit[2] a; delay[2dt] a;",
            ["qubit[2] a", "barrier a[0, 1]", "wait(2) a[0, 1]"],
            [],
        ),
        ("qubit a; delay[2.6dt] a;", ["qubit a", "wait(3) a"], ["W0551"]),
        ("qubit a; delay[40ns] a;", ["qubit a", "barrier a"], ["W0550"]),
        ("qubit a;\npragma speed\nx a;", ["qubit a", "X a"], ["W0500"]),
    ],
)
def test_statements(body, lines, warnings):
    assert written(body, optimize=0) == (lines, warnings)


def test_a_target_gives_the_length_of_a_cycle_and_of_the_register():
    lines, warnings = written("qubit a; delay[0.1us] a;", target="tuna-5")
    assert (lines[-2:], warnings) == (["qubit[5] q", "wait(5) q[0]"], [])


@pytest.mark.parametrize(
    "last",
    [
        "input float t1; rx(t1) a;",
        "extern f(); f();",
        "cal { }",
        "box[10ns] { x a; }",
        "rx(log(0.0)) a;",
    ],
)
def test_what_cannot_be_written_is_refused_at_its_line(last):
    with pytest.raises(qlower.CompileError) as caught:
        written(f"qubit a;\n{last}")
    assert caught.value.diagnostics[0].line == 4


def test_assembly_is_written_back_as_it_stands():
    statement = "asm(Lab) '''\n  ping q // it's; fine\n'''"
    assert f"X q\n{statement}\nX q" in qlower.translate(
        f"version 3\nqubit q\nX q\n{statement}\nX q", to="cqasm3"
    )


def test_resets_after_the_last_measurements_are_dropped():
    program = """operation Main() : Bool[] {
        use q = Qubit[2]; H(q[0]); let r = MResetEachZ(q); [r[0] == r[1]] }"""
    text = qlower.translate(program, source="qsharp", to="cqasm3")
    assert "reset" not in text
    assert "qubit[1] spare" in text


@pytest.mark.parametrize(
    "action",
    ["x q[5];", "ry(1) q[5];", "t q[5]; sx q[5];", "h q[5];", "cx q[5], q[0];", "rx(1) q[0];"],
)
@pytest.mark.parametrize("target", [None, "tuna-5"])
def test_a_dense_condition_takes_a_gate_for_each_row_of_its_table(action, target):
    program = f"""OPENQASM 3; include "stdgates.inc"; qubit[6] q; output bit[6] c; bit[5] m;
    ry(1.2) q; m = measure q[0:4]; if (uint[5](m) % 3 == 1) {{ {action} }}
    rx(0.4) q[0]; rx(0.4) q[5]; c = measure q;"""
    # No qubit is left for a flag. Changing q[0] takes one for its outcome.
    device = target and qlower.load_target(target, "full:7" if "q[0]" in action else "full:6")
    text = qlower.translate(program, to="cqasm3", target=device)
    found = judges.distribution(cqasm3_circuit(text), ["c"])
    assert judges.same_distribution(found, distribution(qlower.parse(program)))
    assert target or len(re.findall("^C", text, re.MULTILINE)) <= 2 * 32 + 8
