"""Whole programs: their results, their IR, and what passes between them and the host."""

import tomllib
from pathlib import Path

import pytest

import qlower
from qlower import CompileError, UsageError, simulator
from qlower.ir import ops
from qlower.ir.traversal import walk
from qlower.ir.verifier import verify
from tests import judges

PROGRAMS = tomllib.loads(Path(__file__).with_name("programs.toml").read_text(encoding="utf-8"))


def lower(code, **options):
    module = qlower.parse(f"cQASM 2.0;\n{code}", source="cqasm", **options)
    verify(module)
    return module


def kinds(module):
    return [type(op) for op in walk(module.ops)]


def outcome(module, **options):
    [only] = simulator.outcomes(module, **options)
    return only


def returned(code, **options):
    return list(outcome(lower(code, **options)).values.values())


@pytest.mark.parametrize("name", PROGRAMS)
def test_program(name):
    expected = PROGRAMS[name]["result"]
    expected = {expected: 1.0} if isinstance(expected, str) else expected
    code = f"qubit q[{len(next(iter(expected)))}];\n{PROGRAMS[name]['code']};\nreturn measure_z(q)"
    quiet = {"on_warning": lambda warning: None}
    assert simulator.distribution(lower(code, **quiet)) == pytest.approx(expected)
    text = qlower.translate(f"cQASM 2.0;\n{code}", source="cqasm", target="ibm", **quiet)
    assert judges.same_distribution(judges.distribution(text, ["result"]), expected)


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("for (var i = 0; i < 3; i++) X(q[i])", ops.Loop),
        ("foreach (i: 0..2) X(q[i])", ops.For),
        ("foreach (one: q) X(one)", ops.For),
        ("foreach (i: 0..1000000000000) X(q[0])", ops.For),
        ("var n = 0; while (n < 3) X(q[n++])", ops.Loop),
        ("repeat X(q[0]) until (true)", ops.Loop),
        ("var yes = true; if (yes) X(q[0])", ops.If),
        ("runtime if (true) X(q[0])", ops.If),
    ],
)
def test_control_flow_is_left_to_the_passes(code, kind):
    found = kinds(lower(f"qubit q[3]; {code}"))
    assert (kind in found, found.count(ops.Gate)) == (True, 1)


def test_inline_units_leave_no_trace():
    code = "inline function f(r: qref) X(r); inline for (var i = 0; i < 3; i++) f(q[i])"
    module = lower(f"qubit q[3]; {code}")
    assert (kinds(module), list(module.functions)) == ([ops.Gate] * 3, ["main"])


def test_a_generic_function_has_one_instance_for_each_size():
    module = lower("qubit q[3]; function f(r: qref[]) X(r); f(q); f(q[0..1]); f(q[1..2])")
    assert [op.callee for op in module.ops] == ["f", "f_1", "f_1"]


def test_long_chains():
    assert returned(f"var x = 1; return {' + '.join(['x'] * 5000)}") == [5000]
    arms = " else ".join(f"if (n == {i}) return {2 * i}" for i in range(1000))
    assert qlower.translate(f"cQASM 2.0; var n = 999; {arms}", source="cqasm").count("1998") == 1


def test_annotations_and_pragmas_have_literal_arguments():
    module = lower(
        'const n = 2; qubit q[2] @ a.wires(n); pragma a.b("x\\n", 0.00001, q[1], {| "k": 1 |});'
        "X(q[0]) @ a.c @ a.d(n + 1, (true,))"
    )
    assert module.registers[0].annotations == ("a.wires(2)",)
    assert module.ops[0].text == 'a.b("x\\n", 1.0e-05, q[1], {| "k": 1 |})'
    assert (module.ops[1].texts, module.ops[1].language) == (("a.c", "a.d(3, (true,))"), "cqasm")


@pytest.mark.parametrize(
    ("code", "warning", "words"),
    [
        ('type e: (a, b); inline print("{} and {}", b, (1, 0.5), im)', "W0200", "b and (1, 0.5) 0"),
        ("primitive type w = int {}", "W0201", "`w`"),
        ('var n = 1 @ a.b; var k = 1 @ a.c; get_annotation("a", "c", k)', "W0203", "`@a.b`"),
        ("qubit q; pragma a.b(measure(q))", "W0202", "`a.b`"),
    ],
)
def test_warnings(code, warning, words):
    found = []
    assert ops.Measure not in kinds(lower(code, on_warning=found.append))
    assert [(item.code, words in item.message) for item in found] == [(warning, True)]


def test_queues_and_messages():
    code = 'const p = receive((int, real)); send(p[0] + 1); send(p); print("got {}", p[1], p)'
    found = outcome(lower(code), receive=[(4, 0.5)])
    assert (list(found.sent), list(found.printed)) == ([5, (4, 0.5)], ["got 0.5 (4, 0.5)"])


@pytest.mark.parametrize(
    "code", ["send(1)", "receive(int)", "apply_density((q,), (0.5, 0; 0, 0.5))"]
)
def test_what_only_a_simulator_can_do_is_refused_at_its_line(code):
    with pytest.raises(CompileError) as caught:
        qlower.translate(f"cQASM 2.0;\nqubit q;\n{code}", source="cqasm", to="qasm3")
    assert caught.value.diagnostics[0].line == 3


