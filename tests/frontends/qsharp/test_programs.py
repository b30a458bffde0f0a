"""Whole programs: statements, measurement, qubits, namespaces and entry points."""

import pytest

import qlower
from qlower.ir import ops
from qlower.simulator import distribution, outcomes
from tests import judges
from tests.frontends.qsharp.harness import forms, framed

RETRY = "operation Retry(t : Qubit) : Unit { H(t); if M(t) == Zero { Retry(t); } }"
EARLY = "operation Early(n : Int) : Unit { use s = Qubit[2]; if n > 0 { return (); } X(s[0]); X(s[0]); }"  # noqa: E501
DEFERRING = """operation Flip(t : Qubit) : Unit is Ctl {
    body ... { Controlled Flip([], t); }
    controlled (cs, ...) { Controlled X(cs, t); }
}"""
MEASURED_ADJOINT = """operation Mark(t : Qubit) : Unit is Adj {
    body ... { X(t); }
    adjoint ... { Reset(t); }
}"""
BELL = "H(q[0]); CNOT(q[0], q[1]);"
HALVES = {"00": 0.5, "11": 0.5}


@pytest.mark.parametrize(
    ("code", "top", "expected"),
    [
        ("H(q[0]); if M(q[0]) == One { X(q[1]); }", "", HALVES),
        ("H(q[0]); (M(q[0]) == One ? X | I)(q[1]);", "", HALVES),
        ("X(q[0]); if M(q[0]) == One or MResetZ(q[0]) == One { X(q[1]); }", "", {"11": 1}),
        ('X(q[0]); Message($"{MResetZ(q[0])}" + $"{q}"); DumpMachine();', "", {"00": 1}),
        ("repeat { H(q[0]); } until M(q[0]) == One fixup { X(q[1]); }", "",
         {"10": 2 / 3, "11": 1 / 3}),
        ("repeat { use s = Qubit(); H(s); } until MResetZ(s) == One; X(q[0]);", "", {"10": 1}),
        ("H(q[0]); ApplyToEach(X, q[MResetZ(q[0]) == One ? 0..1 | 1..1]);", "",
         {"11": 0.5, "01": 0.5}),
        ("H(q[0]); let n = MResetZ(q[0]) == One ? -1 | 1; ApplyToEach(X, q[n..1]);", "",
         {"10": 0.5, "01": 0.5}),
        ("Retry(q[1]);", RETRY, {"01": 1}),
        ("Flip(q[0]); Controlled Flip([q[0]], q[1]);", DEFERRING, {"11": 1}),
        ("within { Mark(q[0]); } apply { CNOT(q[0], q[1]); }", MEASURED_ADJOINT, {"01": 1}),
        ("let r = within { X(q[0]); } apply { M(q[0]) }; if r == One { X(q[1]); }", "", {"01": 1}),
        ("borrow b = Qubit() { CNOT(b, q[0]); X(b); CNOT(b, q[0]); X(b); }", "", {"10": 1}),
        ("use (a, (b, c)) = (Qubit(), (Qubit[2], Qubit())); if a != c { X(q[Length(b) - 1]); }",
         "", {"01": 1}),
        ("for _ in 1..2 { use s = Qubit(); X(s); if M(s) == Zero { X(q[0]); } }", "", {"00": 1}),
        (BELL + "if Measure([PauliY, PauliY], q) == Zero { X(q[0]); }", "", HALVES),
        (BELL + "if Measure([PauliX, PauliX], q) != MeasureAllZ(q) { X(q[0]); }", "", HALVES),
        ("H(q[1]); if Measure([PauliI, PauliX], q) == Zero { H(q[1]); X(q[0]); }", "", {"10": 1}),
        ("X(q[0]); H(q[0]); if MResetX(q[0]) == One { X(q[1]); }", "", {"01": 1}),
        ("H(q[0]); S(q[0]); if MResetY(q[0]) == Zero { X(q[1]); }", "", {"01": 1}),
        ("X(q[1]); if MeasureInteger(q) == 2 { X(q[0]); }", "", {"10": 1}),
        ("X(q[1]); if MeasureBigInt(q) == 2L { X(q[0]); }", "", {"10": 1}),
        ("X(q[1]); if MeasureEachZ(q) == MultiM(q) { X(q[0]); }", "", {"11": 1}),
        ("X(q[0]); ResetAll(q); ControlledOnInt(0, X)([q[0]], q[1]);", "", {"01": 1}),
        ("if DrawRandomBool(0.2) { X(q[0]); }", "", {"10": 0.2, "00": 0.8}),
        ("let n = DrawRandomInt(3, 7); if n == 3 { X(q[0]); } if n > 5 { X(q[1]); }", "",
         {"10": 0.2, "01": 0.4, "00": 0.4}),
    ],
)  # fmt: skip
def test_distribution(code, top, expected):
    for module in forms(framed(code, 2, top)):
        assert distribution(module) == pytest.approx(expected, abs=1e-6)


