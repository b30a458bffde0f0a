"""Prepares a module for drawing: as written, but with its classical part resolved."""

from __future__ import annotations

from dataclasses import replace

from qlower.diagnostics import CompileError
from qlower.drawing import draw_svg
from qlower.ir.module import Module
from qlower.passes.place_measurements import place_measurements
from qlower.passes.remove_dead_code import remove_dead_code
from qlower.passes.specialize import specialize
from qlower.recursion import deep_recursion

_MOST_OPS_IN_A_NOTEBOOK = 2_000


def drawable(module: Module) -> Module:
    return place_measurements(remove_dead_code(specialize(module, "keep_long")))


def notebook_picture(module: Module) -> str | None:
    """None for a module that is too large or does not compile: Jupyter then shows its text."""
    limits = replace(module.context.limits, ops=_MOST_OPS_IN_A_NOTEBOOK)
    small = replace(module, context=replace(module.context, limits=limits, warnings={}))
    try:
        with deep_recursion():
            return draw_svg(drawable(small))
    except CompileError:
        return None
