"""`stage` is `jax.jit` for code that is often run only a few times.

Compiling a stage takes a hundred times as long as running its traced program step by step. So on the CPU,
plain values go through a `Script` until the runs have cost what compiling would. Under a transformation,
on other back ends, and wherever a script fails, a stage is a jitted function and nothing else.
"""

import logging
import os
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
from jaxplate._core.loops import with_common_mesh_axes
from jaxplate._core.staging import store
from jaxplate._core.staging.script import Script, script_of

# Compiling one operation costs this much, in the units of `Script.cost`.
_COST_OF_COMPILING = 500_000
# Plans hold their constants, so a long process must not keep them all.
_MAX_PLANS = 2048

_expected_runs: ContextVar[int | None] = ContextVar("expected_runs", default=None)

Result = TypeVar("Result")
_ArrayTypes = tuple[tuple[tuple[int, ...], Any], ...]  # the shape and dtype of each array


class _Call(NamedTuple):
    """A call to a jitted function lacks only its dynamic arguments here. A key is a position or a name."""

    jitted: Any
    keys: tuple[Any, ...]
    static: tuple[tuple[Any, Hashable], ...]

    def __call__(self, dynamic: list[Any]) -> Any:
        static, remaining = dict(self.static), iter(dynamic)
        values = {key: static[key] if key in static else next(remaining) for key in self.keys}
        positional = [values.pop(key) for key in self.keys if isinstance(key, int)]
        return self.jitted(*positional, **values)


@dataclass
class _Plan:
    """A plan says how to run one call for one set of shapes and dtypes."""

    script: Script | None  # None if it could not be written, or has failed
    output_tree: Any = None
    output_types: _ArrayTypes = ()
    max_runs: float = 0.0
    runs: int = 0


@contextmanager
def repeatable(expected_runs: int = 0) -> Iterator[None]:
    """Choose whether to compile by the `expected_runs` of each stage, and not by its earlier runs.

    Compiled code rounds differently, and a search would follow that.
    """
    token = _expected_runs.set(expected_runs)
    try:
        yield
    finally:
        _expected_runs.reset(token)


def stage(function: Callable[..., Result], static: tuple[str, ...] = ()) -> Callable[..., Result]:
    """The arguments named in `static` are hashable, and each value of them is traced anew."""
    jitted = jax.jit(function, static_argnames=static)
    static_keys = {*static, *map(list(signature(function).parameters).index, static)}

    @wraps(function)
    def run(*positional: Any, **named: Any) -> Any:
        arguments = [*enumerate(positional), *named.items()]
        call = _Call(
            jitted,
            tuple(key for key, _ in arguments),
            tuple((key, value) for key, value in arguments if key in static_keys),
        )
        dynamic = [value for key, value in arguments if key not in static_keys]
        leaves, tree = jax.tree.flatten(dynamic)
        if _must_compile(leaves):
            return call(with_common_mesh_axes(dynamic))
        input_types = _types_of(list(map(jax.typeof, leaves)))
        plan = _plan(call, tree, input_types)
        script, expected_runs = plan.script, _expected_runs.get()
        if (
            script is not None
            and (plan.runs if expected_runs is None else expected_runs) + 1 <= plan.max_runs
        ):
            plan.runs += expected_runs is None
            try:
                outputs = _run_script(script, leaves, input_types, plan.output_types)
            except MemoryError:
                raise
            except Exception as error:
                plan.script = None
                _log_fallback(call, error)
            else:
                return jax.tree.unflatten(plan.output_tree, outputs)
        return call(dynamic)

    return run


def _must_compile(leaves: list[Any]) -> bool:
    if os.environ.get("JAXPLATE_NO_INTERPRETER"):
        return True
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves) or is_staging():
        return True
    settings = jax.config.values
    return jax.default_backend() != "cpu" or settings["jax_disable_jit"] or settings["jax_debug_nans"]


def _types_of(arrays: list[Any]) -> _ArrayTypes:
    return tuple((array.shape, array.dtype) for array in arrays)


def _run_script(script: Script, leaves: list[Any], input_types: _ArrayTypes, expected: _ArrayTypes) -> Any:
    with np.errstate(all="ignore"):
        outputs = script(*map(np.asarray, leaves, (dtype for _, dtype in input_types)))
    # An output may be a view of an array that the caller goes on to change.
    copies = [np.array(output) for output in outputs]
    if _types_of(copies) != expected:
        raise TypeError(f"the script gave {_types_of(copies)}, and the traced program gives {expected}")
    return jax.device_put(copies)


def _log_fallback(call: _Call, error: Exception) -> None:
    # The result is the same and only comes later, so this is not a warning.
    logging.getLogger(__name__).debug("%s is compiled, as its script failed: %r", call.jitted, error)


@lru_cache(maxsize=_MAX_PLANS)
def _plan(call: _Call, tree: Any, input_types: _ArrayTypes) -> _Plan:
    def on_leaves(*leaves: Any) -> Any:
        return call(jax.tree.unflatten(tree, leaves))

    def trace() -> _Plan:
        arguments = (jax.ShapeDtypeStruct(shape, dtype) for shape, dtype in input_types)
        # An error in tracing is the caller's to see, so this stays outside the `try`.
        program, result = jax.make_jaxpr(on_leaves, return_shape=True)(*arguments)
        try:
            script = script_of(program)
        except MemoryError:
            raise
        except Exception as error:
            _log_fallback(call, error)
            return _Plan(None)
        outputs, output_tree = jax.tree.flatten(result)
        max_runs = _COST_OF_COMPILING * script.size / (script.cost + 1)
        return _Plan(script, output_tree, _types_of(outputs), max_runs)

    if "<locals>" in call.jitted.__qualname__:  # no key could hold the values that it closes over
        return trace()
    key = (call.jitted.__module__, call.jitted.__qualname__, call.keys, call.static, tree, input_types)
    return store.cached(key, trace)
