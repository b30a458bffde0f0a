"""Blocks: units in order, each with its own chance of an error."""

from __future__ import annotations

from collections.abc import Sequence

from qlower.diagnostics import CompileError
from qlower.frontends.cqasm import syntax
from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.meanings import NULL, Meaning, Spread, Val
from qlower.frontends.cqasm.places import value_of


def block(cx: Analysis, unit: syntax.Block, used: bool) -> Meaning:
    with cx.scoped():
        return sequence(cx, unit.inner, used)


def body(cx: Analysis, unit: syntax.Unit, used: bool) -> Val:
    """The body of a branch, loop or function, whose braces are the frame's own scope."""
    inner = unit.inner if isinstance(unit, syntax.Block) else unit
    return value_of(cx, sequence(cx, inner, used), unit.span)


def sequence(cx: Analysis, inner: syntax.Unit | None, used: bool) -> Meaning:
    """`;` and `,` both run their units from left to right. The last gives the value."""
    units: list[syntax.Unit | None] = []
    for part in inner.items if isinstance(inner, syntax.Semicolons) else [inner]:
        if isinstance(part, syntax.Commas):
            units += [*part.items, None] if part.trailing else part.items
        else:
            units.append(part)
    run_each(cx, units[:-1])
    last = NULL if units[-1] is None else cx.analyse(units[-1], used)
    if isinstance(last, Spread):
        return last.items[-1] if last.items else NULL
    return last


def run_each(cx: Analysis, units: Sequence[syntax.Unit | None]) -> None:
    for unit in units:
        try:
            if isinstance(unit, syntax.Commas):
                run_each(cx, unit.items)
            elif unit and not isinstance(meaning := cx.analyse(unit, False), Val | Spread):
                value_of(cx, meaning, unit.span)
        except CompileError as fault:
            if cx.mode.dead and not fault.diagnostics:
                raise
            cx.report(fault)
