"""Pictures of a specialised module: text for a terminal, and SVG."""

from qlower.drawing.svg import draw_svg
from qlower.drawing.text import draw_text

__all__ = ["draw_svg", "draw_text"]
