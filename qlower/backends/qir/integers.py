"""Arithmetic on words of at most 64 bits, which avoids each case that LLVM leaves undefined."""

from __future__ import annotations

from qlower.backends.qir.blocks import FALSE, TRUE, Blocks
from qlower.backends.qir.scalars import WORD, bit_of, i64, known_integer
from qlower.ir.types import Type


def wrapped(b: Blocks, value: str, to: Type) -> str:
    spare = WORD - to.width
    if not spare:
        return value
    if to.kind == "int":
        return b.binary("ashr", "i64", b.binary("shl", "i64", value, spare), spare)
    return b.binary("and", "i64", value, (1 << to.width) - 1)


def compared(b: Blocks, opcode: str, of: Type, x: str | int, y: str | int) -> str:
    prefix = "" if opcode in ("eq", "ne") else "s" if of.kind == "int" else "u"
    return b.binary(f"icmp {prefix}{opcode}", "i64", x, y)


def is_zero(b: Blocks, value: str) -> str:
    if (known := known_integer(value)) is not None:
        return FALSE if known else TRUE
    return b.binary("icmp eq", "i64", value, 0)


def is_negative(b: Blocks, value: str, of: Type) -> str:
    if of.kind != "int":
        return FALSE
    if (known := known_integer(value)) is not None:
        return TRUE if known < 0 else FALSE
    return b.binary("icmp slt", "i64", value, 0)


def magnitude(b: Blocks, value: str, of: Type) -> str:
    """As an unsigned number."""
    negative = is_negative(b, value, of)
    if negative == FALSE:
        return value
    return b.select(negative, "i64", b.binary("sub", "i64", 0, value), value)


def compute_integer(b: Blocks, opcode: str, to: Type, of: Type, x: str, y: str) -> str | None:
    """`x` has the type `to`, or is the angle that is divided, and `y` has the type `of`."""
    match opcode:
        case "add" | "sub" | "mul":
            return wrapped(b, b.binary(opcode, "i64", x, y), to)
        case "neg":
            return wrapped(b, b.binary("sub", "i64", 0, x), to)
        case "abs":
            return wrapped(b, magnitude(b, x, to), to)
        case "and" | "or" | "xor":
            return b.binary(opcode, "i64", x, y)
        case "not":
            return wrapped(b, b.binary("xor", "i64", x, -1), to)
        case "min" | "max":
            return b.select(compared(b, "lt" if opcode == "min" else "gt", to, x, y), "i64", x, y)
        case "div_trunc" | "rem_trunc":
            b.fail_if(is_zero(b, y))
            return _divided(b, opcode == "div_trunc", to, x, y)
        case "div_floor" | "mod_floor":
            return _floored(b, opcode == "div_floor", to, x, y)
        case "pow":
            b.fail_if(is_negative(b, y, of))
            return wrapped(b, _power(b, x, y, of), to)
        case "shl" | "shr":
            b.fail_if(is_negative(b, y, of))
            return _shifted(b, opcode, to, x, y)
        case "rotl":
            return _rotated(b, to, x, _floored(b, False, of._replace(size=WORD), y, str(to.width)))
    return None


def _divided(b: Blocks, quotient: bool, to: Type, x: str, y: str) -> str:
    if to.kind != "int":
        return b.binary("udiv" if quotient else "urem", "i64", x, y)
    known = known_integer(y)
    if known is not None and known != -1:
        return b.binary("sdiv" if quotient else "srem", "i64", x, y)
    # The least integer over -1 overflows, which LLVM leaves undefined.
    flips = b.binary("icmp eq", "i64", y, -1)
    found = b.binary("sdiv" if quotient else "srem", "i64", x, b.select(flips, "i64", 1, y))
    if not quotient:
        return found
    return wrapped(b, b.select(flips, "i64", b.binary("sub", "i64", 0, x), found), to)


def _floored(b: Blocks, quotient: bool, to: Type, x: str, y: str) -> str:
    by_zero = is_zero(b, y)
    y = b.select(by_zero, "i64", 1, y)
    found = _divided(b, quotient, to, x, y)
    if to.kind == "int":
        rest = _divided(b, False, to, x, y) if quotient else found
        unlike = b.logic("xor", is_negative(b, rest, to), is_negative(b, y, to))
        rounded_up = b.logic("and", unlike, b.negate(is_zero(b, rest)))
        change = b.select(rounded_up, "i64", -1 if quotient else y, 0)
        found = b.binary("add", "i64", found, change)
    return b.select(by_zero, "i64", 0 if quotient else x, found)


def _power(b: Blocks, base: str, exponent: str, of: Type) -> str:
    known, total = known_integer(exponent), "1"
    for place in range(of.width if known is None else (known % (1 << WORD)).bit_length()):
        base = b.binary("mul", "i64", base, base) if place else base
        if (digit := bit_of(b, exponent, place)) != FALSE:
            total = b.select(digit, "i64", b.binary("mul", "i64", total, base), total)
    return total


def _shifted(b: Blocks, opcode: str, to: Type, x: str, by: str) -> str:
    if (known := known_integer(by)) is None:
        near = b.binary("icmp ult", "i64", by, WORD)
    else:
        near = TRUE if 0 <= known < WORD else FALSE
    by = b.select(near, "i64", by, WORD - 1)
    if opcode == "shr" and to.kind == "int":
        return b.binary("ashr", "i64", x, by)
    moved = b.select(near, "i64", b.binary("shl" if opcode == "shl" else "lshr", "i64", x, by), 0)
    return wrapped(b, moved, to) if opcode == "shl" else moved


def _rotated(b: Blocks, to: Type, x: str, by: str) -> str:
    """`by` is less than the width."""
    pattern = wrapped(b, x, Type("uint", to.size))
    # In two shifts, so that neither is by the whole width.
    low = b.binary("lshr", "i64", pattern, b.binary("sub", "i64", to.width - 1, by))
    high = b.binary("shl", "i64", pattern, by)
    return wrapped(b, b.binary("or", "i64", high, b.binary("lshr", "i64", low, 1)), to)


def resized_angle(b: Blocks, value: str, of: Type, to: Type) -> str:
    lost = of.width - to.width
    if lost <= 0:
        return b.binary("shl", "i64", value, -lost)
    # To the nearest, and on a tie to the even one. An overflow is a whole turn.
    odd = b.binary("and", "i64", b.binary("lshr", "i64", value, lost), 1)
    raised = b.binary("add", "i64", value, b.binary("add", "i64", odd, i64((1 << lost - 1) - 1)))
    return wrapped(b, b.binary("lshr", "i64", raised, lost), to)
