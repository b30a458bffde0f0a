"""Fits a program to a device: its qubits, its coupling map, its gates and its measurements."""

from __future__ import annotations

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from qlower.diagnostics import CompileError, error
from qlower.ir import ops
from qlower.ir.module import Layout, Module
from qlower.ir.traversal import walk
from qlower.passes.check_target import check_target
from qlower.passes.fix_qubits import fix_qubits
from qlower.passes.last_resets import without_last_resets
from qlower.passes.lower_feedback import lower_feedback
from qlower.passes.merge_registers import merge_bit_registers, merge_qubit_registers
from qlower.passes.optimize_gates import merge_blocks, optimize_gates
from qlower.passes.rebase import rebase, split_wide_gates
from qlower.passes.wires import MARKS, Usage, qubits_of, relabel, survey

if TYPE_CHECKING:
    from qlower.backends.targets import Target

_VERBATIM = "braket verbatim"
_BOXED = (ops.Gate, ops.Barrier, ops.Delay, ops.Nop)


def fit_target(module: Module, target: Target, optimize: int = 1) -> Module:
    """The module has no modifiers left, and only the feedback that `target` allows."""
    module = without_last_resets(module)
    if not target.mid_circuit:
        module = _measuring_last(module, target)
    elif target.deferral_qubits is not None:
        module = _measuring_last_if_cheap(module, target, target.deferral_qubits)
    elif target.verbatim and target.feedback == "none":
        module = _measuring_last_within(module, target, 0) or module
    if target.single_register:
        module = merge_bit_registers(module, target.name)
    module = _placed(module, target, optimize)
    if target.single_register and module.layout is None:
        module = merge_qubit_registers(module)
    gates, angles = list(target.native), target.fixed_angles
    directed = target.coupling if target.directed else None
    if optimize:
        module = optimize_gates(
            module, optimize, gates, angles=angles, directed=directed, device=target.name
        )
    else:
        module = rebase(module, gates, angles=angles, directed=directed, device=target.name)
    if target.feedback != "full" and target.language == "qasm3":
        module = _without_boxes(module, target.name)
    if target.verbatim and (target.coupling is not None or target.physical_qubits):
        module = _in_verbatim_box(module, target)
    check_target(module, target)
    if not module.registers:  # It had only physical qubits, so there is no layout to report.
        module = replace(module, layout=None)
    return module


def _measuring_last(module: Module, target: Target) -> Module:
    return lower_feedback(module, "none", target.name, mid_circuit=False, qubits=target.qubit_count)


def _measuring_last_within(module: Module, target: Target, more_qubits: int) -> Module | None:
    """None where that takes more qubits than allowed, or than the device has."""
    with suppress(CompileError):
        last = _measuring_last(module, target)
        if last is module:
            return module
        if _width(last) <= min(_width(module) + more_qubits, target.qubit_count or inf):
            return last
    return None


def _measuring_last_if_cheap(module: Module, target: Target, more_qubits: int) -> Module:
    if last := _measuring_last_within(module, target, more_qubits):
        return last
    measured: set[int] = set()
    for op in walk(module.ops):
        on = () if isinstance(op, MARKS) else qubits_of(op)
        if isinstance(op, ops.Reset) or not measured.isdisjoint(on):
            what = "resets a qubit" if isinstance(op, ops.Reset) else "uses a measured qubit"
            module.context.warn(
                "W0613",
                f"this {what}, which `{target.name}` may refuse: measuring last needs more qubits",
                op.span,
                "to spend them, raise `deferral_qubits` in a copy of the target's file",
            )
            break
        if isinstance(op, ops.Measure):
            measured.update(on)
    return module


def _width(module: Module) -> int:
    return len(survey(module.ops).qubits)


def _placed(module: Module, target: Target, optimize: int) -> Module:
    """On physical qubits, where the device or the program calls for them."""
    count, usage = target.qubit_count, survey(module.ops)
    pinned = any(qubit < 0 for qubit in usage.qubits)
    too_wide = count is not None and module.qubit_count > count
    if not (target.coupling is not None or target.physical_qubits or pinned or too_wide):
        return module
    if usage.has_unknown_qubits:
        module = fix_qubits(module, target.name)
        usage = survey(module.ops)
    if count is not None:
        _check_size(module, usage, target.name, count)
    has_assembly = _check_directives(module)
    if target.coupling is None or count is None:
        return _numbered(module, usage, count)

    # networkx is slow to import, and only a coupling map needs it.
    from qlower.passes.routing import route

    module = split_wide_gates(module)
    if optimize > 1:
        module = merge_blocks(module, list(target.native), angles=target.fixed_angles)
    # Assembly names qubits in a way that we cannot follow, so they keep their numbers.
    keep = has_assembly and not pinned and not too_wide
    pins = {qubit: qubit for qubit in range(module.qubit_count)} if keep else None
    routed = route(module, count, target.coupling, optimize, pins)
    if target.language == "cqasm1" and any(map(_swaps_measured_qubit, (module, routed))):
        # Each place has one bit, so no other qubit may be measured or reset where one was measured.
        first = routed.layout.initial if routed.layout else {}
        measured = {q for op in walk(module.ops) if type(op) is ops.Measure for q in qubits_of(op)}
        pins = pins or {qubit: place for qubit, place in first.items() if qubit in measured}
        return route(module, count, target.coupling, optimize, pins)
    return routed


