"""The places at which a plate's stresses are judged, and the stresses of a load case on them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.loads import Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import Sides
from jaxplate._section.plies import PlyData

HEIGHTS = np.linspace(-1.0, 1.0, 5)
# Stresses have no bound in most corners, so they are judged from this share of the shorter side away.
CORNER = 0.04
# A face on an elastic core presses this much harder than the load, just inside the load's edge.
FOUNDATION_OVERSHOOT = 1.07
# From each edge, in shorter sides: a long plate's peaks lie near its ends.
_NEAR_ENDS = np.array([CORNER, 0.15, 0.35, 0.6])
# In widths of the boundary layer: from a clamp, and without graded terms from each end of a local load.
_BESIDE_CLAMPS = np.array([4.0, 2.0])
_BESIDE_LOADS = np.array([0.0, -1.5, 1.5, -4.0, 4.0])
_MANY_LOADS = 4


class Grid(NamedTuple):
    """Lines along x and along y or, on a plate with details, a list of points. y is then a column."""

    x: Real
    y: Real
    counts: Real  # (x, y) false in the corners that are left out, and off the region
    pressure: Real  # (x, y)
    is_inside: Real  # (x, y) false within the layer of an edge that is not clamped
    # x / a and y / b at which an edge load is read. A line that stands in for an edge has the load there.
    load_lines: tuple[Real, Real]
    # The rest is for a plate with details, and has the shape (x, y).
    judges_plies: Real = None  # false near a hole whose rule judges them elsewhere
    judges_core: Real = None  # false near a support, where the pull-out of an insert stands for its shear
    is_insert: Real = None  # true where a point stands for the pull-out of one
    rim_angles: Real = None  # of the normal, in degrees, on the rim of a hole. Elsewhere they are NaN.
    mid_planes: Real = None  # the height of the local one
    shear_per_force: Real = None  # (x, plies) in the core round an insert
    crippling_shares: Real = None  # of a stiffener's wall, at the points that stand for that. Elsewhere 0.

    def place(self, i: Real, j: Real) -> tuple[Real, Real]:
        return self.x[i], self.y[j] if self.y.ndim == 1 else self.y[i, j]


class StressState(NamedTuple):
    """Stresses are in plate axes, with the shape (6, x, y, heights, plies), or broadcast to it.

    Those of a vibration have two more axes in front: see `alternating.py`.
    """

    growing: Array  # with a factor on the load case
    fixed: Array | None  # those of an environment that stays as it is
    grid: Grid
    solidity: Real = np.float64(0.0)  # 1 if the model stretches through the thickness
    on_both_faces: Real = np.float64(0.0)  # 1 if the pressure was shared between the faces
    converged: Real = np.True_
    stack: PlyData | None = None  # of a region. Its angles and thicknesses may have a leading axis of points.
    zones: tuple["StressState", ...] = ()

    @property
    def is_alternating(self) -> bool:
        return self.growing.ndim > 5

    @property
    def regions(self) -> tuple["StressState", ...]:
        return self._replace(zones=()), *self.zones

    def changed(self, change: Callable[["StressState"], "StressState"]) -> "StressState":
        """Return the state with the same `change` in every region."""
        return change(self)._replace(zones=tuple(map(change, self.zones)))


def lines_of(
    sides: Sides,
    load: Load,
    layer: Real,
    axis: int,
    count: int,
    is_fine: bool,
    has_layers: bool,
    is_graded: bool,
) -> list[Array]:
    """Return `count` even places along `axis`, then more near its ends and round each local load."""
    side, parts = sides[axis], load._local_parts()
    near = [
        jnp.minimum(*sides) * _NEAR_ENDS[: None if is_fine else 0],
        layer * _BESIDE_CLAMPS[: None if is_fine else int(has_layers)],
    ]
    places = [side * np.linspace(0.0, 1.0, count), *near, *(side - distances for distances in near)]
    beside_loads = _BESIDE_LOADS[: None if is_fine and len(parts) <= _MANY_LOADS and not is_graded else 1]
    for part in parts:
        span = jnp.array(part._region(sides)[axis])
        places += [span.mean(keepdims=True), (span[: part._edges[axis], None] + layer * beside_loads).ravel()]
    return places
