"""The stored fields of each op and declaration, taken from its dataclass."""

from __future__ import annotations

import re
from dataclasses import MISSING, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from qlower.ir.traversal import OP_CLASSES
from qlower.ir.values import Const

OP_NAMES = {cls: re.sub("(?<=.)(?=[A-Z])", "_", cls.__name__).lower() for cls in OP_CLASSES}


class StoredField(NamedTuple):
    name: str
    holds: Any
    """The type of one item. `Const` stands for any operand."""
    many: bool
    optional: bool
    default: Any
    """`MISSING` for a field that must be given."""


@cache
def stored_fields(cls: type) -> tuple[StoredField, ...]:
    hints, found = get_type_hints(cls), []
    for field in fields(cls):
        hint = hints[field.name]
        if many := get_origin(hint) is tuple:
            hint = get_args(hint)[0]
        choices = get_args(hint) if get_origin(hint) in (UnionType, Union) else (hint,)
        holds = Const if Const in choices else choices[0]
        found.append(StoredField(field.name, holds, many, NoneType in choices, field.default))
    return tuple(found)


def is_required(field: StoredField) -> bool:
    return field.default is MISSING
