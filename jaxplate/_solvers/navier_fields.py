"""Deflections and stresses of a Navier solution, anywhere in the plate.

Positions are xi = x / a and eta = y / b, and the local coordinate s in a ply. Stresses are ordered xx, yy,
zz, yz, xz, xy.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact, Int

from jaxplate._core import small
from jaxplate._section import elasticity
from jaxplate._section.elasticity import WaveState
from jaxplate._section.plies import PlyTensors
from jaxplate._section.recovery import stress_and_integrals
from jaxplate._section.warping import Warping, displacement_coefficients
from jaxplate._solvers.setup import Line


def _wave_values(
    harmonics: Int[Array, "harmonic 2"],
    amplitudes: Float[Array, "harmonic wave"],
    xi: Float[Array, ""],
    eta: Float[Array, ""],
) -> tuple[Float[Array, "harmonic wave"], Float[Array, "harmonic wave"]]:
    """Return each wave's part of w at a point, and the same with sin(k.x) in place of cos(k.x)."""
    x, y = np.pi * harmonics[..., :1] * xi, np.pi * harmonics[..., 1:] * eta
    signs = np.array([1.0, -1.0])
    cos = jnp.sin(x) * jnp.sin(y) + signs * jnp.cos(x) * jnp.cos(y)
    sin = signs * jnp.sin(x) * jnp.cos(y) - jnp.cos(x) * jnp.sin(y)
    return amplitudes / 2 * cos, amplitudes / 2 * sin


class SineSurface(NamedTuple):
    """A deflection as a sum of harmonics. The shapes of several modes have a leading axis."""

    harmonics: Int[Array, "*mode harmonic 2"]
    amplitudes: Float[Array, "*mode harmonic wave"]  # a pure sin sin term has the same in both waves

    def graded(self, u: Array, v: Array) -> tuple[Array, Array]:
        return u, v

    def at(self, xi: Float[Array, "*x"], eta: Float[Array, "*y"]) -> Float[Array, "..."]:
        """Return the deflection at one point, or on the grid of two vectors."""
        x, y = np.pi * self.harmonics[:, 0] * xi[..., None], np.pi * self.harmonics[:, 1] * eta[..., None]
        first, second = self.amplitudes.T / 2
        along_x = jnp.concatenate([(first + second) * jnp.sin(x), (first - second) * jnp.cos(x)], axis=-1)
        return along_x @ jnp.concatenate([jnp.sin(y), jnp.cos(y)], axis=-1).T


def _stress_components(
    in_plane: Float[Array, "2 2 wave"], shear: Float[Array, "2 wave"], normal: Float[Array, "wave"]
) -> Float[Array, "6 wave"]:
    return jnp.stack([in_plane[0, 0], in_plane[1, 1], normal, shear[1], shear[0], in_plane[0, 1]])


class PlateProfile(NamedTuple):
    """One harmonic of a plate model, per unit deflection of each wave."""

    k: Float[Array, "*harmonic 2 wave"]
    warping: Warping
    amplitudes: Float[Array, "*harmonic amplitude wave"]
    bottom: Float[Array, "*harmonic wave"]  # sigma_zz on the bottom face

    def at(self, plies: PlyTensors, ply: Int[Array, ""], s: Float[Array, ""]) -> Float[Array, "6 wave"]:
        """Return the stresses: those in the plane by Hooke's law, and the transverse ones by equilibrium."""
        U = displacement_coefficients(plies, self.warping, self.amplitudes)
        unit_stress = (plies.Q[:, :, :, :, None] * self.k[..., None]).sum(3)
        in_plane, once, twice = stress_and_integrals(plies, unit_stress, U, ply, s)
        normal = self.bottom - (self.k * small.matvec(twice, self.k)).sum(0)
        return _stress_components(in_plane, small.matvec(once, self.k), normal)


class ExactProfile(NamedTuple):
    """One harmonic in 3D elasticity, per unit deflection of each wave."""

    k: Float[Array, "*harmonic 2 wave"]
    state: WaveState
    r: Inexact[Array, "*harmonic 2 2 ply"]  # as in `PlyTensors`, and zero in the plane-stress limit

    def at(self, plies: PlyTensors, ply: Int[Array, ""], s: Float[Array, ""]) -> Float[Array, "6 wave"]:
        """Return the stresses at `s` in `ply`."""
        q, p = (part[..., 0] for part in elasticity.state_at(plies, self.state, ply[None], s[None]))
        in_plane = jnp.einsum("abgd,gw,dw->abw", plies.Q[..., ply], q[:2], self.k)
        return _stress_components(in_plane + self.r[:, :, ply, None] * p[2], p[:2], p[2])

    def faces(self, plies: PlyTensors) -> Inexact[Array, "wave 2"]:
        """Return the deflections of the top and of the bottom."""
        ends = jnp.array([len(plies.t) - 1, 0]), jnp.array([1.0, -1.0])
        return elasticity.state_at(plies._replace(r=self.r), self.state, *ends)[0][2]


class SineProfile(NamedTuple):
    """The stresses through the thickness of all harmonics."""

    harmonics: PlateProfile | ExactProfile  # with a leading axis of harmonics

    def stress(
        self,
        plies: PlyTensors,
        local: tuple[Float[Array, "harmonic wave"], Float[Array, "harmonic wave"]],
        ply: Int[Array, ""],
        s: Float[Array, ""],
    ) -> Float[Array, "6"]:
        """Return the summed stresses. The transverse shears vary as sin(k.x), and the others as cos(k.x)."""
        profiles = jax.vmap(lambda profile: profile.at(plies, ply, s))(self.harmonics)
        by_cos, by_sin = (jnp.einsum("hcw,hw->c", profiles, waves) for waves in local)
        return jnp.where(np.array([False, False, False, True, True, False]), by_sin, by_cos)


class SineStresses(NamedTuple):
    """The `StressField` of a Navier solution."""

    surface: SineSurface
    profile: SineProfile

    def local(self, x: Line, y: Line) -> tuple[Float[Array, "harmonic wave"], Float[Array, "harmonic wave"]]:
        return _wave_values(*self.surface, x.fraction, y.fraction)
