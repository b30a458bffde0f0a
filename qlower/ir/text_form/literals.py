"""Reads the names, types and constants of the text form."""

from __future__ import annotations

import json
from typing import Any, TypeAlias

from lark import Token, Tree

from qlower.diagnostics import CompileError, Span
from qlower.ir import numerics
from qlower.ir.module import Register
from qlower.ir.stored import damaged, read_type
from qlower.ir.text_form.notation import WORDS
from qlower.ir.types import FLOAT, INT, QUBIT, STRING, Type, array_of
from qlower.ir.values import Const, Data, Duration
from qlower.ir.well_formed import DEEPEST_TYPE

Node: TypeAlias = Any
"""A token, a tree, or None for an optional part. The grammar says which."""

_LONGEST_DECIMAL = 4000


class Literals:
    def __init__(self, file: str) -> None:
        self.file = file
        self.registers: dict[str, Register] = {}
        self.near = Span(file, 1, 1)
        """The place of the last token located, for a part that has no token of its own."""
        self._wholes: dict[str, Const] = {}

    def place(self, node: Node) -> Span:
        stack = [node]
        while stack:
            node = stack.pop()
            if isinstance(node, Token):
                self.near = Span(self.file, node.line or 1, node.column or 1, len(node))
                break
            if isinstance(node, Tree):
                stack += reversed(node.children)
        return self.near

    def fault(self, message: str, node: Node, hint: str = "") -> CompileError:
        return damaged(message, self.place(node), hint)

    def string(self, token: Token) -> str:
        try:
            return str(json.JSONDecoder(strict=False).raw_decode(token, token.index('"'))[0])
        except ValueError:
            raise self.fault("this string has a wrong escape", token, "escape as in JSON") from None

    def name(self, token: Token) -> str:
        return self.string(token) if token.type == "QUOTED" else str(token)

    def integer(self, token: Token) -> int:
        if "x" in token or "b" in token:
            return int(token, 0)
        if len(token) > _LONGEST_DECIMAL:
            raise self.fault("this number has too many digits", token, "write it in hexadecimal")
        return int(token)

    def count(self, token: Node) -> int:
        if not 0 <= (value := self.integer(token)) < 1 << 63:
            raise self.fault("this number is out of range", token)
        return value

    def type_of(self, node: Node) -> Type:
        try:
            return read_type(self._spelt(node, 0))
        except ValueError as fault:
            raise self.fault(str(fault), node, "docs/ir.md lists the types") from None

    def _spelt(self, node: Node, depth: int) -> str:
        if isinstance(node, Token):
            return str(node)
        name, *items = node.children
        if (not items and name != "tuple") or depth > DEEPEST_TYPE:
            return str(name)
        return f"{name}<{', '.join([self._spelt(item, depth + 1) for item in items])}>"

    def constant(self, node: Node) -> Const:
        if isinstance(node, Tree) and node.data == "typed":
            literal, of = node.children[0], self.type_of(node.children[1])
            return Const(of, self._data(literal, of))
        return self._implied(node, 0)

    def _implied(self, node: Node, depth: int) -> Const:
        if isinstance(node, Tree):
            if node.data == "element":
                register, index = self._register(node.children[0]), self.count(node.children[1])
                if index >= register.size or register.scalar:
                    raise self.fault(f"`{register.name}` has no qubit {index}", node)
                return Const(QUBIT, register.start + index)
            if not node.children or depth >= DEEPEST_TYPE:
                raise self.fault("this list needs a type", node, "add one, as in `[]:array<bool>`")
            first = self._implied(node.children[0], depth + 1)
            rest = [self._data(item, first.type) for item in node.children[1:]]
            return Const(array_of(first.type, 1 + len(rest)), (first.value, *rest))
        match node.type:
            case "INT":
                return Const(INT, self.integer(node))
            case "REAL":
                return Const(FLOAT, float(node))
            case "STRING":
                return Const(STRING, self.string(node))
            case "PHYSICAL":
                return Const(QUBIT, ~int(node[1:]))
            case "NAME" if node in WORDS:
                return WORDS[node]
        register = self._register(node)
        if register.scalar:
            return Const(QUBIT, register.start)
        if register.name not in self._wholes:
            qubits = tuple(range(register.start, register.start + register.size))
            self._wholes[register.name] = Const(array_of(QUBIT, register.size), qubits)
        return self._wholes[register.name]

    def _register(self, token: Node) -> Register:
        if (name := self.name(token)) not in self.registers:
            hint = "declare it, as in `qubits q[2]`; a value's name starts with `%`"
            raise self.fault(f"there is no register `{name}`", token, hint)
        return self.registers[name]

    def _data(self, node: Node, of: Type) -> Data:
        if isinstance(node, Tree) and node.data == "list":
            items = node.children
            if of.kind == "array":
                return tuple([self._data(item, of.element) for item in items])
            if of.kind == "tuple" and len(items) == len(of.items):
                return tuple(map(self._data, items, of.items))
            if of.kind in ("complex", "duration") and len(items) == 2:
                parts = [self._data(item, Type("float", of.size or 64)) for item in items]
                return complex(*parts) if of.kind == "complex" else Duration(*parts)
        else:
            found = self._implied(node, 0)
            if found.type in (INT, FLOAT) and of.kind == "float" and of.size in (16, 32, 64):
                convert = numerics.real_of_integer if found.type == INT else numerics.round_real
                return convert(found.value, of.width)
            if (
                found.type.matches(of)
                or (found.type == INT and of.is_word)
                or (found.value is None and of.kind == "callable")
            ):
                return found.value
        raise self.fault(f"this is not a constant of type {of}", node)
