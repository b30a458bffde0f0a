"""Machine arithmetic in Python: integers that wrap, and IEEE reals that never raise."""

from __future__ import annotations

import cmath
import math
import struct
from collections.abc import Callable
from fractions import Fraction

from qlower.ir.types import Type
from qlower.ir.values import Data

_FORMATS = {16: "e", 32: "f"}
_COMPLEX_NAN = complex(math.nan, math.nan)


def narrowing(to: Type) -> Callable[[Data], Data] | None:
    """What brings an exact result into the type `to`; None where nothing need be done."""
    width = to.size
    if width is None or to.is_aggregate:
        return None
    if to.is_word:
        mask, half = (1 << width) - 1, 1 << width - 1 if width else 0
        if to.kind == "int":
            return lambda x: x if -half <= x < half else (x + half & mask) - half
        return lambda x: x & mask
    if width == 64:
        return None
    if to.kind == "float":
        return lambda x: round_real(x, width)
    return lambda x: complex(round_real(x.real, width), round_real(x.imag, width))


def round_real(value: float, width: int) -> float:
    if width == 64:
        return value
    try:
        return float(struct.unpack(_FORMATS[width], struct.pack(_FORMATS[width], value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def real_of_integer(value: int, width: int) -> float:
    """Rounds once: going through a double first could round twice."""
    excess = abs(value).bit_length() - {16: 11, 32: 24, 64: 53}[width]
    if excess > 0:
        value = round(Fraction(value, 1 << excess)) << excess
    try:
        return round_real(float(value), width)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def angle_of_real(value: float, real_width: int, width: int) -> int:
    """The nearest angle, with ties to even. A turn is 2π as the real's own type rounds it."""
    turn = round_real(math.tau, real_width)
    return round(Fraction(math.fmod(value, turn) / turn) * (1 << width)) % (1 << width)


def real_of_angle(pattern: int, width: int) -> float:
    return math.tau * (pattern / (1 << width))


def resize_angle(pattern: int, old: int, new: int) -> int:
    return round(Fraction(pattern << new, 1 << old)) % (1 << new)


def divide(a: float, b: float) -> float:
    if b:
        return a / b
    return math.copysign(math.inf, a) * math.copysign(1, b) if a and a == a else math.nan


def divide_complex(a: complex, b: complex) -> complex:
    return a / b if b else complex(divide(a.real, b.real), divide(a.imag, b.real))


def remainder(a: float, b: float) -> float:
    return math.fmod(a, b) if b and not math.isinf(a) else math.nan


def power(a: float, b: float) -> float:
    try:
        return math.pow(a, b)
    except (OverflowError, ValueError):
        if a < 0 and b % 1:
            return math.nan
        return math.copysign(math.inf, a) if b % 2 == 1 else math.inf


def power_complex(a: complex, b: complex) -> complex:
    try:
        return a**b
    except (OverflowError, ZeroDivisionError):
        return _COMPLEX_NAN


def magnitude(value: complex) -> float:
    return math.hypot(value.real, value.imag)


def real_function(name: str) -> Callable[[float], float]:
    """The function of `math` called `name`, with C's answers where Python raises."""
    function = getattr(math, name)

    def total(x: float) -> float:
        if name in ("floor", "ceil"):
            return math.copysign(function(x), x) if math.isfinite(x) else x
        try:
            return float(function(x))
        except OverflowError:
            return math.copysign(math.inf, x) if name == "sinh" else math.inf
        except ValueError:
            if name == "atanh" and abs(x) == 1:
                return math.copysign(math.inf, x)
            return -math.inf if name == "log" and x == 0 else math.nan

    return total


def complex_function(name: str) -> Callable[[complex], complex]:
    function = getattr(cmath, name)

    def total(x: complex) -> complex:
        try:
            return complex(function(x))
        except (OverflowError, ValueError):
            return complex(-math.inf, 0) if name == "log" and x == 0 else _COMPLEX_NAN

    return total
