"""Mutated programs give a module that verifies, or located errors: never a traceback."""

import random
import re

import qlower
from tests.frontends.openqasm.reading import STANDARD, read, table

TOKEN = re.compile(r'"[^"\n]*"|[\w.$#]+|[-+*/<>=!&|]{2}|\S|\n')
FRAME = STANDARD + "qubit[2] q; bit[2] c;\n"
SAMPLES = [
    *(
        (STANDARD, case.get("code", "") + "".join(f" if ({fact}) {{ }}" for fact in case["true"]))
        for case in table("facts.toml")["case"]
    ),
    *((FRAME, program) for *_, program in table("refusals.toml")["refused"]),
    *((FRAME, program) for program in table("refusals.toml")["reached"]),
    *((STANDARD, case["program"]) for case in table("carried.toml")["case"]),
    *(("", case["text"]) for case in table("dialects.toml")["case"]),
]
WORDS = sorted({word for _, text in SAMPLES for word in TOKEN.findall(text)})


def mutant(rng):
    frame, text = rng.choice(SAMPLES)
    words = TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        at = rng.randrange(len(words) + 1)
        # A word of the same sort mostly keeps the syntax, and so reaches the later checks.
        old = "".join(words[at : at + 1])
        alike = [w for w in [*words, *rng.sample(WORDS, 30)] if w[0].isalnum() == old[:1].isalnum()]
        words[at : at + rng.choice([0, 1, 1, 1, 1])] = rng.choices(
            alike or WORDS, k=rng.choice([0, 1, 1, 1])
        )
    return frame + " ".join(words)


def is_valid(text):
    try:
        read(text)
    except qlower.CompileError as fault:
        assert fault.diagnostics, text
        for found in fault.diagnostics:
            assert not found.code.startswith("E08"), (text, str(fault))
            assert found.span and found.hint and found.line <= text.count("\n") + 1, text
        return False
    return True


def test_mutants_end_well():
    rng = random.Random(1)
    valid = [is_valid(mutant(rng)) for _ in range(1000)]
    assert 10 < sum(valid) < 500
