"""The IR as text, for people to read and write. `docs/ir-formats.md` describes it."""

from qlower.ir.text_form.reader import read_text
from qlower.ir.text_form.writer import write_text

__all__ = ["read_text", "write_text"]
