"""The hoop force of a curved plate, and the pressure that goes with it.

A uniform Ny is in equilibrium only under the pressure Ny / R. So an edge load first acts together with that
pressure, as it would on a flat plate, and a second solution takes the pressure away again. Where the real
pressure is Ny / R, as in a fuselage, the two cancel and the plate does not bend.
"""

from dataclasses import dataclass

import numpy as np

from jaxplate._core.loads import EdgeLoad, Load, Points
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import pytree
from jaxplate._core.staging.stage import stage
from jaxplate._section.kinematics import Y
from jaxplate._solvers.ritz.energy import Vector
from jaxplate._solvers.ritz.spline_basis import with_kinematics
from jaxplate._solvers.ritz.storage import solve
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import SolvedLoad, has_hoop_force

_EVEN_SHARE = np.float64(0.5)  # of a pressure, on each face


@pytree
@dataclass(frozen=True)
class _Ramp(Load):
    """A pressure that runs linearly from `start` at x = 0 to `end` at x = a."""

    start: Real
    end: Real

    def _pressure(self, plate: Plate | Sides, x: Points, y: Points) -> Points:
        return self.start + (self.end - self.start) * x / plate.a


def balancing_forces(system: System, load: EdgeLoad) -> Vector:
    """Return the forces of the pressure Ny / R."""
    pressure = _Ramp(*(load._value(name) * system.curvature for name in ("Ny", "Ny_end")))
    return system.forces(pressure, _EVEN_SHARE)


def bulge_by_heat(system: System, load: SolvedLoad) -> list[Vector]:
    """Return the displacements with which a uniform plate escapes the hoop force of its held edges."""
    return [] if load.held is None else [_unbalanced(system, load.held)]


def bulges_by_loads(system: System, plate: Plate, load: SolvedLoad) -> list[Vector]:
    """Return the displacements under the pressure, and under Ny for lack of its own pressure.

    The edges that carry Ny give way across themselves, so that they go on carrying all of it.
    """
    bulges = [] if load.pressure is None else [_under_pressure(system, load.pressure, load.top_share)]
    if plate._is_curved and load.has_forces and has_hoop_force(load.forces):
        loose = with_kinematics(system, system.kinematics.with_edges_in_plane(Y, ""), plate, True)
        bulges.append(_unbalanced(loose, load.forces))
    return bulges


@stage
def _unbalanced(system: System, load: EdgeLoad) -> Vector:
    return solve(system, system.stiffness(), -balancing_forces(system, load)[..., None])[..., 0]


@stage
def _under_pressure(system: System, pressure: Load, top_share: Real) -> Vector:
    return solve(system, system.stiffness(), system.forces(pressure, top_share)[..., None])[..., 0]
