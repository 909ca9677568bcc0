"""Smooth approximations to the least and the greatest of positive values."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxplate._core.plain import Real


def smooth_max(values: Real, sharpness: Real = 50.0) -> Float[Array, ""]:
    """Return the p-norm of positive `values`, with p = `sharpness`.

    It is never below the true maximum, at most n^(1/p) times it, and independent of units. Zeros do not
    count.
    """
    values = jnp.asarray(values, float)
    largest = jax.lax.stop_gradient(jnp.max(values))
    ignored = values == 0
    # The derivative of an exponential reuses its value. That of a power would be a second power.
    powers = jnp.exp(sharpness * jnp.log(jnp.where(ignored, largest, values) / largest))
    return jnp.where(largest == 0, 0.0, largest * jnp.where(ignored, 0.0, powers).sum() ** (1 / sharpness))


def smooth_min(values: Real, sharpness: Real = 50.0) -> Float[Array, ""]:
    """Return 1 / smooth_max(1 / values).

    It is never above the true minimum. Infinite values do not count.
    """
    return 1 / smooth_max(1 / jnp.asarray(values, float), sharpness)
