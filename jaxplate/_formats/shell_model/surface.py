"""Where the points of a flat or a curved plate lie in space, and the axes that they have there."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float


class Surface(NamedTuple):
    """A plate's mid-plane. If it is curved, its crown lies where the flat plate would, at y = b / 2."""

    b: float
    radius: float | None

    @property
    def curvature(self) -> float:
        return 1 / self.radius if self.radius else 0.0

    @property
    def centre(self) -> list[float]:
        """The point at x = 0 on the axis of a curved plate."""
        return [0.0, self.b / 2, -1 / self.curvature]

    def turns(self, y: Float[np.ndarray, "*point"]) -> Float[np.ndarray, "*point"]:
        """Return the angle of the normal from z towards y, in radians."""
        return (y - self.b / 2) * self.curvature

    def places(self, points: Float[np.ndarray, "point 2"], height: float) -> Float[np.ndarray, "point 3"]:
        """Return the coordinates of points that are given by x and the arc y, at a height above them."""
        x, y = points.T
        if self.radius is None:
            return np.column_stack([x, y, np.full(len(x), height)])
        turns, radius = self.turns(y), self.radius + height
        return np.column_stack(
            [x, self.b / 2 + radius * np.sin(turns), height - 2 * radius * np.sin(turns / 2) ** 2]
        )

    def stretch(self, height: float) -> float:
        """Return the area at a height, over that of the mid-plane."""
        return 1 + height * self.curvature


def local_axes(turns: Float[np.ndarray, "*point"]) -> Float[np.ndarray, "*point 3 3"]:
    """Return x, the tangent and the normal as rows."""
    axes = np.zeros((*np.shape(turns), 3, 3))
    axes[..., 0, 0] = 1.0
    axes[..., 1, 1] = axes[..., 2, 2] = np.cos(turns)
    axes[..., 1, 2], axes[..., 2, 1] = -np.sin(turns), np.sin(turns)
    return np.where(np.abs(axes) < 1e-13, 0.0, axes)
