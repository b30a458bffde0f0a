"""A quantum compiler: OpenQASM, cQASM and Q# in, hardware-ready programs out.

The names here and in `qlower.ir` are the public interface: see `docs/api.md`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qlower.backends.backend import Backend
from qlower.diagnostics import CompileError, CompileWarning, Diagnostic, Span, UsageError
from qlower.frontends.options import FrontendOptions
from qlower.ir.module import Module
from qlower.limits import Limits
from qlower.pipeline import Pass, Pipeline
from qlower.source import Source
from qlower.translation import emit, parse, translate
from qlower.version import __version__

if TYPE_CHECKING:
    from qlower.backends.targets import Target, load_target
    from qlower.qiskit_bridge import from_qiskit, target_from_backend, to_qiskit

__all__ = [
    "Backend",
    "CompileError",
    "CompileWarning",
    "Diagnostic",
    "FrontendOptions",
    "Limits",
    "Module",
    "Pass",
    "Pipeline",
    "Source",
    "Span",
    "Target",
    "UsageError",
    "__version__",
    "emit",
    "from_qiskit",
    "load_target",
    "parse",
    "target_from_backend",
    "to_qiskit",
    "translate",
]

# These need pydantic or numpy, which a plain compile does not wait for.
_LAZY = {
    **dict.fromkeys(("Target", "load_target"), "qlower.backends.targets"),
    **dict.fromkeys(("from_qiskit", "target_from_backend", "to_qiskit"), "qlower.qiskit_bridge"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'qlower' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
