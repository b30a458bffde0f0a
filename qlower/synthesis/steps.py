"""Moves, inverts and expands sequences of steps, the gate table's form of a small circuit."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from qlower.ir.angles import Angle, simplified
from qlower.ir.gates import GATES, Rule, Step


def step(name: str, *wires: int) -> Step:
    return name, (), wires


def turn(name: str, angle: Angle, *wires: int) -> list[Step]:
    """A gate of one parameter, or nothing where that is zero."""
    angle = simplified(angle)
    return [] if angle == 0 else [(name, (angle,), wires)]


def moved(steps: Iterable[Step], wires: Sequence[int]) -> list[Step]:
    """`steps` with each wire `i` replaced by `wires[i]`."""
    return [(name, angles, tuple([wires[i] for i in on])) for name, angles, on in steps]


def applied(rule: Rule, to: Step) -> list[Step]:
    _, angles, wires = to
    return [
        (name, tuple(map(simplified, new)), tuple([wires[i] for i in on]))
        for name, new, on in rule(*angles)
    ]


def inverted(steps: Sequence[Step]) -> list[Step]:
    return [part for item in reversed(steps) for part in applied(GATES[item[0]].inverse, item)]


def conjugated(outer: Sequence[Step], inner: Sequence[Step]) -> list[Step]:
    """`outer`, `inner`, and then the inverse of `outer`."""
    return [*outer, *inner, *inverted(outer)] if inner else []


def expanded(steps: Iterable[Step], keep: Container[str]) -> list[Step]:
    """Follows each gate's first rule until it reaches `keep`, `u`, `cx` or `gphase`."""
    out: list[Step] = []
    for item in steps:
        if item[0] in keep or item[0] in ("u", "cx", "gphase"):
            out.append(item)
        else:
            out += expanded(applied(GATES[item[0]].rules[0], item), keep)
    return out
