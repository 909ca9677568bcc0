"""The Ritz solver's polynomials on the unit square. All of this is NumPy, done once for each set of edges.

Every field of the kinematics is a sum of products X_i(xi) Y_j(eta). The polynomials rise in degree, so fewer
terms always give a subspace. Beyond the first few they are integrated Legendre polynomials, whose highest
derivatives are orthogonal.
"""

from functools import cache

import numpy as np
from jaxtyping import Float, Int
from numpy.polynomial import Legendre, legendre

from jaxplate._core.polynomials import differentiate, mean_products, padded
from jaxplate._section.kinematics import Kinematics
from jaxplate._solvers.ritz.side import SLOPE, VALUE


def _field_polynomials(
    terms: int, smoothness: int, zeros: tuple[int, int]
) -> Float[np.ndarray, "coefficient term"]:
    """Return the Legendre series of polynomials with a zero of order `zeros` at each end.

    Each is scaled so that the mean squares of its value and of its derivative of order `smoothness` add up to
    1.
    """
    vanishing = Legendre([1.0, 1.0]) ** zeros[0] * Legendre([1.0, -1.0]) ** zeros[1]
    polynomials = [vanishing * Legendre.basis(j) for j in range(2 * smoothness - sum(zeros))]
    polynomials += [Legendre.basis(smoothness + j).integ(smoothness, lbnd=-1) for j in range(terms)]
    table = np.stack([padded(p.coef, terms + 4) for p in polynomials[:terms]], axis=1)
    highest = table
    for _ in range(smoothness):
        highest = differentiate(highest)
    return table / np.sqrt(np.diag(mean_products(highest, highest) + mean_products(table, table)))


def _end_zeros(kinematics: Kinematics, ends: str, axis: int, hinged_slope: bool) -> list[tuple[int, int]]:
    """Return how many of each field's value and slope vanish at the `ends`, the edges normal to `axis`."""
    start, end = ends[0], ends[1]
    return [
        (f.held_orders(start, axis, hinged_slope), f.held_orders(end, axis, hinged_slope))
        for f in kinematics.fields
    ]


def smoothness_of(kinematics: Kinematics) -> Int[np.ndarray, "field"]:
    """Return the order of each field's highest derivative in the strain energy."""
    return np.array([field.smoothness for field in kinematics.fields])


def spanned_degrees(kinematics: Kinematics, terms: int, ends: str, axis: int) -> Int[np.ndarray, "field"]:
    """Return how many Legendre polynomials the highest derivative of each field reaches."""
    return terms + np.sum(_end_zeros(kinematics, ends, axis, False), axis=1) - smoothness_of(kinematics)


def reach_of(kinematics: Kinematics, ends: str, axis: int, hinged_slope: bool) -> int:
    """Return the greatest distance between two terms whose product has a mean, or that of their derivatives.

    Term i, with z zeros at the ends and of smoothness s, has only the Legendre degrees i + z - 2 s to i + z.
    A clamp's layer is orthogonal to the same degrees as a polynomial in its place would be.
    """
    zeros = np.sum(_end_zeros(kinematics, ends, axis, hinged_slope), axis=1)
    return int(zeros.max() - (zeros - 2 * smoothness_of(kinematics)).min())


@cache
def side_tables(
    kinematics: Kinematics, terms: int, ends: str, axis: int, hinged_slope: bool
) -> Float[np.ndarray, "coefficient field table term"]:
    """Return the Legendre series of each field's terms along `axis`, and of their first two derivatives.

    With a `hinged_slope`, w keeps its slope at a clamp, and brings an equal shear strain that falls linearly
    along the side. Two more tables then hold that strain and its derivative.
    """
    zeros = _end_zeros(kinematics, ends, axis, hinged_slope)
    by_field = [
        _field_polynomials(terms, f.smoothness, at_ends)
        for f, at_ends in zip(kinematics.fields, zeros, strict=True)
    ]
    values = np.stack(by_field, axis=1)
    tables = [values, differentiate(values), differentiate(differentiate(values))]
    if hinged_slope:
        end_slopes = legendre.legval(np.array([-1.0, 1.0]), tables[SLOPE]) * [end == "C" for end in ends]
        line = np.tensordot(np.array([[0.5, 0.5], [-0.5, 0.5]]), end_slopes, (1, -1))
        tables += [padded(line, terms + 4), differentiate(padded(line, terms + 4))]
    return np.stack(tables, axis=2)


@cache
def linear_terms(kinematics: Kinematics, ends: str, axis: int) -> Float[np.ndarray, "field 2 2"]:
    """Return how the first two terms of each field make up 1 - xi and xi, as far as the `ends` let them."""
    values = side_tables(kinematics, 2, ends, axis, False)[:, :, VALUE]
    return np.linalg.pinv(values.swapaxes(0, 1))[..., :2] @ np.array([[0.5, 0.5], [-0.5, 0.5]])
