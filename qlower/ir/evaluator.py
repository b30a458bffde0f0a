"""The meaning of each classical opcode, for folding, constant expressions and the interpreter.

`docs/ir.md` has the table of opcodes and the types that each takes.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias, assert_never

from qlower.ir import numerics, vector
from qlower.ir.ops import Opcode
from qlower.ir.types import BOOL, FLOAT, STRING, Type
from qlower.ir.values import Const, Data, Duration, freeze
from qlower.limits import Limits

Kernel: TypeAlias = Callable[..., Data]

_DEFAULT_LIMITS = Limits()
_INTEGER = re.compile(r"[-+]?[0-9]{1,4000}")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)


class EvaluationError(Exception):
    """The operation fails on these values, as it would when the program runs."""


class TooLargeError(EvaluationError):
    """The result would pass the limit that the one argument names."""


class DeviceDependentError(EvaluationError):
    """The result depends on the length of the device's sample, so it is left to the device."""


class IllTypedError(Exception):
    """The opcode does not take these types."""


def brief(number: int) -> str:
    """An integer for a message: Python refuses to print one of many thousands of digits."""
    return str(number) if number.bit_length() <= 128 else f"{Decimal(number):.3e}"


def evaluate(
    opcode: Opcode, result: Type, args: Sequence[Const], limits: Limits = _DEFAULT_LIMITS
) -> Const:
    run = kernel(opcode, result, tuple([arg.type for arg in args]), limits)
    data = run(*[arg.value for arg in args])
    return Const(result, freeze(data, result) if result.items else data)


@lru_cache(maxsize=4096)
def kernel(
    opcode: Opcode, result: Type, args: tuple[Type, ...], limits: Limits = _DEFAULT_LIMITS
) -> Kernel:
    """The function from the arguments' data to the result's. Raises `IllTypedError`."""
    run = _choose(opcode, result, args, limits) if args or opcode == "pack" else None
    if run is None:
        raise IllTypedError(f"`{opcode}` does not make {result} of ({', '.join(map(str, args))})")
    return run


def _choose(opcode: Opcode, to: Type, args: tuple[Type, ...], limits: Limits) -> Kernel | None:
    match opcode:
        case (
            "add" | "sub" | "mul" | "div" | "div_trunc" | "rem_trunc" | "div_floor" | "mod_floor"
            | "pow" | "min" | "max" | "atan2" | "make_complex"
        ):  # fmt: skip
            return _narrowed(_binary(opcode, to, *args, limits), to) if len(args) == 2 else None
        case (
            "neg" | "abs" | "sqrt" | "exp" | "log" | "sin" | "cos" | "tan" | "asin" | "acos"
            | "atan" | "sinh" | "cosh" | "tanh" | "asinh" | "acosh" | "atanh" | "floor" | "ceil"
            | "real" | "imag"
        ):  # fmt: skip
            return _narrowed(_unary(opcode, to, args[0]), to, 1) if len(args) == 1 else None
        case "and" | "or" | "xor" | "not" | "shl" | "shr" | "rotl" | "popcount":
            return _bitwise(opcode, to, args, limits)
        case "eq" | "ne" | "lt" | "le" | "gt" | "ge":
            fits = to == BOOL and len(args) == 2 and args[0].matches(args[1])
            return _comparison(opcode, args[0]) if fits else None
        case "select":
            fits = len(args) == 3 and args[0] == BOOL and all(map(to.matches, args[1:]))
            return (lambda test, a, b: a if test else b) if fits else None
        case "cast":
            return _cast(args[0], to) if len(args) == 1 else None
        case "pack":
            return _pack(to, args)
        case "extract" | "insert" | "wrap_index":
            return _indexing(opcode, to, args) if len(args) > 1 and args[1].is_integer else None
        case "length" | "concat" | "repeat" | "slice":
            return _sequence(opcode, to, args, limits)
        case "format" | "format_positional" | "parse":
            return _text(opcode, to, args[0]) if len(args) == 1 else None
        case _:
            assert_never(opcode)


def _narrowed(run: Kernel | None, to: Type, arity: int = 2) -> Kernel | None:
    narrow = numerics.narrowing(to)
    if run is None or narrow is None:
        return run
    return (lambda a, b: narrow(run(a, b))) if arity == 2 else (lambda a: narrow(run(a)))


# Arithmetic


def _div_trunc(a: int, b: int) -> int:
    if b == 0:
        raise EvaluationError("division by zero")
    return a // b if (a < 0) == (b < 0) else -(-a // b)


