"""The fast lane, and programs that are nearly right."""

import dataclasses
import random
import re
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

import qlower
from qlower import CompileError, Limits, Source
from qlower.frontends.cqasm import syntax, units
from qlower.frontends.cqasm.parser import parse_units
from qlower.ir.verifier import verify

ARGUMENTS = ["q", "q[0]", "r_1[007]", "1", "-2", "0.5", "-1.5e-05", "1e5", "break", "9" * 19, ""]
CALLS = st.builds(
    lambda name, args, comma, end: f"{name}({comma.join(args)}){end}",
    st.sampled_from(["H", "rx", "print", "if", "_a1", "é"]),
    st.lists(st.sampled_from(ARGUMENTS), min_size=1, max_size=3),
    st.sampled_from([",", ", ", " ,"]),
    st.sampled_from([";", ";\n", "; # a;\n", ";\t/* b\n */ ", ";;", "", ","]),
)
FRAMES = [
    "…", "…", "{ … }", "function f() {\n… g(1); 2 }; h(q);", "for (a; …) {…}", "{ f(1); …", "] { …",
    "match (n) { … }", "match (n) { when 1 -> f(1); … else g(1); … }", "{ f(1); … else }",
]  # fmt: skip


def parsed(text, fast):
    try:
        return [dataclasses.astuple(u) for u in parse_units(Source(text), Limits(), fast=fast)]
    except CompileError as fault:
        return fault.diagnostics


@settings(derandomize=True, max_examples=600, deadline=None)
@given(st.lists(CALLS, min_size=1, max_size=4).map("".join), st.sampled_from(FRAMES))
def test_the_fast_lane_changes_nothing(calls, frame):
    text = frame.replace("…", calls)
    assert parsed(text, True) == parsed(text, False)


def test_every_kind_of_unit_is_analysed():
    parts = {syntax.Link, syntax.Arm}
    kinds = {kind for kind in vars(syntax).values() if kind in syntax.Unit.__subclasses__()}
    assert set(units.ANALYSERS) == kinds - parts


def mutants(count, seed):
    chance = random.Random(seed)
    texts = [
        re.sub(r"^E\d+ | [=~]> .*", "", line).replace("⏎", "\n")
        for name in ("units.txt", "errors.txt", "builtins.txt")
        for line in Path(__file__).with_name(name).read_text(encoding="utf-8").splitlines()
        if not line.startswith("#")
    ]
    samples = [
        re.findall(r'"[^"]*"|\d+\.\d+|\w+|\{\||\|\}|[][(){};,]|[^][(){};,\w\s]+', t) for t in texts
    ]
    for _ in range(count):
        words, other = list(chance.choice(samples)), chance.choice(samples)
        place = chance.randrange(len(words))
        pieces = ["()", "q", "q[0]", "(return)", "(break)", "abort()", "measure(q)", "(*())", "int"]
        new = chance.choice(
            [[], [chance.choice(other)], ["{", *other, "}"], [chance.choice(pieces)]]
        )
        words[place : place + chance.choice([0, 1, 1, 1])] = new
        frame = chance.choice(
            ["{}", "{}", "function w() {{ {} }}; w()", "foreach (k: 0..1) {{ {} }}",
             "if (false) {{ {} }}", "inline function w() {{ {} }}; w()", "return; {}",
             "inline foreach (k: 0..1) {{ {} }}"]
        )  # fmt: skip
        yield "cQASM 2.0; qubit q[3]; " + frame.format(" ".join(words))


def test_mutated_programs_give_valid_ir_or_a_located_error():
    outcomes = {True: 0, False: 0}
    for text in mutants(1500, seed=1):
        try:
            limits = Limits(steps=20_000, call_depth=50, nesting=100)
            verify(qlower.parse(text, source="cqasm", limits=limits, on_warning=lambda w: None))
            outcomes[True] += 1
        except CompileError as fault:
            assert fault.diagnostics, text
            assert all(d.span and d.code[:3] in ("E00", "E02", "E04") for d in fault.diagnostics), (
                text
            )
            outcomes[False] += 1
    assert min(outcomes.values()) > 50
