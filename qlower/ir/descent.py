"""Recursion over regions that needs neither the C stack nor a raised recursion limit."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")

Descent: TypeAlias = Generator[Any, Any, T]
"""A recursive function written as a generator: `x = yield f(...)` stands for `x = f(...)`."""


def descend(root: Descent[T]) -> T:
    """Run `root`. An exception ends the whole descent: outer generators cannot catch it."""
    stack: list[Descent[Any]] = [root]
    answer: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(answer))
            answer = None
        except StopIteration as done:
            stack.pop()
            answer = done.value
    result: T = answer
    return result
