"""`stage` is `jax.jit` for code that is often run only a few times.

Compiling a stage takes a hundred times as long as running its traced program step by step. So on the CPU,
plain values go through a `Script` until the runs have cost what compiling would. Under a transformation,
and on other back ends, a stage is a jitted function and nothing else.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, wraps
from inspect import signature
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxplate._core.checks import is_staging
from jaxplate._core.loops import varying_alike
from jaxplate._core.staging import store
from jaxplate._core.staging.script import Script, script_of

# For each operation, in the units of a script's work.
_WORK_OF_COMPILING = 500_000
_KEPT_PLANS = 2048

_is_repeatable = ContextVar("is_repeatable", default=False)

Outcome = TypeVar("Outcome")


class _Call(NamedTuple):
    """Arguments go by their position or their name."""

    jitted: Any
    keys: tuple[Any, ...]
    fixed: tuple[tuple[Any, Hashable], ...]

    def __call__(self, others: list[Any]) -> Any:
        fixed, rest = dict(self.fixed), iter(others)
        values = {key: fixed[key] if key in fixed else next(rest) for key in self.keys}
        positional = [values.pop(key) for key in self.keys if isinstance(key, int)]
        return self.jitted(*positional, **values)


@dataclass
class _Plan:
    script: Script | None  # None if it has an operation that only XLA knows
    structure: Any = None  # of the result
    most_runs: float = 0.0
    runs: int = 0


@contextmanager
def repeatable() -> Iterator[None]:
    """Earlier runs do not count here. Compiled code rounds differently, and a search would follow that."""
    token = _is_repeatable.set(True)
    try:
        yield
    finally:
        _is_repeatable.reset(token)


def stage(function: Callable[..., Outcome], static: tuple[str, ...] = ()) -> Callable[..., Outcome]:
    """The arguments named in `static` are hashable, and each value of them is traced anew."""
    jitted = jax.jit(function, static_argnames=static)
    static_keys = {*static, *map(list(signature(function).parameters).index, static)}

    @wraps(function)
    def run(*positional: Any, **named: Any) -> Any:
        arguments = [*enumerate(positional), *named.items()]
        call = _Call(
            jitted,
            tuple(key for key, _ in arguments),
            tuple(own for own in arguments if own[0] in static_keys),
        )
        given = [value for key, value in arguments if key not in static_keys]
        leaves, structure = jax.tree.flatten(given)
        if _must_compile(leaves):
            return call(varying_alike(given))
        kinds = [jax.typeof(leaf) for leaf in leaves]
        plan = _plan(call, structure, tuple((own.shape, own.dtype) for own in kinds))
        earlier = 0 if _is_repeatable.get() else plan.runs
        if plan.script is None or earlier + 1 > plan.most_runs:
            return call(given)
        plan.runs += not _is_repeatable.get()
        with np.errstate(all="ignore"):
            outputs = plan.script(*map(np.asarray, leaves, (own.dtype for own in kinds)))
        # Copies, as an output may be a view of an array that the caller goes on to change.
        return jax.tree.unflatten(plan.structure, jax.device_put([np.array(own) for own in outputs]))

    return run


def _must_compile(leaves: list[Any]) -> bool:
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves) or is_staging():
        return True
    settings = jax.config.values
    return jax.default_backend() != "cpu" or settings["jax_disable_jit"] or settings["jax_debug_nans"]


@lru_cache(maxsize=_KEPT_PLANS)
def _plan(call: _Call, structure: Any, kinds: Any) -> _Plan:
    def on_leaves(*leaves: Any) -> Any:
        return call(jax.tree.unflatten(structure, leaves))

    def traced() -> _Plan:
        arguments = (jax.ShapeDtypeStruct(*kind) for kind in kinds)
        program, result = jax.make_jaxpr(on_leaves, return_shape=True)(*arguments)
        try:
            script = script_of(program)
        except (KeyError, AttributeError, TypeError):  # a newer JAX, or a user's function with a tracer in it
            return _Plan(None)
        return _Plan(script, jax.tree.structure(result), _WORK_OF_COMPILING * script.size / (script.work + 1))

    return store.cached(
        (call.jitted.__module__, call.jitted.__qualname__, call.keys, call.fixed, structure, kinds), traced
    )
