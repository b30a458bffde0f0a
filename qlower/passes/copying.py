"""Copies regions with new values and labels, for the passes that rewrite as they copy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qlower.diagnostics import Span
from qlower.ir import ops
from qlower.ir.module import Module
from qlower.ir.ops import Op, Region
from qlower.ir.traversal import map_operands, map_regions, map_results, walk
from qlower.ir.values import Operand, Value


class Copier:
    """A subclass overrides `op` for the ops that it rewrites."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.values: dict[Value, Operand] = {}
        self.labels: dict[int, int] = {}
        self.size = 0
        self._last_label = -1

    def new_label(self) -> int:
        self._last_label += 1
        return self._last_label

    def use(self, operand: Operand) -> Operand:
        return self.values[operand] if isinstance(operand, Value) else operand

    def define(self, value: Value) -> Value:
        self.values[value] = new = Value(value.type, value.name)
        return new

    def bind(self, values: Sequence[Value], operands: Sequence[Operand] | None) -> None:
        if operands is not None:
            self.values.update(zip(values, operands, strict=True))

    def region(self, region: Region) -> Region:
        copy = Region(args=tuple([self.define(arg) for arg in region.args]))
        copy.yields = self.splice(region, copy.ops) or ()
        return copy

    def splice(self, region: Region, out: list[Op]) -> tuple[Operand, ...] | None:
        """Copy a region's ops to `out`. Gives what it yields, or None after an exit."""
        for op in region.ops:
            self.op(op, out)
            if out and isinstance(out[-1], ops.EXITS):
                return None
        return tuple([self.use(operand) for operand in region.yields])

    def op(self, op: Op, out: list[Op]) -> None:
        self.size += 1
        self.module.context.limits.check("ops", self.size, op.span)
        copy, outer = map_operands(op, self.use), self.labels
        if isinstance(copy, ops.Break | ops.Continue):
            copy = replace(copy, label=self.labels[copy.label])
        elif isinstance(copy, ops.For | ops.Loop | ops.Block):
            self.labels = outer | {copy.label: self.new_label()}
            copy = replace(copy, label=self.labels[copy.label])
        copy = map_regions(copy, self.region)
        self.labels = outer
        copy = map_results(copy, self.define)
        # Analyses tell ops apart by identity, so only a gate may stand in two places.
        out.append(replace(op) if copy is op and type(op) is not ops.Gate else copy)


def enclose(
    label: int,
    body: list[Op],
    yields: Sequence[Operand] | None,
    like: Sequence[Value],
    out: list[Op],
    span: Span | None,
) -> Sequence[Operand] | None:
    """Append `body`, in a `Block` only if it has a conditional `Break` to `label`.

    Gives the values that come out, of the types of `like`, or None if no path does.
    """
    if body and isinstance(last := body[-1], ops.Break) and last.label == label:
        body, yields = body[:-1], last.values
    if not any(isinstance(op, ops.Break) and op.label == label for op in walk(body)):
        out += body
        return yields
    results = tuple([Value(value.type, value.name) for value in like])
    out.append(ops.Block(label, Region(body, tuple(yields or ())), results, span))
    return results
