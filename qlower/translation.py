"""From text to module to text: `parse`, `emit` and `translate`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from qlower import registry
from qlower.backends.backend import Backend
from qlower.diagnostics import CompileError, UsageError
from qlower.frontends.includes import IncludePolicy, Includes
from qlower.frontends.options import FrontendOptions
from qlower.ir.module import Context, Module
from qlower.ir.traversal import has_loops
from qlower.limits import Limits
from qlower.passes.specialize import evaluate_call
from qlower.pipeline import Observer, default_pipelines, run_passes
from qlower.recursion import deep_recursion
from qlower.registry import CouplingLike, TargetLike
from qlower.reporting import WarningHandler, reporting
from qlower.source import UNDECODED, Source

if TYPE_CHECKING:
    from qlower.backends.targets import Target


@dataclass(frozen=True, slots=True)
class Reading:
    """How to read a program. The fields are `parse`'s arguments."""

    language: str | None = None
    inputs: Mapping[str, object] = field(default_factory=dict)
    entry: str | None = None
    include_dirs: tuple[Path, ...] = ()
    includes: IncludePolicy = "confined"
    prelude: Source | None = None
    limits: Limits = field(default_factory=Limits)

    def options(self, source: Source) -> FrontendOptions:
        if self.includes not in ("any", "confined", "none"):
            raise UsageError(f"includes is any, confined or none, not {self.includes!r}")
        sources = {s.name: s.text for s in (source, self.prelude) if s is not None}
        return FrontendOptions(
            evaluate_call,
            Context(self.limits, sources),
            Includes(self.include_dirs, self.includes),
            self.inputs,
            self.entry,
            self.prelude,
        )

    def read(self, source: Source, on_warning: WarningHandler | None) -> Module:
        frontend = registry.find_frontend(self.language or registry.detect_language(source))
        options = self.options(source)
        with reporting(options.context, on_warning):
            return frontend(source, options)


def parse(
    text: str | bytes,
    *,
    source: str | None = None,
    inputs: Mapping[str, object] | None = None,
    entry: str | None = None,
    path: str | Path | None = None,
    include_dirs: Iterable[str | Path] = (),
    includes: IncludePolicy = "confined",
    prelude: str | None = None,
    limits: Limits | None = None,
    on_warning: WarningHandler | None = None,
) -> Module:
    """Read a program into the IR, with its loops and calls as written.

    `path` names the text in errors, and its folder is searched for includes. No file is read
    unless `path` or `include_dirs` is given. Raises `CompileError`.
    """
    if isinstance(include_dirs, str | Path):
        include_dirs = [include_dirs]
    reading = Reading(
        source,
        inputs or {},
        entry,
        tuple(map(Path, include_dirs)),
        includes,
        None if prelude is None else Source.of(prelude, "<prelude>"),
        limits or Limits(),
    )
    program = Source.of(text) if path is None else Source.of(text, str(path), Path(path))
    return reading.read(program, on_warning)


def emit(
    module: Module,
    *,
    to: str | None = None,
    target: TargetLike | None = None,
    coupling: CouplingLike | None = None,
    on_warning: WarningHandler | None = None,
) -> str:
    """Write a module, after only those passes that the output needs."""
    device = registry.find_target(target, coupling)
    return lower_and_write(module, registry.find_backend(to, device), device, 0, on_warning)[1]


def translate(
    text: str | bytes,
    *,
    source: str | None = None,
    to: str | None = None,
    target: TargetLike | None = None,
    coupling: CouplingLike | None = None,
    optimize: int = 1,
    inputs: Mapping[str, object] | None = None,
    entry: str | None = None,
    path: str | Path | None = None,
    include_dirs: Iterable[str | Path] = (),
    includes: IncludePolicy = "confined",
    prelude: str | None = None,
    limits: Limits | None = None,
    on_warning: WarningHandler | None = None,
) -> str:
    """Compile a program: `parse`, the default pipeline, and the writer. Raises `CompileError`."""
    device = registry.find_target(target, coupling)
    backend = registry.find_backend(to, device)
    with deep_recursion():
        module = parse(
            text, source=source, inputs=inputs, entry=entry, path=path, include_dirs=include_dirs,
            includes=includes, prelude=prelude, limits=limits, on_warning=on_warning,
        )  # fmt: skip
        return lower_and_write(module, backend, device, optimize, on_warning)[1]


def lower_and_write(
    module: Module,
    backend: Backend,
    target: Target | None,
    optimize: int,
    on_warning: WarningHandler | None,
    observe: Observer | None = None,
) -> tuple[Module, str]:
    """The module as it is written, and its text."""
    first, *others = default_pipelines(backend, target, optimize)
    kept_loops = False

    def watch(name: str, result: Module, seconds: float) -> None:
        nonlocal kept_loops
        if others and name == "specialize":
            kept_loops = has_loops(result)
        if observe is not None:
            observe(name, result, seconds)

    with reporting(module.context, on_warning):
        try:
            lowered = run_passes(first, module, watch)
            text = backend.write(lowered, target)
        except CompileError:
            if not kept_loops:
                raise
            lowered = run_passes(others[0], module, observe)
            text = backend.write(lowered, target)
        if not text.isascii() and UNDECODED in text:
            # A byte of an unknown code page has come through, in a directive.
            for name, source in module.context.sources.items():
                Source(source, name).refuse_undecoded("//.*|#(?!pragma).*")
        return lowered, text
