"""Deflections and stresses of a Ritz solution, anywhere in the plate."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, Int

from jaxplate._core import small
from jaxplate._core.loads import Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import Sides
from jaxplate._core.polynomials import legendre_values
from jaxplate._core.pytree import pytree, static
from jaxplate._section.curvature import unit_connection
from jaxplate._section.plies import PlyTensors
from jaxplate._section.recovery import stress_and_integrals
from jaxplate._section.solid import SolidProfile
from jaxplate._section.warping import Warping, shape_coefficients
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.setup import Line

# The standard deviation of the weight in a local fit, as a fraction of the shorter side.
_FIT_WIDTH = 0.1
_ROUNDING = 1e-12  # in compiled code, a / a need not be exactly 1


class SeriesSurface(NamedTuple):
    """A deflection as a double series. The shapes of several modes have a leading axis."""

    coefficients: Inexact[Array, "*mode x_coefficient y_coefficient"]
    along_x: Functions | Splines
    along_y: Functions | Splines

    def graded(
        self, u: Float[Array, "*x"], v: Float[Array, "*y"]
    ) -> tuple[Float[Array, "*x"], Float[Array, "*y"]]:
        return self.along_x.graded(u), self.along_y.graded(v)

    def at(self, xi: Float[Array, "*x"], eta: Float[Array, "*y"]) -> Inexact[Array, "..."]:
        """Return the deflection at one point, or on the grid of two vectors."""
        rows, columns = self.coefficients.shape
        return self.along_x.values(xi, rows).T @ self.coefficients @ self.along_y.values(eta, columns)


class LocalSolution(NamedTuple):
    """The solution at one point, from which the stresses of a plate model follow."""

    gradients: tuple[Inexact[Array, "amplitude ..."], ...]  # of the orders 0 to 3; each adds an axis of 2
    top_traction: Float[Array, ""]  # sigma_zz on that face
    bottom_traction: Float[Array, ""]
    curvature: Real = None


@pytree
@dataclass(frozen=True, eq=False)
class WarpedProfile:
    """The stresses of a plate model: in the plane by Hooke's law, and transverse ones by equilibrium.

    Equilibrium takes high derivatives, which converge slowly and miss the peak round a local load. So where
    the warping functions give the true shear stress, a core's comes from Hooke's law too.
    """

    warping: Warping
    has_true_shear: bool = static()

    def stress(
        self, plies: PlyTensors, local: LocalSolution, ply: Int[Array, ""], s: Float[Array, ""]
    ) -> Inexact[Array, "6"]:
        """Return the stresses xx, yy, zz, yz, xz, xy at the local coordinate `s` of `ply`."""
        (values, first, second, third), top, bottom, curvature = local
        # Their product is the stress ij per unit derivative along d of amplitude a.
        stiffness, shapes = plies.Q[:, :, :, None], shape_coefficients(plies, self.warping)[:, :, None]

        def recovered(ply: Int[Array, ""], s: Float[Array, ""]) -> tuple[Array, Array, Array, Real]:
            """Return the in-plane stress, and the shear and sigma_zz integrated up from the bottom face.

            The last is the further sigma_zz that holds the hoop stress of a curved plate.
            """
            value, integral, second_integral = stress_and_integrals(plies, stiffness, shapes, ply, s)
            return (
                jnp.einsum("ijad,ad->ij", value, first),
                -jnp.einsum("ijad,adj->i", integral, second),
                jnp.einsum("ijad,adij->", second_integral, third),
                None if curvature is None else curvature * (integral[1, 1] * first).sum(),
            )

        # Ritz meets equilibrium only on average. What is left at the top face is spread over the thickness,
        # so that both faces carry exactly the applied tractions.
        in_plane, shear, normal, by_hoop = recovered(ply, s)
        _, top_shear, top_normal, top_by_hoop = recovered(jnp.asarray(len(plies.t) - 1), jnp.ones(()))
        height = (plies.z[ply] + s * plies.t[ply] / 2) / plies.h + 0.5
        shear = shear - height * top_shear
        normal += bottom + height**2 * (3 - 2 * height) * (top - bottom - top_normal)

        # A core's shear is nearly uniform, so sigma_zz is linear from face to face.
        is_core = plies.core[ply] > 0
        normal = jnp.where(is_core, bottom + height * (top - bottom), normal)
        if curvature is not None:
            normal += by_hoop - height * top_by_hoop
        if self.has_true_shear:
            modes = self.warping.modes
            slopes = small.pick(self.warping.slopes, ply) @ (
                legendre_values(s, len(modes.slopes)) @ modes.slopes
            )
            hooke_shear = small.pick(plies.C, ply) @ slopes @ values[self.warping.kinematics.role("shear")]
            shear = jnp.where(is_core, hooke_shear, shear)
        return jnp.stack([in_plane[0, 0], in_plane[1, 1], normal, shear[1], shear[0], in_plane[0, 1]])


def _von_karman(
    deflection: Float[Array, "4 4"], bow: Float[Array, "4 4"], order: int
) -> Float[Array, "2 2 ..."]:
    """Return what large slopes add to the gradient of u0 and v0 of this `order`, from 1 to 3.

    For order 1 that is w,i w,j / 2 of the loaded shape, less that of the unloaded `bow`. Entry [p, q] of both
    arguments is differentiated p times in x and q times in y.
    """

    def terms_of(partials: Array) -> Array:
        y_orders = (np.indices((2,) * n).sum(0) for n in (1, 2, 3))
        first, second, third = (partials[n - y_order, y_order] for n, y_order in enumerate(y_orders, start=1))
        if order == 1:
            return jnp.outer(first, first) / 2
        # Stresses are symmetric, so one of two transposed terms stands for both.
        if order == 2:
            return jnp.einsum("i,jk->ijk", first, second)
        return jnp.einsum("il,jk->ijkl", second, second) + jnp.einsum("i,jkl->ijkl", first, third)

    return terms_of(deflection + bow) - terms_of(bow)


def _by_turning(
    profile: WarpedProfile | SolidProfile, partials: Array, order: int
) -> Inexact[Array, "amplitude ..."]:
    """Return what a unit curvature adds to the gradient of this `order`, from each amplitude's `partials`."""
    assert isinstance(profile, WarpedProfile)
    unit = unit_connection(profile.warping.kinematics)[:-1]
    if not order:
        return unit[:, 0, :, 0] @ partials[:, 0, 0]
    # The value and the two slopes of each amplitude, differentiated along the other axes.
    y_order = np.indices((2,) * (order - 1)).sum(0)
    steps = np.array([[0, 1, 0], [0, 0, 1]]).reshape(2, 3, *[1] * (order - 1))
    return jnp.tensordot(unit[:, 1:], partials[:, order - 1 - y_order + steps[0], y_order + steps[1]], 2)


