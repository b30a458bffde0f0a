"""An immutable sequence in which one element is replaced or appended without a full copy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

_SHIFT = 6
_FAN = 1 << _SHIFT
_MASK = _FAN - 1


class Vector(Sequence[Any]):
    """A tree of tuples, 64 to a node. Versions share every node that they do not change."""

    __slots__ = ("_length", "_root", "_shift")

    def __init__(self, root: tuple[Any, ...], shift: int, length: int) -> None:
        self._root, self._shift, self._length = root, shift, length

    @classmethod
    def of(cls, items: Sequence[Any]) -> Vector:
        if isinstance(items, Vector):
            return items
        level, shift = tuple(items), 0
        while len(level) > _FAN:
            level = tuple(level[i : i + _FAN] for i in range(0, len(level), _FAN))
            shift += _SHIFT
        return cls(level, shift, len(items))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[i] for i in range(*index.indices(self._length)))
        if not 0 <= index < self._length:
            raise IndexError(index)
        node = self._root
        for shift in range(self._shift, -1, -_SHIFT):
            node = node[index >> shift & _MASK]
        return node

    def __iter__(self) -> Iterator[Any]:
        items: Iterable[Any] = self._root
        for _ in range(0, self._shift, _SHIFT):
            items = chain.from_iterable(items)
        return iter(items)

    def with_item(self, index: int, item: Any) -> Vector:
        """`index` may be the length, which appends."""
        root, shift = self._root, self._shift
        if index >> shift >= _FAN:
            root, shift = (root,), shift + _SHIFT
        return Vector(_put(root, shift, index, item), shift, max(self._length, index + 1))


def _put(node: tuple[Any, ...], shift: int, index: int, item: Any) -> tuple[Any, ...]:
    slot = index >> shift & _MASK
    if shift:
        item = _put(node[slot] if slot < len(node) else (), shift - _SHIFT, index, item)
    return (*node[:slot], item, *node[slot + 1 :])


def replaced(items: Sequence[Any], index: int, item: Any) -> Sequence[Any]:
    """`items` with one element changed. Short sequences stay tuples."""
    if len(items) <= _FAN:
        return (*items[:index], item, *items[index + 1 :])
    return Vector.of(items).with_item(index, item)


def joined(first: Sequence[Any], second: Sequence[Any]) -> Sequence[Any]:
    """Concatenation, which does not copy a long sequence to add a short one."""
    if len(second) * _FAN >= len(first):
        return (*first, *second)
    vector = Vector.of(first)
    for item in second:
        vector = vector.with_item(len(vector), item)
    return vector
