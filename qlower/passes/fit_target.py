"""Fits a program to a device: its qubits, its coupling map, its gates and its measurements."""

from __future__ import annotations

import re
from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from qlower.diagnostics import CompileError, error
from qlower.ir import ops
from qlower.ir.module import Layout, Module
from qlower.ir.traversal import NESTING, walk
from qlower.passes.check_target import check_target
from qlower.passes.fix_qubits import fix_qubits
from qlower.passes.lower_feedback import lower_feedback
from qlower.passes.merge_registers import merge_registers
from qlower.passes.optimize_gates import merge_blocks, optimize_gates
from qlower.passes.rebase import rebase, split_wide_gates
from qlower.passes.wires import MARKS, Usage, qubit_operands, qubits_of, relabel, survey

if TYPE_CHECKING:
    from qlower.backends.targets import Target

_VERBATIM = "braket verbatim"
_BOXED = (ops.Gate, ops.Barrier, ops.Delay, ops.Nop)


def fit_target(module: Module, target: Target, optimize: int = 1) -> Module:
    """The module has no modifiers left, and only the feedback that `target` allows."""
    module = _without_last_resets(module)
    if not target.mid_circuit:
        module = _measuring_last(module, target)
    elif target.verbatim and target.feedback == "none":
        # A verbatim box holds no measurement, but it is not worth a spare qubit or a refusal.
        with suppress(CompileError):
            last = _measuring_last(module, target)
            if last is not module and _width(last) <= _width(module):
                module = last
    if target.single_register:
        module = merge_registers(module, target.name)
    module = _placed(module, target, optimize)
    gates, angles = list(target.native), target.fixed_angles
    directed = target.coupling if target.directed else None
    if optimize:
        module = optimize_gates(
            module, optimize, gates, angles=angles, directed=directed, device=target.name
        )
    else:
        module = rebase(module, gates, angles=angles, directed=directed, device=target.name)
    if target.verbatim and (target.coupling is not None or target.physical_qubits):
        module = _in_verbatim_box(module, target)
    check_target(module, target)
    if not module.registers:  # It had only physical qubits, so there is no layout to report.
        module = replace(module, layout=None)
    return module


def _measuring_last(module: Module, target: Target) -> Module:
    return lower_feedback(module, "none", target.name, mid_circuit=False, qubits=target.qubit_count)


def _width(module: Module) -> int:
    return len(survey(module.ops).qubits)


def _without_last_resets(module: Module) -> Module:
    """A reset after a qubit's last use changes no result, but its measurement is then not last."""
    has_results = any(variable.is_result for variable in module.variables.values())
    if not has_results or ops.Reset not in map(type, module.ops):
        return module
    kept: list[ops.Op] = []
    busy: set[int] = set()
    pending = list(module.ops)
    while pending:
        op = pending[-1]
        on = qubits_of(op)
        if (
            type(op) in NESTING
            or isinstance(op, ops.Directive)
            or len(on) < len(qubit_operands(op))
        ):
            break
        if not isinstance(pending.pop(), ops.Reset) or on[0] in busy:
            kept.append(op)
            busy.update(() if isinstance(op, MARKS) else on)
    return module.with_ops(pending + kept[::-1])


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
    return route(module, count, target.coupling, optimize, pins)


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
