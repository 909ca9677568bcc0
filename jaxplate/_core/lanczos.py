"""The largest eigenvalues of a symmetric operator, which may be indefinite, by restarted block Lanczos."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._core import loops
from jaxplate._core.status import nan_unless

# The error of an eigenvalue is below its residual, and near its square unless modes are close.
_RESIDUAL = 1e-6
_PATIENT_RESTARTS = 4  # after which modes lie so close that a tenth of the next limit will do
_LARGEST_RESIDUAL = 1e-2
_MAX_RESTARTS = 30

Block = Float[Array, "unknown column"]


def largest_by_lanczos(
    operator: Callable[[Block], Block], size: int, count: int, steps: int
) -> tuple[Float[Array, "mode"], Block]:
    """Return `count` values and unit vectors, restarting after `steps`. There are no derivatives."""
    width = count + 2  # wider than any multiplicity among the wanted modes
    steps = int(np.clip(size // (3 * width), 1, steps))

    def extend(state: tuple[Array, Array], index: Array) -> tuple[tuple[Array, Array], Array]:
        basis, block = state
        for _ in range(2):  # once leaves rounding, which grows
            block = jnp.linalg.qr((block - (block @ basis.T) @ basis).T)[0].T
        image = operator(block.T).T
        return (lax.dynamic_update_slice_in_dim(basis, block, index * width, 0), image), image

    def restart(state: tuple[Array, ...]) -> tuple[Array, ...]:
        block, _, _, restarts = state
        (basis, _), images = loops.scan(extend, (jnp.zeros((steps * width, size)), block), jnp.arange(steps))
        images = images.reshape(basis.shape)
        values, rotation = jnp.linalg.eigh(basis @ images.T)
        values, rotation = values[::-1][:count], rotation[:, ::-1][:, :width].T
        block = rotation @ basis
        residuals = jnp.linalg.norm(rotation[:count] @ images - values[:, None] * block[:count], axis=1)
        return block, values, jnp.max(residuals / jnp.abs(values)), restarts + 1

    def unfinished(state: tuple[Array, ...]) -> Array:
        _, _, residual, restarts = state
        wanted = jnp.where(restarts < _PATIENT_RESTARTS, _RESIDUAL, _LARGEST_RESIDUAL / 10)
        return (residual > wanted) & (restarts < _MAX_RESTARTS)

    start = np.random.default_rng(0).standard_normal((width, size))
    state: tuple[Array, ...] = jnp.asarray(start), jnp.zeros(count), jnp.asarray(np.inf), jnp.asarray(0)
    block, values, residual, _ = loops.while_loop(unfinished, restart, state)
    return values * nan_unless((residual <= _LARGEST_RESIDUAL) | (values <= 0)), block[:count].T
