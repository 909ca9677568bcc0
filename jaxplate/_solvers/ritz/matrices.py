"""The matrix of one part of a plate's unknowns, assembled in full or as a band, and its factor."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxplate._core import loops
from jaxplate._core.cholesky import BandCholesky, FullCholesky, band_cholesky, full_cholesky
from jaxplate._solvers.ritz.stencil import Stencil, blocks_below

# On the diagonal, it holds an unknown at zero. That is quicker than masking the rows and columns.
_HELD = 1e100

Matrix = Float[Array, "unknown unknown"]
# Rows of w, the last field, that are added to a matrix with their transpose.
Rows = Float[Array, "x_term y_term field x_term y_term"]


class Part(NamedTuple):
    """The matrix whose entry (f, i, j), (g, k, l) is the sum over t of along[f,g,t,i,k] across[f,g,t,j,l]."""

    along: Float[Array, "field field product i i"]
    across: Float[Array, "field field product j j"]
    held: Bool[Array, "unknown"] | None = None  # in the order of the matrix
    # A band adds these: a stencil, and the outer products of springs at points.
    stencil: Stencil | None = None
    props: Float[Array, "field i j prop"] | None = None


def full_matrix(part: Part) -> Matrix:
    """Return the matrix, with its unknowns in the order (f, i, j)."""
    fields, terms = len(part.along), (part.along.shape[-1], part.across.shape[-1])
    is_same_term = np.eye(math.prod(terms), dtype=bool).reshape(*terms, 1, *terms)

    def rows_of_a_field(_: None, given: tuple[Array, ...]) -> tuple[None, Array]:
        along, across, is_on_diagonal, held = given
        rows = jnp.einsum("gtik,gtjl->ijgkl", along, across)
        if held is None:
            return None, rows
        return None, rows + jnp.where(is_same_term & is_on_diagonal[:, None, None], _HELD * held, 0.0)

    held = None if part.held is None else part.held.reshape(fields, *terms, 1, 1, 1)
    # Inside a loop XLA reorders a block by strides. Otherwise it divides for each entry's place.
    rows = loops.scan(rows_of_a_field, None, (part.along, part.across, np.eye(fields, dtype=bool), held))[1]
    # It is symmetric, and its transpose is in LAPACK's order.
    return rows.reshape(math.isqrt(rows.size), -1).T


def full_factoriser(part: Part) -> Callable[[Rows | None], FullCholesky]:
    """Return a function that factorises the full matrix, which is assembled once, with any more rows."""
    matrix = full_matrix(part)

    def factorise(rows: Rows | None) -> FullCholesky:
        if rows is None:
            return full_cholesky(matrix)
        # In the lower triangle, only the rows of the last field change.
        rows = rows.reshape(-1, len(matrix))
        count = len(rows)
        rows += matrix[-count:] + jnp.pad(rows[:, -count:].T, ((0, 0), (len(matrix) - count, 0)))
        return full_cholesky(jnp.concatenate([matrix[:-count], rows]))

    return factorise


def band_factor(part: Part, width: int, rows: Rows | None) -> BandCholesky:
    """Factorise in the order (i, f, j), where blocks i and k are uncoupled if over `width` apart."""
    assert part.held is not None
    held = part.held.reshape(part.along.shape[-1], -1)
    fields, _, products, terms, _ = part.across.shape
    size = fields * terms
    along = jnp.pad(jnp.einsum("fgtik->kitfg", part.along), [(0, 0), (0, width), *[(0, 0)] * 3])
    across = jnp.einsum("fgtjl->tfjgl", part.across).reshape(products, fields, terms, size)
    if part.props is not None:
        props = jnp.pad(part.props.swapaxes(0, 1).reshape(len(held), size, -1), [(0, width), (0, 0), (0, 0)])

    def block_column(index: Array) -> list[Array]:
        near = jnp.repeat(lax.dynamic_slice_in_dim(along[index], index, width + 1), terms, -1)
        # As a contraction, XLA would copy `across` into another order at each step.
        parts = (
            [[reduce(add, map(mul, block[:, :, None], across)).reshape(size, size) for block in near]]
            if products
            else []
        )
        if part.stencil is not None:
            parts.append(list(blocks_below(part.stencil[index])))
        if part.props is not None:
            springs = lax.dynamic_slice_in_dim(props, index, width + 1)
            parts.append([spring @ springs[0].T for spring in springs])
        blocks = [reduce(add, of_one) for of_one in zip(*parts, strict=True)]
        blocks[0] += jnp.diag(_HELD * held[index])
        if rows is None:
            return blocks
        return [block + _block_of(rows, index + down, index) for down, block in enumerate(blocks)]

    return band_cholesky(block_column, len(held))


def _block_of(rows: Rows, row: Array, column: Array) -> Float[Array, "size size"]:
    """Return one block of `rows` plus their transpose, which is zero beyond the last row."""
    inside, across = jnp.minimum(row, len(rows) - 1), rows.shape[1]
    size = rows.shape[2] * across
    of_w, on_w = (
        jnp.pad(rows[i, :, :, j].reshape(across, size), ((size - across, 0), (0, 0)))
        for i, j in ((inside, column), (column, inside))
    )
    return (of_w + on_w.T) * (row == inside)
