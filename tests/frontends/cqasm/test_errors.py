"""Each rule that a program can break, and how errors are reported."""

from pathlib import Path

import pytest

import qlower
from qlower import CompileError, Limits

HEAD = "cQASM 2.0;\nqubit q[3];\n"
LINES = Path(__file__).with_name("errors.txt").read_text(encoding="utf-8").splitlines()


def errors(text, **options):
    with pytest.raises(CompileError) as caught:
        qlower.parse(text, source="cqasm", **options)
    return caught.value.diagnostics


@pytest.mark.parametrize("line", [line for line in LINES if not line.startswith("#")])
def test_error(line):
    code, program = line.split(" ", 1)
    [found] = errors(HEAD + program.replace("⏎", "\n"))
    assert (found.code, found.line) == (code, 3 + program.count("⏎"))
    assert found.hint


@pytest.mark.parametrize("header", ["", "cQASM 2.1;", "cqasm 2.0;", "version 2.0"])
def test_a_wrong_header_is_named(header):
    [found] = errors(f"# A comment\n{header}\nqubit q;".replace("\n\n", "\n"))
    assert (found.code, found.line) == ("E0200", 2)


@pytest.mark.parametrize("header", ["cQASM 2.0", "/* a */ # b\ncQASM /* c */ 2.0;", "cQASM\u00a02"])
def test_headers(header):
    assert qlower.parse(header + "\nqubit q", source="cqasm").qubit_count == 1


def test_each_syntax_error_is_reported():
    found = errors(HEAD + "X(q[0]) X(q[1]);\nH(q[0]);\nvar = 3;\nif (true) {}; else {}")
    assert [item.line for item in found] == [3, 5, 6]
    assert found[2].hint == "remove the `;` before `else`"


@pytest.mark.parametrize(
    ("program", "message", "column"),
    [
        ("X(q[0])", "`;` is missing after this", 7),
        ("function f() {} # done", "`;` is missing after this", 15),
        ("if (true) { X(q[0]);", "this `{` is not closed", 11),
        ("X(q[0];", "this `(` is not closed", 2),
    ],
)
def test_what_is_left_out_is_reported_in_its_own_line(program, message, column):
    [found] = errors(f"{HEAD}{program}\n\nH(q[1]);\nreturn measure(q);\n")
    assert (found.message, found.line, found.column) == (message, 3, column)


def test_each_error_is_reported_once_and_causes_no_others():
    program = """var a = missing, b = 1.5 // 2;
        X(q[a]); b++;
        function f(n: nothing) {};
        f(1);
        function g() -> (int) { return 1 + true; };
        qubit r[g()];
        foreach (i: 0..2) { Y(i); if (true) break; Z(0) };
        inline foreach (i: 0..2) S(q[i], 1)"""
    assert [item.line for item in errors(HEAD + program)] == [3, 3, 5, 7, 9, 9, 10]


def test_errors_stop_at_twenty():
    assert len(errors(HEAD + "X(1);\n" * 50)) == len(errors(HEAD + "X X;\n" * 50)) == 20


def test_an_error_in_a_generic_function_names_the_call():
    [found] = errors(HEAD + "function f(t: int[]) { t + 1 };\nf((1, 2))")
    assert (found.line, found.label) == (3, "in the call at line 4")


@pytest.mark.parametrize(
    "program",
    [
        "var n = 3;\nX(q[n])",
        "function f() { X(q[3]) };\nf()".replace("\n", " ").replace("function", "\nfunction"),
        "var b = true;\nb++",
        'var s = "x";\nint(s)',
        "\nforeach (i: 0..3) X(q[i])",
        '\nif (true) abort("stop")',
        "\nCNOT(q[0], q[0])",
        "\napply_unitary((q[0],), (1, 1; 0, 1))",
    ],
)
def test_a_failure_that_every_run_reaches_is_an_error_at_its_line(program):
    with pytest.raises(CompileError) as caught:
        qlower.translate(HEAD + program, source="cqasm")
    assert caught.value.diagnostics[0].line == 4


@pytest.mark.parametrize(
    "program",
    [
        "inline while (true) {}",
        "inline foreach (0..999) inline foreach (0..999) X(q[0])",
        "future function f(template n: int); function f(template n: int) f(n + 1); f(0)",
        "future function f(); inline function f() f(); f()",
        "future function f(n: int) -> (int); function f(n: int) -> (int) f(n + 1); f(0)",
        "var a = 1;" + "alias a = a + a;" * 40,
        "const a = (1, 2.0);" + "const a = (a, a);" * 40,
        'const s = "ab";' + "const s = s + s;" * 40,
        "(" * 300 + "1" + ")" * 300,
        "- " * 300 + "1",
        "qubit r[7]; var m: complex[128, 128]; apply_unitary(r, m)",
    ],
    ids=lambda program: program[:40],
)
def test_limits(program):
    limits = Limits(steps=50_000, nesting=200, call_depth=200)
    assert [item.code for item in errors(HEAD + program, limits=limits)] == ["E0010"]
