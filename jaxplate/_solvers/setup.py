"""The inputs and the results that the Navier and Ritz solvers share."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact, Int

from jaxplate._core.checks import is_traced
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.memo import TraceMemo
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import pytree, static
from jaxplate._core.status import Diagnostics
from jaxplate._section.damping import Losses
from jaxplate._section.models import Model
from jaxplate._section.plies import PlyData, PlyTensors
from jaxplate._section.regions import Regions
from jaxplate._section.swelling import Swelling
from jaxplate._solvers.options import Navier, Ritz


@pytree
@dataclass(frozen=True, repr=False, kw_only=True)
class SolvedLoad(EdgeLoad):
    """An edge load, with whatever else acts in the plane, on a plate whose forces must be solved for."""

    swellings: tuple[Swelling, ...] | None = None  # of each region of a plate that varies
    held: EdgeLoad | None = None  # the push of the held edges of a uniform, curved plate
    pressure: Load | None = None  # on a curved or a stiffened plate
    top_share: Real = static(default=0.5)  # of that pressure
    has_forces: bool = static(default=True)

    @property
    def forces(self) -> EdgeLoad:
        return EdgeLoad(**self._given)

    @property
    def _compresses(self) -> Real:
        """Even a tension may, as it does beside a hole."""
        return np.True_

    def __mul__(self, factor: Real) -> "SolvedLoad":
        scaled = jax.tree.map(lambda number: number * factor, replace(self, pressure=None))
        return replace(scaled, pressure=self.pressure and self.pressure * factor)


def pressure_in(load: EdgeLoad | None) -> Load | None:
    return load.pressure if isinstance(load, SolvedLoad) else None


def has_hoop_force(load: EdgeLoad | None) -> bool:
    """Return whether `load` has an Ny that is not known to be zero."""
    forces = () if load is None else (load.Ny, load._value("Ny_end"))
    return is_traced(forces) or any(forces)


class Setup(NamedTuple):
    """A plate, and the model and the solver that analyse it."""

    stack: PlyData
    plate: Plate
    model: Model
    solver: Navier | Ritz
    # The forces on a heated plate from edges that are held in its plane, or the heat itself if the plate
    # varies. No load factor scales them.
    restraint: EdgeLoad | None = None
    losses: Losses | None = None
    sections: TraceMemo | None = None  # shared by the analyses of one plate
    regions: Regions = ()  # if the plate has details

    def in_plane(
        self, load: EdgeLoad | None, pressure: Load | None = None, top_share: float = 0.5
    ) -> EdgeLoad | None:
        """Return `load` as the solver takes it. A `pressure` acts in the plane only of a shell."""
        plate, pressure = self.plate, pressure if self.plate._is_shell else None
        is_solved = load is not None and (plate._varies or (plate._is_curved and has_hoop_force(load)))
        if isinstance(load, SolvedLoad) or not (is_solved or pressure):
            return load
        forces = (load or EdgeLoad())._given
        return SolvedLoad(**forces, pressure=pressure, top_share=top_share, has_forces=load is not None)

    def with_restraint(self, prestress: EdgeLoad | None) -> EdgeLoad | None:
        """Return the sum of `prestress` and the restraint, or None if there is neither."""
        prestress, restraint = self.in_plane(prestress), self.restraint
        if restraint is None or prestress is None:
            return prestress or restraint
        if not isinstance(restraint, SolvedLoad):
            total = restraint + prestress
            return (
                replace(prestress, **total._given, has_forces=True)
                if isinstance(prestress, SolvedLoad)
                else total
            )
        solved = prestress if isinstance(prestress, SolvedLoad) else SolvedLoad(**prestress._given)
        return replace(solved, swellings=restraint.swellings, held=restraint.held)


class Surface(Protocol):
    """A deflection over the plate, at xi = x / a and eta = y / b."""

    def at(self, xi: Float[Array, "*x"], eta: Float[Array, "*y"]) -> Inexact[Array, "..."]:
        """Return the deflection at one point, or on the grid of two vectors."""

    def graded(
        self, u: Float[Array, "*x"], v: Float[Array, "*y"]
    ) -> tuple[Float[Array, "*x"], Float[Array, "*y"]]:
        """Return xi and eta such that even steps in u and v, from 0 to 1, resolve the surface."""


class Line(NamedTuple):
    """A position along one side."""

    fraction: Float[Array, ""]  # of the side
    smooth: Bool[Array, ""]  # whether Ritz stresses that do not converge pointwise come from a local fit


class Profile(Protocol):
    """The variation of the stresses through the thickness."""

    def stress(
        self, plies: PlyTensors, local: Any, ply: Int[Array, ""], s: Float[Array, ""]
    ) -> Inexact[Array, "6"]:
        """Return the stresses xx, yy, zz, yz, xz, xy at the local coordinate `s` of `ply`."""


class StressField(Protocol):
    """The stresses, in two parts that are compiled apart.

    `local` depends on the solver's terms, and `profile` on the plies.
    """

    @property
    def profile(self) -> Profile: ...

    def local(self, x: Line, y: Line) -> Any:
        """Return what `profile` needs of the solution at a point."""


class Equilibrium(NamedTuple):
    """A static solution."""

    surface: Surface
    stresses: StressField
    diagnostics: Diagnostics
    # The error of the z-grid that is accepted, since it is below the truncation error of the series.
    grid_allowance: Float[Array, ""] | float = 0.0
    harmonics: Int[Array, "1 2"] | None = None  # (m, n) of Navier's first harmonic
    multiplier: Float[Array, ""] | float = 0.0  # the cos cos load that holds the edges in that harmonic
    faces: tuple[Surface, ...] | None = None  # the top and the bottom, if the section stretches
    layer: Float[Array, ""] | float = 0.0  # the width of the boundary layers
    regional: Any = None  # the `Regional` of a plate with details


class Spectrum(NamedTuple):
    """Modes of vibration or of buckling."""

    inverses: Float[Array, "mode"]  # 1 / omega^2 or 1 / factor: largest first, unless given by harmonic
    shapes: Surface  # with a leading axis of modes on every array
    transverse_share: Float[Array, "mode"]
    diagnostics: Diagnostics
    harmonics: Int[Array, "mode 2"] | None = None  # (m, n), from Navier
    at_search_edge: Bool[Array, ""] | bool = False  # whether a mode is at the edge of the searched harmonics
    loss_factors: Float[Array, "mode"] | None = None
    walls: tuple[Any, ...] = ()  # the `WallSeries` of each stiffener, with a leading axis of modes
    knockdown: Real = None  # of a curved plate's buckling factors
    perfect_inverses: Float[Array, "mode"] | None = None  # before it
