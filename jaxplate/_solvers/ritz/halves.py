"""The matrices of a polynomial system, in two halves where the plate allows it.

Every laminate is unchanged by half a turn about z. If opposite edges are alike, so is the plate, and the
motions that the turn leaves alone are uncoupled from those that it reverses. Along such a side the terms are
even and odd in turn, so each half has every other unknown, like the squares of one colour on a chessboard.
"""

import math
from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core import loops
from jaxplate._core.plain import Real
from jaxplate._solvers.ritz.system import System

_RIGID = 1e100


@cache
def _chessboard(is_vector: tuple[bool, ...], rows: int, columns: int) -> np.ndarray:
    """The flat place of each unknown of each half. Those that only fill up an odd count are one too far."""
    half, field, parity, row, column = np.indices((2, len(is_vector), 2, -(-rows // 2), -(-columns // 2)))
    i, j = 2 * row + parity, 2 * column + (half + parity + np.array(is_vector)[field]) % 2
    places = np.where(
        (i < rows) & (j < columns), (field * rows + i) * columns + j, len(is_vector) * rows * columns
    )
    return places.reshape(2, -1)


def _is_vector(system: System) -> tuple[bool, ...]:
    return tuple(field.axis is not None for field in system.kinematics.fields)


def part_count(system: System) -> int:
    return 2 if system.has_halves else 1


def to_parts(system: System, vectors: Real) -> Array:
    """From (field, x term, y term, ...) to (parts, unknowns, ...)."""
    flat = jnp.reshape(vectors, (system.free.size, *vectors.shape[3:]))
    if not system.has_halves:
        return flat[None]
    filled = jnp.concatenate([flat, jnp.zeros_like(flat[:1])])
    return filled[_chessboard(_is_vector(system), *system.free.shape[1:])]


def from_parts(system: System, parts: Array) -> Array:
    flat = parts.reshape(-1, *parts.shape[2:])
    if system.has_halves:
        places = _chessboard(_is_vector(system), *system.free.shape[1:])
        flat = flat[np.argsort(places.ravel())[: system.free.size]]
    return flat.reshape(*system.free.shape, *parts.shape[2:])


def _blocks(products: Real, parities: int) -> Array:
    """Indexed by (field, parity) twice, then by two tables, then by two terms of those parities."""
    fields, tables, terms = products.shape[:3]
    filled = jnp.pad(products, [(0, 0), (0, 0), (0, -terms % parities)] * 2)
    split = filled.reshape(*[fields, tables, -(-terms // parities), parities] * 2)
    return jnp.einsum("fpiagrkb->fagbprik", split).reshape(
        *[fields * parities] * 2, tables**2, *[split.shape[2]] * 2
    )


def matrix_of(
    system: System, energy: Array, part: Array, fields: slice = slice(None), diagonal: Array | None = None
) -> Array:
    """On the unknowns of those `fields`, held or not. A `diagonal` is added to it."""
    energy, x, y = (own[fields, :, :, fields] for own in (energy, system.x.products, system.y.products))
    parities = part_count(system)
    x, y = _blocks(x, parities), _blocks(y, parities)
    field, parity = np.divmod(np.arange(len(x)), parities)
    # The block in y that goes with each block in x.
    partner = parities * field + (part + np.array(_is_vector(system))[fields][field] + parity) % parities
    weights = jnp.einsum("fpqgrs->fgprqs", energy).reshape(len(energy), len(energy), x.shape[2], -1)

    blocks, terms = len(x), (x.shape[-1], y.shape[-1])
    same_terms = np.eye(math.prod(terms), dtype=bool).reshape(*terms, 1, *terms)

    def rows(_: None, own: tuple[Array, ...]) -> tuple[None, Array]:
        weight, along_x, along_y, is_own_block, added = own
        mixed = jnp.einsum("gpq,gpik->gqik", weight, along_x)
        found = jnp.einsum("gqik,gqjl->ijgkl", mixed, along_y)
        if added is None:
            return None, found
        return None, found + jnp.where(same_terms & is_own_block[:, None, None], added, 0.0)

    added = None if diagonal is None else diagonal.reshape(blocks, *terms, 1, 1, 1)
    given = weights[field][:, field], x, y[partner][:, partner], np.eye(blocks, dtype=bool), added
    # Inside a loop XLA reorders a block by strides. Otherwise it divides for each entry's place.
    matrix = loops.scan(rows, None, given)[1]
    # It is symmetric, and its transpose is in LAPACK's order.
    return matrix.reshape(math.isqrt(matrix.size), -1).T


def stiffness_of(system: System, energy: Array, part: Array) -> Array:
    """Springs far beyond any stiffness hold the unknowns that are not free, which is quicker than a mask."""
    return matrix_of(system, energy, part, diagonal=_RIGID * ~to_parts(system, system.free)[part])
