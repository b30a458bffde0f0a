from dataclasses import replace

import numpy as np
import pytest

from qlower.diagnostics import CompileError
from qlower.ir import ops
from qlower.ir.module import Layout, Register
from qlower.ir.types import BOOL, FLOAT, INT, Type, array_of
from qlower.ir.values import TRUE, Const, Value, integer, qubit
from qlower.ir.verifier import INVARIANTS, verify
from tests.ir_programs import main_of, module_of

HEAD = """qubits q[2]; result c: bits2; input n: int64; internal v: int64; extern e(int64) -> (bool)
func f(%a: int64) -> (int64) { yield %a }"""

BROKEN_BODIES = [
    ("E0802", "store v = 9223372036854775808"),
    ("E0802", "%x = not 4:bits2"),
    ("E0802", "%x = neg -1:uint8"),
    ("E0802", "%x: int64 = length [1]:array<int64, 2>"),
    ("E0802", "%x: float7 = cast 1"),
    ("E0802", "%x: int0 = cast 1"),
    ("E0802", 'fail "\\ud800"'),
    ("E0804", "%x = add 1, 0.5"),
    ("E0804", "%x: bool = load c"),
    ("E0804", "store v = true"),
    ("E0804", "if 1 { }"),
    ("E0804", "h q"),
    ("E0804", "barrier 1"),
    ("E0804", "delay(1.0) q"),
    ("E0804", "fail 1"),
    ("E0804", "%x: int64 = measure q[0]"),
    ("E0804", "%x: qubit = allocate 2"),
    ("E0804", "%x = allocate 2.0"),
    ("E0804", "modify inv q[0] { }"),
    ("E0804", "modify ctrl { }"),
    ("E0804", "modify pow true { }"),
    ("E0804", "for ^0 %i = 0 to 1:int8 { }"),
    ("E0804", "invoke 1()"),
    ("E0804", "%x: bool = extract [1, true]:tuple<int64, bool>, 0"),
    ("E0804", "%i = load n; %x: int64 = extract [1, 2]:tuple<int64, int64>, %i"),
    ("E0804", "%x: qubit = external receive()"),
    ("E0804", "external print(1)"),
    ("E0805", "%x: int64 = if true { yield 1 }"),
    ("E0805", "%x: int64 = if true { yield 1 } else { yield true }"),
    ("E0805", "if true { halt; yield 1 }"),
    ("E0805", "yield 1"),
    ("E0805", "%x = loop ^0 (%a = 1) { }"),
    ("E0805", "for ^0 %i: int8 = 0 to 1 { }"),
    ("E0806", "halt; h q[0]"),
    ("E0806", "break ^0"),
    ("E0806", "block ^0 { continue ^0 }"),
    ("E0806", "block ^0 { }; break ^0"),
    ("E0806", "loop ^0 { break ^0 1 }"),
    ("E0806", "loop ^0 { modify inv { break ^0 } }"),
    ("E0806", "modify inv { return }"),
    ("E0806", "modify inv { halt }"),
    ("E0806", "return 1"),
    ("E0807", "call g()"),
    ("E0807", "call f(1)"),
    ("E0807", "%x = call f(true)"),
    ("E0807", "%x = closure f(1, 2)"),
    ("E0807", 'external extern "e"(1)'),
    ("E0807", 'external extern "g"()'),
    ("E0808", "store w = 1"),
    ("E0808", "store n = 1"),
    ("E0808", "%x = load v[0]"),
    ("E0808", "%x = measure q[0] -> c[0]"),
    ("E0809", "rz q[0]"),
    ("E0809", "rz(1) q[0]"),
    ("E0809", "cx q[0]"),
    ("E0809", "ctrl x q[0]"),
    ("E0809", "ctrl nothing q[0], q[1]"),
    ("E0809", "unitary([[[1, 0]]]:array<array<complex64>>) q[0]"),
    ("E0810", "cx q[0], q[0]"),
    ("E0810", "ctrl x $1, $1"),
    ("E0810", "box { h null }"),
    ("E0810", "h $100000"),
    ("E0010", "%x: int65537 = cast 1"),
    ("E0010", "%x: array<array<bool, 1001>, 1000> = repeat []:array<bool>, 1000"),
]