_RING: dict[str, Kernel] = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_BINARY: dict[str, dict[str, Kernel]] = {
    "int": {
        **_RING,
        "div_trunc": _div_trunc,
        "rem_trunc": lambda a, b: a % b if a >= 0 < b else a - b * _div_trunc(a, b),
        "div_floor": lambda a, b: a // b if b else 0,
        "mod_floor": lambda a, b: a % b if b else a,
        "min": min,
        "max": max,
    },
    "float": {
        **_RING,
        "div": numerics.divide,
        "rem_trunc": numerics.remainder,
        "pow": numerics.power,
        "atan2": math.atan2,
        "min": min,
        "max": max,
    },
    "complex": {**_RING, "div": numerics.divide_complex, "pow": numerics.power_complex},
    "angle": {"add": operator.add, "sub": operator.sub},
    "duration": {
        "add": lambda a, b: Duration(a.ns + b.ns, a.dt + b.dt),
        "sub": lambda a, b: Duration(a.ns - b.ns, a.dt - b.dt),
    },
}
_BINARY["uint"] = _BINARY["int"]


def _in_one_unit(a: Duration, b: Duration) -> tuple[float, float]:
    if a.dt == b.dt == 0:
        return a.ns, b.ns
    if a.ns == b.ns == 0:
        return a.dt, b.dt
    raise DeviceDependentError("only the device knows how long `dt` is")


_MIXED: dict[tuple[str, str, str, str], Kernel] = {
    ("mul", "angle", "angle", "uint"): operator.mul,
    ("div_trunc", "angle", "angle", "uint"): _div_trunc,
    ("div_trunc", "uint", "angle", "angle"): _div_trunc,
    ("make_complex", "complex", "float", "float"): complex,
    ("mul", "duration", "duration", "float"): lambda a, k: Duration(a.ns * k, a.dt * k),
    ("div", "duration", "duration", "float"): lambda a, k: Duration(
        a.ns and numerics.divide(a.ns, k), a.dt and numerics.divide(a.dt, k)
    ),
    ("div", "float", "duration", "duration"): lambda a, b: numerics.divide(*_in_one_unit(a, b)),
}


def _binary(opcode: str, to: Type, a: Type, b: Type, limits: Limits) -> Kernel | None:
    if opcode == "pow" and to.is_integer and a == to and b.is_integer:
        return lambda base, exponent: _integer_power(base, exponent, to.size, limits)
    if a == b == to:
        run = _BINARY.get(to.kind, {}).get(opcode)
        if run is not None and to.kind == "int" and to.size is None:
            return lambda x, y: _bounded(run(x, y), limits)
        return run
    if len({t.size for t in (to, a, b) if t.kind != "duration"}) == 1:
        return _MIXED.get((opcode, to.kind, a.kind, b.kind))
    return None


def _bounded(value: int, limits: Limits) -> int:
    if value.bit_length() > limits.integer_width:
        raise TooLargeError("integer_width")
    return value


def _integer_power(base: int, exponent: int, width: int | None, limits: Limits) -> int:
    if exponent < 0:
        raise EvaluationError(f"an integer is raised to the negative power {brief(exponent)}")
    if width is not None:
        return pow(base, exponent, 1 << width)
    if (abs(base).bit_length() - 1) * exponent > limits.integer_width:
        raise TooLargeError("integer_width")
    return _bounded(base**exponent, limits)


def _unary(opcode: str, to: Type, of: Type) -> Kernel | None:
    if of.kind == "complex" and opcode in ("real", "imag", "abs"):
        run = numerics.magnitude if opcode == "abs" else operator.attrgetter(opcode)
        return run if to == Type("float", of.size) else None
    if of != to or opcode in ("real", "imag"):
        return None
    if opcode == "neg" and of.kind == "duration":
        return lambda a: Duration(0.0 - a.ns, 0.0 - a.dt)
    if opcode == "neg":
        return operator.neg if of.kind in ("int", "uint", "angle", "float", "complex") else None
    if opcode == "abs":
        return abs if of.kind in ("int", "uint", "float") else None
    if of.kind == "complex" and opcode not in ("floor", "ceil"):
        return numerics.complex_function(opcode)
    return numerics.real_function(opcode) if of.kind == "float" else None


# Bits


