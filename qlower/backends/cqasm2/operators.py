"""Each opcode in cQASM 2.0, whose only numbers are a 64-bit `int`, `real` and `complex`.

A narrower result is wrapped or rounded after each step. An operation that fails in the IR, and
not in the language, is preceded by an `abort`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from qlower.backends.cqasm2.notation import Notation
from qlower.backends.imperative.aggregates import unsigned
from qlower.backends.imperative.expressions import (
    COMPARISONS,
    Expr,
    assembled,
    bounds_of,
    call,
    comparison,
    exact_bounds,
    infix,
    prefix,
    range_of,
    retyped,
    selection,
    within,
)
from qlower.ir.numerics import round_real
from qlower.ir.ops import Opcode
from qlower.ir.types import BOOL, FLOAT, INT, STRING, UINT, Type, bits_of

_SYMBOLS = {
    "add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "**", "concat": "+",
    "and": "&", "or": "|", "xor": "^",
}  # fmt: skip
NATIVE = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_FORMATS = {16: (11, -14, 16), 32: (24, -126, 128)}
"""The bits of precision, the least exponent of a normal number, and the exponent of overflow."""


def _has_high_bit(word: Expr) -> bool:
    """Whether the `int` that holds an unsigned word may be negative."""
    return word.type.is_word and bounds_of(word)[1] >= 2**63


class Operators(Notation):
    def scalar(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        first = args[0]
        if first.type.kind == "duration" or of.kind == "duration":
            raise self.refusal("with a duration")
        if first.type.is_bits and (first.bits or first.parts or not self.storable(first.type)):
            if opcode == "popcount":
                return self.count_ones(first, of)
            if opcode == "cast" and (of.is_bits or not self.storable(first.type)):
                return self._recut(first, of)
            if opcode in ("eq", "ne") and args[1].constant is not None:
                return self.equal_by_parts(opcode, *args)
        if opcode == "cast" and of.is_bits and not self.storable(of) and first.type.is_word:
            return self._recut(first, of)
        if of.is_word and not self.storable(of):
            raise self.refusal(f"with the type {of}", "use at most 64 bits")
        args = [self.flat(arg) for arg in args]
        if opcode == "cast":
            return self._cast(args[0], of)
        if opcode == "select":
            return selection(*args)
        if opcode in COMPARISONS:
            if opcode not in ("eq", "ne") and any(map(_has_high_bit, args)):
                args = [infix(arg, "^", self.number(-(2**63))) for arg in args]
            return comparison(opcode, *args)
        if STRING in (of, first.type):
            return self._text(opcode, of, args)
        if first.type.is_word:
            return self._word(opcode, of, args)
        return self._real(opcode, of, args)

    def _text(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        first = args[0]
        match opcode:
            case "concat":
                return infix(first, "+", args[1])
            case "length":
                return self.compute("cast", of, call("len", INT, first))
            case "parse" if of in (INT, FLOAT):
                return call("int" if of == INT else "real", of, first)
            case "format" | "format_positional" if not _has_high_bit(first):
                if opcode == "format_positional" or first.type.kind != "float":
                    return call("string", of, first)
        raise self.refusal("this text")

    # Words

    def _wrapped(self, exact: Expr, of: Type) -> Expr:
        """`exact`, which is right modulo 2^64, as a word of this type."""
        if of.width == 64:
            return retyped(exact, of)
        if of.kind != "int":
            return infix(exact, "&", self.number((1 << of.width) - 1), of)
        excess = self.number(64 - of.width)
        return infix(infix(exact, "<<", excess), ">>", excess, of)

    def _word(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        first = args[0]
        match opcode:
            case "add" | "sub" | "mul":
                exact = infix(first, _SYMBOLS[opcode], args[1])
                return exact if exact_bounds(opcode, of, args) else self._wrapped(exact, of)
            case "and" | "or" | "xor":
                return infix(first, _SYMBOLS[opcode], args[1])
            case "neg" | "not":
                return self._wrapped(prefix("-" if opcode == "neg" else "~", first), of)
            case "abs":
                return self._wrapped(call("abs", of, first), of) if of.kind == "int" else first
            case "min" | "max" if not any(map(_has_high_bit, args)):
                return call(opcode, of, *args)
            case "min" | "max":
                first, second = [self.shared(arg) for arg in args]
                less = self.compute("lt" if opcode == "min" else "gt", BOOL, first, second)
                return selection(less, first, second)
            case "div_trunc" | "rem_trunc" | "div_floor" | "mod_floor":
                return self._divided(opcode, of, *args)
            case "pow":
                exponent = self._natural(args[1], "an integer is raised to a negative power")
                return self._wrapped(infix(first, "**", exponent), of)
            case "shl":
                distance = self._natural(args[1], "a shift by a negative distance")
                fits = bounds_of(first)[0] >= 0 and within(distance, 0, 63)
                shifted = infix(first, "<<", distance)
                if fits and bounds_of(first)[1] << bounds_of(distance)[1] <= range_of(of)[1]:
                    return shifted
                return self._wrapped(shifted, of)
            case "shr":
                distance = self._natural(args[1], "a shift by a negative distance")
                return infix(first, ">>" if of.kind == "int" else ">>>", distance)
            case "rotl":
                return self._rotated(first, args[1])
            case "popcount":
                count = self.function("count_ones", INT, self.pattern_of(first))
                return self.compute("cast", of, replace(count, bounds=(0, first.type.width)))
        raise self.refusal(f"`{opcode}` of a {first.type}")

    def _natural(self, count: Expr, message: str) -> Expr:
        """An exponent or a distance. One of 2^63 or more becomes a smaller one that acts alike."""
        if bounds_of(count)[0] < 0:
            count = self.shared(count)
            self.forbid(self.compute("lt", BOOL, count, self.number(0, count.type)), message)
        if not _has_high_bit(count):
            return count
        count = retyped(self.shared(count), INT)
        smaller = infix(infix(count, "&", self.number(2**62 - 1)), "|", self.number(2**62))
        return selection(comparison("lt", count, self.number(0)), smaller, count)

    def _divided(self, opcode: Opcode, of: Type, dividend: Expr, divisor: Expr) -> Expr:
        low, high = bounds_of(divisor)
        truncates, is_quotient = opcode.endswith("trunc"), opcode.startswith("div")
        if truncates and low <= 0 <= high:
            divisor = self.shared(divisor)
            by_zero = self.compute("eq", BOOL, divisor, self.number(0, divisor.type))
            self.forbid(by_zero, "division by zero")
        is_large = _has_high_bit(dividend) or _has_high_bit(divisor)
        may_be_negative = min(low, bounds_of(dividend)[0]) < 0
        if not is_large and not (truncates and may_be_negative):
            result = infix(dividend, "//" if is_quotient else "%", divisor, of)
            return self._wrapped(result, of) if is_quotient and low < 0 else result
        dividend, divisor, zero = self.shared(dividend), self.shared(divisor), self.number(0)
        if is_large:
            quotient = self.function("unsigned_quotient", of, dividend, divisor)
        else:
            signs = [comparison("lt", side, zero) for side in (dividend, divisor)]
            differ = signs[0] if low >= 0 else comparison("ne", *signs)
            inexact = comparison("ne", infix(dividend, "%", divisor), zero)
            step = call("int", of, infix(inexact, "&&", differ))
            quotient = infix(infix(dividend, "//", divisor), "+", step)
        if is_quotient:
            return self._wrapped(quotient, of)
        return infix(dividend, "-", infix(divisor, "*", quotient))

    def _rotated(self, word: Expr, distance: Expr) -> Expr:
        width, pattern = word.type.width, self.shared(self.pattern_of(word))
        wide = UINT if _has_high_bit(distance) else INT
        distance = self.compute("cast", wide, distance)
        left = self.shared(self.compute("mod_floor", wide, distance, self.number(width, wide)))
        right = self.compute("sub", wide, self.number(width, wide), left)
        both = infix(infix(pattern, "<<", left), "|", infix(pattern, ">>>", right))
        return self._wrapped(both, word.type)

    # Reals

    def _real(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        match opcode:
            case "add" | "sub" | "mul" | "div" | "pow":
                return self._rounded(infix(args[0], _SYMBOLS[opcode], args[1]), of)
            case "neg":
                return prefix("-", args[0])
            case "min" | "max" | "real" | "imag":
                return call(opcode, of, *args)
            case "make_complex":
                return call("complex", of, *args)
            case "floor":
                return self.function("round_down", of, args[0])
            case "ceil":
                return prefix("-", self.function("round_down", of, prefix("-", args[0])))
            case "rem_trunc":
                return self.function("real_remainder", of, *args)
            case "atan2":
                return self._rounded(self.function("quadrant_angle", of, *args), of)
            case _ if opcode == "abs" or opcode in NATIVE.split():
                return self._rounded(call(opcode, of, args[0]), of)
        raise self.refusal(f"`{opcode}` of a {args[0].type}")

    def _rounded(self, exact: Expr, of: Type) -> Expr:
        if of.width == 64:
            return retyped(exact, of)
        if of.kind == "complex":
            exact, part = self.shared(exact), Type("float", of.size)
            parts = [self._rounded(call(name, part, exact), part) for name in ("real", "imag")]
            return call("complex", of, *parts)
        precision, least, most = _FORMATS[of.width]
        # Veltkamp's factor; the least normal number; what rounds the numbers below that, when
        # added; and the least number that rounds to infinity.
        facts = (
            2.0 ** (53 - precision) + 1,
            2.0**least,
            1.5 * 2.0 ** (least - precision + 53),
            2.0**most - 2.0 ** (most - precision - 1),
        )
        return self.function("round_narrow", of, exact, *[self.number(f, FLOAT) for f in facts])

    # Casts

    def _recut(self, word: Expr, to: Type) -> Expr:
        """A cast that takes a word apart into its bits."""
        bits = list(self.parts_of(self.shared(word)))
        if to == BOOL:
            return self.fold("or", bits)
        if not (to.is_bits or to.is_integer):
            raise self.refusal(f"with the type {word.type}", "use at most 64 bits")
        filler = bits[-1] if word.type.kind == "int" else self.number(False, BOOL)
        cut = (bits + [filler] * to.width)[: to.width]
        if to.is_bits:
            return assembled(to, cut)
        return self.compute("cast", to, assembled(bits_of(to.width), cut))

    def _cast(self, operand: Expr, to: Type) -> Expr:
        of = operand.type
        if to == BOOL:
            zero = {"float": 0.0, "complex": 0j}.get(of.kind, 0)
            return comparison("ne", operand, self.number(zero, of))
        if of == BOOL:
            return self.compute("cast", to, replace(call("int", INT, operand), bounds=(0, 1)))
        if to.kind == "complex":
            if of.kind == "complex":
                return retyped(operand, to) if to.width > of.width else self._rounded(operand, to)
            return call("complex", to, self.compute("cast", Type("float", to.size), operand))
        if to.kind == "float":
            return self._to_real(operand, to)
        if of.kind == "float" and to.kind == "angle":
            facts = round_real(math.tau, of.width), 2.0**to.width
            args = [self.number(fact, FLOAT) for fact in facts]
            return self._wrapped(self.function("nearest_angle", to, operand, *args), to)
        if of.kind == "float":
            return self._wrapped(call("int", to, operand), to)
        if of.kind == to.kind == "angle":
            return self._resized(operand, to)
        fits = within(operand, *range_of(to))
        return retyped(operand, to) if fits else self._wrapped(operand, to)

    def _to_real(self, operand: Expr, to: Type) -> Expr:
        of = operand.type
        if of.kind == "float":
            return retyped(operand, to) if to.width > of.width else self._rounded(operand, to)
        if of.kind == "angle":
            steps = self._to_real(retyped(operand, unsigned(of)), FLOAT)
            step = self.number(math.ldexp(math.tau, -of.width), FLOAT)
            return self._rounded(infix(steps, "*", step), to)
        if to.width < 64 and not within(operand, -(2**53), 2**53):
            is_signed = self.number(of.kind == "int", BOOL)
            operand = self.function("sticky_bits", of, operand, is_signed)
        if _has_high_bit(operand):
            return self._rounded(self.function("unsigned_real", FLOAT, operand), to)
        return self._rounded(call("real", FLOAT, operand), to)

    def _resized(self, angle: Expr, to: Type) -> Expr:
        dropped = angle.type.width - to.width
        if dropped <= 0:
            return infix(angle, "<<", self.number(-dropped), to)
        angle, distance = self.shared(angle), self.number(dropped)
        odd = infix(infix(angle, ">>>", distance), "&", self.number(1))
        nudged = infix(infix(angle, "+", self.number((1 << dropped - 1) - 1)), "+", odd)
        return self._wrapped(infix(nudged, ">>>", distance), to)
