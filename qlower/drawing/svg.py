"""Draws a circuit as an SVG document that needs no script, style sheet or other file."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape

from qlower.drawing.diagram import Mark
from qlower.drawing.folding import Page, Panel, Strip, lay_out
from qlower.drawing.labels import cells, tidy
from qlower.ir.module import Module

_LETTER = 8
"""The width of one character of the font, rounded up."""
_ROW, _LEVEL, _FOOT, _EDGE, _BOX = 38, 20, 5, 12, 24
_INK, _FRAME = "#1f2933", "#7c3aad"
_FILLS = {"gate": "#dbeafe", "measure": "#fde9c8", "note": "#f1f3f5"}


def draw_svg(module: Module, width: int = 120) -> str:
    """`module` is specialised. The picture is folded at `width` characters, 8 pixels each."""
    page, parts, y = lay_out(module, width), list[str](), _EDGE
    for strip in page.strips if page.diagram.rows else ():
        parts += _strip(page, strip, y)
        y += _height(page, strip) + _EDGE
    remarks = page.diagram.remarks + ["no qubits"] * (not page.diagram.rows)
    for remark in remarks:
        parts.append(_text(_EDGE, y + _LEVEL // 2, remark, "start"))
        y += _LEVEL
    letters = max([page.margin + 3 + page.strips[0].width, *map(len, remarks)])
    across = 2 * _EDGE + _LETTER * letters
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{across}" height="{y}"'
        f' viewBox="0 0 {across} {y}" role="img" font-size="13"'
        ' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">'
    )
    # Its own background keeps it readable on a dark page.
    backdrop = f'<rect width="{across}" height="{y}" fill="#ffffff"/>'
    return "\n".join([head, "<title>Quantum circuit</title>", backdrop, *parts, "</svg>\n"])


def _height(page: Page, strip: Strip) -> int:
    return len(page.diagram.rows) * _ROW + strip.levels * (_LEVEL + _FOOT)


def _strip(page: Page, strip: Strip, top: int) -> Iterator[str]:
    left = _EDGE + _LETTER * (page.margin + 1)
    right = left + _LETTER * strip.width

    def y_of(row: int) -> int:
        return top + strip.levels * _LEVEL + row * _ROW + _ROW // 2

    for panel in strip.panels:
        bottom = top + _height(page, strip) - panel.level * _FOOT
        yield from _panel(panel, left, top + panel.level * _LEVEL, bottom)
    for row, name in enumerate(page.diagram.rows):
        y = y_of(row)
        yield _text(left - _LETTER, y, name, "end")
        for shift in (-1.5, 1.5) if row == page.diagram.classical_row else (0,):
            yield _line(left, y + shift, right, y + shift)
        if strip is not page.strips[-1]:
            yield _text(right + _LETTER, y, "»", "middle")
    for column, x, width in strip.columns:
        middle = left + _LETTER * x + _LETTER * width // 2
        for first, last in column.links:
            yield _line(middle, y_of(first), middle, y_of(last))
        for mark in column.marks:
            yield from _mark(mark, middle, y_of(mark.row))


def _panel(panel: Panel, origin: int, top: int, bottom: int) -> Iterator[str]:
    left = origin + _LETTER * panel.left + _LETTER // 2 * bool(panel.opens)
    right = origin + _LETTER * panel.right + _LETTER // 2 * bool(panel.closes)
    yield (
        f'<rect x="{left}" y="{top}" width="{right - left}" height="{bottom - top}"'
        f' fill="{("#f7f2fb", "#eee3f6")[panel.level % 2]}"/>'
    )
    yield from (_line(left, y, right, y, _FRAME) for y in (top, bottom))
    for x, fence in ((left, panel.opens), (right, panel.closes)):
        if fence:
            yield _line(x, top, x, bottom, _FRAME)
    if (room := panel.right - panel.left - 2) > 1:
        yield _text(left + _LETTER, top + _LEVEL // 2, tidy(panel.text, room), "start", _FRAME)


def _mark(mark: Mark, x: int, y: int) -> Iterator[str]:
    if mark.shape == "barrier":
        yield f'<rect x="{x - 3}" y="{y - _ROW // 2}" width="6" height="{_ROW}" fill="#b8c0c8"/>'
    elif mark.shape == "cross":
        yield from (_line(x - 6, y - lean, x + 6, y + lean) for lean in (-6, 6))
    elif mark.shape in _FILLS:
        width, corner = _LETTER * (len(cells(mark.text)) + 2), 9 if mark.shape == "note" else 3
        yield (
            f'<rect x="{x - width // 2}" y="{y - _BOX // 2}" width="{width}" height="{_BOX}"'
            f' rx="{corner}" fill="{_FILLS[mark.shape]}" stroke="{_INK}"/>'
        )
        yield _text(x, y, mark.text, "middle")
    else:
        radius, fill = 7 if mark.shape == "plus" else 4, _INK if mark.shape == "control" else "#fff"
        yield f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}" stroke="{_INK}"/>'
        if mark.shape == "plus":
            yield _line(x - radius, y, x + radius, y) + _line(x, y - radius, x, y + radius)


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = _INK) -> str:
    return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}"/>'


def _text(x: int, y: int, text: str, anchor: str, colour: str = _INK) -> str:
    return f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}" fill="{colour}">{escape(text)}</text>'
