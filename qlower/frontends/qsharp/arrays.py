"""Lowers reading and replacing the elements and slices of Q# arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from qlower.frontends.qsharp import syntax as s
from qlower.frontends.qsharp import types as t
from qlower.frontends.qsharp.calls import call_library
from qlower.frontends.qsharp.emitter import ONE, ZERO
from qlower.ir import types as ir
from qlower.ir.values import Const, Operand

if TYPE_CHECKING:
    from qlower.frontends.qsharp.lowering import Lowering


class Slice(NamedTuple):
    """An end that is None is the array's."""

    start: Operand | None
    step: Operand
    stop: Operand | None


class Place(NamedTuple):
    """An evaluated index, and the type of the array's elements."""

    key: Operand | Slice
    item: t.Type


def place(lowering: Lowering, index: s.Expression, array: s.Expression) -> Place:
    of, by = t.underlying(lowering.type(array)), t.underlying(lowering.type(index))
    assert isinstance(of, t.Array)
    if by == t.INT:
        return Place(lowering.value(index), of.item)
    (start, step, stop), has = lowering.range_parts(index), t.RANGES[by]
    ends = Slice(start if "Start" in has else None, step, stop if "End" in has else None)
    return Place(ends, of.item)


def picked(lowering: Lowering, array: Operand, at: Place) -> Operand:
    """Today's Q# counts a negative index from the end."""
    b, index, may_wrap = lowering.b, at.key, not lowering.is_classic
    if not isinstance(index, Slice):
        if may_wrap and not lowering.is_natural(index):
            index = b.same("wrap_index", index, b.length(array))
        return b.compute("extract", array.type.element, array, index)
    ends = _closed(lowering, array, index)
    if may_wrap and not counts_naturally(lowering, *ends):
        return call_library(lowering, "WrappedSlice", [array, b.joined(list(ends))], at.item)
    return b.same("slice", array, *ends)


def descend(lowering: Lowering, array: Operand, places: Sequence[Place]) -> list[Operand]:
    """`array`, and what each index in turn picks."""
    levels = [array]
    for at in places:
        levels.append(picked(lowering, levels[-1], at))
    return levels


def updated(lowering: Lowering, array: Operand, at: Place, new: Operand) -> Operand:
    if not isinstance(at.key, Slice):
        return lowering.b.same("insert", array, at.key, new)
    indices = lowering.b.joined(list(_closed(lowering, array, at.key)))
    return call_library(lowering, "WithSlice", [array, indices, new], at.item)


def counts_naturally(lowering: Lowering, start: Operand, step: Operand, stop: Operand) -> bool:
    """Whether the range is known to hold no negative number."""
    return isinstance(step, Const) and lowering.is_natural(start if step.value > 0 else stop)


def _closed(lowering: Lowering, array: Operand, ends: Slice) -> tuple[Operand, Operand, Operand]:
    b = lowering.b

    def end(given: Operand | None, is_first_upwards: bool) -> Operand:
        if given:
            return given
        is_first = b.test("gt" if is_first_upwards else "lt", ends.step, ZERO)
        if isinstance(is_first, Const) and is_first.value:
            return ZERO
        last = b.same("sub", b.length(array), ONE)
        if isinstance(is_first, Const):
            return last
        return b.compute("select", ir.INT, is_first, ZERO, last)

    return end(ends.start, True), ends.step, end(ends.stop, False)
