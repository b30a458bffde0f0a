"""Puts all measurements into one bit register, for a device that reports only one."""

from __future__ import annotations

from dataclasses import replace

from qlower.ir import ops
from qlower.ir.module import Module, Variable
from qlower.ir.results import BITS_NAME
from qlower.ir.traversal import rewrite_ops, walk
from qlower.ir.types import bits_of
from qlower.ir.values import Const, integer

_MOST_NAMED = 8


def merge_registers(module: Module, device: str) -> Module:
    """Results come first, in the order declared. The module has no feedback."""
    measured = {op.variable for op in walk(module.ops) if isinstance(op, ops.Measure)}
    registers = [
        variable
        for variable in module.variables.values()
        if variable.type.is_bits and (variable.is_result or variable.name in measured)
    ]
    if len(registers) < 2 or len(measured) < 2:
        return module
    registers.sort(key=lambda variable: not variable.is_result)
    starts, size = {}, 0
    for variable in registers:
        starts[variable.name] = size
        size += variable.type.width
    results = [variable for variable in registers if variable.is_result]
    name = results[0].name if len(results) == 1 else module.unused_name(f"{BITS_NAME}s")

    def merged(op: ops.Op) -> ops.Op:
        if not isinstance(op, ops.Measure) or op.variable is None or op.variable not in starts:
            return op
        assert op.index is None or isinstance(op.index, Const)
        index = starts[op.variable] + (op.index.value if op.index else 0)
        return replace(op, variable=name, index=integer(index))

    result = rewrite_ops(module, lambda body: [merged(op) for op in body])
    result.variables = {key: v for key, v in module.variables.items() if key not in starts}
    first = registers[0]
    result.variables[name] = Variable(name, bits_of(size), first.role, span=first.span)
    if results:
        parts = [f"`{v.name}` from {starts[v.name]}" for v in results[:_MOST_NAMED]]
        module.context.warn(
            "W0612",
            f"`{device}` reports one bit register, so `{name}` holds all {size} measured bits",
            results[min(1, len(results) - 1)].span,
            f"read {', '.join(parts)}" + ", and so on" * (len(results) > _MOST_NAMED),
        )
    return result
