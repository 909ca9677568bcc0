"""Results remembered by the value of their arguments, which may be traced."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import numpy as np
from jax.extend.core import get_opaque_trace_state

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class _ByIdentity:
    """A leaf with no value to compare, such as a tracer. It equals itself alone."""

    leaf: object

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.leaf is self.leaf

    def __hash__(self) -> int:
        return 0


def _leaf_key(leaf: object) -> Hashable:
    """Return a key for the leaf's value, or for its identity if it is traced or unhashable."""
    if isinstance(leaf, jax.core.Tracer):
        return _ByIdentity(leaf)
    if isinstance(leaf, np.ndarray | jax.Array):
        array = np.asarray(leaf)
        return array.item() if array.ndim == 0 else (array.shape, *array.ravel().tolist())
    return leaf if isinstance(leaf, Hashable) else _ByIdentity(leaf)


def key_of(tree: object) -> Hashable:
    """Return a key that is equal for pytrees with the same structure and the same values."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, *map(_leaf_key, leaves)


class Memo:
    """A dictionary whose keys are pytrees."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def get(self, arguments: object) -> Any:
        """Return what was stored for `arguments`, or None."""
        return self._results.get(key_of(arguments))

    def put(self, arguments: object, result: object) -> None:
        self._results[key_of(arguments)] = result

    def once(self, arguments: object, compute: Callable[[], Result]) -> Result:
        """Return the result stored for `arguments`. The first time, call `compute` and store its result."""
        key = key_of(arguments)
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]


@jax.tree_util.register_pytree_node_class
class TraceMemo:
    """A memo that may travel in a pytree. A result is reused only in the trace that made it."""

    def __init__(self) -> None:
        self._by_trace: list[tuple[object, Memo]] = []

    def once(self, arguments: object, compute: Callable[[], Result]) -> Result:
        """Return the result stored for `arguments`. The first time, call `compute` and store its result."""
        trace = get_opaque_trace_state()
        if all(trace != known for known, _ in self._by_trace):
            self._by_trace.append((trace, Memo()))
        return next(memo for known, memo in self._by_trace if known == trace).once(arguments, compute)

    def tree_flatten(self) -> tuple[tuple[()], None]:
        return (), None

    @classmethod
    def tree_unflatten(cls, *_: object) -> "TraceMemo":
        return cls()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy, or a pickled result, starts empty."""
        return TraceMemo, ()
