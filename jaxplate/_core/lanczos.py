"""The largest eigenvalues of a symmetric operator, by block Lanczos with thick restarts."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxplate._core import loops
from jaxplate._core.cholesky import Block

_RESIDUAL = 1e-8  # over the value. The error of a value is near its square, and that of a gradient near it.
_ROUNDING = 1e-13  # over the spread, which bounds how well small values can be resolved
# The residual that is accepted below a cutoff, over the gap to it. With a smaller residual, a vector has
# next to nothing of any mode above the cutoff.
_RESIDUAL_PER_GAP = 3e-3
_RESIDUAL_OF_NO_MODE = 1e-6  # over the first value, for a later one that is not positive
_ROUGH_RESIDUAL = 2e-3
_BLOCKS = 9  # of the basis
_KEPT_BLOCKS = 6  # at a restart. Keeping most checks for convergence often.


class Estimate(NamedTuple):
    values: Float[Array, "mode"]
    vectors: Float[Array, "unknown mode"]  # of unit length
    residuals: Float[Array, "mode"]
    spread: Float[Array, ""]  # the largest size of any eigenvalue
    is_converged: Bool[Array, ""]


def largest_by_lanczos(
    operator: Callable[[Block], Block],
    size: int,
    wanted: int,
    count: int,
    cutoff: Float[Array, ""],
    max_restarts: Int[Array, ""] | int,
    rough_below: Float[Array, ""] | float = 0.0,
) -> Estimate:
    """Return the `count` largest values. A block has as many vectors, so it finds repeated ones.

    A value that is surely below `cutoff`, or below the first `wanted`, is not refined further. One below the
    share `rough_below` of the first may be a thousandth out.
    """
    room, kept = _BLOCKS * count, _KEPT_BLOCKS * count
    if size < max(2 * room, 48):
        values, vectors = (own[..., ::-1] for own in jnp.linalg.eigh(operator(jnp.eye(size))))
        spread = jnp.abs(values).max()
        return Estimate(values[:count], vectors[:, :count], jnp.zeros(count), spread, ~jnp.isnan(spread))

    def extend(state: tuple[Array, ...]) -> tuple[Array, ...]:
        basis, images, block, filled = state
        for _ in range(2):  # one pass of Gram-Schmidt leaves rounding errors, which grow
            block = jnp.linalg.qr((block - (block @ basis.T) @ basis).T)[0].T
        image = operator(block.T).T
        basis = lax.dynamic_update_slice_in_dim(basis, block, filled, 0)
        return basis, lax.dynamic_update_slice_in_dim(images, image, filled, 0), image, filled + count

    State = tuple[Estimate, tuple[Array, ...], Array]

    def restart(state: State) -> State:
        basis, images, *_ = loops.while_loop(lambda search: search[-1] < room, extend, state[1])
        spectrum, rotation = jnp.linalg.eigh(basis @ images.T)
        rotation = rotation[:, ::-1].T * (np.arange(room) < kept)[:, None]
        values, basis, images = spectrum[::-1][:count], rotation @ basis, rotation @ images
        block = images[:count] - values[:, None] * basis[:count]
        residuals, spread = jnp.linalg.norm(block, axis=1), jnp.abs(spectrum).max()
        gaps = jnp.maximum(cutoff, values[wanted - 1]) - values
        allowed = jnp.maximum(_RESIDUAL * values + _ROUNDING * spread, _RESIDUAL_PER_GAP * gaps)
        allowed = jnp.where(values > 0, allowed, jnp.maximum(allowed, _RESIDUAL_OF_NO_MODE * values[0]))
        allowed = jnp.maximum(allowed, _ROUGH_RESIDUAL * values * (values < rough_below * values[0]))
        is_converged = (residuals <= allowed).all()
        found = Estimate(values, basis[:count].T, residuals, spread, is_converged)
        return found, (basis, images, block, jnp.asarray(kept)), state[2] + 1

    def is_unfinished(state: State) -> Array:
        return ~state[0].is_converged & ~jnp.isnan(state[0].spread) & (state[2] < max_restarts)

    start = jnp.asarray(np.random.default_rng(0).standard_normal((count, size)))
    empty = jnp.zeros((room, size))
    unknown = Estimate(jnp.zeros(count), start.T, jnp.zeros(count), jnp.zeros(()), jnp.asarray(False))
    search = empty, empty, start, jnp.asarray(0)
    return loops.while_loop(is_unfinished, restart, (unknown, search, jnp.asarray(0)))[0]
