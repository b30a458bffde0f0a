"""Names stay where the output allows them, and are otherwise changed in one way."""

import openqasm3
import pytest
from qiskit import qasm2

import qlower
from qlower import simulator
from qlower.backends.names import Names, ascii_identifier
from tests.ir_programs import main_of


@pytest.mark.parametrize(
    ("name", "spelt"),
    [
        ("θ", "theta"),
        ("Δt", "Deltat"),
        ("état", "etat"),
        ("a.b c", "a_b_c"),
        ("1st", "v1st"),
        ("", "v"),
    ],
)
def test_ascii(name, spelt):
    assert ascii_identifier(name) == spelt


def test_a_renamed_one_never_takes_a_name_that_can_stay():
    module = main_of("", "qubits x[1]; result x_: bit; result t: bit; internal t_: bit")
    names = Names(["x", "t"])
    assert names.declare(module) == {"x_": "x_", "t_": "t_", "t": "t_1", "x": "x_1"}
    assert [names.fresh("x"), names.fresh("n"), names.fresh("n")] == ["x_2", "n", "n_1"]


@pytest.mark.parametrize("language", ["qasm3", "qasm2", "cqasm2"])
def test_any_name_can_be_written(language):
    names = ["if", "pi", "H", "measure", "Big", "_low", "θ", "a;b", "_builtin_x", "cx", "2", "🙂"]
    head = "; ".join(f'result #"{name}": bits1' for name in names)
    body = "; ".join(f'x #"int"[0]; measure #"int"[0] -> #"{name}"[0]' for name in names)
    text = qlower.emit(main_of(body, f'qubits #"int"[1]; {head}'), to=language)
    assert simulator.distribution(qlower.parse(text)) == pytest.approx({"10" * 6: 1})
    if language == "qasm3":
        assert "bit[1] θ;" in text and openqasm3.parse(text)
    elif language == "qasm2":
        assert [register.name for register in qasm2.loads(text).cregs][:2] == ["if_", "pi_"]