def test_the_spellings_of_2018_reach_qiskit():
    text = """namespace Old.Demo {
        open Microsoft.Quantum.Primitive;
        open Microsoft.Quantum.Extensions.Math;
        open Microsoft.Quantum.Extensions.Convert;
        function Turn(n : Int) : Double { return PI() / ToDouble(n); }
        operation Tilt(op : (Qubit => () : Adjoint, Controlled), t : Qubit) : () {
            body { Ry(Turn(2), t); op(t); }
            adjoint auto
            controlled (cs) { (Controlled Ry)(cs, (Turn(2), t)); (Controlled op)(cs, t); }
            adjoint controlled auto
        }
        operation Main() : Result[] {
            body {
                mutable seen = new Result[2];
                using (r = Qubit[2]) {
                    borrowing (idle = Qubit[1]) { X(r[0]); }
                    (Controlled (Tilt))([r[0]], (H, r[1]));
                    if (Length(r) != 2 || !true) { fail "no"; } elif (true) { X(r[1]); }
                    repeat { let done = true; } until (done) fixup { X(r[0]); }
                    for (i in 0..1) { set seen[i] = M(r[i]); }
                }
                return seen;
            }
        }
    }"""
    for source in ("qsharp", "qsharp-classic"):
        output = qlower.translate(text, source=source)
        assert judges.same_distribution(judges.distribution(output), {"11": 1})


def test_the_library_and_base_types_of_2018():
    top = "newtype Register = Qubit[]; newtype Gate = (Qubit => () : Adjoint, Controlled);"
    code = """let (r, flip) = (Register(q), Gate(X));
        MultiX(r[0..1]);
        Assert([PauliZ], [r[0]], One, "set");
        AssertProb([PauliZ], [r[2]], One, 0.0, "clear", 1e-9);
        (Controlled flip)([r[0]], r[1]);
        ExpFrac([PauliX], 1, 1, [r[2]]);"""
    for module in forms(framed(code, 3, top), source="qsharp-classic"):
        assert distribution(module) == pytest.approx({"101": 1})


def test_log_is_message_in_2018():
    assert returned('function Main() : Int { Log($"{1}"); 2 }', source="qsharp-classic") == [2]


@pytest.mark.parametrize(
    ("code", "top"),
    [
        ("for _ in 1..9 { use s = Qubit[2]; CNOT(q[0], s[1]); }", ""),
        ("for n in 1..9 { Early(n); } Early(0);", EARLY),
        ("for n in 1..9 { use s = Qubit[2]; if n > 0 { continue; } }", ""),
        ("for _ in 1..9 { while true { use s = Qubit[2]; break; } }", ""),
    ],
)
def test_released_qubits_are_reused(code, top):
    code += " use last = Qubit[2]; CNOT(last[0], last[1]);"
    assert forms(framed(code, 2, top))[1].qubit_count == 4