@pytest.mark.parametrize(("code", "body"), BROKEN_BODIES)
def test_a_broken_op_is_refused_at_its_line(code, body):
    with pytest.raises(CompileError) as caught:
        main_of(body, HEAD)
    (found,) = caught.value.diagnostics
    assert (found.code, found.line, bool(found.hint)) == (code, 2, True)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("E0801", "func other() { }"),
        ("E0801", "func main(%a: bool) { }"),
        ("E0801", "result c: int64; func main() { }"),
        ("E0801", "output c: array<qubit, 1>; func main() { }"),
        ("E0801", "layout (0: $1 -> $1, 1: $1 -> $0); func main() { }"),
        ("E0807", "func main() adjoint=g { }"),
        ("E0807", "func main() controlled=main { }"),
        ("E0807", "func main() -> (bool) adjoint=main { yield true }"),
        ("E0010", "qubits q[100001]; func main() { }"),
    ],
)
def test_a_broken_declaration_is_refused(code, text):
    with pytest.raises(CompileError) as caught:
        module_of(text)
    assert caught.value.diagnostics[0].code == code


@pytest.mark.parametrize(
    "body",
    [
        "if false { cx q[0], q[0] }",
        "for ^0 %i = 1 to 0 { h null }",
        "%m = measure q[0]; if %m { halt }; cx q[1], q[1]",
        "%x = call f(1); h null",
        "%x = div_trunc 1, 0; measure q[0] -> c[7]",
        "loop ^0 { block ^0 { break ^0 }; continue ^0 }",
        'modify inv { fail "no" }',
    ],
)
def test_what_may_never_be_reached_is_valid(body):
    assert main_of(body, HEAD).ops


def test_faults_that_no_text_can_spell():
    module, value = main_of(""), Value(INT)
    define = ops.Compute(value, "neg", (integer(1),))
    use = ops.Compute(Value(INT), "neg", (value,))
    deep = BOOL
    for _ in range(101):
        deep = array_of(deep)
    cases = [
        ("E0803", [use, define]),
        ("E0803", [define, define]),
        ("E0803", [ops.If(TRUE, ops.Region([define]), ops.Region()), use]),
        ("E0803", [ops.If(TRUE, ops.Region([define]), ops.Region([define]))]),
        ("E0802", [ops.Gate("rz", (Const(FLOAT, 1),), (qubit(0),))]),
        ("E0802", [ops.Gate("rz", (Const(FLOAT, np.float64(1)),), (qubit(0),))]),
        ("E0802", [ops.Fail(Const(Type("float", 32), 0.1))]),
        ("E0802", [ops.Fail(Const(deep, ()))]),
        ("E0810", [ops.Reset(qubit(3))]),
    ]
    broken = [(code, module.with_ops(body)) for code, body in cases]
    broken += [
        ("E0801", replace(module, registers=[Register("q", 1, 2)])),
        ("E0801", replace(module, registers=[Register("c", 0, 2)])),
        ("E0801", replace(module, layout=Layout({0: 1}, {1: 1}))),
    ]
    for code, invalid in broken:
        with pytest.raises(CompileError) as caught:
            verify(invalid)
        assert caught.value.diagnostics[0].code == code
    assert {code for code, _ in (*broken, *BROKEN_BODIES)} >= INVARIANTS.keys()


@pytest.mark.parametrize("limit", [{"nesting": 2}, {"ops": 3}, {"unitary_qubits": 0}])
def test_limits_bind(limit):
    flip = "unitary([[[0, 0], [1, 0]], [[1, 0], [0, 0]]]:array<array<complex64>>) q[0]"
    body = f"box {{ box {{ box {{ {flip} }} }} }}"
    assert main_of(body).ops
    with pytest.raises(CompileError, match="E0010"):
        main_of(body, **limit)