class SeriesStresses(NamedTuple):
    """The `StressField` of a Ritz solution."""

    amplitudes: Inexact[Array, "amplitude_w x_coefficient y_coefficient"]  # their series, then that of w
    functions: tuple[Functions | Splines, Functions | Splines]
    profile: WarpedProfile | SolidProfile
    sides: Sides
    load: Load
    top_share: Real
    # The series of the unloaded shape. It is given only under large deflection.
    bow: Float[Array, "x_coefficient y_coefficient"] | None = None
    # The corners, indexed (end of x, end of y), at which the stresses by Hooke's law come from the fit too.
    fits_corners: Real = np.ones((2, 2), bool)
    curvature: Real = None

    def local(self, x: Line, y: Line) -> LocalSolution | Inexact[Array, "amplitude_w 3"]:
        """Return the solution at a point. A `SolidProfile` gets each amplitude's value and two slopes."""
        along_x, along_y = (
            functions.derivatives(
                line.fraction, line.smooth * _FIT_WIDTH * jnp.minimum(*self.sides) / side, count
            )
            / jnp.stack([side**n for n in range(4)])[:, None]
            for functions, line, side, count in zip(
                self.functions, (x, y), self.sides, self.amplitudes.shape[1:], strict=True
            )
        )
        pointwise, fitted = jnp.einsum("vpi,aij,vqj->vapq", along_x, self.amplitudes, along_y)
        bow = None if self.bow is None else jnp.einsum("vpi,ij,vqj->vpq", along_x, self.bow, along_y)
        if isinstance(self.profile, SolidProfile):
            local = pointwise[:, [0, 1, 0], [0, 0, 1]]
            return local if bow is None else local.at[:2, 1:].add(_von_karman(pointwise[-1], bow[0], 1))
        # Stresses by Hooke's law converge pointwise everywhere but in the corners.
        is_corner = jnp.minimum(jnp.abs(x.fraction - 0.5), jnp.abs(y.fraction - 0.5)) >= 0.5 - _ROUNDING
        is_corner &= jnp.asarray(self.fits_corners)[1 * (x.fraction > 0.5), 1 * (y.fraction > 0.5)]

        def gradient(order: int) -> Array:
            y_order = np.indices((2,) * order).sum(0)
            partials = jnp.where(is_corner, fitted, pointwise) if order <= 1 else fitted
            linear = partials[:-1, order - y_order, y_order]
            if self.curvature is not None:
                if order == 3:  # too rough in a shell, and sigma_zz needs little of it
                    return jnp.zeros_like(linear)
                return linear + self.curvature * _by_turning(self.profile, partials, order)
            if bow is None or not order:
                return linear
            if order > 1:
                return linear.at[:2].add(_von_karman(fitted[-1], bow[1], order))
            # The membrane strain is a small difference of two large terms, so neither is fitted.
            return linear.at[:2].set(
                pointwise[:2, 1 - y_order, y_order] + _von_karman(pointwise[-1], bow[0], 1)
            )

        pressure = self.load._pressure(self.sides, x.fraction * self.sides.a, y.fraction * self.sides.b)
        return LocalSolution(
            tuple(map(gradient, range(4))),
            self.top_share * pressure,
            (self.top_share - 1) * pressure,
            self.curvature,
        )
