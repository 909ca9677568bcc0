"""The regions of a plate with details: its own laminate first, then each zone, then each stiffener."""

from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import unit_gauss_rule
from jaxplate._core.names import FLUSH_FACES
from jaxplate._core.outlines import Window, is_in_window
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.ply_fields import Steering, Taper
from jaxplate._core.pytree import pytree, static
from jaxplate._core.stiffeners import Stiffener
from jaxplate._errors import InputError
from jaxplate._section.damping import Losses, is_damped, losses_of
from jaxplate._section.plies import PlyData, stack_of

ON_THE_EDGE = 1e-6  # a border that is nearer to an edge than this share of the side lies on it
_EDGE_POINTS = 12


@pytree
@dataclass(frozen=True, eq=False)
class Region:
    """One stack, the rectangle that it covers, and the fields that turn and thin its plies."""

    stack: PlyData
    window: Window
    steering: Steering | None
    taper: Taper | None
    added_mass: Real
    losses: Losses | None
    is_soft: tuple[bool, ...] = static()
    flush: str = static()
    is_wall: bool = static(default=False)  # of a stiffener, which lies unfolded beside the skin

    @property
    def fields(self) -> list[Steering | Taper]:
        return [field for field in (self.steering, self.taper) if field is not None]

    def stack_at(self, xi: Real, eta: Real) -> PlyData:
        """Return the stack at x = xi a and y = eta b, with the added mass spread through its plies."""
        constants, angles, thicknesses = self.stack
        if self.steering is not None:
            angles = angles + self.steering._at(xi, eta)
        if self.taper is not None:
            thicknesses = thicknesses * self.taper._at(xi, eta)
        density = constants["rho"] + self.added_mass / thicknesses.sum()
        return PlyData(constants | {"rho": density}, angles, thicknesses)


Regions = tuple[Region, ...]


def regions_of(laminate: Laminate, plate: Plate) -> Regions:
    """Return the regions, or none for a plate without details."""
    if not plate._details:
        return ()
    has_losses = any(map(is_damped, plate._laminates(laminate)))

    def region(owner: str, stack: Laminate, window: Window, flush: str, *fields: Any) -> Region:
        if np.ndim(stack.angles) != 1:
            raise InputError(f"{owner} holds a batch. Map over it with jaxplate.sweep or jax.vmap.")
        for field in (field for field in fields if field is not None):
            field._require_plies(owner, stack.ply_count)
        losses, (steering, taper) = losses_of(stack) if has_losses else None, fields
        return Region(
            stack_of(stack), window, steering, taper, plate.added_mass, losses, soft_plies(stack), flush
        )

    whole, flush = ((0.0, plate.a), (0.0, plate.b)), plate.taper.flush if plate.taper else "mid-plane"
    zones = (
        region(f"zones[{index}]", zone.laminate, (zone.x, zone.y), zone.flush, zone.steering, None)
        for index, zone in enumerate(plate.zones)
    )

    def wall(index: int, stiffener: Stiffener) -> Region:
        found = region(f"stiffeners[{index}]", stiffener.laminate, whole, "mid-plane", None, None)
        # Along y, a stiffener is the mirror image of one along x.
        stack = found.stack._replace(angles=90 - found.stack.angles) if stiffener._axis else found.stack
        return replace(found, stack=stack, added_mass=0.0, is_wall=True)

    walls = (wall(*each) for each in enumerate(plate.stiffeners))
    return region("the plate", laminate, whole, flush, plate.steering, plate.taper), *zones, *walls


def skin_of(regions: Regions) -> Regions:
    return tuple(region for region in regions if not region.is_wall)


def mid_plane_height(own: Region, zone: Region | None, xi: Real, eta: Real) -> Float[Array, ""]:
    """Return the height of a zone's mid-plane, or that of the plate's `own` laminate, at one point.

    Heights are from the mid-plane that the laminate has before any taper.
    """
    thickness = own.stack_at(xi, eta).thicknesses.sum()
    height = FLUSH_FACES[own.flush] * (own.stack.thicknesses.sum() - thickness)
    return (
        height
        if zone is None
        else height + FLUSH_FACES[zone.flush] * (thickness - zone.stack.thicknesses.sum())
    )


def load_heights(regions: Regions, sides: Sides) -> Float[Array, "2"]:
    """Return the mean height of the mid-plane on the two edges normal to x, and on those normal to y.

    Forces along x and along y enter there, so that a panel with a thin border is loaded through that.
    """
    (own, *zones), (nodes, weights) = skin_of(regions), unit_gauss_rule(_EDGE_POINTS)

    def integral(zone: Region | None, axis: int, end: float, span: tuple[Real, Real]) -> Array:
        def height(along: Array) -> Array:
            return mid_plane_height(own, zone, *((along, end) if axis else (end, along)))

        start, stop = (place / sides[1 - axis] for place in span)
        return (stop - start) * jnp.vectorize(height)(start + (stop - start) * nodes) @ weights

    def on_an_edge(axis: int, end: int) -> Array:
        total = integral(None, axis, end, own.window[1 - axis])
        for zone in zones:
            touches = jnp.abs(zone.window[axis][end] / sides[axis] - end) < ON_THE_EDGE
            span = zone.window[1 - axis]
            total += touches * (integral(zone, axis, end, span) - integral(None, axis, end, span))
        return total

    if not zones and own.taper is None:
        return jnp.zeros(2)
    return jnp.stack([(on_an_edge(axis, 0) + on_an_edge(axis, 1)) / 2 for axis in range(2)])


def is_in_region(regions: Regions, index: int, x: Real, y: Real) -> Bool[Array, "..."]:
    """Return whether the points belong to that region. A border belongs to the first zone that has it."""
    is_inside = is_in_window(regions[index].window, x, y) | (index == 0)
    for zone in skin_of(regions)[1 : index or None]:
        is_inside &= ~is_in_window(zone.window, x, y)
    return is_inside
