"""Writes one `Compute`. Each opcode gives exactly what the evaluator gives, or is refused."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from qlower.backends.qir.blocks import FALSE, TRUE, Blocks
from qlower.backends.qir.integers import (
    compared,
    compute_integer,
    is_negative,
    resized_angle,
    wrapped,
)
from qlower.backends.qir.reals import (
    compared_reals,
    compute_real,
    real_of_word,
    rounded,
    word_of_real,
)
from qlower.backends.qir.scalars import (
    WORD,
    Held,
    as_bits,
    as_integer,
    bit_of,
    chosen,
    constant,
    known_integer,
    part_types,
    parts,
    scalar,
    unsupported,
)
from qlower.ir.evaluator import EvaluationError, kernel
from qlower.ir.ops import Opcode
from qlower.ir.types import BOOL, FLOAT, INT, UINT, Kind, Type
from qlower.ir.values import zero

_UNREAD: tuple[Kind, ...] = ("string", "duration")


def compute(
    b: Blocks, opcode: Opcode, to: Type, args: Sequence[Held], types: Sequence[Type]
) -> Held:
    if to.kind in _UNREAD:
        return ()
    found = None
    if not any(of.kind in _UNREAD for of in types) or opcode in ("pack", "insert", "repeat"):
        found = _compute(b, opcode, to, args, types)
    if found is None:
        raise unsupported(f"`{opcode}` of {', '.join(map(str, types))}", b.span)
    return found


def _compute(
    b: Blocks, opcode: Opcode, to: Type, args: Sequence[Held], types: Sequence[Type]
) -> Held | None:
    if any(of.is_integer and of.size is None for of in (to, *types)):
        return None
    match opcode:
        case "pack" | "make_complex":
            return tuple(args)
        case "real" | "imag":
            return parts(args[0])[opcode == "imag"]
        case "select":
            return chosen(b, scalar(args[0]), to, args[1], args[2])
        case "cast":
            return _cast(b, args[0], types[0], to)
        case "eq" | "ne":
            equal = _equal(b, types[0], *args)
            return equal if equal is None or opcode == "eq" else b.negate(equal)
        case "lt" | "le" | "gt" | "ge" if types[0].kind == "float":
            return compared_reals(b, opcode, scalar(args[0]), scalar(args[1]))
        case "lt" | "le" | "gt" | "ge":
            return compared(b, opcode, types[0], *[as_integer(b, arg, types[0]) for arg in args])
        case "extract" | "insert" | "length" | "concat" | "repeat" | "slice":
            return _on_sequence(b, opcode, to, args, types)
        case "wrap_index":
            index, length = [as_integer(b, arg, to) for arg in args]
            index = b.binary(
                "add", "i64", index, b.select(is_negative(b, index, to), "i64", length, 0)
            )
            outside = compared(b, "ge", UINT, index, length)
            b.fail_if(b.logic("or", outside, is_negative(b, length, to)))
            return index
        case "popcount":
            ones = [as_integer(b, bit, BOOL) for bit in as_bits(b, args[0], types[0])]
            total = reduce(lambda x, y: b.binary("add", "i64", x, y), ones, "0")
            return _cast(b, total, UINT, to)
        case "and" | "or" | "xor" | "not" if to == BOOL or not isinstance(args[0], str):
            columns = zip(*[as_bits(b, arg, to) for arg in args], strict=True)
            bits = [b.negate(*c) if opcode == "not" else b.logic(opcode, *c) for c in columns]
            return bits[0] if to == BOOL else tuple(bits)
    if to.kind == "complex":
        return _complex(b, opcode, to, args)
    if to.kind == "float":
        is_real = types[0].kind == "float"
        return compute_real(b, opcode, to, [scalar(arg) for arg in args]) if is_real else None
    words = [as_integer(b, arg, of) for arg, of in zip(args, types, strict=True)]
    return compute_integer(b, opcode, to, types[-1], words[0], words[-1])


def _complex(b: Blocks, opcode: str, to: Type, args: Sequence[Held]) -> Held | None:
    def real(name: str, *operands: Held) -> str:
        return compute_real(b, name, FLOAT, [scalar(operand) for operand in operands]) or ""

    if opcode in ("add", "sub", "neg"):
        found = [real(opcode, *column) for column in zip(*map(parts, args), strict=True)]
    elif opcode == "mul":
        (p, q), (r, s) = map(parts, args)
        found = [
            real("sub", real("mul", p, r), real("mul", q, s)),
            real("add", real("mul", p, s), real("mul", q, r)),
        ]
    else:
        return None
    return tuple([rounded(b, part, to) for part in found])


def _all(b: Blocks, tests: Sequence[str]) -> str:
    return reduce(lambda x, y: b.logic("and", x, y), tests, TRUE)


def _equal(b: Blocks, of: Type, x: Held, y: Held) -> str | None:
    if of.holds(*_UNREAD):
        return None
    if of.kind == "float":
        return compared_reals(b, "eq", scalar(x), scalar(y))
    if of.is_aggregate or of.kind == "complex":
        if len(x) != len(y):
            return FALSE
        rows = zip(part_types(of, len(x)), parts(x), parts(y), strict=True)
        return _all(b, [_equal(b, *row) or FALSE for row in rows])
    if of.kind == "qubit":
        return compared(b, "eq", INT, scalar(x), scalar(y))
    # Bits compared one by one need no integer computation, which not every backend has.
    if of == BOOL or all(isinstance(v, tuple) or known_integer(v) is not None for v in (x, y)):
        pairs = [sorted(p) for p in zip(as_bits(b, x, of), as_bits(b, y, of), strict=True)]
        return _all(b, [b.logic("xor", first, b.negate(second)) for first, second in pairs])
    return compared(b, "eq", of, as_integer(b, x, of), as_integer(b, y, of))


def _cast(b: Blocks, value: Held, of: Type, to: Type) -> Held | None:
    if of == to:
        return value
    if of.is_aggregate or to.is_aggregate:
        items = as_bits(b, value, of) if of.is_word else parts(value)
        return items if to.size in (None, len(items)) else _failure(b, to)
    if to == BOOL:
        equal = _equal(b, of, value, constant(zero(of), of, b.span))
        return equal and b.negate(equal)
    if to.kind == "complex":
        part, own = Type("float", to.size), Type("float", of.size)
        if of.kind == "complex":
            return tuple([_cast(b, item, own, part) or "" for item in parts(value)])
        return _cast(b, value, of, part) or "", "0.0"
    if of.kind == "float":
        if to.kind == "float":
            return rounded(b, scalar(value), to) if to.width < of.width else value
        return word_of_real(b, scalar(value), of, to) if to.width <= WORD else None
    if to.kind == "float":
        return real_of_word(b, as_integer(b, value, of), of, to)
    if of.kind == to.kind == "angle":
        return resized_angle(b, as_integer(b, value, of), of, to) if to.width <= WORD else None
    if isinstance(value, str) and of != BOOL and to.width <= WORD:
        return wrapped(b, value, to)
    bits = as_bits(b, value, of)
    return (bits + (bits[-1] if of.kind == "int" else FALSE,) * to.width)[: to.width]


def _failure(b: Blocks, to: Type) -> Held:
    b.fail_if(TRUE)
    return constant(zero(to), to, b.span)


def positions(b: Blocks, index: Held, of: Type, length: int) -> dict[int, str]:
    """Each position that `index` may be, with the test that it is. One out of range fails."""
    at = as_integer(b, index, of)
    if (known := known_integer(at)) is not None:
        b.fail_if(FALSE if 0 <= known < length else TRUE)
        return {known: TRUE} if 0 <= known < length else {}
    b.fail_if(compared(b, "ge", UINT, at, length))
    return {position: compared(b, "eq", INT, at, position) for position in range(length)}


def _on_sequence(
    b: Blocks, opcode: Opcode, to: Type, args: Sequence[Held], types: Sequence[Type]
) -> Held | None:
    whole, of = args[0], types[0]

    def items(held: Held, kind: Type) -> tuple[Held, ...]:
        return as_bits(b, held, kind) if kind.is_word else parts(held)

    if opcode == "length":
        return constant(len(whole), to, b.span)
    if opcode == "concat":
        return items(whole, of) + items(args[1], types[1])
    if opcode in ("repeat", "slice"):
        numbers = [known_integer(arg) for arg in args[1:]]
        if None in numbers:
            return None
        try:
            return tuple(kernel(opcode, to, tuple(types))(whole, *numbers))
        except EvaluationError:
            return _failure(b, to)
    tests = positions(b, args[1], types[1], of.width if of.is_word else len(whole))
    if opcode == "insert":
        changed = list(items(whole, of))
        for position, test in tests.items():
            changed[position] = chosen(b, test, types[2], args[2], changed[position])
        return tuple(changed)
    found: Held | None = None
    for position, test in tests.items():
        item = bit_of(b, whole, position) if of.is_word else parts(whole)[position]
        found = item if found is None else chosen(b, test, to, item, found)
    return constant(zero(to), to, b.span) if found is None else found
