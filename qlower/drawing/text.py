"""Draws a circuit with box-drawing characters."""

from __future__ import annotations

from collections.abc import Sequence

from qlower.drawing.folding import Page, Panel, Strip, lay_out
from qlower.drawing.labels import cells, tidy
from qlower.ir.module import Module

_SYMBOLS = {"control": "●", "open": "○", "plus": "⊕", "cross": "╳", "barrier": "░"}
_TOP = {"open": "╭", "middle": "┬", "close": "╮"}
_BOTTOM = {"open": "╰", "middle": "┴", "close": "╯"}


def draw_text(module: Module, width: int = 80) -> str:
    """`module` is specialised. The picture is folded so that no line is wider than `width`."""
    page = lay_out(module, width)
    strips = [_strip(page, strip) for strip in page.strips] if page.diagram.rows else []
    return "\n".join([*strips, *[f"{text}\n" for text in page.diagram.remarks]]) or "no qubits\n"


def _strip(page: Page, strip: Strip) -> str:
    rows, levels = page.diagram.rows, strip.levels
    grid = [[" "] * strip.width for _ in range(2 * len(rows) - 1 + 2 * levels)]
    for row in range(len(rows)):
        grid[levels + 2 * row] = ["═" if row == page.diagram.classical_row else "─"] * strip.width
    for panel in strip.panels:
        _panel(grid, panel)
    for column, x, width in strip.columns:
        middle = x + width // 2
        for first, last in column.links:
            for y in range(2 * first + 1, 2 * last):
                grid[levels + y][middle] = "│" if y % 2 else "┼"
        barred = {mark.row for mark in column.marks if mark.shape == "barrier"}
        for row, shape, text in column.marks:
            shown = cells(_SYMBOLS.get(shape) or (f"({text})" if shape == "note" else f"┤{text}├"))
            _write(grid[levels + 2 * row], middle - len(shown) // 2, shown)
            if row in barred and row + 1 in barred:
                grid[levels + 2 * row + 1][middle] = "░"
    before, after = " " if strip is page.strips[0] else "«", "»" * (strip is not page.strips[-1])
    lines = []
    for y, line in enumerate(grid):
        row, is_between = divmod(y - levels, 2)
        if is_between or not 0 <= row < len(rows):
            lines.append(" " * (page.margin + 1) + "".join(line))
        else:
            name = " " * (page.margin - len(cells(rows[row]))) + rows[row]
            lines.append(name + before + "".join(line) + after)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _panel(grid: list[list[str]], panel: Panel) -> None:
    top, bottom, length = grid[panel.level], grid[~panel.level], panel.right - panel.left
    for line, corners in ((top, _TOP), (bottom, _BOTTOM)):
        _write(line, panel.left, [corners.get(panel.opens, "╌"), *"╌" * (length - 1)])
        _write(line, panel.right, corners.get(panel.closes, ""))
    if length > 4:
        _write(top, panel.left + 1, cells(f" {tidy(panel.text, length - 3)} "))
    for x, fence in ((panel.left, panel.opens), (panel.right, panel.closes)):
        for line in grid[panel.level + 1 : ~panel.level] if fence else ():
            line[x] = "┆"


def _write(line: list[str], x: int, text: Sequence[str]) -> None:
    line[x : x + len(text)] = text