def test_an_abort_that_some_runs_reach():
    module = lower('qubit q; H(q); if (measure(q)) abort("one"); return measure(q)')
    assert simulator.distribution(module) == pytest.approx({"0": 0.5, "fail": 0.5})


@pytest.mark.parametrize("to", ["qasm3", "cqasm2"])
def test_a_loop_that_a_measurement_ends_starts_each_turn_with_new_qubits(to):
    code = """cQASM 2.0; qubit dirty; var turns = 0;
        repeat { qubit a, coin; CNOT(a, dirty); X(a); H(coin); turns += int(measure(coin)) }
        until (turns == 2);
        return measure(dirty)"""
    module = qlower.parse(qlower.translate(code, to=to))
    assert simulator.distribution(module) == pytest.approx({"0": 1.0}, abs=1e-6)


def test_a_qubit_that_outlives_its_turn_is_refused():
    code = """cQASM 2.0; qubit coin; var last = qref();
        repeat { qubit a; CNOT(last, a); last = a; H(coin) } until (measure(coin))"""
    with pytest.raises(CompileError) as caught:
        qlower.translate(code)
    assert [(item.code, item.line) for item in caught.value.diagnostics] == [("E0405", 2)]


def test_each_include_has_its_own_static_variables(tmp_path):
    (tmp_path / "count.cq").write_text("static var n = 0; function next() -> (int) n++")
    code = 'include "count.cq"; alias old = next; include "count.cq"; return (old(), next(), old())'
    assert returned(code, include_dirs=[tmp_path]) == [0, 0, 1]


def test_physical_qubits():
    code = """function mark(r: qref) if (qubit_index_of(r) == 4) X(r);
        for (var i = 3; i < 5; i++) mark(physical_qubit(i))"""
    text = qlower.translate(f"cQASM 2.0; {code}", source="cqasm")
    assert [line for line in text.splitlines() if "$" in line] == ["x $4;"]


@pytest.mark.parametrize(
    ("declaration", "given", "expected"),
    [
        ("parameter p: real = 1", {}, [1.0]),
        ("parameter p: real = 1", {"p": "pi / 2"}, [1.5707963267948966]),
        ("template parameter p = 1", {"p": 3}, [3]),
        ("template parameter p", {"p": "2.5"}, [2.5]),
        ("template parameter p: int[]", {"p": "[1, 2]"}, [1, 2]),
        ("type e: (a, b); parameter p: e", {"p": "b"}, [1]),
        ('parameter j: json; const p = as_int(get(j, "k"))', {"j": {"k": 7}}, [7]),
        ('parameter j: json; const p = as_int(get(j, "k"))', {"j": '{"k": 7}'}, [7]),
    ],
)
def test_parameters(declaration, given, expected):
    assert returned(f"{declaration}; return p", inputs=given) == expected


def test_a_parameter_with_no_value_is_an_input():
    module = lower("parameter n: int; function f() -> (int) n * 2; return f()")
    assert module.variables["n"].role == "input"
    assert list(outcome(module, inputs={"n": 4}).values.values()) == [8]


@pytest.mark.parametrize("given", [{"m": 1}, {"n": "x"}, {"n": 0.5}, {"v": "c"}, {"v": 2}])
def test_wrong_inputs_are_the_callers_fault(given):
    with pytest.raises(UsageError):
        lower("parameter n = 1; type e: (a, b); parameter v = a", inputs=given)


def test_a_wrong_input_is_told_its_type_in_cqasm():
    with pytest.raises(UsageError, match=r"`m` has type real\[2, 2\], and cannot be 1"):
        lower("parameter m: real[2, 2]", inputs={"m": 1})


@pytest.fixture
def library(tmp_path):
    (tmp_path / "scale.cq").write_text(
        """cQASM 2.0;
        template parameter size: int;
        parameter factor: real = 1;
        function scaled(t: real[size]) -> (real) factor * t[size - 1];
        { const hidden = 1; export const shown = 2 }"""
    )
    return {"include_dirs": [tmp_path]}


@pytest.mark.parametrize(
    ("include", "expected"),
    [
        ('"scale.cq"(2)', 4.0),
        ('"scale.cq"(2, 0.5)', 2.0),
        ('"scale.cq"(factor = size, size = 2)', 28.0),
        ('"scale.cq"(*(2, n))', 12.0),
    ],
)
def test_include_with_arguments(library, include, expected):
    code = f"const size = 7; var n = 3; include {include}; return (scaled((1, 4)), size, shown)"
    assert returned(code, **library) == [expected, 7, 2]


@pytest.mark.parametrize(
    ("arguments", "code"),
    [("", "E0221"), ("(1, 2, 3)", "E0221"), ("(1, no = 2)", "E0221"), ("(0.5)", "E0205"),
     ("(n)", "E0207")],
)  # fmt: skip
def test_wrong_arguments_are_blamed_on_the_include(library, arguments, code):
    with pytest.raises(CompileError) as caught:
        lower(f'var n = 1;\ninclude "scale.cq"{arguments}', **library)
    assert [(item.code, item.line) for item in caught.value.diagnostics] == [(code, 3)]
