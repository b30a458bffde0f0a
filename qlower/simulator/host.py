"""What a running program takes from Python and gives back: inputs, externs and messages."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from qlower.diagnostics import UsageError
from qlower.ir import numerics
from qlower.ir.inputs import bind_input, reject_unknown_inputs
from qlower.ir.module import Extern, Module
from qlower.ir.types import Type
from qlower.ir.values import Data, Duration, zero


@dataclass(frozen=True, slots=True)
class Host:
    inputs: Mapping[str, object] = field(default_factory=dict)
    externs: Mapping[str, Callable[..., object]] = field(default_factory=dict)
    receive: Sequence[object] = ()
    """What the host has queued. Every shot reads it from the start."""

    def variables(self, module: Module) -> dict[str, Data]:
        """What the module's variables hold when it starts."""
        inputs = {name: v for name, v in module.variables.items() if v.role == "input"}
        reject_unknown_inputs(self.inputs, inputs)
        for name in self.externs:
            if name not in module.externs:
                raise UsageError(f"the program declares no extern `{name}`")
        if missing := [name for name in inputs if name not in self.inputs]:
            raise UsageError(
                f"the input `{missing[0]}` has no value: give one with -D {missing[0]}=VALUE,"
                " or in `inputs`"
            )
        return {
            name: bind_input(name, self.inputs[name], v.type).value
            if name in inputs
            else zero(v.type)
            for name, v in module.variables.items()
        }

    def call(self, extern: Extern, args: Sequence[Data]) -> list[Data]:
        if extern.name not in self.externs:
            raise UsageError(
                f"the program calls the extern `{extern.name}`: give a Python function for it in"
                " the `externs` of qlower.simulator.run"
            )
        answer = self.externs[extern.name](*map(to_python, args, extern.params))
        if not extern.results:
            return []
        what = f"the extern `{extern.name}` returned"
        if len(extern.results) == 1:
            return [from_python(what, answer, extern.results[0])]
        return list(from_python(what, answer, Type("tuple", None, extern.results)))

    def received(self, position: int, of: Type) -> Data:
        if position >= len(self.receive):
            raise UsageError(
                f"the program receives more than the {len(self.receive)} values given to it:"
                " queue more with --receive, or in `receive`"
            )
        return from_python("the program received", self.receive[position], of)


def from_python(what: str, given: object, of: Type) -> Data:
    try:
        return bind_input("", given, of).value
    except UsageError:
        raise UsageError(f"{what} {given!r}, which is not of type {of}") from None


def to_python(data: Data, of: Type) -> Data:
    """Angles become radians, and arrays tuples. Bit strings stay integers."""
    if of.kind == "angle":
        return numerics.real_of_angle(data, of.width)
    if of.kind == "array":
        return tuple([to_python(item, of.element) for item in data])
    return tuple(map(to_python, data, of.items)) if of.kind == "tuple" else data


def shown(value: Data) -> str:
    """A Python value as a message shows it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, int):
        return str(Decimal(value))  # It has no cap on digits, as str(int) has.
    if isinstance(value, Duration):
        parts = [f"{n}{unit}" for n, unit in ((value.ns, "ns"), (value.dt, "dt")) if n]
        return " + ".join(parts) or "0.0ns"
    return str(value)


def message(template: str, values: Sequence[Data]) -> str:
    first, *pieces = template.split("{}", len(values))
    return first + "".join(shown(v) + piece for v, piece in zip(values, pieces, strict=False))
