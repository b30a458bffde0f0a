"""The reference interpreter, which runs any verified module. Compiling never imports it."""

from qlower.simulator.report import RunResult
from qlower.simulator.simulation import distribution, outcomes, run, unitary
from qlower.simulator.state_vector import MAX_QUBITS
from qlower.simulator.tally import FAILED, Outcome

__all__ = [
    "FAILED", "MAX_QUBITS", "Outcome", "RunResult", "distribution", "outcomes", "run", "unitary",
]  # fmt: skip
