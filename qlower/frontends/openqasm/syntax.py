"""The nodes of the syntax tree. Fields stand in the order of the grammar's rule.

Every node has a `word`: the token at which an error in it is shown.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from qlower.diagnostics import Diagnostic, Span


class Word(NamedTuple):
    """A token, and as an expression a name or a literal. `type` is the grammar's terminal."""

    type: str
    text: str
    span: Span
    offset: int

    @property
    def word(self) -> Word:
        return self


# Types


class ScalarType(NamedTuple):
    word: Word
    size: Expression | None = None


class ComplexType(NamedTuple):
    word: Word
    part: TypeNode | None


class ArrayType(NamedTuple):
    word: Word
    element: TypeNode
    lengths: tuple[Expression, ...]


class RankedType(NamedTuple):
    word: Word
    element: TypeNode
    rank: Expression


# Expressions


class Unary(NamedTuple):
    word: Word
    operand: Expression


class Binary(NamedTuple):
    left: Expression
    word: Word
    right: Expression


class Concatenation(NamedTuple):
    word: Word
    parts: tuple[Expression, ...]


class Range(NamedTuple):
    """`a:b` has no `third`, and in `a:c:b` the step is `second`."""

    start: Expression | None
    word: Word
    second: Expression | None
    third: Expression | None

    @property
    def step(self) -> Expression | None:
        return None if self.third is None else self.second

    @property
    def stop(self) -> Expression | None:
        return self.second if self.third is None else self.third


class Braces(NamedTuple):
    """A set, or the elements of an array."""

    word: Word
    items: tuple[Expression | Braces, ...]


class Membership(NamedTuple):
    item: Expression
    word: Word
    collection: Braces | Range


class Index(NamedTuple):
    base: Expression
    bracket: Word
    items: tuple[Expression | Range | Braces, ...]

    @property
    def word(self) -> Word:
        base = self.base
        while isinstance(base, Index):
            base = base.base
        return base.word


class Call(NamedTuple):
    word: Word
    args: tuple[Expression, ...]


class Cast(NamedTuple):
    type: TypeNode
    operand: Expression

    @property
    def word(self) -> Word:
        return self.type.word


class DurationOf(NamedTuple):
    word: Word
    body: Block


class Measurement(NamedTuple):
    word: Word
    operand: Expression


class QuantumCall(NamedTuple):
    """`callee` is `g`, `g(params)`, or either with `[duration]`."""

    callee: Expression
    operands: tuple[Expression, ...]

    @property
    def word(self) -> Word:
        return self.callee.word


# Statements


class Block(NamedTuple):
    word: Word
    items: list[Statement]
    last: Word


class Broken(NamedTuple):
    """Stands for a statement with a syntax error, which may have declared any of `names`."""

    word: Word
    diagnostic: Diagnostic
    names: frozenset[str]


class Version(NamedTuple):
    word: Word
    number: Word


class Include(NamedTuple):
    word: Word
    file: Word


class Pragma(NamedTuple):
    word: Word


class Annotated(NamedTuple):
    word: Word
    statement: Statement


class Declaration(NamedTuple):
    qualifier: Word | None
    type: TypeNode
    word: Word
    late_size: Expression | None
    value: Initializer | None


class UntypedConstant(NamedTuple):
    keyword: Word
    word: Word
    value: Initializer


class Alias(NamedTuple):
    keyword: Word
    word: Word
    target: Expression


class Parameter(NamedTuple):
    access: Word | None
    type: TypeNode
    name: Word | None

    @property
    def word(self) -> Word:
        return self.name or self.type.word


class GateDefinition(NamedTuple):
    """An `opaque` gate has no body."""

    keyword: Word
    word: Word
    params: tuple[Word, ...] | None
    qubits: tuple[Word, ...]
    body: Block | None = None


class SubroutineDefinition(NamedTuple):
    keyword: Word
    word: Word
    params: tuple[Parameter, ...]
    result: TypeNode | None
    body: Block


class ExternDefinition(NamedTuple):
    keyword: Word
    word: Word
    params: tuple[Parameter, ...] | None
    result: TypeNode | None


class Calibration(NamedTuple):
    """`cal` or `defcalgrammar`, from its first token to its last."""

    word: Word
    last: Word


class Defcal(NamedTuple):
    word: Word
    name: Word
    params: tuple[Expression | Parameter, ...] | None
    wires: tuple[Word, ...]
    result: TypeNode | None
    last: Word


class Conditional(NamedTuple):
    word: Word
    condition: Expression
    then: Statement
    otherwise: Statement | None


class ForLoop(NamedTuple):
    word: Word
    type: TypeNode | None
    name: Word
    values: Braces | Range | Expression
    body: Statement


class WhileLoop(NamedTuple):
    word: Word
    condition: Expression
    body: Statement


class Case(NamedTuple):
    word: Word
    labels: tuple[Expression, ...]
    body: Block


class Switch(NamedTuple):
    word: Word
    subject: Expression
    cases: tuple[Case, ...]


class Jump(NamedTuple):
    word: Word


class ReturnStatement(NamedTuple):
    word: Word
    value: Initializer | None


class Box(NamedTuple):
    word: Word
    duration: Expression | None
    body: Block


class Instruction(NamedTuple):
    """`barrier`, `reset`, `nop` or `delay`."""

    word: Word
    duration: Expression | None
    operands: tuple[Expression, ...] | None


class Arrow(NamedTuple):
    """A measurement or a gate call, and where its outcome goes."""

    source: Measurement | QuantumCall
    target: Expression | None

    @property
    def word(self) -> Word:
        return self.source.word


class ModifiedCall(NamedTuple):
    modifiers: tuple[Expression, ...]
    callee: Expression
    operands: tuple[Expression, ...] | None

    @property
    def word(self) -> Word:
        return self.callee.word


class Assignment(NamedTuple):
    target: Expression
    word: Word
    value: Initializer


class Evaluation(NamedTuple):
    expression: Expression

    @property
    def word(self) -> Word:
        return self.expression.word


TypeNode: TypeAlias = ScalarType | ComplexType | ArrayType | RankedType
Expression: TypeAlias = (
    Word | Unary | Binary | Concatenation | Membership | Index | Call | Cast | DurationOf
)
Initializer: TypeAlias = Expression | Braces | Measurement | QuantumCall
Statement: TypeAlias = (
    Word | Block | Broken | Version | Include | Pragma | Annotated
    | Declaration | UntypedConstant | Alias
    | GateDefinition | SubroutineDefinition | ExternDefinition | Calibration | Defcal
    | Conditional | ForLoop | WhileLoop | Switch | Jump | ReturnStatement
    | Box | Instruction | Arrow | ModifiedCall | Assignment | Evaluation
)  # fmt: skip
"""As a statement, a `Word` is a run for the fast lane."""


def descend(node: object) -> Iterator[object]:
    """`node` and every node inside it, in no stated order."""
    waiting = [node]
    while waiting:
        item = waiting.pop()
        yield item
        if isinstance(item, tuple | list) and not isinstance(item, Word):
            waiting += item
