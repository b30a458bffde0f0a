"""Reads the JSON form into a verified module."""

from __future__ import annotations

import json
import re
from typing import Any

from pydantic import ValidationError

from qlower.diagnostics import CompileError, Span, with_source_lines
from qlower.ir.json_form.constants import decode
from qlower.ir.json_form.fields import OP_NAMES, stored_fields
from qlower.ir.json_form.model import document_model
from qlower.ir.json_form.places import Places, Trail
from qlower.ir.module import Context, Extern, Function, Layout, Module, Register, Variable
from qlower.ir.ops import Region
from qlower.ir.stored import FORMAT, VERSION, damaged, other_version, read_type
from qlower.ir.types import Type
from qlower.ir.values import Const, Value
from qlower.ir.verifier import verify
from qlower.ir.well_formed import DEEPEST_TYPE
from qlower.source import Source

_OPS = {name: cls for cls, name in OP_NAMES.items()}
_DEEPEST = DEEPEST_TYPE + 20
_HAZARDS = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|([\[{])|([\]}])|([0-9]{4000})', re.DOTALL)


def read_json(source: Source, context: Context) -> Module:
    """An op or declaration with no `span` key takes its place in `source`."""
    try:
        return _Reader(source, context).module()
    except CompileError as fault:
        quoted = with_source_lines(fault.diagnostics, {source.name: source.text})
        raise CompileError(quoted) from None


def _parse(source: Source) -> Any:
    # Python's parser recurses on the C stack, and gives no place for an overlong number.
    depth = 0
    for found in _HAZARDS.finditer(source.text):
        if group := found.lastindex:
            depth += 1 if group == 1 else -1
            if depth > _DEEPEST or group == 3:
                text = "this number is too long" if group == 3 else "this is nested too deeply"
                raise damaged(text, source.span_at(found.start()))
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as fault:
        text = f"this is not JSON: {fault.msg[0].lower()}{fault.msg[1:].removesuffix(' at')}"
        at_end = fault.pos >= len(source.text.rstrip()) or "Unterminated" in fault.msg
        hint = "is the file cut short?" if at_end else "JSON has no comments and no trailing commas"
        raise damaged(text, source.span_at(fault.pos), hint) from None


class _Reader:
    def __init__(self, source: Source, context: Context) -> None:
        self.document, self.places, self.context = _parse(source), Places(source), context
        self.trails: dict[int, Trail] = {}
        """Where each op and declaration stands in the document, by its `id`."""
        self.values: list[Value] = []
        self.regions: list[Region] = []
        self.unclaimed: set[int] = set()
        self.claimed: list[int] = []

    def fault(self, message: str, trail: Trail, hint: str = "") -> CompileError:
        return damaged(message, self.places.of(trail), hint)

    def module(self) -> Module:
        self.validate()
        module = Module(context=self.context)
        module.registers = list(self.table("registers", Register).values())
        module.variables = self.table("variables", Variable)
        module.externs = self.table("externs", Extern)
        module.functions = self.table("functions", Function)
        if (places := self.document.get("layout")) is not None:
            ends = [{p["qubit"]: p[end] for p in places} for end in ("initial", "final")]
            module.layout = Layout(*ends)
            self.trails[id(module.layout)] = ("layout",)
            if len(module.layout.initial) != len(places):
                raise self.fault("the layout gives a qubit twice", ("layout",))
        verify(module, lambda item: self.places.of(self.trails.get(id(item), ())))
        return module

    def validate(self) -> None:
        document = self.document
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            hint = f'its JSON form starts `{{"format": "{FORMAT}", "version": {VERSION}`'
            raise self.fault("this is not qlower's IR", (), hint)
        if (version := json.dumps(document.get("version"))) != str(VERSION):
            raise other_version(version[:20], self.places.of(["version"]))
        try:
            document_model().model_validate(document)
        except ValidationError as faults:
            # Of the complaints about the two forms of one operand, the deepest says the most.
            errors = faults.errors(include_url=False, include_input=False)[:2]
            first = max(errors, key=lambda error: len(error["loc"]))
            key = next((step for step in reversed(first["loc"]) if isinstance(step, str)), "")
            text = f"`{key}` does not fit the format: {first['msg'][0].lower()}{first['msg'][1:]}"
            raise self.fault(text, first["loc"], "docs/ir.schema.json is its schema") from None

    def table(self, key: str, cls: type) -> dict[str, Any]:
        items: dict[str, Any] = {}
        for index, record in enumerate(self.document.get(key, ())):
            if record["name"] in items:
                raise self.fault(f"`{record['name']}` is declared twice", (key, index))
            trail = (key, index)
            item = (
                self.function(record, trail) if cls is Function else self.build(cls, record, trail)
            )
            items[record["name"]] = item
        return items

    def function(self, record: Any, trail: Trail) -> Any:
        self.values = [
            Value(self.item(Type, value["type"], (*trail, "values", index)), value.get("name", ""))
            for index, value in enumerate(record.get("values", ()))
        ]
        self.regions = [Region() for _ in record["regions"]]
        self.unclaimed, self.claimed = set(range(len(self.regions))), []
        function = self.build(Function, record, trail)
        for index in self.claimed:  # It grows as ops are read.
            region, given, at = (
                self.regions[index],
                record["regions"][index],
                (*trail, "regions", index),
            )
            region.args = tuple([self.item(Value, x, at) for x in given.get("args", ())])
            region.yields = tuple([self.item(Const, x, at) for x in given.get("yields", ())])
            region.ops = [
                self.build(_OPS[op["op"]], op, (*at, "ops", place))
                for place, op in enumerate(given.get("ops", ()))
            ]
        if self.unclaimed:
            raise self.fault("no op owns this region", (*trail, "regions", min(self.unclaimed)))
        return function

    def build(self, cls: type, record: Any, trail: Trail) -> Any:
        fields: dict[str, Any] = {"span": None if "span" in record else self.places.of(trail)}
        for name, holds, many, _, _ in stored_fields(cls):
            if (given := record.get(name)) is not None:
                at = (*trail, name)
                items = [self.item(holds, item, at) for item in (given if many else [given])]
                fields[name] = tuple(items) if many else items[0]
            elif name in record:
                fields[name] = None
        built = cls(**fields)
        self.trails[id(built)] = trail
        return built

    def item(self, holds: object, given: Any, trail: Trail) -> Any:
        try:
            if holds is Const and isinstance(given, dict):
                of = read_type(given["type"])
                return Const(of, decode(given["value"], of))
            if holds is Type:
                return read_type(given)
        except ValueError as fault:
            raise self.fault(str(fault), trail) from None
        if holds is Const or holds is Value:
            if given >= len(self.values):
                raise self.fault(f"the function has no value {given}", trail)
            return self.values[given]
        if holds is Span:
            files = self.document.get("files", ())
            if not 0 <= given[0] < len(files):
                raise self.fault(f"there is no file {given[0]}", trail)
            return Span(files[given[0]], *given[1:])
        if holds is Region:
            if given not in self.unclaimed:
                raise self.fault(f"region {given} does not exist, or has another owner", trail)
            self.unclaimed.remove(given)
            self.claimed.append(given)
            return self.regions[given]
        return given
