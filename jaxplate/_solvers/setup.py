"""The inputs and the results that the Navier and Ritz solvers share."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact, Int

from jaxplate._core.loads import EdgeLoad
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
    """The edge load and the heat on a plate that varies, whose in-plane forces must be solved for."""

    swellings: tuple[Swelling, ...] | None = None  # of each region
    has_forces: bool = static(default=True)

    @property
    def forces(self) -> EdgeLoad:
        return EdgeLoad(**self._given)

    @property
    def _compresses(self) -> Real:
        """Even a tension may, as it does beside a hole."""
        return np.True_

    def __mul__(self, factor: Real) -> "SolvedLoad":
        return jax.tree.map(lambda number: number * factor, self)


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

    def with_restraint(self, prestress: EdgeLoad | None) -> EdgeLoad | None:
        """Return the sum of `prestress` and the restraint, or None if there is neither."""
        if self.plate._varies and prestress is not None:
            swellings = self.restraint.swellings if isinstance(self.restraint, SolvedLoad) else None
            return SolvedLoad(**prestress._given, swellings=swellings)
        if self.restraint is None or prestress is None:
            return prestress or self.restraint
        return self.restraint + prestress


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
