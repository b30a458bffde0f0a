"""The edge of the library: what a caller sees of errors and warnings."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

from qlower.diagnostics import (
    CompileError,
    CompileWarning,
    Diagnostic,
    Span,
    UsageError,
    with_source_lines,
)
from qlower.ir.module import Context
from qlower.recursion import deep_recursion
from qlower.version import __version__

WarningHandler: TypeAlias = Callable[[Diagnostic], None]

BUG_NOTE = (
    f"This is a bug in qlower {__version__} (or in a pass or plugin added to it), not in the"
    " program. Please report it on the project's issue tracker, with the input and the options."
)


@contextmanager
def reporting(context: Context, on_warning: WarningHandler | None = None) -> Iterator[None]:
    """Gives errors their source lines, and passes on the warnings that arise inside."""
    known = len(context.warnings)
    start = Span(next(iter(context.sources), "<input>"), 1, 1)
    try:
        with deep_recursion():
            try:
                yield
            except RecursionError:
                raise context.limits.exceeded("nesting", start) from None
    except CompileError as fault:
        located = [d if d.span else replace(d, span=start) for d in fault.diagnostics]
        raise CompileError(with_source_lines(located, context.sources)) from None
    except (UsageError, OSError, MemoryError):
        raise
    except Exception as fault:
        if BUG_NOTE not in getattr(fault, "__notes__", ()):
            fault.add_note(BUG_NOTE)
        raise
    finally:
        for warning in with_source_lines(list(context.warnings)[known:], context.sources):
            if on_warning is None:
                warnings.warn(CompileWarning(warning), stacklevel=_callers_level())
            else:
                on_warning(warning)


def _callers_level() -> int:
    """How far up the stack the program that called qlower is."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(("qlower.", "contextlib")):
        frame, level = frame.f_back, level + 1
    return level
