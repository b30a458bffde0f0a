"""Says what is wrong with a type, or with the data of a constant."""

from __future__ import annotations

import re
from typing import assert_never

from qlower.diagnostics import Span
from qlower.ir import numerics
from qlower.ir.types import Type
from qlower.ir.values import Data, Duration
from qlower.limits import Limits

DEEPEST_TYPE = 100
"""Types and their data are walked by plain recursion everywhere, so they must stay shallow."""

_SURROGATE = re.compile("[\ud800-\udfff]")


def type_fault(of: Type, limits: Limits, span: Span | None, depth: int = 0) -> str | None:
    """None for a well-formed type. Raises `CompileError` for one that passes a limit."""
    if depth > DEEPEST_TYPE:
        return f"a type is nested more than {DEEPEST_TYPE} deep"
    for item in of.items:
        if fault := type_fault(item, limits, span, depth + 1):
            return fault
    size = of.size
    match of.kind:
        case "bool" | "duration" | "string" | "qubit" | "callable" | "tuple":
            fits = size is None
        case "int":
            fits = size is None or size > 0
        case "uint" | "angle":
            fits = size is not None and size > 0
        case "bits":
            fits = size is not None and size >= 0
        case "bit":
            fits = size == 1
        case "float" | "complex":
            fits = size in (16, 32, 64)
        case "array":
            if len(of.items) != 1:
                return "an array type has one element type"
            fits = size is None or size >= 0
        case _:
            assert_never(of.kind)
    if not fits or (of.items and not of.is_aggregate):
        return f"there is no type `{of}`"
    if of.is_word:
        limits.check("array_size" if of.is_bits else "integer_width", size or 0, span)
    elif of.kind == "array":
        limits.check("array_size", _elements(of), span)
    return None


def _elements(of: Type) -> int:
    """The product of the lengths along the longest way into `of`."""
    inner = max(map(_elements, of.items), default=1)
    return inner * (of.size or 1) if of.kind == "array" else inner


def is_text(data: object) -> bool:
    """A lone surrogate could not be written to any output file."""
    return type(data) is str and (data.isascii() or not _SURROGATE.search(data))


def data_fits(data: Data, of: Type, qubits: range, limits: Limits) -> bool:
    """Whether `data` is what `qlower.ir.values` prescribes for the type `of`."""
    match of.kind:
        case "qubit":
            return data is None or (type(data) is int and data in qubits)
        case "bool":
            return type(data) is bool
        case "int" | "uint" | "angle" | "bit" | "bits":
            if type(data) is not int:
                return False
            if of.size is None:
                return data.bit_length() <= limits.integer_width
            if of.kind == "int":
                return (~data if data < 0 else data).bit_length() < of.size
            return data >= 0 and data.bit_length() <= of.size
        case "float":
            return type(data) is float and _is_rounded(data, of.width)
        case "complex":
            return type(data) is complex and all(
                _is_rounded(part, of.width) for part in (data.real, data.imag)
            )
        case "duration":
            return type(data) is Duration and {type(data.ns), type(data.dt)} <= {float, int}
        case "string":
            return is_text(data) and len(data) <= limits.array_size
        case "callable":
            return data is None
        case "array":
            return (
                type(data) is tuple
                and of.size in (None, len(data))
                and len(data) <= limits.array_size
                # Rows are often one shared tuple, which is looked at once.
                and all(
                    data_fits(item, of.element, qubits, limits)
                    for item in {id(item): item for item in data}.values()
                )
            )
        case "tuple":
            return (
                type(data) is tuple
                and len(data) == len(of.items)
                and all(
                    data_fits(*pair, qubits, limits) for pair in zip(data, of.items, strict=True)
                )
            )
        case _:
            assert_never(of.kind)


def _is_rounded(value: float, width: int) -> bool:
    return value != value or numerics.round_real(value, width) == value
