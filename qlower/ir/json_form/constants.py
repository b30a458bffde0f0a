"""The data of constants as JSON values that any JSON reader keeps exactly."""

from __future__ import annotations

import math
import re
from typing import assert_never

from qlower.ir import numerics
from qlower.ir.types import FLOAT, Type
from qlower.ir.values import Data, Duration

_EXACT_BITS = 53
_HEXADECIMAL = re.compile("-?0x[0-9a-fA-F]+")
_PHYSICAL = re.compile(r"\$[0-9]{1,18}")


def encode(data: Data, of: Type) -> Data:
    match of.kind:
        case "qubit":
            return data if data is None or data >= 0 else f"${~data}"
        case "float":
            return float(data) if math.isfinite(data) else repr(data)
        case "bool" | "string" | "callable":
            return data
        case "int" | "uint" | "angle" | "bit" | "bits":
            return data if data.bit_length() <= _EXACT_BITS else hex(data)
        case "complex":
            return [encode(data.real, FLOAT), encode(data.imag, FLOAT)]
        case "duration":
            return [encode(data.ns, FLOAT), encode(data.dt, FLOAT)]
        case "array":
            return [encode(item, of.element) for item in data]
        case "tuple":
            return list(map(encode, data, of.items))
        case _:
            assert_never(of.kind)


def decode(given: Data, of: Type) -> Data:
    """Raises `ValueError` for the wrong shape. The verifier checks ranges and lengths."""
    match of.kind, given:
        case ("qubit" | "callable", None) | ("bool", bool()) | ("string", str()):
            return given
        case _, bool():
            pass
        case "qubit", int() if given >= 0:
            return given
        case "qubit", str() if _PHYSICAL.fullmatch(given):
            return ~int(given[1:])
        case "float", float() | "nan" | "inf" | "-inf":
            return float(given)
        case "float", int():
            return numerics.real_of_integer(given, 64)
        case _, int() if of.is_word:
            return given
        case _, str() if of.is_word and _HEXADECIMAL.fullmatch(given):
            return int(given, 16)
        case "complex" | "duration", [_, _]:
            first, second = decode(given[0], FLOAT), decode(given[1], FLOAT)
            return complex(first, second) if of.kind == "complex" else Duration(first, second)
        case "array", list():
            return tuple([decode(item, of.element) for item in given])
        case "tuple", list() if len(given) == len(of.items):
            return tuple(map(decode, given, of.items))
    raise ValueError(f"this is not a constant of type {of}")
