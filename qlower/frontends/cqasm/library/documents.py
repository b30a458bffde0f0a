"""JSON values, and the built-in functions that look into them."""

from __future__ import annotations

import json
from functools import partial

from qlower.frontends.cqasm.analysis import Analysis
from qlower.frontends.cqasm.library.table import Rows, pure, select
from qlower.frontends.cqasm.meanings import Val, constant
from qlower.frontends.cqasm.types import BOOL, INT, JSON, JSON_NODE, REAL, STRING, Ty
from qlower.ir.types import Type
from qlower.ir.values import Const, Data, Operand, integer, string

_KINDS = {
    dict: "an object", list: "an array", bool: "a boolean", int: "an integer",
    float: "a floating-point number", str: "a string", type(None): "null",
}  # fmt: skip
_KIND, _TEXT, _KEYS, _CHILDREN = range(4)


def json_value(document: object) -> Val:
    """A string's one key is its own contents."""
    pending, nodes = [document], []
    for item in pending:
        children = [*item.values()] if isinstance(item, dict) else item
        children = children if isinstance(children, list) else []
        keys = (*item,) if isinstance(item, dict) else (item,) * isinstance(item, str)
        places = tuple(range(len(pending), len(pending) + len(children)))
        nodes.append((_KINDS[type(item)], json.dumps(item, ensure_ascii=False), keys, places))
        pending += children
    return constant(JSON, (0, tuple(nodes)))


def rows() -> Rows:
    yield "string", pure((JSON,), STRING, lambda cx, value: _field(cx, value, _TEXT))
    yield "get", pure((JSON, STRING), JSON, _member)
    yield "get", pure((JSON, INT), JSON, _element)
    yield "as_bool", pure((JSON,), BOOL, _as_bool)
    yield "as_int", pure((JSON,), INT, partial(_as_number, int, INT))
    yield "as_real", pure((JSON,), REAL, partial(_as_number, float, REAL))
    yield "as_str", pure((JSON,), STRING, _as_string)


def _at(cx: Analysis, of: Type, whole: Operand, index: Operand) -> Operand:
    """Folding an `extract` would copy all the nodes that it gives."""
    if (
        isinstance(whole, Const)
        and isinstance(index, Const)
        and 0 <= index.value < len(whole.value)
    ):
        return Const(of, whole.value[index.value])
    return cx.compute("extract", of, whole, index)


def _nodes(cx: Analysis, value: Operand) -> Operand:
    return _at(cx, JSON.ir.items[1], value, integer(1))


def _field(cx: Analysis, value: Operand, field: int) -> Operand:
    node = _at(cx, JSON_NODE, _nodes(cx, value), _at(cx, INT.ir, value, integer(0)))
    return _at(cx, JSON_NODE.items[field], node, integer(field))


def _require(cx: Analysis, value: Operand, kind: type) -> None:
    fits = cx.compute("eq", BOOL.ir, _field(cx, value, _KIND), string(_KINDS[kind]))
    cx.fail_unless(fits, f"this JSON is not {_KINDS[kind]}")


def _child(cx: Analysis, value: Operand, position: Operand) -> Operand:
    found, nodes = _at(cx, INT.ir, _field(cx, value, _CHILDREN), position), _nodes(cx, value)
    if isinstance(found, Const) and isinstance(nodes, Const):
        data: Data = found.value, nodes.value
        return Const(JSON.ir, data)
    return cx.compute("pack", JSON.ir, found, nodes)


def _element(cx: Analysis, value: Operand, index: Operand) -> Operand:
    _require(cx, value, list)
    return _child(cx, value, index)


def _member(cx: Analysis, value: Operand, key: Operand) -> Operand:
    _require(cx, value, dict)
    keys, b = _field(cx, value, _KEYS), cx.b
    position: Operand
    if isinstance(keys, Const) and isinstance(key, Const):
        position = integer(keys.value.index(key.value) if key.value in keys.value else -1)
    else:
        found = b.local(integer(-1))
        last = b.compute("sub", INT.ir, b.compute("length", INT.ir, keys), integer(1))
        with b.for_range(integer(0), integer(1), last) as loop:
            same = b.compute(
                "eq", BOOL.ir, b.compute("extract", STRING.ir, keys, loop.counter), key
            )
            b.write(found, select(cx, same, loop.counter, b.read(found)))
        position = b.read(found)
    shown = f'the key "{key.value}"' if isinstance(key, Const) else "that key"
    cx.fail_unless(cx.compute("ge", BOOL.ir, position, integer(0)), f"this JSON lacks {shown}")
    return _child(cx, value, position)


def _as_bool(cx: Analysis, value: Operand) -> Operand:
    _require(cx, value, bool)
    return cx.compute("eq", BOOL.ir, _field(cx, value, _TEXT), string("true"))


def _as_number(kind: type, ty: Ty, cx: Analysis, value: Operand) -> Operand:
    _require(cx, value, kind)
    return cx.compute("parse", ty.ir, _field(cx, value, _TEXT))


def _as_string(cx: Analysis, value: Operand) -> Operand:
    _require(cx, value, str)
    return _at(cx, STRING.ir, _field(cx, value, _KEYS), integer(0))
