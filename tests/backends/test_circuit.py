"""Circuit form is read as steps and tests, and what is not in that form is refused."""

import pytest

from qlower.backends.circuit import BitTest, RegisterTest, comment_text, format_real, read_circuit
from qlower.diagnostics import CompileError
from tests.ir_programs import main_of

FIRST = "%a: bool = load c[0]; "


@pytest.mark.parametrize(
    ("body", "test"),
    [
        (FIRST + "if %a { x q[0] }", (BitTest("c", 0, True),)),
        (
            FIRST
            + "%b: bool = load c[2]; %n: bool = not %b; %t: bool = and %a, %n; if %t { x q[0] }",
            (BitTest("c", 0, True), BitTest("c", 2, False)),
        ),
        (
            "%c: bits3 = load c; %t: bool = eq %c, 0b110:bits3; if %t { x q[0] }",
            RegisterTest("c", 6),
        ),
        (FIRST + "measure q[0] -> c[1]; if %a { x q[0] }", (BitTest("c", 0, True),)),
    ],
)
def test_conditions(body, test):
    *_, last = read_circuit(main_of(body), "this")
    assert (last.test, [gate.name for gate in last.body]) == (test, ["x"])


@pytest.mark.parametrize(
    "body",
    [
        FIRST + "measure q[0] -> c[0]; if %a { x q[0] }",
        FIRST + "if %a { x q[0] } else { y q[0] }",
        FIRST + "%b: bool = load c[1]; %t: bool = or %a, %b; if %t { x q[0] }",
        "store c[0] = true",
        "box [5.0, 0.0]:duration { x q[0] }",
    ],
)
def test_other_code_is_refused(body):
    module = main_of(body)
    with pytest.raises(CompileError, match="E0500"):
        list(read_circuit(module, "this"))


@pytest.mark.parametrize("value", [1e-05, -1e22, 0.1 + 0.2, 5e-324, 3.0])
def test_a_real_has_a_point_and_reads_back(value):
    assert "." in format_real(value) and float(format_real(value)) == value


def test_a_comment_stays_one():
    assert comment_text("a\nb */ c\u2028") == "a b * / c "
