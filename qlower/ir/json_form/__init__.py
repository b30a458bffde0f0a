"""The IR as JSON, for other tools. `docs/ir-formats.md` describes it."""

from qlower.ir.json_form.model import json_schema
from qlower.ir.json_form.reader import read_json
from qlower.ir.json_form.writer import write_json

__all__ = ["json_schema", "read_json", "write_json"]
