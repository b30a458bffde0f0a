"""A random program gives the same results before it is written and after it is read back."""

from collections import Counter

import openqasm3
import pytest

import qlower
from qlower import registry, simulator
from qlower.diagnostics import CompileError
from qlower.ir.text_form import write_text
from qlower.ir.verifier import verify
from qlower.passes.structure_exits import structure_exits
from tests.backends.imperative.random_modules import random_module
from tests.judges import same_distribution

pytestmark = pytest.mark.filterwarnings("ignore::qlower.CompileWarning")


def results(module):
    found = Counter()
    try:
        for outcome in simulator.outcomes(module):
            numbers = [value for value in outcome.values.values() if not isinstance(value, str)]
            found[outcome.bits, *numbers] += outcome.weight
    except CompileError as fault:
        assert fault.diagnostics[0].code == "E0701", fault
    return found


def written(module, language, level):
    """With no level, no pass but the one that the writers need has simplified the program."""
    if level is not None:
        return qlower.translate(write_text(module), source="ir", to=language, optimize=level)
    structured = structure_exits(module)
    verify(structured)
    return registry.find_backend(language, None).write(structured, None)


def check(seed, language, level):
    module = random_module(seed, fails=language == "cqasm2")
    wanted = results(module)
    if not wanted:
        return None
    text = written(module, language, level)
    assert same_distribution(results(qlower.parse(text)), wanted), (seed, text)
    return text


@pytest.mark.parametrize("language", ["qasm3", "cqasm2"])
@pytest.mark.parametrize(("level", "count"), [(None, 60), (0, 12), (1, 12)])
def test_results_survive(language, level, count):
    texts = [check(seed, language, level) for seed in range(count)]
    assert sum(text is not None for text in texts) > count * 0.8


def test_the_reference_parser_accepts_them():
    for seed in range(6):
        assert openqasm3.parse(written(random_module(seed), "qasm3", None)).statements
