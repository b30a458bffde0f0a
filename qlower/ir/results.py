"""How the values that `main` returns become a program's results.

Bools and bits go, flattened left to right, into the bit register `result`. Each other value
becomes an output of its own: `value`, `value_1` and so on.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlower.ir.types import Type
from qlower.ir.values import Data

BITS_NAME = "result"
VALUE_NAME = "value"


def leaves(data: Data, of: Type) -> Iterator[tuple[Data, Type]]:
    """The values in `data` that are neither arrays nor tuples, left to right."""
    if of.is_aggregate and isinstance(data, Sequence):
        for index, item in enumerate(data):
            yield from leaves(item, of.element if of.kind == "array" else of.items[index])
    else:
        yield data, of
