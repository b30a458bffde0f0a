"""What analysis makes of a unit, and what a name can stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from qlower.diagnostics import Span
from qlower.frontends.cqasm.types import NEVER, VOID, Ty
from qlower.ir.builder import Local
from qlower.ir.values import Const, Data, Operand

if TYPE_CHECKING:
    from qlower.frontends.cqasm.analysis import Analysis
    from qlower.frontends.cqasm.scopes import Frame, View
    from qlower.frontends.cqasm.signatures import Definition
    from qlower.frontends.cqasm.syntax import Unit


class Stage(IntEnum):
    """How early a value is known. A result has the latest stage of its operands."""

    STATIC = 0
    COUNTED = 1
    """It would be static if the `foreach` loops around it were unrolled."""
    PASSED = 2
    """It depends on a plain parameter."""
    RUNTIME = 3


class Recipe(NamedTuple):
    """The gate whose matrix a value is, so that its angles need not be static."""

    gate: str
    params: tuple[Operand, ...]
    controls: int = 0


@dataclass(slots=True, eq=False)
class Val:
    """A value. A static one is always a `Const`."""

    ty: Ty
    operand: Operand
    stage: Stage = Stage.STATIC
    parts: list[Val] | None = None
    """The elements that a pack was made of, each with its own stage."""
    recipe: Recipe | None = None

    def __post_init__(self) -> None:
        if not self.stage and type(self.operand) is not Const:
            self.stage = Stage.RUNTIME

    @property
    def data(self) -> Data:
        assert isinstance(self.operand, Const)
        return self.operand.value

    def at_least(self, stage: Stage) -> Val:
        return Val(self.ty, self.operand, max(stage, self.stage), None, self.recipe)


def constant(ty: Ty, data: Data) -> Val:
    return Val(ty, Const(ty.ir, data))


def latest(values: Iterable[Val]) -> Stage:
    return max([value.stage for value in values], default=Stage.STATIC)


NULL = constant(VOID, ())
NOTHING = Val(NEVER, NULL.operand, Stage.RUNTIME)


class Note(NamedTuple):
    """An annotation. `text` is what follows the `@`, with its arguments as literals."""

    interface: str
    operation: str
    payload: Val
    text: str
    span: Span


@dataclass(slots=True, eq=False)
class Object:
    """A variable or constant: it is in `value`, in `local`, or in the module's `variable`.

    One with no `frame` has static lifetime.
    """

    name: str
    span: Span
    ty: Ty
    frame: Frame | None
    mutable: bool = False
    value: Val | None = None
    local: Local | None = None
    variable: str | None = None
    stage: Stage = Stage.RUNTIME
    """That of what is read from `local` or `variable`."""
    is_runtime: bool = False
    """It is not static even within an `inline` unit."""
    notes: tuple[Note, ...] = ()


@dataclass(slots=True, eq=False)
class Place:
    """A variable, or the element of one that `path` leads to."""

    ty: Ty
    owner: Object
    path: tuple[Val, ...] = ()


@dataclass(slots=True, eq=False)
class Places:
    """Several places that are read and assigned as one pack."""

    ty: Ty
    items: list[Place | Places]


@dataclass(slots=True, eq=False)
class Builtin:
    """One overload. `fit` gives the types that it wants for arguments of the types given."""

    signature: str
    fit: Callable[[tuple[Ty, ...]], tuple[Ty, ...] | None]
    run: Callable[[Analysis, list[Val]], Val]


Overload: TypeAlias = "Builtin | Definition"


@dataclass(slots=True, eq=False)
class Named:
    """A type, the overloads of a function with the latest first, or both, as `int` is."""

    name: str
    ty: Ty | None = None
    overloads: tuple[Overload, ...] = ()
    notes: tuple[Note, ...] = ()


@dataclass(slots=True, eq=False)
class Reflection:
    """A built-in function that looks at its argument's unit, and not only at its value."""

    name: str
    run: Callable[[Analysis, list[Unit], Span], Meaning]


@dataclass(slots=True, eq=False)
class Alias:
    """A name for a unit that is not static, which is analysed again at each use."""

    unit: Unit
    view: View
    ty: Ty | None
    notes: tuple[Note, ...] = ()


@dataclass(slots=True, eq=False)
class Faulty:
    """A name whose definition had an error, so that its uses report nothing more."""


@dataclass(slots=True, eq=False)
class Spread:
    """What `*` gives, or a list with commas. With `rows`: what `**` gives, or one with `;`."""

    items: list[Val | Named]
    rows: bool = False


Entity: TypeAlias = Object | Named | Reflection | Alias | Faulty
Meaning: TypeAlias = Val | Place | Places | Named | Reflection | Spread
