"""Decides whether two programs are the same. `docs/tools.md` says what that means."""

from qlower.simulator.equivalence.comparison import compare
from qlower.simulator.equivalence.verdict import Verdict

__all__ = ["Verdict", "compare"]
