"""The types of IR values."""

from __future__ import annotations

from typing import Literal, NamedTuple

Kind = Literal[
    "bool", "int", "uint", "float", "angle", "complex", "bit", "bits", "duration",
    "string", "qubit", "callable", "array", "tuple",
]  # fmt: skip


class Type(NamedTuple):
    """`size` is a width in bits (of one part, for `complex`), or an array's length.

    An `int` with no size is unbounded, and an array with no size has any length. `bit` is a
    `bits` of width 1 that is declared without brackets.
    """

    kind: Kind
    size: int | None = None
    items: tuple[Type, ...] = ()

    @property
    def width(self) -> int:
        assert self.size is not None, f"{self} has no fixed size"
        return self.size

    @property
    def element(self) -> Type:
        """What `extract` gives: an array's element, or one bit of a word."""
        return self.items[0] if self.kind == "array" else BOOL

    @property
    def is_bits(self) -> bool:
        return self.kind in ("bit", "bits")

    @property
    def is_integer(self) -> bool:
        return self.kind in ("int", "uint")

    @property
    def is_word(self) -> bool:
        """Held as a Python int, whose bits can be read and written."""
        return self.kind in ("int", "uint", "angle", "bit", "bits")

    @property
    def is_aggregate(self) -> bool:
        return self.kind in ("array", "tuple")

    def holds(self, *kinds: Kind) -> bool:
        """Whether this type, or one inside it, is of one of `kinds`."""
        return self.kind in kinds or any(item.holds(*kinds) for item in self.items)

    def matches(self, other: Type) -> bool:
        """Equal, but for array lengths that one side leaves open."""
        if self == other:
            return True
        return (
            self.is_aggregate
            and self.kind == other.kind
            and (self.size == other.size or None in (self.size, other.size))
            and len(self.items) == len(other.items)
            and all(a.matches(b) for a, b in zip(self.items, other.items, strict=True))
        )

    def __str__(self) -> str:
        if self.kind == "array":
            return f"array<{self.items[0]}{'' if self.size is None else f', {self.size}'}>"
        if self.kind == "tuple":
            return f"tuple<{', '.join(map(str, self.items))}>"
        if self == BIGINT:
            return "bigint"
        return self.kind if self.size is None or self.kind == "bit" else f"{self.kind}{self.size}"


def array_of(element: Type, length: int | None = None) -> Type:
    return Type("array", length, (element,))


def tuple_of(*items: Type) -> Type:
    return Type("tuple", None, items)


def bits_of(width: int) -> Type:
    return Type("bits", width)


BOOL = Type("bool")
BIT = Type("bit", 1)
INT = Type("int", 64)
UINT = Type("uint", 64)
BIGINT = Type("int")
FLOAT = Type("float", 64)
COMPLEX = Type("complex", 64)
DURATION = Type("duration")
STRING = Type("string")
QUBIT = Type("qubit")
CALLABLE = Type("callable")
UNIT = tuple_of()
QUBITS = array_of(QUBIT)
