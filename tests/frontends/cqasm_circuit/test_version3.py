import numpy as np
import pytest

import qlower
from qlower.ir import ops
from qlower.simulator import distribution, unitary
from tests import judges
from tests.device_judges import analyse_cqasm3, cqasm3_circuit

HEADER = "version 3.0\nqubit[3] q; qubit lone\nbit[3] b\n"
ONE_QUBIT = [
    "I", "H", "X", "Y", "Z", "S", "Sdag", "T", "Tdag", "X90", "mX90", "Y90", "mY90", "Z90", "mZ90",
    "Rx(1)", "Ry(2)", "Rz(3)", "U(1, 2, 3)",
]  # fmt: skip
TWO_QUBIT = ["CNOT", "CZ", "CY", "CV", "SWAP", "ISWAP", "ECR", "DCNOT", "CR(0.3)"]
R, P, M = 0.5**0.5, 0.5 + 0.5j, 0.5 - 0.5j


def read(body, **options):
    return qlower.parse(HEADER + body, **options)


def errors(text):
    with pytest.raises(qlower.CompileError) as caught:
        qlower.parse(text, source="cqasm")
    return [(found.code, found.line) for found in caught.value.diagnostics]


@pytest.mark.parametrize(
    "body",
    [
        *[f"ctrl.{gate} q[2], q[0]" for gate in ONE_QUBIT],
        *[f"{gate} q[1], q[0]" for gate in TWO_QUBIT],
        "CCNOT q[2], q[0], q[1]; CSWAP q[1], lone, q[0]",
        "inv.T q; pow(3).S q[0, 2]; pow(-0.25).H q[1:2]",
        "ctrl.inv.pow(0.5).Y q[0:1], q[1:2]",
        "H q[0, 0, 1]; CNOT q[2, 0], q[0:1]",
    ],
)
def test_gates_are_those_that_libqasm_names(body):
    assert np.allclose(unitary(read(body)), judges.unitary(cqasm3_circuit(HEADER + body)))


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("CRk(2)", np.diag([1, 1, 1, 1j])),
        ("CRk(-3)", np.eye(4)),
        ("SqrtSWAP", [[1, 0, 0, 0], [0, P, M, 0], [0, M, P, 0], [0, 0, 0, 1]]),
        ("InvSqrtSWAP", [[1, 0, 0, 0], [0, M, P, 0], [0, P, M, 0], [0, 0, 0, 1]]),
        ("SqrtISWAP", [[1, 0, 0, 0], [0, R, R * 1j, 0], [0, R * 1j, R, 0], [0, 0, 0, 1]]),
        ("MS", R * (np.eye(4) + 1j * np.eye(4)[::-1])),
        ("M", R * np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]])),
        ("ctrl.Rn(0, 2, 0, pi, pi/2)", [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, -1j], [0, 0, 1j, 0]]),
        ("ctrl.Rn(1, 0, 1, pi, pi/2)", [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, R, R], [0, 0, R, -R]]),
    ],
)
def test_other_gates_have_the_matrices_that_qx_gives_them(gate, matrix):
    assert np.allclose(unitary(qlower.parse(f"version 3;qubit[2] q;{gate} q[0], q[1]")), matrix)


@pytest.mark.parametrize(
    "expression",
    [
        "1/2", "-7/2", "-7%2", "1/2.", ".5e1", "-2**2", "2**3**2", "2**-1", "1+2*3-4", "+pi-tau*eu",
        "1<<4>>1", "-9>>1", "~5&6|1^3", "true+1", "1<2==true?3:4.5", "false?1:true?2:3",
        "!(true&&false||true^^true)", "abs(-3)/2", "sqrt(2)*exp(1)/log(3)", "1 /* one */ + 1",
        "sin(1)+cos(1)+tan(1)+sinh(1)+cosh(1)+tanh(1)", "asin(.5)+acos(.5)+atan(2)",
        "asinh(2)+acosh(2)+atanh(.5)", "9223372036854775807", "2.5>=2!=1<=0",
    ],
)  # fmt: skip
def test_an_expression_has_the_value_that_libqasm_gives_it(expression):
    body = f"Rx({expression}) lone"
    (statement,) = analyse_cqasm3(HEADER + body).block.statements
    assert read(body).ops[0].params[0].value == pytest.approx(statement.gate.parameters[0].value)


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        ("init q; X q[0]; b[2, 0] = measure q[0:1]", "001"),
        ("X q; reset q[1]; b = measure q", "101"),
        ("X q[0]; H q[0:1]; b[0:1] = measureX q[0:1]; H q[0]; b[2] = measureZ q[0]", "101"),
        ("X90 q[0]; mX90 q[1]; b[0:1] = measureY q[0:1]; b[2] = measure(0, -3, 0) q[1]", "101"),
        ("U(pi/4, 0.5, 0) lone; b[1] = measure(-cos(0.5), -sin(0.5), -1) lone", "010"),
    ],
)
def test_measurements(body, outcome):
    assert judges.same_distribution(distribution(read(body)), {outcome: 1})


