"""What a machine must do to lay a plate: how tightly its fibres turn, and how fast its thickness changes."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._analysis.efforts import inverse, safe_root
from jaxplate._core.laminate import Laminate
from jaxplate._core.outlines import Window
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.ply_fields import ControlGrid, Steering, Taper
from jaxplate._core.staging.stage import stage

_POINTS_PER_INTERVAL = 8  # between two control points
_LEAST_POINTS = 33  # along a side on which a field varies


def _sampled(field: ControlGrid, sides: Sides, window: Window) -> tuple[Array, Array, Array]:
    """Return the field and its slopes along x and y, each of shape (x, y, plies), over `window`."""
    weights = []
    for axis, ((start, end), side) in enumerate(zip(window, sides, strict=True)):
        intervals = (np.shape(field.values)[axis] - 1) * (1 + field.mirrored)
        count = max(intervals * _POINTS_PER_INTERVAL + 1, _LEAST_POINTS) if intervals else 1
        # The middle of a mirrored field is a kink, which is read from just beside it.
        fractions = (start + (end - start) * (np.linspace(0.0, 1.0, count) * (1 - 2e-9))) / side
        weights.append(
            jax.jvp(lambda at, axis=axis: field._weights(at, axis), (fractions,), (jnp.ones(count) / side,))
        )
    (x, x_slopes), (y, y_slopes) = weights
    values, along_x, along_y = (
        jnp.einsum("ia,abp,jb->ijp", first, field.values, second)
        for first, second in ((x, y), (x_slopes, y), (x, y_slopes))
    )
    return values, along_x, along_y


@stage
def _curvatures(steering: Steering, angles: Array, sides: Sides, window: Window) -> Float[Array, "sample"]:
    """A fibre at the angle t turns by the slope of t along itself."""
    turns, along_x, along_y = map(jnp.radians, _sampled(steering, sides, window))
    turned = jnp.radians(angles) + turns
    return (along_x * jnp.cos(turned) + along_y * jnp.sin(turned)).ravel()


def fibre_curvatures(laminate: Laminate, plate: Plate) -> Float[Array, "sample"]:
    """Return the signed curvature of the fibres at many points of every steered ply, or one zero."""
    steered = [(plate.steering, laminate, ((0.0, plate.a), (0.0, plate.b)))]
    steered += [(zone.steering, zone.laminate, (zone.x, zone.y)) for zone in plate.zones]
    each = [
        _curvatures(field, stack.angles, plate._sides, window) for field, stack, window in steered if field
    ]
    return jnp.concatenate(each) if each else jnp.zeros(1)


def least_steering_radius(laminate: Laminate, plate: Plate) -> Array:
    """Return the least radius of any fibre's path. It is infinite if all are straight."""
    return inverse(jnp.abs(fibre_curvatures(laminate, plate)).max())


@stage
def _thicknesses(taper: Taper, thicknesses: Array, sides: Sides) -> tuple[Array, Array]:
    """Return the total thickness at many points, and the magnitude of its slope."""
    total, along_x, along_y = (
        (own * thicknesses).sum(-1).ravel()
        for own in _sampled(taper, sides, ((0.0, sides.a), (0.0, sides.b)))
    )
    return total, safe_root(along_x**2 + along_y**2)


def thickness_slopes(laminate: Laminate, plate: Plate) -> Float[Array, "sample"]:
    """Return the change of thickness per length at many points of a taper, or one zero."""
    return (
        jnp.zeros(1)
        if plate.taper is None
        else _thicknesses(plate.taper, laminate.thicknesses, plate._sides)[1]
    )


def thickness_factors(plate: Plate) -> Float[Array, "sample ply"]:
    """Return the factors of the plate's taper at many points."""
    assert plate.taper is not None
    factors = _sampled(plate.taper, plate._sides, ((0.0, plate.a), (0.0, plate.b)))[0]
    return factors.reshape(-1, factors.shape[-1])


def steepest_taper(laminate: Laminate, plate: Plate) -> Array:
    return thickness_slopes(laminate, plate).max()


def greatest_thickness(laminate: Laminate, plate: Plate | None) -> Real:
    if plate is None or not plate._has_many_stacks:
        return laminate.thickness
    own = laminate.thickness[None]
    if plate.taper is not None:
        own = _thicknesses(plate.taper, laminate.thicknesses, plate._sides)[0]
    return jnp.concatenate([own, *(zone.laminate.thickness[None] for zone in plate.zones)]).max()