def _swaps_measured_qubit(module: Module) -> bool:
    measured: set[int] = set()
    for op in walk(module.ops):
        if type(op) is ops.Measure:
            measured.update(qubits_of(op))
        elif type(op) is ops.Gate and op.name == "swap" and not measured.isdisjoint(qubits_of(op)):
            return True
    return False


def _check_size(module: Module, usage: Usage, device: str, count: int) -> None:
    for qubit, span in usage.qubits.items():
        if ~qubit >= count:
            raise error(
                "E0611",
                f"`{device}` has no physical qubit {~qubit}: its last is {count - 1}",
                span,
                "name one that it has, or declare a qubit and let the compiler place it",
            )
    if len(usage.qubits) > count:
        # Spare qubits are declared last, so the blame falls on them where the program itself fits.
        extra = sorted(usage.qubits)[count]
        register = module.registers[bisect_right([r.start for r in module.registers], extra) - 1]
        raise error(
            "E0610",
            f"the program needs {len(usage.qubits)} qubits, and `{device}` has {count}",
            register.span or usage.qubits[extra],
            "use fewer qubits at once, or choose a larger target or coupling map",
            f"there is no room for `{register.name}[{extra - register.start}]`",
        )


def _check_directives(module: Module) -> bool:
    """Warns of text that names a register which is going away. True where there is assembly."""
    names, has_assembly = {register.name for register in module.registers}, False
    for op in walk(module.ops):
        if type(op) is ops.Directive and op.kind != "calibration":
            has_assembly = has_assembly or op.kind == "assembly"
            named = [word for word in re.findall(r"\w+", op.text) if word in names]
            if named and (op.kind == "pragma" or len(names) > 1 or named[0] != "q"):
                module.context.warn(
                    "W0610",
                    f"this names `{named[0]}`, but the output has only physical qubits",
                    op.span,
                    "write the program on physical qubits, or remove this",
                )
    return has_assembly


def _numbered(module: Module, usage: Usage, count: int | None) -> Module:
    """Where all pairs are coupled, virtual qubits take the free numbers in order."""
    if module.layout is not None:
        return module
    places = {qubit: ~qubit for qubit in usage.qubits if qubit < 0}
    wanted = list(range(module.qubit_count))
    if count is not None and len(places) + len(wanted) > count:
        wanted = [qubit for qubit in wanted if qubit in usage.qubits]
    free = [number for number in range(len(places) + len(wanted)) if ~number not in places]
    virtual = dict(zip(wanted, free, strict=False))
    result = module.with_ops(relabel(module.ops, places | virtual))
    result.layout = Layout(virtual, dict(virtual))
    return result


def _without_boxes(module: Module, device: str) -> Module:
    """A box stays where a pragma or annotation speaks of it, or a stretch may have to fill it."""
    kinds = set(map(type, module.ops))
    if ops.Box not in kinds or ops.Stretch in kinds:
        return module
    kept: list[ops.Op] = []
    pending = module.ops[::-1]
    while pending:
        op = pending.pop()
        if type(op) is ops.Box and not (kept and type(kept[-1]) is ops.Directive):
            message = f"`{device}` takes no box, so only its contents are written"
            module.context.warn("W0615", message, op.span, "use `barrier` and `delay` for timing")
            pending += op.body.ops[::-1]
        else:
            kept.append(op)
    return module.with_ops(kept)


def _in_verbatim_box(module: Module, target: Target) -> Module:
    """Braket takes the gates in one box, and the measurements after it."""
    if any(isinstance(op, ops.Directive) and op.text.strip() == _VERBATIM for op in module.ops):
        return module
    before: list[ops.Op] = []
    boxed: list[ops.Op] = []
    after: list[ops.Op] = []
    measured: set[int] = set()
    for op in module.ops:
        if isinstance(op, ops.Load | ops.Compute):
            before.append(op)
        elif isinstance(op, ops.Measure):
            after.append(op)
            measured.update(qubits_of(op))
        elif isinstance(op, ops.Directive) and op.text.lstrip().startswith("braket result"):
            after.append(op)
        elif isinstance(op, MARKS) or (
            isinstance(op, _BOXED) and measured.isdisjoint(qubits_of(op))
        ):
            boxed.append(op)
        else:
            module.context.warn(
                "W0611",
                f"no verbatim box can hold this, so `{target.name}` will compile the gates again",
                op.span,
                "use only gates, and then measurements",
            )
            return module
    if not boxed:
        return module
    span = boxed[0].span
    box: list[ops.Op] = [
        ops.Directive("pragma", _VERBATIM, span=span),
        ops.Box(None, ops.Region(boxed), (), span),
    ]
    return module.with_ops([*before, *box, *after])
