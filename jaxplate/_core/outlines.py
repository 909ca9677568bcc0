"""The geometry of holes and supports: rules of integration over their discs, and points round them."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxplate._core.details import Hole, Span, Support
from jaxplate._core.loads import composite_rule, unit_gauss_rule
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate

Disc = Hole | Support
Window = tuple[Span, Span]  # a rectangle, along x and along y

_ARCS = np.linspace(0.0, np.pi, 7)  # that every rule has, so that a small disc is integrated well too
_POINTS_PER_ARC = 8
_ON_THE_RIM = 1e-9  # of a radius, which lets a point on a rim survive rounding
_ROUNDING = 1e-9  # of a side


class Strips(NamedTuple):
    """A Gauss rule along x over a disc. At each point, the disc runs along y from `low` to `high`."""

    x: Float[Array, "strip"]
    widths: Float[Array, "strip"]
    low: Float[Array, "strip"]
    high: Float[Array, "strip"]


def _arccos(value: Array) -> Array:
    """Return the angle, which is 0 or pi, with no derivative, where `value` lies beyond 1 or -1."""
    is_inside = jnp.abs(value) < 1
    return jnp.where(is_inside, jnp.arccos(jnp.where(is_inside, value, 0.0)), np.pi * (value < 0))


def strips_of(disc: Disc, window: Window, breaks: tuple[Real, Real] = (np.zeros(0), np.zeros(0))) -> Strips:
    """Return the rule over the part of `disc` in `window`, for a function that is smooth between `breaks`.

    With x = centre - radius cos(t), the disc's height is smooth in t, right up to its tips.
    """
    along_x, along_y = disc._radii
    first, last = _arccos((disc.x - jnp.array(window[0])) / along_x)
    # An integral along y is continuous where the rim crosses a break, so these need no derivatives.
    crossings = _arccos(
        lax.stop_gradient(jnp.abs(jnp.append(breaks[1], jnp.array(window[1])) - disc.y) / along_y)
    )
    ends = [
        jnp.asarray(_ARCS),
        _arccos((disc.x - breaks[0]) / along_x),
        np.pi / 2 - crossings,
        np.pi / 2 + crossings,
    ]
    ends_in_order = jnp.sort(jnp.concatenate(ends))
    within = jnp.where(ends_in_order <= first, first, jnp.where(ends_in_order >= last, last, ends_in_order))
    angles, weights = composite_rule(within, _POINTS_PER_ARC)
    low, high = (jnp.clip(disc.y + sign * along_y * jnp.sin(angles), *window[1]) for sign in (-1, 1))
    return Strips(disc.x - along_x * jnp.cos(angles), along_x * jnp.sin(angles) * weights, low, high)


def disc_rule(disc: Disc, window: Window, count: int) -> tuple[Array, Array, Array]:
    """Return x, y and the weights, shapes (strip, 1) and twice (strip, count), over `disc` in `window`."""
    (x, widths, low, high), (nodes, weights) = strips_of(disc, window), unit_gauss_rule(count)
    heights = (high - low)[:, None]
    return x[:, None], low[:, None] + heights * nodes, widths[:, None] * heights * weights


def _radii_from(disc: Disc, x: Real, y: Real, margin: Real = 0.0) -> Array:
    """Return the squared distance from the centre, in radii that are longer by `margin`."""
    along_x, along_y = disc._radii
    return ((x - disc.x) / (along_x + margin)) ** 2 + ((y - disc.y) / (along_y + margin)) ** 2


def is_in_disc(disc: Disc, x: Real, y: Real, margin: Real = 0.0) -> Bool[Array, "..."]:
    """Return whether the points lie inside the disc, once that has grown by `margin`."""
    return _radii_from(disc, x, y, margin) < 1 - _ON_THE_RIM


def is_material(holes: Sequence[Hole], x: Real, y: Real) -> Bool[Array, "..."]:
    """Return whether the points lie outside all the holes."""
    is_outside = jnp.ones(jnp.broadcast_shapes(jnp.shape(x), jnp.shape(y)), bool)
    for hole in holes:
        is_outside &= ~is_in_disc(hole, x, y)
    return is_outside


def onto_material(holes: Sequence[Hole], x: Real, y: Real, reach: float = 1.0) -> tuple[Array, Array]:
    """Return the points, with any that lies within `reach` radii of a hole's centre moved to its rim."""
    for hole in holes:
        x = jnp.where((x == hole.x) & (y == hole.y), x + hole._radii[0], x)
        squared = _radii_from(hole, x, y)
        stretch = jnp.where(squared < reach**2, squared, 1.0) ** -0.5
        x, y = hole.x + stretch * (x - hole.x), hole.y + stretch * (y - hole.y)
    return x, y


def rim_of(disc: Disc, count: int) -> tuple[Float[Array, "2 point"], Float[Array, "2 point"]]:
    """Return `count` points round the rim, which crowd at the tips of an ellipse, and the outward normals."""
    turns = 2 * np.pi * np.arange(count) / count
    directions, radii = np.stack([np.cos(turns), np.sin(turns)]), jnp.array(disc._radii)[:, None]
    normals = directions / radii
    return jnp.array([disc.x, disc.y])[:, None] + radii * directions, normals / jnp.hypot(*normals)


def is_in_window(window: Window, x: Real, y: Real, margin: Real = 0.0) -> Bool[Array, "..."]:
    """Return whether the points lie in the rectangle, once that has grown by `margin`."""
    (left, right), (front, back) = window
    return (x >= left - margin) & (x <= right + margin) & (y >= front - margin) & (y <= back + margin)


def is_laid_out(plate: Plate) -> Bool[Array, ""]:
    """Return whether the details keep the rules of `layout.py`, which cannot refuse traced values."""
    whole, slack = ((0.0, plate.a), (0.0, plate.b)), _ROUNDING * jnp.maximum(plate.a, plate.b)
    holds = [jnp.asarray(True)]
    for index, zone in enumerate(plate.zones):
        holds += [is_in_window(whole, *corner, slack) for corner in zip(zone.x, zone.y, strict=True)]
        holds += [end > start for start, end in (zone.x, zone.y)]
        for other in plate.zones[:index]:
            spans = zip((zone.x, zone.y), (other.x, other.y), strict=True)
            along_x, along_y = (jnp.minimum(a[1], b[1]) - jnp.maximum(a[0], b[0]) for a, b in spans)
            holds.append(jnp.minimum(along_x, along_y) <= slack)
    for hole in plate.holes:
        holds += [is_in_window(whole, *rim_of(hole, 4)[0]).all(), jnp.minimum(*hole._radii) > 0]
    for support in plate.supports:
        holds += [is_in_window(whole, support.x, support.y, slack), support.diameter > 0]
    for stiffener in plate.stiffeners:
        across, feet = 1 - stiffener._axis, stiffener._feet
        holds += [(feet >= -slack).all() & (feet <= plate._sides[across] + slack).all(), stiffener.height > 0]
        holds += [(abs(feet - (hole.x, hole.y)[across]) > hole._radii[across]).all() for hole in plate.holes]
    discs: list[Disc] = [*plate.holes, *plate.supports]
    for index, disc in enumerate(discs):
        rim = rim_of(disc, 72)[0]
        holds += [
            ~is_in_disc(other, *rim).any() & ~is_in_disc(disc, other.x, other.y) for other in discs[:index]
        ]
    return jnp.stack(holds).all()
