"""A whole program: its qubits, variables and functions."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Literal

from qlower.diagnostics import Diagnostic, Span
from qlower.ir.ops import Op, Region
from qlower.ir.types import Type
from qlower.limits import Limits

MAIN = "main"

Role = Literal["input", "output", "result", "internal"]


@dataclass(frozen=True, slots=True)
class Register:
    """The virtual qubits from `start` on. A `scalar` one is a lone qubit, with no index."""

    name: str
    start: int
    size: int
    scalar: bool = False
    annotations: tuple[str, ...] = ()
    span: Span | None = None


@dataclass(frozen=True, slots=True)
class Variable:
    """Storage that every function sees. All but inputs start as zero.

    | Role | Is |
    |---|---|
    | `input` | given when the program runs, and never written |
    | `output` | a result |
    | `result` | a bit register that is a result unless it is given compile-time values alone |
    | `internal` | not a result |
    """

    name: str
    type: Type
    role: Role = "internal"
    annotations: tuple[str, ...] = ()
    span: Span | None = None

    @property
    def is_result(self) -> bool:
        return self.role in ("output", "result")


@dataclass(frozen=True, slots=True)
class Extern:
    """The signature of a classical function that the device provides."""

    name: str
    params: tuple[Type, ...]
    results: tuple[Type, ...] = ()
    annotations: tuple[str, ...] = ()
    span: Span | None = None


@dataclass(slots=True, eq=False)
class Function:
    """The body's arguments are the parameters. It ends by yielding its results, or by `Return`.

    `adjoint`, `controlled` and `controlled_adjoint` name hand-written functions that run in its
    place under `Modify`. The controlled ones take the array of controls as a first parameter,
    even if it is empty.
    """

    name: str
    body: Region
    results: tuple[Type, ...] = ()
    distinct_qubits: bool = False
    """A call that passes one qubit twice fails."""
    adjoint: str | None = None
    controlled: str | None = None
    controlled_adjoint: str | None = None
    span: Span | None = None


@dataclass(frozen=True, slots=True)
class Layout:
    """The physical qubit of each virtual qubit, at the start and at the end."""

    initial: dict[int, int]
    final: dict[int, int]


@dataclass(slots=True)
class Context:
    """What goes with a module through one compile, and is not stored with it."""

    limits: Limits = field(default_factory=Limits)
    sources: dict[str, str] = field(default_factory=dict)
    """The text of each file that spans name."""
    warnings: dict[Diagnostic, None] = field(default_factory=dict)
    """An ordered set, so that an unrolled line warns once."""

    def warn(self, code: str, message: str, span: Span | None, hint: str = "") -> None:
        self.warnings[Diagnostic(code, message, span, hint)] = None


@dataclass(slots=True, eq=False)
class Module:
    """Runs the function `main`, which has no parameters.

    What `main` returns goes to the host: see `qlower.ir.results`. Registers, variables and
    externs share one set of names, and stand in the order declared.
    """

    functions: dict[str, Function] = field(default_factory=dict)
    registers: list[Register] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    externs: dict[str, Extern] = field(default_factory=dict)
    layout: Layout | None = None
    """Set by routing."""
    context: Context = field(default_factory=Context, repr=False)

    @property
    def main(self) -> Function:
        return self.functions[MAIN]

    @property
    def ops(self) -> list[Op]:
        """The top-level ops of `main`."""
        return self.main.body.ops

    @property
    def qubit_count(self) -> int:
        """The number of virtual qubits declared."""
        return self.registers[-1].start + self.registers[-1].size if self.registers else 0

    def __str__(self) -> str:
        from qlower.ir.text_form import write_text

        return write_text(self, spans=False)

    def _repr_svg_(self) -> str | None:
        """Jupyter's hook. It is the one place where the IR reaches up to the rest of qlower."""
        from qlower.pictures import notebook_picture

        return notebook_picture(self)

    def copy(self) -> Module:
        """A module with tables of its own, which shares this one's ops and context."""
        return replace(
            self,
            functions=dict(self.functions),
            registers=list(self.registers),
            variables=dict(self.variables),
            externs=dict(self.externs),
        )

    def with_ops(self, ops: list[Op]) -> Module:
        """A copy in which `main` has these top-level ops."""
        module = self.copy()
        module.functions[MAIN] = replace(self.main, body=replace(self.main.body, ops=ops))
        return module

    def add_register(
        self,
        name: str,
        size: int,
        *,
        scalar: bool = False,
        annotations: tuple[str, ...] = (),
        span: Span | None = None,
    ) -> Register:
        self.context.limits.check("qubits", self.qubit_count + size, span)
        self.registers.append(Register(name, self.qubit_count, size, scalar, annotations, span))
        return self.registers[-1]

    def unused_name(self, wanted: str) -> str:
        """A name for a new register or variable. It looks at every name, so call it sparingly."""
        return unused_name(
            wanted, {*self.variables, *self.externs, *(r.name for r in self.registers)}
        )


def unused_name(wanted: str, taken: Container[str]) -> str:
    """`wanted`, or else the first of `wanted_1`, `wanted_2`, ... that is free."""
    name, count = wanted, 0
    while name in taken:
        count += 1
        name = f"{wanted}_{count}"
    return name
