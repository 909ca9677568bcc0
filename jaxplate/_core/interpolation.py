"""Interpolation between evenly spaced samples."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxplate._core.plain import Real


def cubic_weights(fraction: Real, samples: int) -> Float[Array, "... sample"]:
    """Return the weight of each sample in the cubic through the four that are nearest to `fraction`.

    The samples are spread evenly from 0 to 1.
    """
    position = jnp.asarray(fraction)[..., None] * (samples - 1)
    first = jnp.clip(jnp.floor(position) - 1, 0, samples - 4)
    weights = jnp.zeros(())
    for node in range(4):
        others = np.delete(np.arange(4), node)
        lagrange = jnp.prod((position - first - others) / (node - others), axis=-1, keepdims=True)
        weights += lagrange * (np.arange(samples) == first + node)
    return weights