def test_each_qubit_waits_alone_but_all_share_a_barrier():
    barrier, *waits = read("barrier q[0, 2]\nwait(2 * 3) q[0:1]").ops
    assert [qubit.value for qubit in barrier.qubits] == [0, 2]
    assert [(type(op), op.duration.value.dt, len(op.qubits)) for op in waits] == [
        (ops.Delay, 6, 1)
    ] * 2


def test_a_late_init_is_warned_of():
    warnings = []
    read("barrier q\nX q[0]\ninit q[1]\ninit q[0]", on_warning=warnings.append)
    assert [(found.code, found.line) for found in warnings] == [("W0261", 7)]


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("x q", "E0261"), ("X r", "E0261"), ("Rx(floor(1.5)) q", "E0261"), ("Rx q", "E0262"),
        ("X(1) q", "E0262"), ("CNOT q[0]", "E0262"), ("X b", "E0263"), ("X lone[0]", "E0263"),
        ("X q[1.0]", "E0263"), ("CRk(1.0) q[0], q[1]", "E0263"), ("Rx(q[0]) q", "E0263"),
        ("Rx(b[0]) q", "E0263"), ("q = measure q", "E0263"), ("Rx(1.5 % 2) q", "E0264"),
        ("Rx(1 ? 2 : 3) q", "E0264"), ("Rx(9223372036854775808) q", "E0266"),
        ("qubit[0] r", "E0266"), ("X q[3]", "E0267"), ("X q[-1]", "E0267"), ("X q[2:1]", "E0267"),
        ("CNOT lone, q", "E0268"), ("b = measure lone", "E0268"), ("qubit b", "E0270"),
        ("bit pi", "E0270"), ("qubit measure", "E0270"), ("inv.CZ q[0], q[1]", "E0271"),
        ("ctrl.ctrl.X q[0], q[1], q[2]", "E0271"), ("Rx(1e3) q", "E0002"), ("X q[0", "E0002"),
        ("X q q", "E0002"), ("reset", "E0002"), ("X q # no", "E0002"), ("X q /* open", "E0002"),
        ("asm(a) '''open", "E0002"), ("Rx(−1) q", "E0003"), ("measure q", "E0261"),
    ],
)  # fmt: skip
def test_what_libqasm_refuses_is_refused_at_its_line(statement, code):
    assert isinstance(analyse_cqasm3(HEADER + statement), list)
    assert errors(HEADER + statement) == [(code, 4)]


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("CNOT q[0, 1], q[0, 2]", "E0269"), ("wait(-1) q", "E0266"), ("Rx(1/0) q", "E0264"),
        ("Rx(log(0)) q", "E0266"), ("b = measure(0, 0, 0) q", "E0266"),
        ("Rn(0, 0, 0, 1, 1) q", "E0266"), ("qubit[1000000000000] r", "E0010"),
        ("bit[1000000000000] r", "E0010"), (f"Rx({'9' * 5000}) q", "E0266"),
        (f"Rx({'(' * 10_000}1{')' * 10_000}) q", "E0010"), (f"{'inv.' * 10_000}X q", "E0010"),
    ],
    ids=lambda value: value[:24],
)  # fmt: skip
def test_what_has_no_meaning_or_no_room_is_refused(statement, code):
    assert errors(HEADER + statement) == [(code, 4)]


def test_each_fault_is_reported_once():
    body = "qubit[x] r\nX r\nH (\nX q[7]\nqubit[0] s\nX s"
    assert errors(HEADER + body) == [("E0002", 4), ("E0002", 6), ("E0267", 7), ("E0266", 8)]
    assert len(errors(HEADER + "X r\n" * 50)) == 20


@pytest.mark.parametrize("header", ["version 3.1", "version 4", "version", "version 3.0 qubit q"])
def test_an_unknown_version_is_refused(header):
    assert errors(f"// a comment\n{header}\n") == [("E0260", 2)]


def test_a_long_sum_is_read():
    assert read(f"Rx({'+'.join(['1'] * 5000)}) lone").ops[0].params[0].value == 5000
