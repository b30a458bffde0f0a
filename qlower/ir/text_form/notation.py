"""What the writer and the reader of the text form must agree on."""

from __future__ import annotations

import math

from qlower.ir.types import FLOAT, QUBIT
from qlower.ir.values import FALSE, TRUE, Const

WORDS = {
    "true": TRUE,
    "false": FALSE,
    "inf": Const(FLOAT, math.inf),
    "nan": Const(FLOAT, math.nan),
    "null": Const(QUBIT, None),
}
"""The bare names that are constants."""

RESERVED = frozenset({*WORDS, "for", "to", "step"})
"""A register with such a name is written in quotes."""
