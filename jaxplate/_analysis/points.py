"""Positions on the plate: checking them, and finding where a surface peaks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._core import loops, small
from jaxplate._core.checks import as_real, is_traced
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.details import Hole
from jaxplate._core.outlines import is_material, onto_material
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._errors import InputError
from jaxplate._solvers.setup import Surface

# Lets a point on a face or an edge survive rounding, and finite differences of the size.
_SLACK = 1e-3
_ON_THE_EDGE = 1e-12  # graded places reach the end of a side only to rounding
_NEAR_A_RIM = 1 + 1e-6  # in radii. A peak within it lies on the rim, and moves with that.
_POINTS = 33  # along each side of a grid: odd, so that the best point so far is on the next one
_ZOOMS = 9  # grids, the last of which has steps of 2e-9 of a side
# Two steps of the last grid to either side: on a slanting ridge, the peak may lie beyond the next point.
_ZOOM_FACTOR = 4 / (_POINTS - 1)


def is_within(value: Real, low: Real, high: Real) -> Array:
    slack = _SLACK * (high - low)
    return (value >= low - slack) & (value <= high + slack)


def coordinate(name: str, value: Real, low: Real, high: Real) -> Real:
    """Return `value` as floats, or refuse it when it is known to lie outside the plate."""
    value = as_real(name, value)
    if not is_traced(value, low, high):
        low, high = float(low), float(high)
        outside = np.asarray(value)[~np.asarray(is_within(value, low, high))]
        if outside.size:
            raise InputError(f"{name} = {outside[0]} lies outside the plate, which spans {low} to {high}.")
    return np.float64(value) if isinstance(value, float) else value


def position(plate: Plate, x: Real, y: Real) -> tuple[Real, Real]:
    return coordinate("x", x, 0.0, plate.a), coordinate("y", y, 0.0, plate.b)


def fraction(value: Array, length: Array) -> Array:
    """Return `value` / `length`, or NaN outside the plate."""
    return value / length * nan_unless(is_within(value, 0.0, length))


@stage
def heights(surface: Surface, plate: Plate | Sides, x: Array, y: Array, holes: Sequence[Hole] = ()) -> Array:
    """Return the deflection at the points (x, y), which broadcast. It is NaN in the `holes`."""
    values = jnp.vectorize(surface.at)(fraction(x, plate.a), fraction(y, plate.b))
    return jnp.where(is_material(holes, x, y), values, jnp.nan) if holes else values


@stage
def peak(surface: Surface, sides: Sides, holes: Sequence[Hole]) -> Array:
    """Return the largest magnitude of the deflection. Its place is found on ever finer grids.

    A point in one of the `holes` stands for the nearest on its rim, in a plate with these `sides`.
    """
    fixed = lax.stop_gradient(surface)

    def on_material(given: tuple[Surface, Sides, Sequence[Hole]], xi: Array, eta: Array) -> Array:
        own, (a, b), discs = given
        x, y = onto_material(discs, xi * a, eta * b, _NEAR_A_RIM)
        return own.at(x / a, y / b)

    def best_near(centre: Array, reach: Array) -> tuple[Array, None]:
        u, v = jnp.clip(centre[:, None] + reach * np.linspace(-1, 1, _POINTS), 0.0, 1.0)
        at = fixed.at
        if holes:
            at_one = partial(on_material, lax.stop_gradient((surface, sides, holes)))
            at = jax.vmap(jax.vmap(at_one, (None, 0)), (0, None))  # type: ignore[assignment]
        magnitudes = jnp.abs(at(*fixed.graded(u, v)))
        row = jnp.argmax(magnitudes.max(1))
        return jnp.stack([u[row], v[jnp.argmax(magnitudes[row])]]), None

    place = loops.scan(best_near, jnp.full(2, 0.5), 0.5 * _ZOOM_FACTOR ** jnp.arange(_ZOOMS))[0]
    if holes:
        height = on_material((surface, sides, holes), *fixed.graded(*place))
        return jnp.abs(first_order_only(height, "the largest deflection of a plate with holes"))
    return jnp.abs(_height_of_peak(surface, jnp.stack(fixed.graded(*place))))


@jax.custom_jvp
def _height_of_peak(surface: Surface, place: Float[Array, "2"]) -> Float[Array, ""]:
    return surface.at(*place)


@_height_of_peak.defjvp
def _height_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    # The height is stationary, so only its second derivatives feel the peak move.
    place = _place_of_peak(*primals)
    return jax.jvp(lambda surface: surface.at(*place), primals[:1], tangents[:1])


@jax.custom_jvp
def _place_of_peak(surface: Surface, place: Float[Array, "2"]) -> Float[Array, "2"]:
    return place


@_place_of_peak.defjvp
def _place_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """The peak moves so that the slopes stay zero there. One on an edge stays on it."""
    surface, place = primals[0], _place_of_peak(*primals)
    is_inside = jnp.abs(place - 0.5) < 0.5 - _ON_THE_EDGE

    def slopes(surface: Surface, place: Array) -> Array:
        return jax.grad(lambda at: surface.at(*at))(place) * is_inside

    curvatures = jax.jacfwd(slopes, 1)(surface, place) * is_inside + jnp.diag(1.0 * ~is_inside)
    # A level ridge has no one peak to follow.
    curvatures = jnp.where(small.determinant(curvatures) == 0, np.eye(2), curvatures)
    change = jax.jvp(lambda changed: slopes(changed, place), (surface,), tangents[:1])[1]
    return place, -small.inverse(curvatures) @ change
