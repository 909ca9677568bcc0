"""Several responses and their derivatives, with what they share compiled once.

`sharing` looks into traced programs. If a version of JAX defeats it, these give the same numbers plainly.
"""

import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array


def merged(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function of arrays, in which equal operations on equal operands are done once."""

    def run(*arguments: Any) -> Any:
        program, outputs = jax.make_jaxpr(function, return_shape=True)(*arguments)
        try:
            found = _sharing().run_each_once(program, jax.tree.leaves(arguments))
        except Exception as error:
            _warn(error)
            return function(*arguments)
        return jax.tree.unflatten(jax.tree.structure(outputs), found)

    return run


def jacobian(linear: Callable[..., list[Array]], inputs: Sequence[Array]) -> Sequence[Array]:
    """Of a `linear` function that returns numbers: for each of its `inputs`, one row for each number."""
    try:
        return _sharing().reversed_by_rows(jax.make_jaxpr(linear)(*inputs))
    except Exception as error:
        _warn(error)
        return jax.jacrev(lambda own: jnp.stack(linear(*own)))(tuple(inputs))


def _sharing() -> Any:
    return import_module("jaxplate._batch.sharing")


def _warn(error: Exception) -> None:
    warnings.warn(f"jaxplate could not tune this search, and runs it untuned: {error!r}", stacklevel=3)
