"""Orders passes: the default order for an output, and the means to change it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Protocol, TypeAlias, get_args

from qlower import registry
from qlower.backends.backend import Backend, Feedback
from qlower.diagnostics import UsageError
from qlower.ir.module import Module
from qlower.registry import CouplingLike, TargetLike
from qlower.reporting import WarningHandler, reporting

if TYPE_CHECKING:
    from qlower.backends.targets import Target

Observer: TypeAlias = Callable[[str, Module, float], None]
"""Called after each pass with its name, its result and the seconds that it took."""


class Pass(Protocol):
    """Any function from a module to a module. It must leave its argument as it is."""

    def __call__(self, module: Module, /) -> Module: ...


@dataclass(frozen=True)
class _BuiltIn:
    """A pass with its options, imported when it first runs."""

    name: str
    reference: str
    options: dict[str, object] = field(default_factory=dict)

    def __call__(self, module: Module, /) -> Module:
        run: Callable[..., Module] = registry.load_object(self.reference)
        return run(module, **self.options)


def _built_in(function: str, /, **options: object) -> Pass:
    return _BuiltIn(function, f"qlower.passes.{function}:{function}", options)


class Pipeline:
    """An immutable list of passes, each given as a function or by name."""

    def __init__(self, passes: Iterable[Pass | str] = ()) -> None:
        self._passes = tuple([_named(item) for item in passes])

    @classmethod
    def default(
        cls,
        *,
        to: str | None = None,
        target: TargetLike | None = None,
        coupling: CouplingLike | None = None,
        optimize: int = 1,
    ) -> Pipeline:
        """The passes that `translate` runs for this output."""
        device = registry.find_target(target, coupling)
        return default_pipelines(registry.find_backend(to, device), device, optimize)[0]

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self._passes]

    def __getitem__(self, name: str) -> Pass:
        return self._passes[self._position(name)][1]

    def __repr__(self) -> str:
        return f"Pipeline({self.names})"

    def insert_before(self, name: str, *passes: Pass | str) -> Pipeline:
        return self._spliced(self._position(name), 0, passes)

    def insert_after(self, name: str, *passes: Pass | str) -> Pipeline:
        return self._spliced(self._position(name) + 1, 0, passes)

    def without(self, name: str) -> Pipeline:
        return self._spliced(self._position(name), 1, ())

    def _position(self, name: str) -> int:
        if name not in self.names:
            raise UsageError(f"this pipeline has no pass `{name}`: it has {', '.join(self.names)}")
        return self.names.index(name)

    def _spliced(self, at: int, removed: int, added: Iterable[Pass | str]) -> Pipeline:
        result = Pipeline(added)
        result._passes = self._passes[:at] + result._passes + self._passes[at + removed :]
        return result

    def run(
        self,
        module: Module,
        *,
        observe: Observer | None = None,
        on_warning: WarningHandler | None = None,
    ) -> Module:
        with reporting(module.context, on_warning):
            return run_passes(self, module, observe)


def _named(item: Pass | str) -> tuple[str, Pass]:
    if isinstance(item, str):
        return item, registry.find_pass(item)
    return getattr(item, "name", None) or getattr(item, "__name__", type(item).__name__), item


def run_passes(pipeline: Pipeline, module: Module, observe: Observer | None) -> Module:
    for name, run in pipeline._passes:
        start = perf_counter()
        module = run(module)
        if not isinstance(module, Module):
            raise UsageError(f"the pass `{name}` must return a module")
        if observe is not None:
            observe(name, module, perf_counter() - start)
    return module


def default_pipelines(backend: Backend, target: Target | None, optimize: int) -> list[Pipeline]:
    """The pipeline for this output, and the one to try if the output refuses a kept loop."""
    if optimize not in (0, 1, 2):
        raise UsageError(f"the optimisation level is 0, 1 or 2, not {optimize!r}")
    if backend.gates is None and target is None and optimize == 0:
        return [Pipeline()]
    levels = (backend.feedback, target.feedback if target else "full")
    feedback: Feedback = min(levels, key=get_args(Feedback).index)
    starts = [_built_in("specialize")]
    if feedback == "full" and target is None and backend.name != "qir":
        keeping = _BuiltIn("specialize", "qlower.passes.keep_loops:specialize_keeping_loops")
        starts.insert(0, _built_in("specialize", loops="keep_long") if optimize else keeping)
    rest = list(_lowering(backend, target, feedback, optimize))
    return [Pipeline([start, *rest]) for start in starts]


def _lowering(
    backend: Backend, target: Target | None, feedback: Feedback, optimize: int
) -> Iterator[Pass]:
    yield _built_in("remove_dead_code")
    if backend.gates is not None or target is not None:
        yield _built_in("place_measurements")
        if not backend.aborts or feedback != "full":
            yield _built_in("lower_failures")
        if feedback == "full":
            yield _built_in("measure_computed_bits")
            yield _built_in("structure_exits")
        else:
            # QIR's base profile, which is what a device with no feedback takes, measures last.
            is_base_profile = backend.name == "qir" and feedback == "none"
            yield _built_in(
                "lower_feedback",
                level=feedback,
                name=target.name if target and target.feedback == feedback else backend.name,
                mid_circuit=(target is None or target.midcircuit_measurement)
                and not is_base_profile,
                qubits=target.qubit_count if target else None,
            )
    yield _built_in("expand_modifiers")
    if optimize >= 1:
        yield _built_in("cancel_gates")
    if target is not None:
        yield _built_in("fit_target", target=target, optimize=optimize)
    elif optimize == 2:
        yield _built_in("optimize_gates", level=2, gates=backend.gates)
    if backend.gates is not None and (target is None or target.language != backend.name):
        yield _built_in("rebase", gates=backend.gates)
