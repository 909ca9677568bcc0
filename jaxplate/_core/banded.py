"""Cholesky's factor of a positive definite matrix whose blocks form a band."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxplate._core import loops

BlockVectors = Float[Array, "row size column"]


class BandCholesky(NamedTuple):
    """The L of L L', which is NaN if the matrix is not definite."""

    inverse: Float[Array, "row size size"]  # of each diagonal block
    below: Float[Array, "row width*size size"]  # the blocks under it

    def forward(self, right: BlockVectors) -> BlockVectors:
        """Return L^-1 `right`."""
        size = right.shape[1]

        def step(pending: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, below, known = row
            solved = inverse @ (known - pending[:size])
            return jnp.pad(pending[size:], ((0, size), (0, 0))) + below @ solved, solved

        return loops.scan(step, jnp.zeros((self.below.shape[1], right.shape[2])), (*self, right))[1]

    def backward(self, right: BlockVectors) -> BlockVectors:
        """Return L'^-1 `right`."""

        def step(later: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, below, known = row
            solved = (known.T - later @ below) @ inverse
            return jnp.hstack([solved, later[:, : -len(known)]]), solved.T

        start = jnp.zeros((right.shape[2], self.below.shape[1]))
        return loops.scan(step, start, (*self, right), reverse=True)[1]


def band_cholesky(column: Callable[[Array], list[Float[Array, "size size"]]], rows: int) -> BandCholesky:
    """Factorise the matrix whose blocks in column i, from the diagonal down, are `column(i)`.

    Each column is made when it is needed. Blocks stay apart, as joining and cutting them would cost as much
    as the products.
    """

    def step(earlier: list[list[Array]], index: Array) -> tuple[list[list[Array]], BandCholesky]:
        """`earlier` holds the last columns of the factor, latest first, each from this row down."""
        diagonal, *blocks = (
            block - sum(done[down] @ done[0].T for done in earlier if down < len(done))
            for down, block in enumerate(column(index))
        )
        lower = jnp.linalg.cholesky(diagonal, symmetrize_input=False)
        inverse = solve_triangular(lower, jnp.eye(len(lower)), lower=True)
        below = [block @ inverse.T for block in blocks]
        return [below, *(done[1:] for done in earlier[:-1])], BandCholesky(inverse, jnp.concatenate(below))

    first, *others = jax.eval_shape(column, jnp.asarray(0))
    start = [[jnp.zeros(first.shape)] * left for left in range(len(others), 0, -1)]
    return loops.scan(step, start, jnp.arange(rows))[1]
