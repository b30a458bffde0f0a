"""Writes standard OpenQASM 3, in the forms that most readers accept."""

from qlower.backends.backend import Backend
from qlower.backends.qasm3.program import STANDARD_GATES, write

BACKEND = Backend("qasm3", write, frozenset(STANDARD_GATES), extension=".qasm")
