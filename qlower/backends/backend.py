"""What the pipeline must know of an output language."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from qlower.ir.module import Module

if TYPE_CHECKING:
    from qlower.backends.targets import Target

Feedback: TypeAlias = Literal["none", "qubit", "register", "if", "full"]
"""The branches on a measurement that an output can hold.

| Level | Holds |
|---|---|
| `none` | no branch |
| `qubit` | gates under a conjunction of bits, each the last measurement of its qubit |
| `register` | gates under `c == k`, for a whole register |
| `if` | gates under `c[0]`, `!c[0]` or `c == k`, not nested |
| `full` | run-time variables, branches and loops |
"""


@dataclass(frozen=True, slots=True)
class Backend:
    name: str
    write: Callable[[Module, Target | None], str]
    gates: frozenset[str] | None = None
    """The gates of the gate table that it writes. None takes any module, with no lowering."""
    feedback: Feedback = "full"
    aborts: bool = False
    """It can write a `Fail`."""
    extension: str = ".txt"
