"""Each opcode in OpenQASM 3's own operators, casts and functions.

The language promotes operands as C does, and has fewer casts than the IR, so a result is cast
back to its type wherever a reader could widen it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from qlower.backends.imperative.aggregates import unsigned
from qlower.backends.imperative.expressions import (
    COMPARISONS,
    Expr,
    bounds_of,
    call,
    cast_of,
    comparison,
    infix,
    is_one_bit,
    named,
    negated,
    prefix,
    retyped,
    within,
)
from qlower.backends.qasm3.notation import Notation, type_text
from qlower.ir.ops import Opcode
from qlower.ir.types import BOOL, FLOAT, INT, UINT, Type

_SYMBOLS = {
    "add": "+", "sub": "-", "mul": "*", "div": "/", "div_trunc": "/", "rem_trunc": "%", "pow": "**",
    "and": "&", "or": "|", "xor": "^", "shl": "<<", "shr": ">>",
}  # fmt: skip
_FUNCTIONS = {
    "sqrt": "sqrt", "exp": "exp", "log": "log", "sin": "sin", "cos": "cos", "tan": "tan",
    "asin": "arcsin", "acos": "arccos", "atan": "arctan", "floor": "floor", "ceil": "ceiling",
}  # fmt: skip
_LONGEST_FORMULA = 4000
_WIDEST_ANGLE = 960
"""Past this, one step of an angle is too small for a `float[64]`."""


class Operators(Notation):
    def compute(self, opcode: Opcode, of: Type, *args: Expr) -> Expr:
        result = super().compute(opcode, of, *args)
        # Qiskit has no variables, but takes any formula of the inputs as a gate's parameter.
        is_formula = of.kind == "float" and bool(result.reads) and result.reads <= self.inputs
        fits = is_formula and len(result.text) <= _LONGEST_FORMULA
        return replace(result, cheap=True) if fits else result

    def scalar(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        if any(kind.kind == "string" for kind in (of, args[0].type)):
            raise self.refusal("with text")
        if opcode == "cast":
            return self._cast(args[0], of)
        if opcode in COMPARISONS:
            return self._compared(opcode, *args)
        if opcode == "select":
            return self.chosen(*args)
        if opcode == "popcount":
            return self._popcount(args[0], of)
        args = [self.flat(arg) for arg in args]
        match opcode:
            case "min" | "max":
                first, second = [self.shared(arg) for arg in args]
                test = comparison("lt" if opcode == "min" else "gt", second, first)
                return self.chosen(test, second, first)
            case "abs" if args[0].type.kind != "complex":
                return self._absolute(self.shared(args[0]))
            case "and" | "or" | "xor" | "not" | "shl" | "shr" | "rotl":
                return self._bitwise(opcode, of, args)
            case "div_floor" | "mod_floor":
                return self._floored(opcode, *args)
            case "neg" if of.kind == "uint":
                return self.compute("sub", of, self.number(0, of), args[0])
            case "neg":
                return self._narrowed(prefix("-", args[0]), of)
            case "rem_trunc" if of.kind == "float":
                return self._narrowed(call("mod", of, *args), of)
            case "add" | "sub" | "mul" | "div" | "div_trunc" | "rem_trunc" | "pow":
                return self._arithmetic(opcode, of, *args)
            case "real" | "imag":
                return call(opcode, of, args[0])
            case _ if opcode in (_FUNCTIONS if of.kind == "float" else ("sqrt", "exp")):
                return self._narrowed(call(_FUNCTIONS[opcode], of, args[0]), of)
        raise self.refusal(f"`{opcode}` of a {args[0].type}")

    def _narrowed(self, result: Expr, of: Type) -> Expr:
        is_narrow = of.kind in ("int", "uint", "float", "complex") and of.width < 64
        return call(type_text(of), of, self._wrapped(result, of)) if is_narrow else result

    def _wrapped(self, result: Expr, of: Type) -> Expr:
        """QDK keeps 64 bits of every integer."""
        is_narrow = (of.is_integer or of.is_bits) and of.width < 63
        if not (is_narrow and self.is_for_qdk):
            return result
        mask = self.number((1 << of.width) - 1, UINT)
        low_bits = infix(call(type_text(UINT), UINT, result), "&", mask)
        if of.kind != "int":
            return low_bits
        sign = 1 << of.width - 1
        biased = call(type_text(INT), INT, infix(low_bits, "^", self.number(sign, UINT)))
        return infix(biased, "-", self.number(sign))

    # Arithmetic

    def _arithmetic(self, opcode: Opcode, of: Type, left: Expr, right: Expr) -> Expr:
        if of.is_word and right.constant is not None:
            if opcode in ("div_trunc", "rem_trunc") and right.constant.value == 0:
                return self.failed(of, "division by zero")
            if opcode == "pow" and right.constant.value < 0:
                return self.failed(of, "an integer is raised to a negative power")
        if left.type.kind == "angle":
            return infix(left, _SYMBOLS[opcode], self.typed(right), of)
        if opcode == "pow" and of.is_integer:
            result = infix(self.typed(left), "**", right)
            keeps_type = of == INT and (right.type == INT or right.constant is not None)
            is_bare = right.constant is None or right.text.isdigit()
            return result if keeps_type and is_bare else call(type_text(of), of, result)
        result = self._narrowed(infix(left, _SYMBOLS[opcode], right, of), of)
        return replace(result, cheap=len(result.text) < 60) if of.kind == "duration" else result

    def _absolute(self, value: Expr) -> Expr:
        if value.type.kind == "uint":
            return value
        # A subtraction from zero, unlike a negation, makes -0.0 positive.
        zero = self.number(0.0 if value.type.kind == "float" else 0, value.type)
        opposite = self.compute("sub", value.type, zero, value)
        return self.chosen(comparison("le", value, zero), opposite, value)

    def _floored(self, opcode: Opcode, dividend: Expr, divisor: Expr) -> Expr:
        """From division that truncates. By zero, they give zero and the dividend."""
        of, zero = dividend.type, self.number(0, dividend.type)
        truncating: Opcode = "div_trunc" if opcode == "div_floor" else "rem_trunc"
        low, high = bounds_of(divisor)
        if low > 0 and bounds_of(dividend)[0] >= 0:
            return self.compute(truncating, of, dividend, divisor)
        dividend, divisor = self.shared(dividend), self.shared(divisor)
        by_zero = None
        if low <= 0 <= high:
            by_zero = self.shared(self.compute("eq", BOOL, divisor, zero))
            one = self.compute("cast", of, by_zero)
            divisor = self.shared(self.compute("add", of, divisor, one))
        result = self.compute(truncating, of, dividend, divisor)
        if of.kind == "int":
            rest = self.shared(self.compute("rem_trunc", of, dividend, divisor))
            rounded_up = self.compute("lt", BOOL, rest, zero)
            if low <= 0:
                negative = self.compute("lt", BOOL, divisor, zero)
                differ = self.compute("ne", BOOL, rounded_up, negative)
                rounded_up = self.compute("and", BOOL, self.compute("ne", BOOL, rest, zero), differ)
            step = self.compute("cast", of, rounded_up)
            if opcode == "div_floor":
                result = self.compute("sub", of, result, step)
            else:
                result = self.compute("add", of, rest, self.compute("mul", of, divisor, step))
        if by_zero is None:
            return result
        return self.chosen(by_zero, zero if opcode == "div_floor" else dividend, result)

    # Bits

    def _bitwise(self, opcode: Opcode, of: Type, args: Sequence[Expr]) -> Expr:
        """The language has these for `uint` and `angle`, but not for `int`."""
        first = self.shared(args[0]) if (opcode, of.kind) == ("shr", "int") else args[0]
        direct = of.kind == "angle" and opcode != "rotl"
        left = first if direct else self.pattern_of(first)
        if self.is_for_qdk and opcode in ("shl", "shr") and first.constant and not args[1].constant:
            left = self.variable(left.type, "", left)  # QDK shifts a constant only by another.
        if opcode == "not":
            result = prefix("~", left)
        elif opcode == "rotl" and self.is_for_qdk:
            result = self._rotated(left, self._turns(args[1], of.width))
        elif opcode == "rotl":
            result = call("rotl", left.type, left, self._turns(args[1], of.width))
        elif opcode not in ("shl", "shr"):
            right = args[1] if direct else self.pattern_of(args[1])
            # QDK takes no constant on the left of one that is not.
            left, right = (right, left) if first.constant else (left, right)
            result = infix(left, _SYMBOLS[opcode], right)
        elif bounds_of(args[1])[1] < 0:
            return self.failed(of, "a shift by a negative distance")
        elif (opcode, of.kind) == ("shr", "int") and bounds_of(first)[0] < 0:
            # The sign is shifted in: invert a negative number before and after.
            negative = self.compute("cast", of, self.compute("lt", BOOL, first, self.number(0, of)))
            sign = self.shared(self.pattern_of(self.compute("neg", of, negative)))
            shifted = infix(infix(left, "^", sign), ">>", self._distance(args[1], of.width))
            result = infix(shifted, "^", sign)
        else:
            result = infix(left, _SYMBOLS[opcode], self._distance(args[1], of.width))
        spills = opcode == "not" or (opcode == "shl" and not _fits_shifted(left, args[1]))
        if spills and not direct and self.is_for_qdk:
            result = self._narrowed(result, left.type)
        if of.kind == "angle" and not direct:
            result = retyped(result, Type("bits", of.size))
        return self.compute("cast", of, result)

    def _rotated(self, word: Expr, turns: Expr) -> Expr:
        """With shifts, each by less than the width, since QDK rotates only constants."""
        of, word = word.type, self.shared(word)
        up = self.shared(self.compute("mod_floor", INT, turns, self.number(of.width)))
        down = self.compute("sub", INT, self.number(of.width - 1), up)
        low = self.compute("shr", of, self.compute("shr", of, word, self.number(1)), down)
        return self.compute("or", of, self.compute("shl", of, word, up), low)

    def _distance(self, distance: Expr, width: int) -> Expr:
        if distance.constant is not None:
            return self.number(min(distance.constant.value, width))
        return self.compute("cast", unsigned(distance.type), distance)

    def _turns(self, distance: Expr, width: int) -> Expr:
        if not within(distance, -(2**63), 2**63 - 1):
            distance = self.compute(
                "rem_trunc", distance.type, distance, self.number(width, distance.type)
            )
        return self.compute("cast", INT, distance)

    def _popcount(self, word: Expr, of: Type) -> Expr:
        bits = Type("bits", word.type.size)
        if word.parts is not None or self.by_bits(bits):
            return self.count_ones(word, of)
        register = word if word.bits else self.register(self.pattern_of(word), bits)
        return call(type_text(of), of, call("popcount", of, register))

    # Comparisons

    def _compared(self, opcode: Opcode, left: Expr, right: Expr) -> Expr:
        of, is_order = left.type, opcode not in ("eq", "ne")
        if left.constant is not None and not is_order:
            left, right = right, left
        known = right.constant if (of.is_integer or of.is_bits) and not is_order else None
        if known and (test := self._register_test(left, known.value)):
            return test if opcode == "eq" else negated(test)
        if of == BOOL and is_order:
            left, right = [self.compute("cast", INT, side) for side in (left, right)]
        elif of.kind == "complex":
            part, sides = Type("float", of.size), [self.shared(left), self.shared(right)]
            reals, imaginaries = [
                self.compute("eq", BOOL, *[self.compute(name, part, side) for side in sides])
                for name in _PARTS
            ]
            test = self.compute("and", BOOL, reals, imaginaries)
            return test if opcode == "eq" else negated(test)
        elif not (of == BOOL and left.bits and right.bits):
            left, right = self.flat(left), self.flat(right)
        return comparison(opcode, left, right)

    def _register_test(self, subject: Expr, value: int) -> Expr | None:
        """`c == 5`, where `subject` is the register `c` or its value as an integer."""
        register = subject if subject.type.is_bits else subject.origin
        if register is None or not (register.bits or register.parts):
            return None
        of = register.type
        if subject.type.size == of.size:
            value %= 1 << of.width
        if not 0 <= value < 1 << of.width:
            return self.number(False, BOOL)
        wanted = self.number(value, of)
        is_symmetric = of.width > 1 and value in (0, (1 << of.width) - 1)
        if register.parts or (self.by_bits(of) and not is_symmetric):
            return self.equal_by_parts("eq", register, wanted)
        literal = wanted if wanted.text.isdigit() else self.register(wanted, of)
        return replace(comparison("eq", register, literal), cheap=True)

    # Casts

    def _cast(self, operand: Expr, to: Type) -> Expr:
        of = operand.type
        if to == BOOL:
            zero = {"float": 0.0, "complex": 0j}.get(of.kind, 0)
            return self.compute("ne", BOOL, operand, self.number(zero, of))
        if is_one_bit(operand) and to.kind != "angle":
            return self.compute("cast", to, self.compute("cast", BOOL, operand))
        if to.kind == "complex" and of.kind not in ("float", "complex"):
            operand = self.compute("cast", Type("float", to.size), operand)
        elif of.kind == "angle" and to.kind == "float":
            return self._radians(operand, to)
        elif of.kind == "angle" and to.is_bits:
            bits = call(type_text(Type("bits", of.size), bits=True), to, operand)
            return call(type_text(to), to, bits)
        elif of.is_bits and to.kind == "angle":
            loose = retyped(self.flat(operand), unsigned(of))
            return call(type_text(to), to, self.register(loose, Type("bits", of.size)))
        return self._converted(operand, to)

    def _converted(self, operand: Expr, to: Type) -> Expr:
        of, origin = operand.type, operand if operand.type.is_bits else operand.origin
        if of.is_integer and origin is not None and origin.type == to and of.size == to.size:
            return origin
        source = self.flat(operand)
        if type_text(source.type) == type_text(to):
            result = retyped(source, to)
        else:
            given = self.typed(source)
            is_whole = to.is_integer and (of.is_integer or of.is_bits) and of.width <= 64
            if is_whole and not within(source, *bounds_of(named("", to))):
                given = self._wrapped(given, to)
            result = call(type_text(to), to, given)
        if not (to.is_integer and (of.is_integer or of.is_bits)):
            return result
        if origin is not None and origin.type.is_bits and (origin.bits or origin.parts):
            is_signed = of.kind == "int" and of.size == origin.type.size
            if to.width >= origin.type.width and not is_signed:
                return cast_of(origin, result, cheap=source.cheap)
        return cast_of(source, result, cheap=result.cheap) if of.size == to.size else result

    def _radians(self, angle: Expr, to: Type) -> Expr:
        """The cast table has no way from `angle` to `float`, but a gate takes an angle."""
        if angle.type.width > _WIDEST_ANGLE:
            raise self.refusal(f"the value of an {angle.type}")
        steps = self.compute("cast", FLOAT, self.pattern_of(angle))
        radians = self.scaled(steps, math.ldexp(math.tau, -angle.type.width))
        if to != FLOAT:
            return self.compute("cast", to, radians)
        return cast_of(angle, radians, cheap=angle.cheap)


def _fits_shifted(word: Expr, distance: Expr) -> bool:
    return bounds_of(word)[1].bit_length() + bounds_of(distance)[1] <= word.type.width


_PARTS: tuple[Opcode, Opcode] = ("real", "imag")
