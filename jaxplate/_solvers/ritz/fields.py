"""Deflections and stresses of a Ritz solution, anywhere in the plate."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core import small
from jaxplate._core.loads import Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import Sides
from jaxplate._core.polynomials import legendre_values
from jaxplate._core.pytree import pytree, static
from jaxplate._section.plies import PlyTensors
from jaxplate._section.recovery import with_integrals
from jaxplate._section.solid import SolidProfile
from jaxplate._section.warping import Warping, shape_coefficients
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.setup import Line

# The standard deviation of the weight in a local fit, as a fraction of the shorter side.
FIT_WIDTH = 0.1
_ROUNDING = 1e-12  # a / a need not be 1, once it is compiled


class SeriesSurface(NamedTuple):
    coefficients: Array  # (along x, along y)
    along_x: Functions | Splines
    along_y: Functions | Splines

    def graded(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.along_x.graded(u), self.along_y.graded(v)

    def at(self, xi: Array, eta: Array) -> Array:
        rows, columns = self.coefficients.shape
        return self.along_x.values(xi, rows).T @ self.coefficients @ self.along_y.values(eta, columns)


class AtAPoint(NamedTuple):
    """What the stresses of a plate model follow from."""

    gradients: tuple[Array, ...]  # of the amplitudes, of the orders 0 to 3
    top_traction: Array
    bottom_traction: Array


@pytree
@dataclass(frozen=True, eq=False)
class WarpedProfile:
    """In-plane stresses by Hooke's law, and transverse ones by equilibrium.

    Equilibrium takes high derivatives, which converge slowly and miss the peak round a local load. So where
    the warping functions give the true shear stress, a core's comes from Hooke's law too.
    """

    warping: Warping
    has_true_shear: bool = static()

    def stress(self, plies: PlyTensors, local: AtAPoint, ply: Array, s: Array) -> Array:
        (values, first, second, third), top, bottom = local
        # Together they give stress ij per unit derivative d of amplitude a.
        stiffness, shapes = plies.Q[:, :, :, None], shape_coefficients(plies, self.warping)[:, :, None]

        def recovered(ply: Array, s: Array) -> tuple[Array, Array, Array]:
            value, once, twice = with_integrals(plies, stiffness, shapes, ply, s)
            return (
                jnp.einsum("ijad,ad->ij", value, first),
                -jnp.einsum("ijad,adj->i", once, second),
                jnp.einsum("ijad,adij->", twice, third),
            )

        # Ritz meets equilibrium only on average. What is left at the top face is spread over the thickness,
        # so that both faces carry exactly the applied tractions.
        in_plane, shear, normal = recovered(ply, s)
        _, top_shear, top_normal = recovered(jnp.asarray(len(plies.t) - 1), jnp.ones(()))
        height = (plies.z[ply] + s * plies.t[ply] / 2) / plies.h + 0.5
        shear = shear - height * top_shear
        normal += bottom + height**2 * (3 - 2 * height) * (top - bottom - top_normal)

        # A core's shear is nearly uniform, so sigma_zz runs straight from face to face.
        is_core = plies.core[ply] > 0
        normal = jnp.where(is_core, bottom + height * (top - bottom), normal)
        if self.has_true_shear:
            modes = self.warping.modes
            slopes = small.pick(self.warping.slopes, ply) @ (
                legendre_values(s, len(modes.slopes)) @ modes.slopes
            )
            by_hooke = small.pick(plies.C, ply) @ slopes @ values[self.warping.kinematics.role("shear")]
            shear = jnp.where(is_core, by_hooke, shear)
        return jnp.stack([in_plane[0, 0], in_plane[1, 1], normal, shear[1], shear[0], in_plane[0, 1]])


def _stretch(deflection: Array, bow: Array, order: int) -> Array:
    """What large slopes add to the gradient of that `order` of u0 and v0, from partial derivatives of w."""

    def of(partials: Array) -> Array:
        counts = (np.indices((2,) * n).sum(0) for n in (1, 2, 3))
        first, second, third = (partials[n - in_y, in_y] for n, in_y in enumerate(counts, start=1))
        if order == 1:
            return jnp.outer(first, first) / 2
        # Stresses are symmetric, so one of two mirrored terms stands for both.
        if order == 2:
            return jnp.einsum("i,jk->ijk", first, second)
        return jnp.einsum("il,jk->ijkl", second, second) + jnp.einsum("i,jkl->ijkl", first, third)

    return of(deflection + bow) - of(bow)


class SeriesStresses(NamedTuple):
    amplitudes: Array  # their series, then that of w: (amplitudes + 1, along x, along y)
    functions: tuple[Functions | Splines, Functions | Splines]
    profile: WarpedProfile | SolidProfile
    sides: Sides
    load: Load
    top_share: Real
    bow: Array | None = None  # the series of the unloaded shape, where the deflection is large
    fits_corners: Real = np.ones((2, 2), bool)  # by the end of x and of y: where smoothing takes all stresses

    def local(self, x: Line, y: Line) -> AtAPoint | Array:
        along_x, along_y = (
            functions.derivatives(
                line.fraction, line.smooth * FIT_WIDTH * jnp.minimum(*self.sides) / side, count
            )
            / jnp.stack([side**n for n in range(4)])[:, None]
            for functions, line, side, count in zip(
                self.functions, (x, y), self.sides, self.amplitudes.shape[1:], strict=True
            )
        )
        pointwise, fitted = jnp.einsum("vpi,aij,vqj->vapq", along_x, self.amplitudes, along_y)
        bowed = None if self.bow is None else jnp.einsum("vpi,ij,vqj->vpq", along_x, self.bow, along_y)
        if isinstance(self.profile, SolidProfile):
            local = pointwise[:, [0, 1, 0], [0, 0, 1]]
            return local if bowed is None else local.at[:2, 1:].add(_stretch(pointwise[-1], bowed[0], 1))
        # Hooke's law converges everywhere but in the corners themselves.
        is_corner = jnp.minimum(jnp.abs(x.fraction - 0.5), jnp.abs(y.fraction - 0.5)) >= 0.5 - _ROUNDING
        is_corner &= jnp.asarray(self.fits_corners)[1 * (x.fraction > 0.5), 1 * (y.fraction > 0.5)]

        def gradient(order: int) -> Array:
            in_y = np.indices((2,) * order).sum(0)
            partials = jnp.where(is_corner, fitted, pointwise) if order <= 1 else fitted
            found = partials[:-1, order - in_y, in_y]
            if bowed is None or not order:
                return found
            if order > 1:
                return found.at[:2].add(_stretch(fitted[-1], bowed[1], order))
            # The membrane strain is a small difference of two large terms, which a fit of each would upset.
            return found.at[:2].set(pointwise[:2, 1 - in_y, in_y] + _stretch(pointwise[-1], bowed[0], 1))

        pressure = self.load._pressure(self.sides, x.fraction * self.sides.a, y.fraction * self.sides.b)
        return AtAPoint(
            tuple(map(gradient, range(4))), self.top_share * pressure, (self.top_share - 1) * pressure
        )
