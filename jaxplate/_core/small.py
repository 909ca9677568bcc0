"""Linear algebra on tiny matrices, in closed form.

Components come first and everything else broadcasts behind them: a vector is (n, ...) and a matrix
(n, m, ...). LAPACK and `dot` cost far more than the arithmetic at these sizes, and do not fuse.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact, Int

from jaxplate._core import loops


def identity(size: int, like: Inexact[Array, "_ _ ..."]) -> Float[np.ndarray, "n n ..."]:
    """Return the identity, shaped to broadcast against the matrix `like`."""
    return np.eye(size).reshape(size, size, *[1] * (like.ndim - 2))


def transpose(matrix: Inexact[Array, "n m *batch"]) -> Inexact[Array, "m n *batch"]:
    return jnp.swapaxes(matrix, 0, 1)


def matvec(matrix: Inexact[Array, "n m ..."], vector: Inexact[Array, "m ..."]) -> Inexact[Array, "n ..."]:
    return (matrix * vector[None]).sum(1)


def matmul(left: Inexact[Array, "n k ..."], right: Inexact[Array, "k m ..."]) -> Inexact[Array, "n m ..."]:
    return (left[:, :, None] * right[None]).sum(1)


def trace(matrix: Inexact[Array, "n n *batch"]) -> Inexact[Array, "*batch"]:
    return (matrix * identity(len(matrix), matrix)).sum((0, 1))


def _cofactors(matrix: Inexact[Array, "n n *batch"]) -> Inexact[Array, "n n *batch"]:
    """Return the cofactors, by moves of whole arrays: formulas for each entry compile to far more code."""
    if len(matrix) == 2:
        return jnp.flip(matrix, (0, 1)) * (2 * identity(2, matrix) - 1)
    rows = jnp.concatenate([matrix[1:], matrix])[:4]
    wrapped = jnp.concatenate([rows[:, 1:], rows], axis=1)[:, :4]
    return wrapped[:3, :3] * wrapped[1:, 1:] - wrapped[:3, 1:] * wrapped[1:, :3]


def determinant(matrix: Inexact[Array, "n n *batch"]) -> Inexact[Array, "*batch"]:
    """Return the determinant of a 2 x 2 or 3 x 3 matrix."""
    return (matrix[0] * _cofactors(matrix)[0]).sum(0)


@jax.custom_jvp
def invariants(
    matrix: Inexact[Array, "3 3 *batch"],
) -> tuple[Inexact[Array, "*batch"], Inexact[Array, "*batch"], Inexact[Array, "*batch"]]:
    """Return the sum of the eigenvalues, the sum of their products in pairs, and their product."""
    return trace(matrix), trace(_cofactors(matrix)), determinant(matrix)


@invariants.defjvp
def _invariants_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    (matrix,), (change,) = primals, tangents
    values, first = invariants(matrix), trace(change)
    second = values[0] * first - (transpose(matrix) * change).sum((0, 1))
    return values, (first, second, (_cofactors(matrix) * change).sum((0, 1)))


@jax.custom_jvp
def inverse(matrix: Inexact[Array, "n n *batch"]) -> Inexact[Array, "n n *batch"]:
    """Return the inverse of a 2 x 2 or 3 x 3 matrix."""
    cofactors = _cofactors(matrix)
    return transpose(cofactors) * (1 / (matrix[0] * cofactors[0]).sum(0))


@inverse.defjvp
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # In reverse mode, the slices in the cofactors become paddings, which do not vectorise.
    value = inverse(*primals)
    return value, -matmul(value, matmul(*tangents, value))


def pick(array: Inexact[Array, "*batch n"], index: Int[Array, ""]) -> Inexact[Array, "*batch"]:
    """Return `array[..., index]` as a product. Under `vmap`, indexing's gradient loops over the batch."""
    return array @ (np.arange(array.shape[-1]) == index).astype(float)


def definite_inverse(matrix: Inexact[Array, "n n"]) -> Inexact[Array, "n n"]:
    """Return the inverse of a positive definite matrix, by Gauss-Jordan elimination.

    Any other symmetric matrix gives NaN.
    """

    def eliminate(matrix: Array, unit: Array) -> tuple[Array, None]:
        row = (unit[:, None] * matrix).sum(0)
        pivot = (row * unit).sum()
        row, others = row * (1 - unit), 1 - unit
        change = (row - unit)[:, None] * (row - unit) / jnp.where(pivot > 0, pivot, jnp.nan)
        return matrix * others[:, None] * others - change, None

    return -loops.scan(eliminate, matrix, jnp.eye(len(matrix)))[0]


def block(rows: list[list[Inexact[Array, "_ _ ..."]]]) -> Inexact[Array, "n m ..."]:
    """Join matrices along their two leading axes, broadcasting the rest."""
    rest = jnp.broadcast_shapes(*(part.shape[2:] for row in rows for part in row))
    return jnp.concatenate(
        [jnp.concatenate([jnp.broadcast_to(p, p.shape[:2] + rest) for p in row], axis=1) for row in rows]
    )


def condense(
    matrix: Inexact[Array, "n n *batch"],
) -> tuple[Inexact[Array, "*batch"], Inexact[Array, "n *batch"]]:
    """Condense a symmetric system onto its last unknown.

    Return the stiffness of that unknown, and all the unknowns when it is 1 and the others are unloaded.
    """
    if len(matrix) == 1:
        return matrix[0, 0], jnp.ones_like(matrix[0])
    ratios = matrix[0, 1:] / matrix[0, 0]
    stiffness, rest = condense(matrix[1:, 1:] - matrix[1:, :1] * ratios[None])
    return stiffness, jnp.concatenate([-(ratios * rest).sum(0, keepdims=True), rest])


def negative_pivots(matrix: Inexact[Array, "n n *batch"]) -> Float[Array, "*batch"]:
    """Return how many eigenvalues of a symmetric matrix are negative. The last row and column may be zero."""
    count = (matrix[0, 0] < 0).astype(float)
    if len(matrix) == 1:
        return count
    return count + negative_pivots(matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0]))


def sum_to_centre(values: Inexact[Array, "*batch n"]) -> Inexact[Array, "*batch n"]:
    """Return the sum of all earlier values plus half of the current one, along the last axis."""
    return jnp.cumsum(values, axis=-1) - values / 2
