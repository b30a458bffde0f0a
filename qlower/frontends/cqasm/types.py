"""The value types of cQASM 2.0, each with the IR type that holds it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from qlower.ir import types as ir

if TYPE_CHECKING:
    from qlower.frontends.cqasm.meanings import Note

Kind = Literal[
    "qref", "bool", "int", "real", "complex", "string", "json",
    "pack", "tuple", "enumeration", "derived", "never",
]  # fmt: skip


@dataclass(slots=True, eq=False)
class Defined:
    """What sets a user's type apart from every other."""

    name: str
    members: tuple[str, ...] = ()
    base: Ty | None = None
    notes: tuple[Note, ...] = ()


class Ty(NamedTuple):
    """A pack whose elements all have one type is always held as a tuple."""

    kind: Kind
    ir: ir.Type
    size: int = 0
    items: tuple[Ty, ...] = ()
    defined: Defined | None = None
    scalars: int = 1
    depth: int = 0

    @property
    def is_product(self) -> bool:
        return self.kind in ("pack", "tuple")

    @property
    def members(self) -> tuple[str, ...]:
        """The names of an enumeration's values. Other types have none."""
        if self.kind == "bool":
            return ("false", "true")
        return self.defined.members if self.defined else ()

    @property
    def base(self) -> Ty | None:
        return self.defined.base if self.defined else None

    @property
    def innermost(self) -> Ty:
        """What a tuple of any number of dimensions holds."""
        return self.items[0].innermost if self.kind == "tuple" else self

    def item(self, index: int) -> Ty:
        return self.items[0 if self.kind == "tuple" else index]

    def holds(self, *kinds: Kind) -> bool:
        inside = (self.base,) if self.base else self.items
        return self.kind in kinds or any(item.holds(*kinds) for item in inside)

    def __str__(self) -> str:
        if self.kind == "pack":
            return f"({', '.join(map(str, self.items[:8]))}{', ...' * (self.size > 8)})"
        if self.kind == "tuple":
            sizes, inner = [], self
            while inner.kind == "tuple":
                sizes.append(str(inner.size))
                inner = inner.items[0]
            return f"{inner}[{', '.join(sizes)}]"
        return self.defined.name if self.defined else self.kind


def tuple_of(element: Ty, size: int) -> Ty:
    held = ir.array_of(element.ir, size)
    return Ty("tuple", held, size, (element,), None, element.scalars * size, element.depth + 1)


def pack_of(items: Sequence[Ty]) -> Ty:
    if not items:
        return VOID
    if items.count(items[0]) == len(items):
        return tuple_of(items[0], len(items))
    held = ir.tuple_of(*[item.ir for item in items])
    scalars, depth = sum([item.scalars for item in items]), max([item.depth for item in items])
    return Ty("pack", held, len(items), tuple(items), None, scalars, depth + 1)


def matrix_of(element: Ty, rows: int, columns: int) -> Ty:
    return tuple_of(tuple_of(element, columns), rows)


JSON_NODE = ir.tuple_of(ir.STRING, ir.STRING, ir.array_of(ir.STRING), ir.array_of(ir.INT))
"""A node's kind, its text, its keys, and where its children are among the nodes."""

QREF = Ty("qref", ir.QUBIT)
BOOL = Ty("bool", ir.BOOL)
INT = Ty("int", ir.INT)
REAL = Ty("real", ir.FLOAT)
COMPLEX = Ty("complex", ir.COMPLEX)
STRING = Ty("string", ir.STRING)
JSON = Ty("json", ir.tuple_of(ir.INT, ir.array_of(JSON_NODE)))
"""A position, and all nodes of the literal that it is in. So plain IR can look into JSON."""
VOID = Ty("pack", ir.UNIT)
NEVER = Ty("never", ir.UNIT)
"""Of `return`, `break` and `abort`. It coerces to every type."""