def _bitwise(opcode: str, to: Type, args: tuple[Type, ...], limits: Limits) -> Kernel | None:
    width = args[0].size
    if opcode == "popcount":
        if not (len(args) == 1 and args[0].is_word and width and to.is_integer):
            return None
        return _narrowed(lambda a: (a & (1 << width) - 1).bit_count(), to, 1)
    if args[0] != to or not (to.is_word or to == BOOL):
        return None
    if opcode == "not":
        run = operator.not_ if to == BOOL else _narrowed(operator.invert, to, 1)
        return run if len(args) == 1 else None
    if opcode in ("and", "or", "xor"):
        runs = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
        return runs[opcode] if args == (to, to) else None
    if to == BOOL or len(args) != 2 or not args[1].is_integer:
        return None
    if opcode == "shr":
        return lambda a, by: a >> min(_distance(by), a.bit_length())
    if width is None:
        return (lambda a, by: _shift_unbounded(a, by, limits)) if opcode == "shl" else None
    if opcode == "shl":
        return _narrowed(lambda a, by: a << min(_distance(by), width), to)
    mask, turn = (1 << width) - 1, max(width, 1)
    return _narrowed(lambda a, by: a << by % turn | (a & mask) >> width - by % turn, to)


def _distance(by: int) -> int:
    if by < 0:
        raise EvaluationError(f"a shift by the negative distance {brief(by)}")
    return by


def _shift_unbounded(value: int, by: int, limits: Limits) -> int:
    return _bounded(value << min(_distance(by), limits.integer_width), limits)


# Comparison and conversion


def _comparison(opcode: str, of: Type) -> Kernel | None:
    run: Kernel = getattr(operator, opcode)
    if of.kind == "duration":
        return lambda a, b: run(*_in_one_unit(a, b))
    if of.is_word or of.kind in ("bool", "float"):
        return run
    if opcode not in ("eq", "ne") or of.holds("callable"):
        return None
    if of.is_aggregate:
        return _equal if opcode == "eq" else lambda a, b: not _equal(a, b)
    return run


def _equal(a: Data, b: Data) -> bool:
    """Unlike `==` on tuples, this finds a NaN unequal to itself."""
    if isinstance(a, tuple | vector.Vector):
        return len(a) == len(b) and all(map(_equal, a, b))
    return bool(a == b)


def _finite(value: float, to: Type) -> float:
    if not math.isfinite(value):
        raise EvaluationError(f"{value} cannot be converted to {to}")
    return value


def _sized(items: Sequence[Data], length: int | None) -> Sequence[Data]:
    if length is not None and len(items) != length:
        raise EvaluationError(f"{len(items)} elements are given where {length} are needed")
    return items


def _shaped(items: Data, to: Type) -> Data:
    if to.kind == "array":
        _sized(items, to.size)
        if to.element.kind == "array" and to.element.size is not None and len(items):
            _shaped(items[0], to.element)
    return items


def _word_of(bits: Sequence[bool]) -> int:
    return int("".join(["01"[bit] for bit in bits][::-1]) or "0", 2)


def _cast(of: Type, to: Type) -> Kernel | None:
    if of.matches(to):
        return lambda a: _shaped(a, to)
    if of.kind == "array" and of.element == BOOL and to.is_bits:
        return lambda bits: _word_of(_sized(bits, to.size))
    if of.is_bits and to.matches(Type("array", of.size, (BOOL,))):
        return lambda a: tuple([digit == "1" for digit in f"{a:0{of.size}b}"[::-1]])
    if to == BOOL:
        return bool if of.is_word or of.kind in ("float", "complex") else None
    return _narrowed(_convert(of, to), to, 1)


def _convert(of: Type, to: Type) -> Kernel | None:
    whole = of.is_integer or of.is_bits or of == BOOL
    match to.kind, of.kind:
        case "angle", "angle":
            return lambda a: numerics.resize_angle(a, of.width, to.width)
        case "angle", "float":
            return lambda a: numerics.angle_of_real(_finite(a, to), of.width, to.width)
        case ("angle", "bit" | "bits") | ("bit" | "bits", "angle"):
            return int if of.size == to.size else None
        case "int" | "uint", "float":
            return lambda a: int(_finite(a, to))
        case "int" | "uint" | "bit" | "bits", _:
            return int if whole else None
        case "float", "angle":
            return lambda a: numerics.real_of_angle(a, of.width)
        case "float", "float":
            return float
        case "complex", "float" | "complex":
            return complex
        case "float", _ if whole:
            return lambda a: numerics.real_of_integer(a, to.width)
        case "complex", _ if whole:
            return lambda a: complex(numerics.real_of_integer(a, to.width))
    return None


# Aggregates


def checked_index(index: int, length: int) -> int:
    if not 0 <= index < length:
        raise _out_of_range(index, length)
    return index


def _out_of_range(index: int, length: int) -> EvaluationError:
    return EvaluationError(f"index {brief(index)} is out of range for a length of {length}")


