"""A tensor of amplitudes with one axis for each wire, and the action of gates on it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.complex128]
Controls: TypeAlias = tuple[tuple[int, bool], ...]

_FUSED_WIRES = 5
_SMALLEST_FUSED = 1 << 13
"""Below this many amplitudes, multiplying gates together costs more than it saves."""


class Action(NamedTuple):
    """A matrix on `targets`, the first most significant, where each control has its value."""

    matrix: Array
    targets: tuple[int, ...]
    controls: Controls = ()

    @property
    def wires(self) -> list[int]:
        return [*[wire for wire, _ in self.controls], *self.targets]


@dataclass(slots=True)
class Amplitudes:
    """Several states side by side, as the columns of `data`. A wire not in `order` is zero.

    `data` is replaced and never written, so copies share it. Axes stay where the last gate put
    them, which saves moving them back.
    """

    data: Array = field(default_factory=lambda: np.ones((1, 1), np.complex128))
    order: tuple[int, ...] = ()

    @classmethod
    def identity(cls, wires: Sequence[int]) -> Amplitudes:
        return cls(np.eye(1 << len(wires), dtype=np.complex128), tuple(wires))

    def arranged(self, first: Sequence[int]) -> Array:
        """The data with these wires most significant, in this order."""
        first = tuple(first)
        if first != self.order[: len(first)]:
            for wire in first:
                if wire not in self.order:
                    self.data = np.concatenate([self.data, np.zeros_like(self.data)])
                    self.order = (wire, *self.order)
            old, shape = self.order, self.data.shape
            self.order = (*first, *[wire for wire in old if wire not in first])
            axes = [*map(old.index, self.order), len(old)]
            self.data = self.data.reshape((2,) * len(old) + (-1,)).transpose(axes).reshape(shape)
        return self.data

    def apply(self, action: Action) -> None:
        data, size = self.arranged(action.wires), len(action.matrix)
        if action.controls:
            active = 0
            for _, value in action.controls:
                active = 2 * active + value
            rows = data.reshape(1 << len(action.controls), size, -1).copy()
            rows[active] = action.matrix @ rows[active]
        else:
            rows = action.matrix @ data.reshape(size, -1)
        self.data = rows.reshape(data.shape)

    def apply_all(self, actions: Iterable[Action]) -> None:
        """On a large tensor, neighbouring gates are multiplied first and applied as one."""
        blocks: list[Action] = []
        for action in actions:
            if self.data.size < _SMALLEST_FUSED:
                self.apply(action)
                continue
            wires = set(action.wires)
            met = [block for block in blocks if not wires.isdisjoint(block.targets)]
            blocks = [block for block in blocks if wires.isdisjoint(block.targets)]
            met.sort(key=lambda block: len(block.targets))
            while met and len(wires.union(*[block.targets for block in met])) > _FUSED_WIRES:
                self.apply(met.pop())
            if len(wires) > _FUSED_WIRES:
                self.apply(action)
            else:
                blocks.append(product([*met, action]))
        while blocks:
            group = [blocks.pop()]
            while blocks and sum(len(b.targets) for b in (*group, blocks[-1])) <= _FUSED_WIRES:
                group.append(blocks.pop())
            self.apply(product(group))


def product(actions: Sequence[Action]) -> Action:
    """One action with the effect of all, on every wire that they touch."""
    wires = tuple(dict.fromkeys(wire for action in actions for wire in action.wires))
    whole = Amplitudes.identity(wires)
    for action in actions:
        whole.apply(action)
    return Action(whole.arranged(wires), wires)
