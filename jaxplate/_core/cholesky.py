"""The L of a matrix L L', which is full or has a band of blocks. It is NaN unless that is definite."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxplate._core import loops

Block = Float[Array, "unknown column"]


class FullCholesky(NamedTuple):
    lower: Float[Array, "unknown unknown"]

    @property
    def size(self) -> int:
        return len(self.lower)

    def forward(self, right: Block) -> Block:
        """Return L^-1 `right`."""
        return solve_triangular(self.lower, right, lower=True)

    def backward(self, right: Block) -> Block:
        """Return L'^-1 `right`."""
        return solve_triangular(self.lower, right, lower=True, trans=1)


class BandCholesky(NamedTuple):
    inverse: Float[Array, "row size size"]  # of each diagonal block
    below: Float[Array, "row width*size size"]  # the blocks under it

    @property
    def size(self) -> int:
        return math.prod(self.inverse.shape[:2])

    def forward(self, right: Block) -> Block:
        """Return L^-1 `right`."""
        rows, size, _ = self.inverse.shape

        def step(pending: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, below, known = row
            solved = _by_vectors(inverse.__matmul__, known - pending[:size], 1)
            return jnp.pad(pending[size:], ((0, size), (0, 0))) + _by_vectors(
                below.__matmul__, solved, 1
            ), solved

        start = jnp.zeros((self.below.shape[1], right.shape[1]))
        return loops.scan(step, start, (*self, right.reshape(rows, size, -1)))[1].reshape(right.shape)

    def backward(self, right: Block) -> Block:
        """Return L'^-1 `right`."""

        def step(later: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
            inverse, below, known = row
            solved = _by_vectors(inverse.__rmatmul__, known.T - _by_vectors(below.__rmatmul__, later, 0), 0)
            return jnp.hstack([solved, later[:, : -len(known)]]), solved.T

        start, rows = jnp.zeros((right.shape[1], self.below.shape[1])), self.inverse.shape[:2]
        return loops.scan(step, start, (*self, right.reshape(*rows, -1)), reverse=True)[1].reshape(
            right.shape
        )


Cholesky = FullCholesky | BandCholesky


def _by_vectors(product: Callable[[Array], Array], vectors: Array, axis: int) -> Array:
    """Return the `product` of `vectors`. XLA multiplies one or two sooner singly than as a matrix."""
    if vectors.shape[axis] > 2:
        return product(vectors)
    return jnp.stack([product(vector) for vector in jnp.moveaxis(vectors, axis, 0)], axis)


def full_cholesky(matrix: Float[Array, "unknown unknown"]) -> FullCholesky:
    """Factorise `matrix`, of which only the lower triangle is read."""
    return FullCholesky(jnp.linalg.cholesky(matrix, symmetrize_input=False))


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
        inverse = full_cholesky(diagonal).forward(jnp.eye(len(diagonal)))
        below = [block @ inverse.T for block in blocks]
        return [below, *(done[1:] for done in earlier[:-1])], BandCholesky(inverse, jnp.concatenate(below))

    first, *others = jax.eval_shape(column, jnp.asarray(0))
    start = [[jnp.zeros(first.shape)] * left for left in range(len(others), 0, -1)]
    return loops.scan(step, start, jnp.arange(rows))[1]
