"""Specialises for -O0, where an output that has loops keeps the program's own."""

from __future__ import annotations

from qlower.diagnostics import CompileError
from qlower.ir.module import Module
from qlower.ir.traversal import has_loops
from qlower.limits import LIMIT_CODE
from qlower.passes.specialize import specialize


def specialize_keeping_loops(module: Module) -> Module:
    """The program is first unrolled, if it is small enough, to give the same verdicts as -O1.

    Only unrolling finds an index that leaves its range in a later turn, or that a register which
    a loop writes holds compile-time values alone.
    """
    if not has_loops(module):
        return specialize(module)
    try:
        unrolled = specialize(module, "keep_long")
    except CompileError as fault:
        if fault.diagnostics[0].code != LIMIT_CODE:
            raise
        return specialize(module, "keep")
    module = module.copy()
    module.variables = {name: unrolled.variables[name] for name in module.variables}
    try:
        return specialize(module, "keep")
    except CompileError:  # Something after a loop needs a value that only unrolling finds.
        return unrolled
