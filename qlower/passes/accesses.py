"""Which bits of which variables an op may touch, for passes that move or drop a store."""

from __future__ import annotations

from typing import TypeAlias

from qlower.ir import ops
from qlower.ir.ops import Op
from qlower.ir.traversal import NESTING, walk
from qlower.ir.values import Const

Cell: TypeAlias = tuple[str, int | None]
"""One bit of a variable, or with None any part of it."""

_OBSERVES_ALL = (ops.Call, ops.Invoke, ops.Halt, ops.Return, ops.Break, ops.Continue)
RELEVANT = NESTING | {ops.Load, ops.Store, ops.Measure, *_OBSERVES_ALL}


def cell_of(op: ops.Load | ops.Store | ops.Measure) -> Cell:
    assert op.variable is not None
    return op.variable, op.index.value if isinstance(op.index, Const) else None


def cells_touched(op: Op) -> list[Cell] | None:
    """None where `op` may call, or skip what follows it, so that every variable may be seen."""
    cells, inside = [], set()
    for inner in walk([op]):
        if isinstance(inner, ops.For | ops.Loop | ops.Block):
            inside.add(inner.label)
        elif isinstance(inner, ops.Break | ops.Continue) and inner.label in inside:
            continue
        elif isinstance(inner, _OBSERVES_ALL):
            return None
        elif isinstance(inner, ops.Load | ops.Store | ops.Measure) and inner.variable is not None:
            cells.append(cell_of(inner))
    return cells
