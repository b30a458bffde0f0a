"""Operands: SSA values, and constants with the Python data that stands for each type.

| Type | Data |
|---|---|
| `bool` | `bool` |
| `int`, `uint` | `int`, within the type's range |
| `bit`, `bits`, `angle` | `int`: the bit pattern, with index 0 the least significant |
| `float`, `complex`, `string` | `float`, `complex`, `str` |
| `duration` | `Duration` |
| `qubit` | `int`: virtual qubit n is n, physical qubit n is `~n`. `None` refers to nothing |
| `callable` | only `None`, which refers to nothing: callables are made by `Closure` ops |
| `array`, `tuple` | `tuple`. The evaluator may also give a `Vector`, which `freeze` undoes |
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

from qlower.ir.types import BOOL, FLOAT, INT, QUBIT, STRING, Type

Data: TypeAlias = Any
"""What a value is at run time. The `Type` beside it says which Python type that is."""


@dataclass(frozen=True, slots=True)
class Duration:
    """A sum of real time and of device samples, whose length only the device knows."""

    ns: float = 0.0
    dt: float = 0.0


@dataclass(slots=True, eq=False)
class Value:
    """Defined once, by an op or as a region's argument. Compared by identity."""

    type: Type
    name: str = ""
    """A hint for printing, which need not be unique."""


@dataclass(slots=True, unsafe_hash=True)
class Const:
    """Shared freely between ops, so never changed. It is not frozen only for speed."""

    type: Type
    value: Data


Operand: TypeAlias = Value | Const

TRUE = Const(BOOL, True)
FALSE = Const(BOOL, False)

_ZEROS: dict[str, Data] = {
    "bool": False,
    "float": 0.0,
    "complex": 0j,
    "duration": Duration(),
    "string": "",
    "qubit": None,
    "callable": None,
}


def integer(value: int) -> Const:
    return Const(INT, value)


def real(value: float) -> Const:
    return Const(FLOAT, float(value))


def string(value: str) -> Const:
    return Const(STRING, value)


def qubit(index: int) -> Const:
    return Const(QUBIT, index)


def physical_qubit(number: int) -> Const:
    return Const(QUBIT, ~number)


def zero(of: Type) -> Data:
    """What a variable of this type starts as."""
    if of.kind == "array":
        return (zero(of.element),) * (of.size or 0)
    if of.kind == "tuple":
        return tuple(map(zero, of.items))
    return _ZEROS.get(of.kind, 0)


def freeze(data: Data, of: Type) -> Data:
    """`data` with plain tuples throughout, as a `Const` holds it."""
    if of.kind == "tuple":
        return tuple(freeze(item, kind) for item, kind in zip(data, of.items, strict=True))
    if of.kind != "array":
        return data
    if of.element.is_aggregate:
        return tuple(freeze(item, of.element) for item in data)
    return tuple(data)
