"""`inline`, `static` and `runtime` change when a program is worked out, and never its result."""

import random
import re

import pytest

import qlower
from qlower import CompileError, simulator
from qlower.ir.verifier import verify

MODIFIER = re.compile(r"<(\w*)>")


class Writer:
    """Random control flow. `<inline>` marks a modifier that the plain twin leaves out."""

    def __init__(self, seed):
        self.pick = random.Random(seed).choice
        self.count = 0

    def modifier(self):
        return self.pick(["", "", "", "<inline> ", "<inline> ", "<static> ", "<runtime> "])

    def value(self, names, depth=2):
        if not depth or self.pick([True, False, False]):
            return self.pick([*names, *names, "1", "2", "t[a & 1]"])
        left, right = self.value(names, depth - 1), self.value(names, depth - 1)
        return self.pick(
            [f"({left} + {right})", f"({left} - {right})", f"({left} when b < a else {right})",
             f"(a += {left})", "b++", f"({left} % 3)", f"{{ const k = {left}; b ^= 1; k }}"]
        )  # fmt: skip

    def test(self, names):
        plain = f"{self.value(names)} % 2 == 0"
        return self.pick([plain] * 4 + ["coin", f"{plain} && b++ < 3", f"{plain} || coin"])

    def block(self, names, loops, depth, returns):
        units = [self.unit(names, loops, depth, returns) for _ in range(self.pick([1, 2, 3]))]
        return f"{{ {'; '.join(units)}; }}"

    def unit(self, names, loops, depth, returns):
        self.count += 1
        name, kind = f"n{self.count}", self.pick(range(9)) if depth else self.pick([0, 1])
        if kind == 0:
            return f"{self.pick(['a', 'b', 't[b & 1]'])} = {self.value(names)}"
        if kind == 1:
            jumps = [f"{word} {label}" for word in ("break", "continue") for label in ["", *loops]]
            ways = [*(jumps if loops else ["a++"]), *[f"return {self.value(names)}"] * returns]
            return f"{self.modifier()}if ({self.test(names)}) {self.pick(ways)}"
        if kind in (2, 3):
            sides = [self.block(names, loops, depth - 1, returns) for _ in range(2)]
            return f"{self.modifier()}if ({self.test(names)}) {sides[0]} else {sides[1]}"
        if kind == 4:
            own = self.block(["a", "b", "p"], [], depth - 1, True)
            local = self.pick(["", "var a = p, b = 1, t = (p, 2);"])
            style = self.pick(["", "<inline> ", "<runtime> "])
            if depth < 3:
                return f"a += {self.value(names)}"
            function = f"{style}function {name}(p: int) -> (int) {{ {local} {own}; a }}"
            return f"{function}; b += {name}({self.value(names)})"
        body = self.block([*names, name], [*loops, name], depth - 1, returns)
        head = {
            5: f"foreach .{name} ({name}: 0..2) {body}",
            6: f"for .{name} (var {name} = 0; {name} < 2; {name}++) {body}",
            7: f"while .{name} ({name}++ < 2) {body}",
            8: f"repeat .{name} {body} until (++{name} == 2)",
        }[kind]
        return f"{{ var {name} = 0; {self.modifier()}{head} }}"

    def program(self):
        body = self.block(["a", "b"], [], 3, False)
        start = "qubit q; H(q); const coin = measure(q); var a = 1, b = 2, t = (3, 4);"
        return f"cQASM 2.0; {start} {body}; return (coin, a, b, t)"


def results(text):
    module = qlower.parse(text, source="cqasm")
    verify(module)
    return sorted((found.bits, [*found.values.values()]) for found in simulator.outcomes(module))


def agrees(seed):
    """False where an `inline` unit is refused."""
    text = Writer(seed).program()
    try:
        found = results(MODIFIER.sub(r"\1", text))
    except CompileError as fault:
        assert {item.code for item in fault.diagnostics} == {"E0207"}, text
        return False
    assert found == results(MODIFIER.sub("", text)), text
    return True


@pytest.mark.parametrize("start", [0, 60])
def test_modifiers_keep_the_result(start):
    assert sum(agrees(seed) for seed in range(start, start + 60)) >= 10
