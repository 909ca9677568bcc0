"""Weights on the grid that integrate over the part of the plate that a zone or a hole covers.

A border lies on a knot, so Gauss's rule serves a zone. A hole cuts through elements. The weight of a point in
it is the integral, over the hole, of the polynomial that is 1 at that point and 0 at the others of its
element. With 2 DEGREE + 1 points each way, that is exact for any product of two splines.
"""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.details import Hole
from jaxplate._core.outlines import Window, strips_of
from jaxplate._core.plate import Sides
from jaxplate._core.polynomials import legendre_values
from jaxplate._solvers.ritz.splines import DEGREE
from jaxplate._solvers.ritz.stencil import Axis, lagrange_series

POINTS_WITH_HOLES = 2 * DEGREE + 1
POINTS_WITHOUT_HOLES = DEGREE + 1

OnGrid = Float[Array, "x_point y_point"]


def _within_elements(axis: Axis, fractions: Float[Array, "place"]) -> Float[Array, "place element"]:
    """Return where each place lies in each element: below 0 before it, and from 1 on beyond it."""
    lengths = jnp.diff(axis.breaks)
    return (fractions[:, None] - axis.breaks[:-1]) / jnp.where(lengths > 0, lengths, 1.0)


def covered_shares(axes: Sequence[Axis], window: Window, sides: Sides) -> OnGrid:
    """Return, at each point, the share of its element that lies in `window`."""
    shares = []
    for axis, span, side in zip(axes, window, sides, strict=True):
        start, end = jnp.clip(_within_elements(axis, jnp.array(span) / side), 0.0, 1.0)
        shares.append(jnp.repeat(end - start, len(axis.points) // axis.elements))
    return jnp.outer(shares[0], shares[1])


def hole_weights(axes: Sequence[Axis], hole: Hole, window: Window, sides: Sides) -> OnGrid:
    """Return the weights of the part of `hole` that lies in `window`, as shares of the plate's area."""
    (x, y), series = axes, lagrange_series(POINTS_WITH_HOLES)
    strips = strips_of(hole, window, (x.breaks * sides.a, y.breaks * sides.b))

    def polynomials(within: Array, coefficients: np.ndarray) -> Float[Array, "strip element node"]:
        values = legendre_values(2 * jnp.clip(within, 0.0, 1.0) - 1, len(coefficients))
        return jnp.tensordot(values, coefficients, (0, 0))

    within = _within_elements(x, strips.x / sides.a)
    is_inside = (within >= 0) & (within < 1) & (jnp.diff(x.breaks) > 0)
    along_x = polynomials(within, series) * is_inside[..., None]
    integrals = np.polynomial.legendre.legint(series, lbnd=-1) / 2
    low, high = (
        polynomials(_within_elements(y, end / sides.b), integrals) for end in (strips.low, strips.high)
    )
    along_y = (high - low) * jnp.diff(y.breaks)[:, None]
    count = len(strips.x)
    return along_x.reshape(count, -1).T * (strips.widths / sides.a) @ along_y.reshape(count, -1)
