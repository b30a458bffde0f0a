"""Bad programs get one located error for each fault, and never a traceback."""

import random
import re
import tomllib
from pathlib import Path

import pytest

import qlower
from qlower.frontends.qsharp import library
from qlower.frontends.qsharp.checker import check_symbol
from qlower.frontends.qsharp.program import Program
from qlower.ir.verifier import verify
from tests.frontends.qsharp.harness import evaluate, framed

HERE = Path(__file__).parent
ERRORS = tomllib.loads((HERE / "errors.toml").read_text("utf-8"))
MARKED = [(code, framed(text)) for code, text in ERRORS["statements"]] + ERRORS["programs"]


def diagnostics(text):
    with pytest.raises(qlower.CompileError) as caught:
        qlower.translate(text, source="qsharp")
    return caught.value.diagnostics


@pytest.mark.parametrize(("code", "marked"), MARKED, ids=range(len(MARKED)))
def test_one_located_error(code, marked):
    lines = marked[: marked.index("^")].split("\n")
    found = diagnostics(marked.replace("^", ""))
    assert [(d.code, d.line, d.column) for d in found] == [(code, len(lines), len(lines[-1]) + 1)]
    assert found[0].hint


@pytest.mark.parametrize(
    "faults",
    [
        ["let a = 1 + 1.0;", "X(nothing);", "let b = a + Missing();"],
        ["let = 1;", "if true { X(q[0] } else { X(q[1]); }", "let a = [1; 2 3];", "H(#);"],
        [
            "for i 0..1 { X(q[i]); }",
            "let p = new P { A 1 };",
            "let a = if true { 1 } else { 2 } +;",
        ],
    ],
)
def test_each_fault_is_reported_once(faults):
    found = diagnostics(framed("\nH(q[0]);\n".join(faults)))
    assert [d.line for d in found] == list(range(3, 3 + 2 * len(faults), 2))


@pytest.mark.parametrize("fault", ["X(1);", "X(q[0] q);"])
def test_errors_stop_at_twenty(fault):
    assert len(diagnostics(framed(f"{fault}\n" * 50))) == 20


def test_hints_name_the_way_out():
    assert "import Std.Math.PI;" in diagnostics("function Main() : Double { PI() }")[0].hint
    assert "`MResetZ`" in diagnostics(framed("MresetZ(q[0]);"))[0].hint


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("(" * 10_000 + "1" + ")" * 10_000, "E0010"),
        ("-" * 10_000 + "1", "E0010"),
        ("[1]" + "[0..0]" * 5_000, "E0010"),
        ("new Int" + "[]" * 5_000 + "[1]", "E0010"),
        ("9" * 5_000, "E0301"),
        ("9" * 50_000 + "L", "E0010"),
        ("[0, size = 10 ^ 12]", "E0010"),
        ("let a = 1; " + "let a = (a, a); " * 60 + "0", "E0325"),
        ("[" * 2_000 + "1" + "]" * 2_000, "E0325"),
        ("function F<'T>(a : 'T) : Unit { F([a]); F(a, 1); } F(1)", "E0325"),
    ],
    ids=range(10),
)
def test_what_is_too_large_is_refused(text, code):
    with pytest.raises(qlower.CompileError, match=code):
        evaluate(text)


def test_long_and_deep_code_compiles():
    assert evaluate(" + ".join(["1"] * 5_000)) == "5000 : Int"
    chain = " elif ".join(f"n == {i} {{ {i} }}" for i in range(1_000))
    assert evaluate(f"let n = 999; if {chain} else {{ 0 }}") == "999 : Int"
    nested = "within { " * 40 + "} apply {} " * 40
    assert len(qlower.parse(framed(nested), source="qsharp").functions) < 100


def test_the_whole_library_is_well_typed():
    program = Program(classic=False)
    for name in library.index():
        check_symbol(program, program.names.built_in(name))
    assert len(program.checked) > 200
    assert not program.errors.found


def mutants(texts, seed, count):
    chosen = random.Random(seed)
    pieces = [re.findall(r"\w+|\.\.\.?|[-=]>|<-|\S", re.sub("//.*", "", text)) for text in texts]
    for _ in range(count):
        words = list(chosen.choice(pieces))
        for _ in range(chosen.choice([1, 1, 2])):
            at, other = (
                chosen.randrange(len(words)),
                chosen.choice(chosen.choice([words, *pieces[:1]])),
            )
            words[at : at + chosen.choice([0, 1, 1, 2])] = chosen.choice([[], [other], [other]])
        yield re.sub(r"(?<=\w)\0(?=\w)", " ", "\0".join(words)).replace("\0", "")


def test_mutants_give_a_sound_module_or_a_located_error():
    agreed = tomllib.loads((HERE / "agreed.toml").read_text("utf-8"))
    codes = [f"let x = {{ {code} }};" for code in agreed["language"]]
    texts = [f"operation Main() : Unit {{ {code} }}" for code in codes]
    accepted = 0
    for text in mutants(texts, 0, 600):
        try:
            verify(qlower.parse(text, source="qsharp"))
            accepted += 1
        except qlower.CompileError as error:
            assert all(d.span and d.code < "E0400" for d in error.diagnostics), text
    assert accepted > 10


def test_the_manual_lists_the_library():
    manual = (HERE.parents[2] / "docs" / "qsharp.md").read_text("utf-8")
    rows = re.findall(r"^\| `Std\.(\w+)` \| (.*) \|$", manual, re.MULTILINE)
    listed = {name: namespace for namespace, row in rows for name in re.findall(r"\w+", row)}
    assert listed == {name: e.namespace for name, e in library.index().items() if e.namespace}
