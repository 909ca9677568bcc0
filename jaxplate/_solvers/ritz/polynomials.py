"""The Ritz solver's polynomials on the unit square. All of this is NumPy, done once for each set of edges.

Every field of the kinematics is a sum of products X_i(xi) Y_j(eta). The polynomials rise
in degree, so fewer terms always give a subspace, and beyond the first few they are integrated Legendre
polynomials, whose highest derivatives are orthogonal.
"""

from functools import cache

import numpy as np
from jaxtyping import Float
from numpy.polynomial import Legendre, legendre

from jaxplate._core.polynomials import differentiate, mean_products, padded
from jaxplate._section.kinematics import Kinematics
from jaxplate._solvers.ritz.side import SLOPE, VALUE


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


def _zeros(kinematics: Kinematics, ends: str, axis: int, hinged_slope: bool) -> list[tuple[int, int]]:
    """How many derivatives of each field vanish at the two `ends`, the edges normal to `axis`."""
    start, end = ends[0], ends[1]
    return [(f.zeros(start, axis, hinged_slope), f.zeros(end, axis, hinged_slope)) for f in kinematics.fields]


def smoothness_of(kinematics: Kinematics) -> np.ndarray:
    return np.array([field.smoothness for field in kinematics.fields])


def spanned_degrees(kinematics: Kinematics, terms: int, ends: str, axis: int) -> np.ndarray:
    """How many Legendre polynomials the highest derivative of each field reaches."""
    return terms + np.sum(_zeros(kinematics, ends, axis, False), axis=1) - smoothness_of(kinematics)


@cache
def side_tables(kinematics: Kinematics, terms: int, ends: str, axis: int, hinged_slope: bool) -> np.ndarray:
    """The tables along `axis`, indexed (Legendre coefficient, field, table, term).

    With a `hinged_slope`, w keeps its slope at a clamp, and brings along a shear strain that fades linearly.
    """
    zeros = _zeros(kinematics, ends, axis, hinged_slope)
    families = [_family(terms, f.smoothness, held) for f, held in zip(kinematics.fields, zeros, strict=True)]
    values = np.stack(families, axis=1)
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
