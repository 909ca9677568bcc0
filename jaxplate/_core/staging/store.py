"""Traced programs outlive the process here, if the command line has set a cache."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

Value = TypeVar("Value")


class Cache(Protocol):
    def fetch(self, key: object, compute: Callable[[], Any]) -> Any:
        """Return what `compute` gave for an equal key in this or an earlier process, or else call it."""


_cache: Cache | None = None


def set_cache(cache: Cache | None) -> None:
    global _cache
    _cache = cache


def cached(key: object, compute: Callable[[], Value]) -> Value:
    """Call `compute` unless its result is cached. The key must hold all that the result depends on."""
    return compute() if _cache is None else _cache.fetch(key, compute)
