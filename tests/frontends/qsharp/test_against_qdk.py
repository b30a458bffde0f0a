"""The language, the library and random expressions give what the QDK gives."""

import math
import random
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from qdk.qsharp import QSharpError

import qlower
from qlower.simulator import distribution, unitary
from tests.frontends.qsharp.harness import evaluate, forms, framed, started_qdk
from tests.frontends.qsharp.random_expressions import TYPES, Generator

AGREED = tomllib.loads(Path(__file__).with_name("agreed.toml").read_text("utf-8"))
REAL = re.compile(r"-?\d+\.\d+")
FUNCTORS = ["F(q)", "Adjoint F(q)", "Controlled F(q[...0], q[1...])"]
FUNCTORS.append("Controlled Adjoint F(q[...0], q[1...])")


@pytest.fixture(scope="module")
def qdk():
    return started_qdk()


def shown(code):
    return f'{{ let shown = {{ {code} }}; $"{{shown}}" }}'


def our_text(code):
    return evaluate(shown(code)).removeprefix('"').removesuffix('" : String')


@pytest.mark.parametrize("code", AGREED["language"])
def test_language(qdk, code):
    assert our_text(code) == qdk.eval(shown(code))


@pytest.mark.parametrize("code", AGREED["library"])
def test_library_functions(qdk, code):
    ours, theirs = our_text(code), qdk.eval(shown(code))
    assert REAL.sub("#", ours) == REAL.sub("#", theirs)
    for a, b in zip(REAL.findall(ours), REAL.findall(theirs), strict=True):
        assert math.isclose(float(a), float(b), rel_tol=1e-12)


@pytest.mark.parametrize("code", AGREED["failures"])
def test_failures(qdk, code):
    with pytest.raises(QSharpError, match=r"runtime error|Call stack"):
        qdk.eval(code)
    with pytest.raises(qlower.CompileError, match=r"E040"):
        evaluate(code)


@pytest.mark.parametrize("step", [-3, -2, -1, 1, 2, 3])
def test_slices_count_negative_indices_from_the_end(qdk, step):
    ranges = f"FlatMapped(a -> MappedOverRange(b -> a..{step}..b, -4..3), SequenceI(-4, 3))"
    code = f"Mapped(r -> [10, 11, 12, 13][r], {ranges})"
    assert our_text(code) == qdk.eval(shown(code))


def compare_random_expressions(qdk, seed, count):
    """Gives how many had a value. The QDK refuses a power or shift that overflows, and we wrap."""
    generator, compared = Generator(random.Random(seed)), 0
    for _ in range(count):
        code = generator.expression(generator.random.choice(TYPES), 4)[0]
        try:
            theirs = qdk.eval(shown(code))
        except QSharpError as error:
            assert "Qsc.Eval" in str(error) or "Call stack" in str(error), code
            if "too large" not in str(error):
                with pytest.raises(qlower.CompileError, match="E040"):
                    our_text(code)
            continue
        assert our_text(code) == theirs, code
        compared += 1
    return compared


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions(qdk, seed):
    assert compare_random_expressions(qdk, seed, 100) > 60


def assert_same_matrices(qdk, count, body):
    declaration = f"operation F(q : Qubit[]) : Unit is Adj + Ctl {{ {body} }}"
    qdk.eval(declaration)
    for call in FUNCTORS if count < 5 else FUNCTORS[:1]:
        size = count + call.startswith("Controlled")
        theirs = np.array(qdk.dump_operation(f"q => {call}", size))
        for module in forms(framed(f"{call};", size, declaration, "", "Unit")):
            ours = unitary(module)
            step = len(ours) // len(theirs)  # Spare qubits come last, and start and end as zero.
            ours = ours[::step, ::step]
            # The QDK's simulator keeps no global phase, but a control turns it into a relative one.
            largest = np.unravel_index(np.abs(theirs).argmax(), theirs.shape)
            assert np.allclose(ours * theirs[largest] / ours[largest], theirs, atol=1e-5), call


@pytest.mark.parametrize(("count", "body"), AGREED["unitaries"])
def test_unitaries(qdk, count, body):
    assert_same_matrices(qdk, count, body)


@pytest.mark.parametrize("others", AGREED["specialisations"])
def test_specialisations(qdk, others):
    assert_same_matrices(qdk, 1, f"body ... {{ Rx(0.5, q[0]); S(q[0]); }} {others}")


@pytest.mark.parametrize("code", AGREED["states"])
def test_states(qdk, code):
    program = f"{{ use q = Qubit[3]; {code} DumpRegister(q); ResetAll(q); }}"
    (state,) = qdk.eval(program, save_events=True)["dumps"]
    theirs = {f"{index:03b}": abs(state[index]) ** 2 for index in state}
    for module in forms(framed(code, 3)):
        ours = distribution(module)
        assert all(abs(ours.get(k, 0) - theirs.get(k, 0)) < 1e-7 for k in {*ours, *theirs})
