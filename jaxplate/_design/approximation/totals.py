"""The responses that are sums over the plies or the plate's sides, and need no approximation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._assess.design_responses import Cost, PlateSide, cost_per_volume
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import Mass, Thickness
from jaxplate._core.material import Material
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate

TOTALS = Mass, Cost, Thickness, PlateSide


class Totals(NamedTuple):
    """Each total is (thicknesses . by_ply + added) area^is_areal + sides . by_side + fixed."""

    by_ply: Real  # (slots, totals)
    by_side: Real  # (2, totals)
    added: Real
    fixed: Real
    is_areal: Real
    plate_sides: Real

    def values(self, thicknesses: Real, sides: Real) -> Real:
        """Return the totals along the last axis. Empty `sides` stand for those of the plate."""
        sides = sides if sides.shape[-1] else self.plate_sides
        area = sides[..., :1] * sides[..., 1:] * self.is_areal + (1 - self.is_areal)
        return (thicknesses @ self.by_ply + self.added) * area + sides @ self.by_side + self.fixed


def totals_of(responses: Sequence[Quantity], materials: Sequence[Material], plate: Plate) -> Totals:
    is_mass, points = np.array([isinstance(r, Mass) for r in responses], float), plate._mass(0.0, 0.0)
    is_areal = np.array([isinstance(r, Mass | Cost) for r in responses], float)
    in_holes = sum(np.pi * np.prod(hole._radii) for hole in plate.holes) / (plate.a * plate.b)
    solid = 1 - in_holes * is_areal
    return Totals(
        solid * np.array([[per_volume(r, material) for r in responses] for material in materials], float),
        np.array([[isinstance(r, PlateSide) and r.side == side for r in responses] for side in "ab"], float),
        solid * is_mass * float(plate.added_mass),
        is_mass * float(points),
        is_areal,
        np.array([plate.a, plate.b], float),
    )


def per_volume(response: Quantity, material: Material) -> float:
    if isinstance(response, Cost):
        return cost_per_volume(material)
    return material.rho if isinstance(response, Mass) else float(isinstance(response, Thickness))
