"""What outside tools make of OpenQASM text: Qiskit's distribution and unitary, and QDK's samples.

An outcome is a string of bits: register after register, each with index 0 first.
"""

import re
from collections import Counter

import numpy as np
from qiskit import qasm2, qasm3
from qiskit.circuit import Clbit
from qiskit.quantum_info import Operator, Statevector

_IDLE = {"barrier", "delay", "global_phase"}
_NEGLIGIBLE = 1e-13


def load(text):
    """The Qiskit circuit of OpenQASM 2 or 3 text, which may be a circuit already."""
    if not isinstance(text, str):
        return text
    if re.search(r"^OPENQASM 2", text, re.M):
        return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    # The importer takes no `output`, and gives a lone `bit` no name.
    text = re.sub(r"^output (?=bit)", "", text, flags=re.M)
    for name in re.findall(r"^bit (\w+);", text, re.M):
        text = re.sub(rf"\b{name}\b", f"{name}[0]", text)
        text = text.replace(f"bit {name}[0];", f"bit[1] {name};")
    return qasm3.loads(text)


def distribution(text, registers=None):
    """The exact probability of each outcome of `registers`, or of every bit as declared."""
    circuit = load(text)
    named = {register.name: register for register in circuit.cregs}
    bits = circuit.clbits if registers is None else [b for name in registers for b in named[name]]
    busy = dict.fromkeys(q for step in circuit.data if step.name not in _IDLE for q in step.qubits)
    start = Statevector.from_int(0, (2,) * max(len(busy), 1))
    wires = {q: place for place, q in enumerate(busy)} | {b: b for b in circuit.clbits}
    found = Counter()
    for state, ones in _histories(circuit, wires, [(start, frozenset())]):
        found["".join("01"[bit in ones] for bit in bits)] += _weight(state)
    return dict(found)


def _weight(state):
    return float(np.vdot(state.data, state.data).real)


def _histories(circuit, wires, histories):
    """A history is a state, scaled by its amplitude, and the set of the bits that are 1."""
    for step in circuit.data:
        if step.name in _IDLE:
            continue
        qubits, bits = [wires[q] for q in step.qubits], [wires[b] for b in step.clbits]
        if step.name in ("measure", "reset"):
            histories = [new for old in histories for new in _observe(*old, qubits, bits)]
        elif step.name in ("if_else", "box"):
            sides = [[], []]
            for history in histories:
                taken = step.name == "box" or _holds(step.operation.condition, wires, history[1])
                sides[not taken].append(history)
            for side, body in enumerate(step.operation.blocks):
                inner = dict(zip([*body.qubits, *body.clbits], qubits + bits, strict=True))
                sides[side] = _histories(body, inner, sides[side])
            histories = sides[0] + sides[1]
        else:
            gate = Operator(step.operation)
            histories = [(state.evolve(gate, qubits), ones) for state, ones in histories]
    return histories


def _observe(state, ones, qubits, bits):
    """With no `bits`, it is a reset."""
    if_one = [[0, 0], [0, 1]] if bits else [[0, 1], [0, 0]]
    for matrix, after in (([[1, 0], [0, 0]], ones - {*bits}), (if_one, ones | {*bits})):
        part = state.evolve(Operator(matrix), qubits)
        if _weight(part) > _NEGLIGIBLE:
            yield part, after


def _holds(condition, wires, ones):
    subject, wanted = condition
    bits = [subject] if isinstance(subject, Clbit) else subject
    return sum(1 << place for place, bit in enumerate(bits) if wires[bit] in ones) == int(wanted)


def unitary(text):
    """The matrix of a program with no measurement, with its first qubit the most significant.

    Qiskit drops `gphase`, so compare it with `same_up_to_phase`.
    """
    return Operator(load(text)).reverse_qargs().data


def same_up_to_phase(a, b, tolerance=1e-8):
    a, b = np.asarray(a, complex), np.asarray(b, complex)
    overlap = np.vdot(a, b) if a.shape == b.shape else 0
    return bool(overlap) and np.allclose(a * overlap / abs(overlap), b, rtol=0, atol=tolerance)


def same_distribution(a, b, tolerance=1e-7):
    return all(abs(a.get(key, 0) - b.get(key, 0)) <= tolerance for key in {*a, *b})


def samples(text, register="result", shots=400):
    """How often QDK finds each outcome of one register. It runs loops that Qiskit cannot read."""
    import qdk
    from qdk import openqasm

    text = re.sub(r"^output ", "", text, flags=re.M)
    text = re.sub(rf"^(?=bit\[\d+\] {register};)", "output ", text, flags=re.M)
    qdk.set_quantum_seed(1)
    outcomes = openqasm.run(text, shots=shots, seed=1)
    return Counter("".join("01"[str(bit) == "One"] for bit in outcome) for outcome in outcomes)


def fits_samples(expected, counts):
    """Whether each outcome came within five standard deviations of as often as `expected` says."""
    shots = sum(counts.values())
    for outcome in {*expected, *counts}:
        p = min(expected.get(outcome, 0), 1)
        if abs(counts.get(outcome, 0) - shots * p) > 5 * (shots * p * (1 - p)) ** 0.5 + (p > 0):
            return False
    return True