def test_a_loop_of_gates_holds_only_what_it_needs():
    text = "operation Main() : Unit { use q = Qubit[3]; for i in 0..1 { CX(q[i], q[i + 1]); } }"
    body = qlower.parse(text, source="qsharp").functions["Main"].body
    (loop,) = [op for op in body.ops if isinstance(op, ops.For)]
    kinds = [op.opcode if isinstance(op, ops.Compute) else op.name for op in loop.body.ops]
    assert kinds == ["extract", "add", "extract", "cx"]


def returned(text, **options):
    (outcome,) = outcomes(forms(text, **options)[1])
    return list(outcome.values.values())


LIBRARY = """
namespace A.B { function One1() : Int { 1 } function Same() : Int { 2 } export Std.Math.AbsI as Size; }
namespace A.B { function Later() : Int { One1() + 2 } }
namespace C { function Same() : Int { 4 } function H() : Int { 5 } }
"""  # noqa: E501


@pytest.mark.parametrize(
    ("imports", "expression", "value"),
    [
        ("", "A.B.Later()", 3),
        ("open A.B;", "Same()", 2),
        ("open A;", "B.Same()", 2),
        ("open A.B as D;", "D.Same()", 2),
        ("import A.B;", "B.Size(-6)", 6),
        ("import A.B.*, C.Same;", "Same()", 4),
        ("import C.Same as Other, A.B.Same;", "10 * Other() + Same()", 42),
        ("open C;", "H()", 5),
        ("open C; function Same() : Int { 7 }", "Same()", 7),
        ("import Std.*;", "Math.AbsI(-8)", 8),
        ("open C;", "{ let Same = 1; { function Same() : Int { 9 } Same() } }", 9),
        ("@Config(Base) function F() : Int { 1 } @Config(not Base) function F() : Int { 2 }",
         "F()", 2),
    ],
)  # fmt: skip
def test_names(imports, expression, value):
    main = f"namespace User {{ {imports} function Main() : Int {{ {expression} }} }}"
    assert returned(LIBRARY + main) == [value]


def test_the_entry_is_the_named_one_then_the_marked_one_then_main():
    plain = "namespace N { function Main() : Int { 1 } function Other() : Int { 2 } }"
    marked = plain + "@EntryPoint() function Start() : Int { 3 }"
    assert returned(plain) == [1]
    assert returned(marked) == [3]
    assert returned(marked, entry="Other") == returned(marked, entry="N.Other") == [2]
    with pytest.raises(qlower.UsageError, match=r"N\.Other"):
        returned(marked, entry="Missing")


@pytest.mark.parametrize(
    ("of", "given", "test"),
    [
        ("Int", "2 + 3", "a == 5"),
        ("Int", 5, "a == 5"),
        ("Double", "pi/2", "a == Std.Math.PI() / 2.0"),
        ("Double", "PI()", "a > 3.14"),
        ("Double", "2", "a == 2.0"),
        ("BigInt", 2**80, "a == 2L ^ 80"),
        ("String", "two words", 'a == "two words"'),
        ("Pauli[]", "[PauliX, PauliZ]", "a == [PauliX, PauliZ]"),
        ("(Pauli, Result[])", ("PauliY", [1, "Zero"]), "a == (PauliY, [One, Zero])"),
        ("Range", "1..2..5", "a == (1..2..5)"),
        ("Bool[]", "[]", "Length(a) == 0"),
    ],
)
def test_arguments(of, given, test):
    text = f"function Main(a : {of}) : Int {{ {test} ? 1 | 0 }}"
    assert returned(text, inputs={"a": given}) == [1]


@pytest.mark.parametrize(
    "inputs", [{"a": "1.5"}, {"a": 1, "p": 2}, {"a": 1, "p": "PauliX", "z": 1}]
)
def test_wrong_arguments(inputs):
    with pytest.raises(qlower.UsageError):
        qlower.parse("function Main(a : Int, p : Pauli) : Unit {}", source="qsharp", inputs=inputs)


def test_an_argument_with_no_value_is_an_input_of_the_output():
    text = "operation Main(theta : Double) : Result { use q = Qubit(); Rx(theta, q); M(q) }"
    assert "input float[64] theta;" in qlower.translate(text, source="qsharp")
