"""Unrolls the loops whose count is known, folding each turn as it is copied."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat

from qlower.ir import ops
from qlower.ir.evaluator import inclusive_range
from qlower.ir.module import Module
from qlower.ir.ops import Op
from qlower.ir.traversal import rewrite_bodies, walk
from qlower.ir.values import Const, Operand
from qlower.passes.copying import enclose
from qlower.passes.fold_constants import Folder

MOST_UNDECIDED_TURNS = 64


def unroll_loops(module: Module) -> Module:
    """Calls are not looked into, so a count that a call gives needs `inline_calls` first."""
    return rewrite_bodies(module, _Unroller(module).region)


class _Unroller(Folder):
    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self._turn_labels: dict[int, int] = {}
        """For the new label of each loop being unrolled, the label that ends its current turn."""
        self._unbounded: set[Op] = set()
        self._steps = 0

    def op(self, op: Op, out: list[Op]) -> None:
        self._steps += 1
        if isinstance(op, ops.Continue) and self.labels[op.label] in self._turn_labels:
            label = self._turn_labels[self.labels[op.label]]
            out.append(ops.Break(label, tuple(map(self.use, op.values)), op.span))
        elif not (isinstance(op, ops.For | ops.Loop) and self._unroll(op, out)):
            super().op(op, out)

    def _counters(self, loop: ops.For | ops.Loop) -> Iterable[tuple[Operand, ...]] | None:
        """For each turn, the arguments that come before the state."""
        if isinstance(loop, ops.Loop):
            return None if loop in self._unbounded else repeat(())
        match self.use(loop.start), self.use(loop.step), self.use(loop.stop):
            case Const(of, start), Const(_, step), Const(_, stop) if step:
                return ((Const(of, i),) for i in inclusive_range(start, step, stop))
        return None

    def _unroll(self, loop: ops.For | ops.Loop, out: list[Op]) -> bool:
        counters = self._counters(loop)
        if counters is None:
            return False
        outer, label = self.labels, self.new_label()
        self.labels = outer | {loop.label: label}
        state: Sequence[Operand] | None = [self.use(init) for init in loop.inits]
        turns: list[Op] = []
        undecided = 0
        for counter in counters:
            if state is None or undecided > MOST_UNDECIDED_TURNS:
                break
            self._steps += 1
            self.module.context.limits.check("steps", self._steps, loop.span)
            self.bind(loop.body.args, [*counter, *state])
            self._turn_labels[label] = self.new_label()
            turn: list[Op] = []
            yields = self.splice(loop.body, turn)
            state = enclose(self._turn_labels[label], turn, yields, loop.results, turns, loop.span)
            if not counter:
                undecided += _may_leave(turn, self._turn_labels[label])
        self.labels = outer
        if state is not None and isinstance(loop, ops.Loop):
            self._unbounded.add(loop)
            return False
        self.bind(loop.results, enclose(label, turns, state, loop.results, out, loop.span))
        return True


def _may_leave(turn: list[Op], turn_label: int) -> bool:
    """Labels are given out in order, so a lower one belongs to the loop or to what is around it."""
    return any(
        isinstance(op, ops.Return | ops.Halt | ops.Fail)
        or (isinstance(op, ops.Break | ops.Continue) and op.label < turn_label)
        for op in walk(turn)
    )
