"""A matrix on splines, stored as what each pair of terms gives to its neighbours, and its assembly.

An energy that varies over the plate is given at the points of a tensor grid, and summed one direction at a
time: for each pair of derivatives that it couples, the matrix is X' density Y, with X and Y the products of
neighbouring terms along each side.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core import loops
from jaxplate._core.loads import unit_gauss_rule
from jaxplate._core.plain import Real
from jaxplate._solvers.ritz.splines import DEGREE

_NEIGHBOURS = 2 * DEGREE + 1

# Entry [i, j, f, a, b, g] couples the unknowns (f, i, j) and (g, i + a - DEGREE, j + b - DEGREE). With fewer
# fields than the plate has, it acts on the last ones.
Stencil = Inexact[Array, "x_term y_term field neighbour neighbour field"]


class Axis(NamedTuple):
    """The Gauss points along one side, as many in each element, and the terms there.

    The tables go on to the points across the walls of stiffeners.
    """

    breaks: Float[Array, "element_end"]
    points: Float[Array, "point"]  # as fractions of the side
    weights: Float[Array, "point"]
    tables: Float[Array, "field table term point"]

    @property
    def elements(self) -> int:
        return len(self.breaks) - 1

    @property
    def size(self) -> int:
        return self.tables.shape[-1]

    def padded(self, values: Array, axis: int = 0) -> Array:
        """Return `values`, which are given at the points of the skin, with zeros at those of the walls."""
        missing = self.size - values.shape[axis]
        return (
            jnp.pad(values, [(0, missing * (at == axis)) for at in range(values.ndim)]) if missing else values
        )


class Density(NamedTuple):
    """Weights on the grid, times values that are constant along a side or have Gauss points of their own."""

    weights: Real  # (x point, y point)
    values: Inexact[Array, "x_sample y_sample ..."]


@cache
def lagrange_series(count: int) -> Float[np.ndarray, "degree node"]:
    """Return the Legendre series of the polynomials that are 1 at one of `count` Gauss points, else 0."""
    return np.linalg.inv(np.polynomial.legendre.legvander(2 * unit_gauss_rule(count)[0] - 1, count - 1))


@cache
def _interpolation(elements: int, points: int, samples: int) -> Float[np.ndarray, "point sample"]:
    if samples == 1:
        return np.ones((points, 1))
    nodes, count = 2 * unit_gauss_rule(points // elements)[0] - 1, samples // elements
    return np.kron(
        np.eye(elements), np.polynomial.legendre.legvander(nodes, count - 1) @ lagrange_series(count)
    )


def on_grid(
    axes: Sequence[Axis], values: Inexact[Array, "x_sample y_sample ..."]
) -> Inexact[Array, "#x #y ..."]:
    """Return `values` at the points of the grid, unless they are constant along a side."""
    for index, axis in enumerate(axes):
        if values.shape[index] not in (1, axis.size):
            matrix = _interpolation(axis.elements, len(axis.points), values.shape[index])
            values = axis.padded(jnp.moveaxis(jnp.tensordot(matrix, values, (1, index)), 0, index), index)
    return values


def tables_of(axes: Sequence[Axis], vector: Array) -> Inexact[Array, "x_point y_point field table table"]:
    """Return each field and its derivatives on the grid."""
    x, y = axes
    return jnp.einsum("fpPj,fqjQ->PQfpq", jnp.einsum("fpiP,fij->fpPj", x.tables, vector), y.tables)


def forces_of(axes: Sequence[Axis], density: Float[Array, "x_point y_point field table table"]) -> Array:
    """Return the forces of a weighted `density` on the grid. It is the transpose of `tables_of`."""
    x, y = axes
    return jnp.einsum("fpiP,fpPj->fij", x.tables, jnp.einsum("PQfpq,fqjQ->fpPj", density, y.tables))


def products_of_neighbours(
    rows: Float[Array, "row field table term"],
) -> Float[Array, "field table term field table neighbour"]:
    """Return the sum over `rows` of the product of each term with each one near it."""
    return jnp.einsum("kfpi,kgrai->fpigra", rows, _with_neighbours(rows, 3, 3))


def _with_neighbours(array: Array, axis: int, place: int) -> Array:
    """Return, on a new axis at `place`, the entries of `array` that lie near each one along `axis`."""
    padded = jnp.pad(array, [(DEGREE, DEGREE) if own == axis else (0, 0) for own in range(array.ndim)])
    count = array.shape[axis]
    return jnp.stack(
        [lax.slice_in_dim(padded, at, at + count, axis=axis) for at in range(_NEIGHBOURS)], place
    )


def _transposed(stencil: Stencil) -> Stencil:
    for axis in range(2):
        padded = jnp.pad(
            stencil, [(DEGREE, DEGREE) if own == axis else (0, 0) for own in range(stencil.ndim)]
        )
        mirrored = (
            lax.index_in_dim(
                lax.slice_in_dim(padded, at, at + stencil.shape[axis], axis=axis), -1 - at, 3 + axis
            )
            for at in range(_NEIGHBOURS)
        )
        stencil = jnp.concatenate(list(mirrored), 3 + axis)
    return stencil.swapaxes(2, 5)


def assemble(
    axes: Sequence[Axis],
    densities: Sequence[Density],
    gradients: Float[Array, "variable field table table"],
    is_coupled: Bool[np.ndarray, "field table table field table table"],
) -> Stencil:
    """Return the matrix of the symmetric forms in `densities`, on the variables of `gradients`.

    Only the pairs of tables that are coupled are summed.
    """
    shape, fields = is_coupled.shape[:3], len(is_coupled)
    left, right = np.nonzero(np.triu(is_coupled.reshape(math.prod(shape), -1)))
    (f, p, q), (g, r, s) = np.unravel_index(left, shape), np.unravel_index(right, shape)
    # They are picked by products, as the derivative of an index is a slow loop.
    on_left, on_right = (
        gradients.reshape(len(gradients), -1) @ np.eye(math.prod(shape))[:, own] for own in (left, right)
    )
    picks = on_left[:, None] * on_right * np.where(left == right, 0.5, 1.0)
    values = [
        jnp.tensordot(
            picks, density.values.reshape(*density.values.shape[:2], *picks.shape[:2]), ((0, 1), (2, 3))
        )
        for density in densities
    ]
    tables = [
        [
            jnp.tensordot(
                np.eye(math.prod(shape[:2]))[field * shape[1] + table], _merged(axis.tables[-fields:]), 1
            )
            for field, table in own
        ]
        for axis, own in zip(axes, (((f, p), (g, r)), ((f, q), (g, s))), strict=True)
    ]

    def of_a_pair(_: None, given: tuple[list[Array], list[list[Array]]]) -> tuple[None, Array]:
        x, y = (_merged(first[:, None] * _with_neighbours(second, 0, 1)) for first, second in given[1])
        density = jnp.stack(
            [weights * on_grid(axes, own) for (weights, _), own in zip(densities, given[0], strict=True)]
        ).sum(0)
        if jnp.iscomplexobj(density):
            return None, lax.complex(x @ density.real @ y.T, x @ density.imag @ y.T)
        return None, x @ density @ y.T

    blocks = loops.scan(of_a_pair, None, (values, tables))[1]
    half = jnp.tensordot(np.eye(fields**2)[:, f * fields + g], blocks, 1)
    terms = [axis.tables.shape[2] for axis in axes]
    half = jnp.einsum(
        "fgiajb->ijfabg", half.reshape(fields, fields, terms[0], _NEIGHBOURS, terms[1], _NEIGHBOURS)
    )
    return half + _transposed(half)


def _merged(array: Array) -> Array:
    """Return `array` with its first two axes as one."""
    return array.reshape(-1, *array.shape[2:])


def add_stencils(first: Stencil | None, second: Stencil | None) -> Stencil | None:
    if first is None or second is None:
        return second if first is None else first
    fields = max(first.shape[-1], second.shape[-1])
    return on_all_fields(first, fields) + on_all_fields(second, fields)


def on_all_fields(stencil: Stencil, fields: int) -> Stencil:
    before = fields - stencil.shape[-1]
    return jnp.pad(stencil, [(0, 0), (0, 0), (before, 0), (0, 0), (0, 0), (before, 0)]) if before else stencil


def apply_stencil(stencil: Stencil, vectors: Inexact[Array, "field x_term y_term column"]) -> Array:
    """Return the matrix times `vectors`."""
    (rows, columns, fields), count = stencil.shape[:3], vectors.shape[-1]
    near = _with_neighbours(_with_neighbours(jnp.moveaxis(vectors[-fields:], 0, 2), 1, 2), 0, 2)
    images = stencil.reshape(rows, columns, fields, -1) @ near.reshape(rows, columns, -1, count)
    return jnp.pad(jnp.moveaxis(images, 2, 0), [(len(vectors) - fields, 0), (0, 0), (0, 0), (0, 0)])


def blocks_below(
    row: Inexact[Array, "y_term field neighbour neighbour field"],
) -> Float[Array, "down size size"]:
    """Return the blocks of a band from the diagonal down, in the order (f, j), from one row of a stencil."""
    terms, fields = row.shape[:2]
    upper = jnp.einsum("jfabg->agfjb", row[:, :, DEGREE:])
    # Rows that are read one entry shorter than they are written each start one place further on.
    skewed = jnp.pad(upper, [(0, 0)] * 4 + [(0, terms)]).reshape(*upper.shape[:3], -1)[..., :-terms]
    dense = skewed.reshape(*upper.shape[:4], -1)[..., DEGREE : DEGREE + terms]
    return jnp.einsum("agfjl->aglfj", dense).reshape(DEGREE + 1, fields * terms, fields * terms)
