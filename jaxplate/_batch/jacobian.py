"""The Jacobian of several responses. If a version of JAX defeats `row_reversal`, it is found plainly."""

import warnings
from collections.abc import Callable, Sequence
from importlib import import_module

import jax
import jax.numpy as jnp
from jax import Array


def jacobian(linear: Callable[..., list[Array]], inputs: Sequence[Array]) -> Sequence[Array]:
    """Return, for each of the `inputs` of a `linear` function, one row for each number that it returns."""
    try:
        return import_module("jaxplate._batch.row_reversal").reversed_by_rows(jax.make_jaxpr(linear)(*inputs))
    except Exception as error:
        warnings.warn(f"jaxplate could not tune this search, and runs it untuned: {error!r}", stacklevel=2)
        return jax.jacrev(lambda own: jnp.stack(linear(*own)))(tuple(inputs))
