"""The pydantic model of the JSON form, from which its schema comes.

Regions and values stand in flat tables and are named by number, so that the document is shallow
however deeply the program nests.
"""

from __future__ import annotations

from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from qlower.diagnostics import Span
from qlower.ir.json_form.fields import OP_NAMES, is_required, stored_fields
from qlower.ir.module import Extern, Function, Register, Variable
from qlower.ir.ops import Region
from qlower.ir.stored import FORMAT, VERSION
from qlower.ir.types import Type
from qlower.ir.values import Const, Value

_Integer = Annotated[int, Field(gt=-(10**18), lt=10**18)]
_Index = Annotated[int, Field(ge=0, lt=10**18)]
_TypeText = Annotated[str, Field(description="A type, such as `array<int64, 3>`.")]
_ValueIndex = Annotated[_Index, Field(description="An index into the function's `values`.")]


class _Record(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class Constant(_Record):
    """A constant. The format's manual gives the form of `value` for each type."""

    type: _TypeText
    value: Any


class SsaValue(_Record):
    """A value that one op or region defines."""

    type: _TypeText
    name: str = ""


class Place(_Record):
    """The physical qubit of a virtual one, at the start and at the end."""

    qubit: _Index
    initial: _Index
    final: _Index


_ITEMS: dict[object, Any] = {
    Const: _ValueIndex | Constant,
    Value: _ValueIndex,
    Region: Annotated[_Index, Field(description="An index into the function's `regions`.")],
    Type: _TypeText,
    Span: Annotated[
        list[_Integer],
        Field(min_length=4, max_length=4, description="Index into `files`, line, column, length."),
    ],
    int: _Integer,
}


def _list_of(item: Any) -> Any:
    return list[item]


def _exactly(value: object) -> Any:
    return Literal[value]


def _model(cls: type, **more: Any) -> Any:
    """With the fields of the dataclass, so that there is no second list of ops."""
    fields: dict[str, Any] = {}
    for field in stored_fields(cls):
        form = _ITEMS.get(field.holds, field.holds)
        form = _list_of(form) if field.many else form | None if field.optional else form
        fields[field.name] = (form, ... if is_required(field) else field.default)
    return create_model(cls.__name__, __base__=_Record, **{**fields, **more})


@cache
def document_model() -> type[BaseModel]:
    ops = [_model(cls, op=(_exactly(name), ...)) for cls, name in OP_NAMES.items()]
    region = create_model(
        "Region",
        __base__=_Record,
        args=(list[_ValueIndex], ()),
        ops=(_list_of(Annotated[reduce(or_, ops), Field(discriminator="op")]), ()),
        yields=(_list_of(_ITEMS[Const]), ()),
    )
    function = _model(Function, values=(list[SsaValue], ()), regions=(_list_of(region), ...))
    return create_model(
        "Module",
        __base__=_Record,
        format=(_exactly(FORMAT), ...),
        version=(_exactly(VERSION), ...),
        files=(list[str], ()),
        registers=(_list_of(_model(Register)), ()),
        variables=(_list_of(_model(Variable)), ()),
        externs=(_list_of(_model(Extern)), ()),
        layout=(list[Place] | None, None),
        functions=(_list_of(function), ...),
    )


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the format. A document must also pass the verifier."""
    schema = document_model().model_json_schema()
    for record in (schema, *schema["$defs"].values()):
        for field in record["properties"].values():
            field.pop("title", None)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
