"""The responses that are sums over the plies or the plate's sides, and so not worth a compilation."""

from collections.abc import Sequence

import numpy as np

from jaxplate._assess.design_responses import Cost, PlateSide, cost_per_volume
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import Mass, Thickness
from jaxplate._core.material import Material
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate


class Totals:
    """Values are NaN for the other responses. Sides of no length, shape (..., 0), are those of `plate`."""

    def __init__(self, responses: Sequence[Quantity], materials: Sequence[Material], plate: Plate) -> None:
        self._plate = plate
        self.is_known = np.array([isinstance(own, Mass | Cost | Thickness | PlateSide) for own in responses])
        self._by_ply = np.array([[_per_thickness(own, m) for m in materials] for own in responses])
        self._is_areal = np.array([isinstance(own, Mass | Cost) for own in responses])
        self._is_mass = np.array([isinstance(own, Mass) for own in responses])
        self._by_side = np.array(
            [[isinstance(r, PlateSide) and r.side == s for s in "ab"] for r in responses], float
        )

    def values(self, thicknesses: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return np.where(self.is_known, self.sums(thicknesses, sides), np.nan)

    def sums(self, thicknesses: Real, sides: Real) -> Real:
        """With zero for the other responses. Also takes traced arrays."""
        sides = self._sides(sides)
        return self._over(self._area(sides), thicknesses) + sides @ self._by_side.T

    def slopes(self, thicknesses: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """To each thickness and to each of `sides`, shape (designs, responses, variables)."""
        lengths = np.broadcast_to(self._sides(sides), (len(thicknesses), 2))
        area = self._area(lengths)
        spread = self._is_areal * (self._over(area, thicknesses) - self._over(0.0, thicknesses))
        by_side = spread[..., None] / lengths[:, None] + self._by_side
        return area[..., None] * self._by_ply, by_side[..., : sides.shape[-1]]

    def _sides(self, sides: Real) -> Real:
        return sides if sides.shape[-1] else np.array([self._plate.a, self._plate.b])

    def _over(self, area: Real, thicknesses: Real) -> Real:
        per_area = thicknesses @ self._by_ply.T
        return self._is_mass * self._plate._mass(per_area, area) + ~self._is_mass * per_area * area

    def _area(self, sides: Real) -> Real:
        return sides.prod(axis=-1, keepdims=True) * self._is_areal + ~self._is_areal


def _per_thickness(response: Quantity, material: Material) -> float:
    if isinstance(response, Cost):
        return cost_per_volume(material)
    return material.rho if isinstance(response, Mass) else float(isinstance(response, Thickness))
