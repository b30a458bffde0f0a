"""Keeps variables in SSA values, and joins them with `phi` where paths meet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qlower.backends.qir.blocks import BasicBlock, Blocks, Phi
from qlower.backends.qir.document import READ_RESULT, RESULT_POINTER, pointer
from qlower.backends.qir.scalars import (
    Held,
    constant,
    same_shape,
    scalars_of,
    settled,
    shaped_like,
    unsupported,
)
from qlower.ir.types import BOOL, Type
from qlower.ir.values import zero

Cell: TypeAlias = tuple[str, int | None]
"""One bit of a bit register, or all of another variable."""

Content: TypeAlias = "Held | int"
"""An int is the number of a measurement's result, which is read only where it is needed."""


class _Edge(NamedTuple):
    block: BasicBlock
    changed: dict[Cell, Content]
    values: Sequence[Held]


@dataclass(slots=True)
class Join:
    """A block that several paths lead to. Joins nest, and `depth` counts those around this one."""

    block: BasicBlock
    depth: int
    types: Sequence[Type]
    edges: list[_Edge] = field(default_factory=list)


class LoopHead(NamedTuple):
    block: BasicBlock
    cells: list[Cell]
    types: list[Type]
    """Those of the cells, and then of the loop's own state."""
    phis: list[Phi]
    held: list[Held]


class Variables:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._declared = blocks.document.module.variables
        self._cells: dict[Cell, Content] = {}
        self._replaced: list[dict[Cell, Content]] = []
        """For each open join, what the cells written since its start held then."""
        self._merges = 0

    def _type(self, cell: Cell) -> Type:
        return self._declared[cell[0]].type if cell[1] is None else BOOL

    def content(self, cell: Cell) -> Content:
        if cell not in self._cells:
            of = self._type(cell)
            self._cells[cell] = constant(zero(of), of, self._blocks.span)
        return self._cells[cell]

    def held(self, content: Content) -> Held:
        if not isinstance(content, int):
            return content
        result = pointer(RESULT_POINTER, content)
        call = self._blocks.document.call(READ_RESULT, (result,), "i1")
        return self._blocks.define(call)

    def read(self, cell: Cell) -> Held:
        return self.held(self.content(cell))

    def write(self, cell: Cell, content: Content) -> None:
        if self._replaced:
            self._replaced[-1].setdefault(cell, self.content(cell))
        self._cells[cell] = content

    # Branches

    def new_join(self, name: str, types: Sequence[Type]) -> Join:
        self._replaced.append({})
        return Join(self._blocks.new_block(name), len(self._replaced) - 1, types)

    def note_edge(self, join: Join, values: Sequence[Held]) -> None:
        """The current block leads to `join`, with `values`."""
        changed = {
            cell: self._cells[cell] for cells in self._replaced[join.depth :] for cell in cells
        }
        join.edges.append(_Edge(self._blocks.current, changed, values))

    def jump(self, join: Join, values: Sequence[Held]) -> None:
        self.note_edge(join, values)
        self._blocks.jump(join.block)

    def rewind(self, join: Join) -> None:
        """Goes back to the start of `join`, which is the innermost."""
        self._cells.update(self._replaced[join.depth])
        self._replaced[join.depth].clear()

    def enter(self, join: Join) -> list[Held] | None:
        """Goes on at `join`, and gives its values. None if no path leads there."""
        self.rewind(join)
        self._replaced.pop()
        if not join.edges:
            return None
        self._blocks.enter(join.block)
        for cell in {cell: None for edge in join.edges for cell in edge.changed}:
            contents = [edge.changed.get(cell, self._cells[cell]) for edge in join.edges]
            self.write(cell, self._merged(join, contents, self._type(cell)))
        columns = zip(*[edge.values for edge in join.edges], strict=True)
        return [
            self.held(self._merged(join, *pair)) for pair in zip(columns, join.types, strict=True)
        ]

    def _merged(self, join: Join, contents: Sequence[Content], of: Type) -> Content:
        if all(content == contents[0] for content in contents):
            return contents[0]
        blocks, sides = self._blocks, []
        self._merges += len(contents)
        blocks.document.module.context.limits.check("ops", self._merges, blocks.span)
        for edge, content in zip(join.edges, contents, strict=True):
            blocks.current = edge.block
            sides.append(settled(blocks, self.held(content), of))
        blocks.current = join.block
        self._check_shapes(sides[:1] * len(sides), sides)
        merged = []
        for column in zip(*[scalars_of(side, of) for side in sides], strict=True):
            if len(set(column)) == 1:
                merged.append(column[0][0])
                continue
            phi = blocks.phi(column[0][1])
            for (value, _), edge in zip(column, join.edges, strict=True):
                phi.incoming.append(f"[ {value}, %{edge.block.label} ]")
            merged.append(phi.name)
        return shaped_like(sides[0], iter(merged))

    def _check_shapes(self, first: Sequence[Held], second: Sequence[Held]) -> None:
        if not all(map(same_shape, first, second)):
            raise unsupported("the length of an array", self._blocks.span)

    # Loops

    def open_loop(
        self, block: BasicBlock, cells: list[Cell], state: Sequence[Held], types: Sequence[Type]
    ) -> tuple[LoopHead, list[Held]]:
        """Goes on at `block`, which the current one leads to. The loop writes only `cells`."""
        blocks, before = self._blocks, self._blocks.current
        head = LoopHead(block, cells, [*map(self._type, cells), *types], [], [])
        first = self._carried(head, state)
        blocks.enter(block)
        for value, of in zip(first, head.types, strict=True):
            phis = [blocks.phi(kind) for _, kind in scalars_of(value, of)]
            head.phis.extend(phis)
            head.held.append(shaped_like(value, iter([phi.name for phi in phis])))
        self._connect(head, first, before)
        for cell, value in zip(cells, head.held, strict=False):
            self.write(cell, value)
        return head, head.held[len(cells) :]

    def note_back_edge(self, head: LoopHead, state: Sequence[Held]) -> None:
        values = self._carried(head, state)
        self._check_shapes(head.held, values)
        self._connect(head, values, self._blocks.current)

    def _carried(self, head: LoopHead, state: Sequence[Held]) -> list[Held]:
        values = [*map(self.read, head.cells), *state]
        return [settled(self._blocks, *pair) for pair in zip(values, head.types, strict=True)]

    def _connect(self, head: LoopHead, values: Iterable[Held], source: BasicBlock) -> None:
        pairs = zip(values, head.types, strict=True)
        scalars = [text for value, of in pairs for text, _ in scalars_of(value, of)]
        for phi, text in zip(head.phis, scalars, strict=True):
            phi.incoming.append(f"[ {text}, %{source.label} ]")
