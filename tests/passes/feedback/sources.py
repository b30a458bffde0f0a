"""Small OpenQASM programs, as the passes before `lower_feedback` leave them."""

import qlower
from qlower.ir.traversal import walk
from qlower.pipeline import Pipeline

HEADER = 'OPENQASM 3; include "stdgates.inc"; '
_BEFORE = Pipeline(["specialize", "remove_dead_code", "place_measurements"])


def specialised(code, source="qasm", **options):
    """The header shares the first line, so lines are numbered as in `code`."""
    text = HEADER + code if source == "qasm" else code
    return _BEFORE.run(qlower.parse(text, source=source, **options))


def count(module, kind):
    return sum(isinstance(op, kind) for op in walk(module.ops))


def warnings_of(module):
    return [(warning.code, warning.line) for warning in module.context.warnings]
