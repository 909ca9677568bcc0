"""The results of free vibration and of buckling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis import points
from jaxplate._analysis.eigenproblem import Wanted, solve_modes
from jaxplate._analysis.result import Result
from jaxplate._core.aggregate import smooth_min
from jaxplate._core.details import Hole
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import Sides
from jaxplate._core.pytree import as_float64, pytree, static
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._solvers.options import Navier, Ritz, as_pair
from jaxplate._solvers.ritz.walls import WallSeries
from jaxplate._solvers.setup import Setup, Surface

# A point on no nodal line of a symmetric plate, where every mode shape is made positive.
_SIGN_POINT = (0.0731, 0.0617)
_IN_PLANE_ONLY = 1e-12  # below this transverse share, a mode's deflection is rounding and is shown as zero


@dataclass(frozen=True, eq=False, repr=False)
class _Modes(Result):
    at_search_edge: Array
    _values: Array
    _shapes: Surface
    _transverse_share: Array
    _edge_load: EdgeLoad | None
    _loss_factors: Array | None
    _walls: tuple[WallSeries, ...]
    _knockdown: Array | None  # of a curved plate's buckling factors
    _perfect_inverses: Array | None  # of those factors, before it
    _request: Wanted = static()

    @property
    def harmonics(self) -> Array | None:
        """The half-wave counts (m, n) of each mode with Navier, shape (modes, 2). None with Ritz."""
        return self._harmonics

    def mode_shape(self, x: Real, y: Real) -> Array:
        """Return each mode's deflection, scaled to a peak of 1, with the modes on a new last axis."""
        place = points.position(self.plate, x, y)
        shapes = _mode_shapes(
            self._shapes, self._transverse_share, self.plate._sides, *place, self.plate.holes
        )
        return shapes * nan_unless(self.converged)

    def smooth_lowest(self, sharpness: Real = 50.0) -> Array:
        """Return a lower bound on the first of `omega` or `factors` that stays smooth where modes cross."""
        return smooth_min(self._values, sharpness)

    def _headline(self, solver: Navier | Ritz | None) -> Array:
        if solver is None or isinstance(solver, Navier):
            return self._values
        if len(self._values) > np.prod(as_pair(solver.terms)):
            return np.nan * self._values
        return solve_modes(self._setup._replace(solver=solver), self._edge_load, self._request)[0]


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Vibration(_Modes):
    """Natural frequencies, lowest first, without those of rigid motion.

    If a material has a loss factor, each mode has a complex omega^2, and the frequency is from its real part.
    """

    @property
    def loss_factors(self) -> Array:
        """The imaginary part of each omega^2 over its real part: twice the ratio to critical damping."""
        return (0.0 if self._loss_factors is None else self._loss_factors) + 0 * self._values

    @property
    def omega(self) -> Array:
        """Angular frequencies: rad/s in SI."""
        return self._values

    @property
    def hertz(self) -> Array:
        """Cycles per unit time."""
        return self._values / (2 * np.pi)

    @property
    def transverse_share(self) -> Array:
        """The share of each mode's kinetic energy that is in w: near 1 for bending, 0 for in-plane modes.

        The exact models give 1 for a mode that deflects the mid-plane and 0 for one that does not.
        """
        return self._transverse_share

    @property
    def in_plane(self) -> Array:
        """Which modes move mainly in the plane."""
        return self._transverse_share < 0.5

    def _summary(self) -> dict[str, Array]:
        damping = {} if self._loss_factors is None else {"loss_factors": self.loss_factors}
        return {"omega": self.omega, "hertz": self.hertz, **damping}


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Buckling(_Modes):
    """Buckling modes, lowest first.

    `at_search_edge` is true when Navier found one at the shortest wave that it tried, so that a shorter
    one may be lower still. In a sandwich that means shear crimping.
    """

    @property
    def factors(self) -> Array:
        """The multiples of the edge load at which the plate buckles. Below 1, it has buckled already."""
        return self._values

    def _summary(self) -> dict[str, Array]:
        return {"factors": self.factors, "at_search_edge": self.at_search_edge}


def result_fields(laminate: Laminate, setup: Setup, load: EdgeLoad | None, request: Wanted) -> dict[str, Any]:
    """Solve the eigenproblem, and return the fields of a `Vibration` or a `Buckling`."""
    load = as_float64(load)
    values, spectrum, status = solve_modes(setup, load, request)
    return {
        "laminate": laminate,
        "_setup": setup,
        "_status": status,
        "_diagnostics": spectrum.diagnostics,
        "_harmonics": spectrum.harmonics,
        "at_search_edge": spectrum.at_search_edge,
        "_values": values,
        "_shapes": spectrum.shapes,
        "_transverse_share": spectrum.transverse_share,
        "_edge_load": load,
        "_loss_factors": spectrum.loss_factors,
        "_walls": spectrum.walls,
        "_knockdown": spectrum.knockdown,
        "_perfect_inverses": spectrum.perfect_inverses,
        "_request": request,
    }


@stage
def _mode_shapes(
    shapes: Surface, transverse_share: Array, plate: Sides, x: Array, y: Array, holes: Sequence[Hole]
) -> Array:
    def scaled(shape: Surface, share: Array) -> Array:
        size = jnp.where(share > _IN_PLANE_ONLY, points.peak(shape, plate, holes), jnp.inf)
        is_down = shape.at(*jnp.array(_SIGN_POINT)) < 0
        return points.heights(shape, plate, x, y, holes) / jnp.where(is_down, -size, size)

    return jax.vmap(scaled, out_axes=-1)(shapes, transverse_share)
