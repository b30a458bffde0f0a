"""Finds how far apart the ends of a range are, where they vary together: `n * i : n * (i + 1)`."""

from __future__ import annotations

from qlower.frontends.openqasm import syntax
from qlower.frontends.openqasm.literals import literal
from qlower.frontends.openqasm.places import Fixed, Place
from qlower.frontends.openqasm.state import Lowering
from qlower.frontends.openqasm.types import MACHINE_WIDTH, width

_Sum = dict[str, int]
"""The multiple of each variable, with the constant term under the empty name."""


def distance(cx: Lowering, node: syntax.Range) -> int | None:
    """The stop less the start, if that is a constant."""
    start, stop = (end and _terms(cx, end)[0] for end in (node.start, node.stop))
    if start is None or stop is None:
        return None
    difference = _added(stop, start, -1)
    return None if difference.keys() - {""} else difference.get("", 0)


def _added(a: _Sum, b: _Sum, factor: int) -> _Sum:
    return {name: n for name in a | b if (n := a.get(name, 0) + factor * b.get(name, 0))}


def _terms(cx: Lowering, node: syntax.Expression) -> tuple[_Sum | None, bool]:
    """The sum, unless it could wrap at a narrow width, and whether its type is wide."""
    match node:
        case syntax.Word("INTEGER"):
            return {"": literal(cx, node).known or 0}, True
        case syntax.Word("NAME", name):
            binding = cx.scopes.find(name)
            place = binding and binding.symbol
            if isinstance(place, Place) and place.type.is_integer:
                known = place.value(cx).known if isinstance(place, Fixed) else None
                return {name: 1} if known is None else {"": known}, width(
                    place.type
                ) >= MACHINE_WIDTH
        case syntax.Binary(left, syntax.Word(text="+" | "-" | "*" as symbol), right):
            (a, wide_a), (b, wide_b) = _terms(cx, left), _terms(cx, right)
            if a is not None and b is not None and (wide_a or wide_b):
                if symbol != "*":
                    return _added(a, b, 1 if symbol == "+" else -1), True
                for factor, other in ((a, b), (b, a)):
                    if not factor.keys() - {""}:
                        return _added({}, other, factor.get("", 0)), True
    return None, False
