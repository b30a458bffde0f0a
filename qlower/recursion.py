"""Interpreter settings that a compile needs, held only while one is running."""

from __future__ import annotations

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_FRAMES = 200_000


class _Settings:
    """Both settings belong to the process, so the last compile to end restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit = 0
        self._thresholds = gc.get_threshold()

    def acquire(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit, self._thresholds = sys.getrecursionlimit(), gc.get_threshold()
                sys.setrecursionlimit(max(self._limit, _FRAMES))
                if self._thresholds[0]:
                    gc.set_threshold(max(self._thresholds[0], 1_000_000), *self._thresholds[1:])

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                sys.setrecursionlimit(self._limit)
                gc.set_threshold(*self._thresholds)


_SETTINGS = _Settings()


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Lets Python recurse as deep as `Limits` allows, and makes garbage collection rare.

    Ops form no cycles, yet at its usual pace the collector scans them again and again, which
    takes a third of the time on a large circuit.
    """
    _SETTINGS.acquire()
    try:
        yield
    finally:
        _SETTINGS.release()
