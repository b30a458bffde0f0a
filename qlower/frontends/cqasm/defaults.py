"""The value that an object starts with, and where its qubits come from."""

from __future__ import annotations

from qlower.diagnostics import Span
from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.library.documents import json_value
from qlower.frontends.cqasm.meanings import Builtin, Named, Note, Stage, Val, constant
from qlower.frontends.cqasm.packs import make_pack
from qlower.frontends.cqasm.types import JSON, QREF, Ty
from qlower.ir import ops
from qlower.ir.values import Data, Value, integer, zero


def default_value(cx: Analysis, ty: Ty, span: Span) -> Val:
    cx.at(span)
    if ty.innermost == QREF:
        return new_qubits(cx, ty, "spare" if cx.scope.frame is cx.top else None, span)
    if not ty.holds("qref", "json", "enumeration", "derived"):
        return constant(ty, zero(ty.ir))
    if ty.is_product:
        cx.spend(ty.size)
        first = default_value(cx, ty.item(0), span)
        if ty.kind == "tuple" and first.stage is Stage.STATIC and not ty.holds("qref"):
            return constant(ty, (first.data,) * ty.size)
        return make_pack(
            cx, [first, *[default_value(cx, ty.item(i), span) for i in range(1, ty.size)]]
        )
    if ty == JSON:
        return json_value({})
    assert ty.defined
    for overload in cx.callable(ty.defined.name).overloads:
        if not isinstance(overload, Builtin) and overload.fixed == () and overload.result == ty:
            return cx.language.apply(cx, Named(str(ty), None, (overload,)), [], span)
    if ty.base is None:
        return constant(ty, 0)
    base = default_value(cx, ty.base, span)
    return Val(ty, base.operand, base.stage)


def new_qubits(
    cx: Analysis, ty: Ty, register: str | None, span: Span, notes: tuple[Note, ...] = ()
) -> Val:
    """A `qref` or a tuple of them: in a register of the module, or allocated when reached."""
    cx.limits.check("qubits", ty.scalars, span)
    if register:
        texts = cx.carry(notes)
        name, scalar = cx.unique(register), ty == QREF
        made = cx.module.add_register(name, ty.scalars, scalar=scalar, annotations=texts, span=span)
        return constant(ty, _numbered(ty, made.start))
    if ty.size and ty.item(0).size:
        return make_pack(cx, [new_qubits(cx, ty.item(0), None, span) for _ in range(ty.size)])
    result = Value(ty.ir)
    cx.b.emit(ops.Allocate(result, integer(ty.size) if ty.size else None, cx.span))
    return Val(ty, result, Stage.RUNTIME)


def _numbered(ty: Ty, start: int) -> Data:
    if not ty.size:
        return start
    inner = ty.item(0)
    return tuple([_numbered(inner, start + i * inner.scalars) for i in range(ty.size)])
