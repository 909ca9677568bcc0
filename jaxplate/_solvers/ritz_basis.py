"""The Ritz solver's polynomials on the unit square. All of this is NumPy, done once for each set of edges.

Every field (u0, v0, the shear strains, then w) is a sum of products X_i(xi) Y_j(eta). The polynomials rise
in degree, so fewer terms always give a subspace, and beyond the first few they are integrated Legendre
polynomials, whose highest derivatives are orthogonal.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from jaxplate._core.polynomials import differentiate, mean_products, padded

# How often a field may be differentiated in each of its tables. The last two exist only for `hinged_slope`.
TABLE_ORDERS = np.array([0, 1, 2, 1, 2])


class Basis(NamedTuple):
    """Tables are indexed (Legendre coefficient, field, table, term)."""

    x_tables: np.ndarray
    y_tables: np.ndarray
    # (amplitudes + 1, field, x table, y table): the amplitudes d of the section, then w
    values: np.ndarray
    gradients: np.ndarray  # (amplitudes, 2, field, x table, y table)


def _family(terms: int, smoothness: int, held: tuple[int, int]) -> np.ndarray:
    """Polynomials with `held` zeros at each end, scaled for an energy in derivative `smoothness`."""
    vanishing = Legendre([1.0, 1.0]) ** held[0] * Legendre([1.0, -1.0]) ** held[1]
    polynomials = [vanishing * Legendre.basis(j) for j in range(2 * smoothness - sum(held))]
    polynomials += [Legendre.basis(smoothness + j).integ(smoothness, lbnd=-1) for j in range(terms)]
    table = np.stack([padded(p.coef, terms + 4) for p in polynomials[:terms]], axis=1)
    highest = table
    for _ in range(smoothness):
        highest = differentiate(highest)
    return table / np.sqrt(np.diag(mean_products(highest, highest) + mean_products(table, table)))


def _held(ends: str, axis: int, columns: int, hinged_slope: bool) -> list[tuple[int, int]]:
    """How many derivatives of each field vanish at the two `ends`, the edges normal to `axis`."""

    def held(kinds: str) -> tuple[int, int]:
        return int(ends[0] in kinds), int(ends[1] in kinds)

    stretching = [held("CH" if component == axis else "CS") for component in range(2)]
    shearing = [held("C" if component == axis else "CSH") for component in range(columns)]
    return [*stretching, *shearing, tuple(np.add(held("CSH"), 0 if hinged_slope else held("C")))]


def spanned_degrees(terms: int, ends: str, axis: int, columns: int) -> np.ndarray:
    """How many Legendre polynomials the highest derivative of each field reaches."""
    zeros = np.sum(_held(ends, axis, columns, False), axis=1)
    return terms + zeros - np.array([1] * (2 + columns) + [2])


def _direction(terms: int, ends: str, axis: int, columns: int, hinged_slope: bool) -> np.ndarray:
    """The tables along `axis`."""
    *others, deflection = _held(ends, axis, columns, hinged_slope)
    families = [*(_family(terms, 1, zeros) for zeros in others), _family(terms, 2, deflection)]
    values = np.stack(families, axis=1)
    tables = [values, differentiate(values), differentiate(differentiate(values))]
    if hinged_slope:
        end_slopes = legendre.legval(np.array([-1.0, 1.0]), tables[1]) * [end == "C" for end in ends]
        line = np.tensordot(np.array([[0.5, 0.5], [-0.5, 0.5]]), end_slopes, (1, -1))
        tables += [padded(line, terms + 4), differentiate(padded(line, terms + 4))]
    return np.stack(tables, axis=2)


@cache
def basis(edges: str, terms: tuple[int, int], columns: int, first_order: bool) -> Basis:
    """With `first_order`, a clamp holds the rotation gamma - grad w instead of each of the two.

    Then w keeps its slope at the clamp, and brings along an equal shear strain that fades linearly.
    """
    hinged_slope = first_order and "C" in edges
    x_tables = _direction(terms[0], edges[0::2], 0, columns, hinged_slope)
    y_tables = _direction(terms[1], edges[1::2], 1, columns, hinged_slope)
    fields, tables = x_tables.shape[1:3]

    values = np.zeros((5 + columns, fields, tables, tables))
    for amplitude, field in zip((0, 1, *range(4, 5 + columns)), range(fields), strict=True):
        values[amplitude, field, 0, 0] = 1
    values[2, -1, 1, 0] = values[3, -1, 0, 1] = -1
    if hinged_slope:
        values[4, -1, 3, 0] = values[5, -1, 0, 3] = 1
    gradients = np.stack([np.roll(values[:-1], 1, axis) for axis in (2, 3)], axis=1)
    return Basis(x_tables, y_tables, values, gradients)


class RigidModes(NamedTuple):
    vectors: np.ndarray  # (field, x term, y term, mode), with u0 times a and v0 times b
    pinned: np.ndarray  # (field, x term, y term): unknowns that, held at zero, stop every rigid motion
    deflect: bool  # whether any of them moves the plate out of its plane


@cache
def rigid_modes(edges: str, terms: tuple[int, int], columns: int) -> RigidModes:
    """The motions without strain. They are linear, so the first two terms hold them."""
    x_tables, y_tables, _, gradients = basis(edges, (2, 2), columns, False)
    strains = np.einsum("adfpq,Ifpi,Jfqj->adIJfij", gradients, x_tables, y_tables)
    symmetric = [strains[first : first + 2] + strains[first : first + 2].swapaxes(0, 1) for first in (0, 2)]
    size = 4 * (3 + columns)
    no_shear = np.eye(size)[8 : 8 + 4 * columns]
    _, singular, rows = np.linalg.svd(np.vstack([np.reshape(symmetric, (-1, size)), no_shear]))
    null = rows[singular < 1e-9].T

    pinned, remaining = np.zeros(size, bool), null
    for _ in range(null.shape[1]):
        best = np.argmax(np.linalg.norm(remaining, axis=1))
        pinned[best] = True
        direction = remaining[best] / np.linalg.norm(remaining[best])
        remaining = remaining - np.outer(remaining @ direction, direction)

    room = [(0, 0), (0, terms[0] - 2), (0, terms[1] - 2)]
    vectors = np.pad(null.reshape(3 + columns, 2, 2, null.shape[1]), [*room, (0, 0)])
    return RigidModes(
        vectors, np.pad(pinned.reshape(-1, 2, 2), room), bool(np.any(np.abs(vectors[-1]) > 1e-9))
    )
