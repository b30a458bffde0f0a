"""Evaluates operations on constants, and takes the known side of a branch."""

from __future__ import annotations

from qlower.ir import ops
from qlower.ir.evaluator import EvaluationError, evaluate
from qlower.ir.module import Module
from qlower.ir.ops import Op
from qlower.ir.traversal import rewrite_bodies
from qlower.ir.values import Const
from qlower.passes.copying import Copier


def fold_constants(module: Module) -> Module:
    """An operation that would fail stays, since nothing here knows whether a run reaches it."""
    return rewrite_bodies(module, Folder(module).region)


class Folder(Copier):
    def op(self, op: Op, out: list[Op]) -> None:
        if isinstance(op, ops.Compute) and (folded := self._folded(op)):
            self.values[op.result] = folded
        elif isinstance(op, ops.If) and isinstance(known := self.use(op.condition), Const):
            self.bind(op.results, self.splice(op.then if known.value else op.otherwise, out))
        else:
            super().op(op, out)

    def _folded(self, op: ops.Compute) -> Const | None:
        args = [arg for arg in map(self.use, op.args) if isinstance(arg, Const)]
        if len(args) < len(op.args):
            return None
        try:
            return evaluate(op.opcode, op.result.type, args, self.module.context.limits)
        except EvaluationError:
            return None