def inclusive_range(start: int, step: int, stop: int) -> range:
    if step == 0:
        raise EvaluationError("the step of a range is zero")
    return range(start, stop + (1 if step > 0 else -1), step)


def _pack(to: Type, args: tuple[Type, ...]) -> Kernel | None:
    if to.kind == "tuple":
        fits = to.matches(Type("tuple", None, args))
    else:
        fits = to.size in (None, len(args)) and all(map(to.element.matches, set(args)))
    if fits and to.is_bits:
        return lambda *bits: _word_of(bits)
    return (lambda *items: items) if fits and to.is_aggregate else None


def _extract(items: Sequence[Data], index: int) -> Data:
    if 0 <= index < len(items):
        return items[index]
    raise _out_of_range(index, len(items))


def _wrap_index(index: int, length: int) -> int:
    if -length <= index < length:
        return index % length
    raise _out_of_range(index, length)


def _indexing(opcode: str, to: Type, args: tuple[Type, ...]) -> Kernel | None:
    whole = args[0]
    if opcode == "wrap_index":
        return _wrap_index if args == (to, to) else None
    if len(args) != (2 if opcode == "extract" else 3):
        return None
    item = to if opcode == "extract" else args[2]
    if not any(map(item.matches, whole.items if whole.is_aggregate else (BOOL,))):
        return None
    if opcode == "insert" and not to.matches(whole):
        return None
    if whole.is_aggregate:
        if opcode == "extract":
            return _extract
        return lambda items, i, new: vector.replaced(items, checked_index(i, len(items)), new)
    if not (whole.is_word and (width := whole.size)):
        return None
    if opcode == "extract":
        return lambda word, i: bool(word >> checked_index(i, width) & 1)
    narrow = numerics.narrowing(to) or int
    return lambda word, i, bit: narrow(word & ~(1 << checked_index(i, width)) | bit << i)


def _slice(items: Sequence[Data], start: int, step: int, stop: int) -> Sequence[Data]:
    picked = inclusive_range(start, step, stop)
    if picked:
        checked_index(picked[0], len(items))
        checked_index(picked[-1], len(items))
    return tuple([items[i] for i in picked])


def _sequence(opcode: str, to: Type, args: tuple[Type, ...], limits: Limits) -> Kernel | None:
    def room(length: int) -> int:
        if length > limits.array_size:
            raise TooLargeError("array_size")
        if length < 0:
            raise EvaluationError(f"an array cannot have the length {brief(length)}")
        return length

    def concat(a: Data, b: Data) -> Data:
        room(len(a) + len(b))
        return a + b if to == STRING else vector.joined(a, b)

    alike = [t.kind == to.kind == "array" and t.element.matches(to.element) for t in args]
    if opcode == "length":
        return (
            len
            if len(args) == 1 and args[0].kind in ("array", "string") and to.is_integer
            else None
        )
    if opcode == "slice":
        fits = len(args) == 4 and alike[0] and all(t.is_integer for t in args[1:])
        return _slice if fits else None
    if len(args) != 2:
        return None
    if opcode == "repeat":
        fits = to.kind == "array" and to.element.matches(args[0]) and args[1].is_integer
        return (lambda item, count: (item,) * room(count)) if fits else None
    if all(t.is_bits for t in (to, *args)) and to.size == args[0].width + args[1].width:
        return lambda low, high: low | high << args[0].width
    return concat if all(alike) or to == args[0] == args[1] == STRING else None


# Text


def _positional(value: float) -> str:
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else str(value)
    digits = format(Decimal(repr(value)), "f")
    return digits if "." in digits else digits + ".0"


def _parse(text: str, to: Type) -> Data:
    if not (_REAL if to == FLOAT else _INTEGER).fullmatch(text):
        raise EvaluationError(f"{text!r} is not a number of type {to}")
    value = float(text) if to == FLOAT else int(text)
    if (narrow := numerics.narrowing(to)) and narrow(value) != value:
        raise EvaluationError(f"{text} does not fit in {to}")
    return value


def _text(opcode: str, to: Type, of: Type) -> Kernel | None:
    if opcode == "parse":
        fits = of == STRING and (to.is_integer or to == FLOAT)
        return (lambda text: _parse(text, to)) if fits else None
    if to != STRING:
        return None
    if of.kind == "float":
        return repr if opcode == "format" else _positional
    if of == BOOL:
        return lambda a: "true" if a else "false"
    # Decimal has no cap on digits, as str(int) has.
    return (lambda a: str(Decimal(a))) if of.is_integer else None
