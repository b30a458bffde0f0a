"""Gives columns their widths, in characters, and folds them into strips that fit a page."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from qlower.drawing.diagram import Column, Diagram, Fence, arrange
from qlower.drawing.labels import cells, tidy
from qlower.ir.module import Module

_DEEPEST_LEVEL = 7
"""Frames nested deeper share one level, so that the picture does not grow with the depth."""
_NARROWEST_PAGE = 20


class Placed(NamedTuple):
    column: Column
    x: int
    width: int


@dataclass(slots=True)
class Panel:
    """The part of one region's frame that lies in one strip."""

    level: int
    text: str
    left: int
    right: int = 0
    opens: str = ""
    """The kind of its left fence, or "" where it goes on from the strip before."""
    closes: str = ""


@dataclass(slots=True)
class Strip:
    columns: list[Placed] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    width: int = 1

    @property
    def levels(self) -> int:
        return max([panel.level + 1 for panel in self.panels], default=0)


class Page(NamedTuple):
    diagram: Diagram
    strips: list[Strip]
    margin: int
    """The width of the rows' names."""


def lay_out(module: Module, width: int) -> Page:
    width = max(width, _NARROWEST_PAGE)
    diagram = arrange(module, min(60, width * 3 // 4 - 8))
    diagram.rows = [tidy(name, max(width // 4, 6)) for name in diagram.rows]
    margin = max([len(cells(name)) for name in diagram.rows], default=0)
    folder = _Folder(width - margin - 2)
    for column in diagram.columns:
        folder.add(column)
    return Page(diagram, folder.strips, margin)


class _Folder:
    def __init__(self, room: int) -> None:
        self.room, self.strips = room, [Strip()]
        self.open: list[Panel] = []

    def add(self, column: Column | Fence) -> None:
        if isinstance(column, Column):
            width = max(len(cells(mark.text)) + 2 if mark.text else 1 for mark in column.marks)
            strip = self.with_room(width + 1)
            strip.columns.append(Placed(column, strip.width, width))
            strip.width += width + 1
            return
        strip = self.strips[-1]
        if column.kind != "open":
            panel = self.open[-1]
            strip.width = max(
                strip.width, min(panel.left + _title_width(panel.text), self.room - 2)
            )
        strip = self.with_room(2 if column.kind == "close" else _title_width(column.text) + 2)
        if column.kind != "open":
            panel = self.open.pop()
            panel.right, panel.closes = strip.width, column.kind
        if column.kind != "close":
            level = min(len(self.open), _DEEPEST_LEVEL)
            self.open.append(Panel(level, column.text, strip.width, opens=column.kind))
            strip.panels.append(self.open[-1])
        strip.width += 2

    def with_room(self, needed: int) -> Strip:
        strip = self.strips[-1]
        if strip.width + needed <= self.room or strip.width == 1:
            return strip
        strip.width, following = self.room, Strip()
        for panel in strip.panels:
            panel.right = panel.right if panel.closes else self.room
        depth = len(self.open)
        for index in dict.fromkeys([*range(min(depth, _DEEPEST_LEVEL)), *range(depth)[-1:]]):
            panel = self.open[index]
            self.open[index] = Panel(panel.level, f"… {panel.text.removeprefix('… ')}", 0)
            following.panels.append(self.open[index])
        self.strips.append(following)
        return following


def _title_width(text: str) -> int:
    return len(cells(text)) + 3
