"""The section's stiffness and inertia: the one integral through the thickness that every model shares.

The in-plane displacement is u(z) = N(z) d, with N = [I, z I, phi] and the amplitudes d of `kinematics`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact

from jaxplate._core import small
from jaxplate._core.checks import shown
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree
from jaxplate._core.staging.stage import stage
from jaxplate._section.kinematics import (
    CURVATURES,
    MEMBRANE_STRAINS,
    WARPING_STRAINS,
    Kinematics,
    Strain,
    plate_kinematics,
)
from jaxplate._section.plies import PlyTensors
from jaxplate._section.warping import Warping, bubble_averages, ply_averages, value_and_slope


class Integrals(NamedTuple):
    """A section's stiffness and inertia on the amplitudes d."""

    stiffness: Inexact[Array, "amplitude amplitude 2 2"]  # entry [a, b, i, j] couples d_a,i and d_b,j
    shear: Inexact[Array, "column column"]  # H
    inertia: Inexact[Array, "amplitude amplitude"]

    @property
    def kinematics(self) -> Kinematics:
        return plate_kinematics(with_shear=len(self.shear) > 0)

    @property
    def density(self) -> Inexact[Array, ""]:
        """Return the mass per unit area."""
        return self.inertia[(self.kinematics.amplitude("u0"),) * 2]


def _outer(
    left: Inexact[Array, "2 column *rest"], right: Inexact[Array, "2 column *rest"]
) -> Inexact[Array, "2 column 2 column *rest"]:
    return left[:, :, None, None] * right[None, None]


@jax.custom_jvp
def _gram(
    slopes: Inexact[Array, "2 column mode ply"], weights: Float[Real, "mode"]
) -> Inexact[Array, "2 column 2 column ply"]:
    """Return the weighted sum over the modes of each product of two slopes."""
    return _outer(slopes * weights[:, None], slopes).sum(4)


@_gram.defjvp
def _gram_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    # The product rule's two terms are each other's transposes: this halves the costliest part of a gradient.
    slopes, weights = primals
    change = _outer(slopes * weights[:, None], tangents[0]).sum(4)
    return _gram(slopes, weights), change + change.transpose(2, 3, 0, 1, 4)


def integrate(plies: PlyTensors, warping: Warping) -> Integrals:
    """Return the section's integrals. They are exact, since `warping` is a piecewise polynomial."""
    t, z, half, modes = plies.t, plies.z, plies.t / 2, warping.modes
    even, odd = bubble_averages(plies, warping)
    mean, moment = ply_averages(plies, warping, (even, odd))

    # Within a ply, phi is its best straight line plus a remainder orthogonal to every line.
    remainder = half**2 * _gram(warping.slopes, modes.squares)
    remainder -= _outer(even, even) + 3 * _outer(odd, odd)
    phi_phi = t * (_outer(mean, mean) + 3 * _outer(moment, moment) + remainder)
    # Stacked, the sums below make fewer loops to compile.
    powers = t * jnp.stack([jnp.ones_like(z), z, z * z + t * t / 12])[:, None, None, None, None]
    phi_powers = t * jnp.stack([mean, z * mean + half * moment])[:, None, :, :, None, None]

    def blocks(tensor: Inexact[Array, "2 2 i j ply"]) -> Inexact[Array, "amplitude amplitude i j"]:
        """Return the integral of N^T tensor N through the thickness."""
        A, B, D = (tensor * powers).sum(-1)
        E, F = (tensor[:, :, None] * phi_powers).sum((2, -1))
        G = (tensor[:, None, :, None] * phi_phi[:, :, :, :, None, None]).sum((0, 2, -1))
        Bt, Et, Ft = (part.transpose(1, 0, 3, 2) for part in (B, E, F))
        return small.block([[A, B, E], [Bt, D, F], [Et, Ft, G]])

    slope_slope = t * _gram(warping.slopes, np.ones_like(modes.squares))
    return Integrals(
        stiffness=blocks(plies.Q.transpose(0, 2, 1, 3, 4)),
        shear=(plies.C[:, None, :, None] * slope_slope).sum((0, 2, -1)),
        inertia=blocks(jnp.asarray(plies.rho) * np.eye(2)[:, :, None, None, None])[:, :, 0, 0],
    )


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Section:
    """A laminate's stiffness and inertia under one plate model, in the paper's notation.

    (N, M, P) = [[A, B, E], [B, D, F], [E^T, F^T, G]] (epsilon, kappa, Gamma) and Q = H gamma. epsilon and
    kappa are ordered xx, yy, xy (engineering shear), Gamma is (gamma_x,x, gamma_y,y, gamma_x,y,
    gamma_y,x), and gamma is (xz, yz). R, S, T, U, V, W are the integrals of rho times 1, z, z^2, phi,
    z phi and phi^T phi. The warping functions have phi(0) = 0 and a slope of I there.
    """

    A: Float[Array, "3 3"]
    B: Float[Array, "3 3"]
    D: Float[Array, "3 3"]
    E: Float[Array, "3 4"]
    F: Float[Array, "3 4"]
    G: Float[Array, "4 4"]
    H: Float[Array, "2 2"]
    R: Float[Array, ""]
    S: Float[Array, ""]
    T: Float[Array, ""]
    U: Float[Array, "2 2"]
    V: Float[Array, "2 2"]
    W: Float[Array, "2 2"]
    converged: Bool[Array, ""]
    _plies: PlyTensors
    _warping: Warping

    def warping(self, z: Real) -> Float[Array, "... 2 2"]:
        """Return phi(z), with the 2 x 2 matrix on two new last axes."""
        return self._sampled(z)[0]

    def warping_slope(self, z: Real) -> Float[Array, "... 2 2"]:
        """Return phi'(z), with the 2 x 2 matrix on two new last axes."""
        return self._sampled(z)[1]

    def _sampled(self, z: Real) -> tuple[Float[Array, "... 2 2"], Float[Array, "... 2 2"]]:
        z = jnp.asarray(z, float)
        if not self._warping.kinematics.has_shear:
            return jnp.zeros((*z.shape, 2, 2)), jnp.zeros((*z.shape, 2, 2))
        return _sample(self._plies, self._warping, z)

    def __repr__(self) -> str:
        return "\n".join(
            ["Section", *(f"{name} =\n{shown(getattr(self, name))}" for name in "ABDEFGHRSTUVW")]
        )


@stage
def _sample(
    plies: PlyTensors, warping: Warping, z: Float[Array, "*point"]
) -> tuple[Float[Array, "*point 2 2"], Float[Array, "*point 2 2"]]:
    return jnp.vectorize(lambda z: value_and_slope(plies, warping, z), signature="()->(i,j),(i,j)")(z)


def section_of(
    plies: PlyTensors, warping: Warping, integrals: Integrals, converged: Bool[Array, ""]
) -> Section:
    """Return the integrals as the paper's matrices. Those that classical theory lacks are zero."""
    kinematics = plate_kinematics()
    padding = [(0, len(kinematics.amplitudes) - len(integrals.inertia))] * 2
    stiffness, inertia = (
        jnp.pad(integrals.stiffness, [*padding, (0, 0), (0, 0)]),
        jnp.pad(integrals.inertia, padding),
    )

    def block(left: tuple[Strain, ...], right: tuple[Strain, ...]) -> Array:
        (rows, row_axes), (columns, column_axes) = kinematics.places(left), kinematics.places(right)
        return stiffness[rows[:, None], columns, row_axes[:, None], column_axes]

    u0, rotation_x, shear = (
        kinematics.amplitude("u0"),
        kinematics.amplitude("rotation_x"),
        kinematics.role("shear"),
    )
    return Section(
        A=block(MEMBRANE_STRAINS, MEMBRANE_STRAINS),
        B=block(MEMBRANE_STRAINS, CURVATURES),
        D=block(CURVATURES, CURVATURES),
        E=block(MEMBRANE_STRAINS, WARPING_STRAINS),
        F=block(CURVATURES, WARPING_STRAINS),
        G=block(WARPING_STRAINS, WARPING_STRAINS),
        H=jnp.pad(integrals.shear, padding),
        R=inertia[u0, u0],
        S=inertia[u0, rotation_x],
        T=inertia[rotation_x, rotation_x],
        U=inertia[kinematics.role("stretch"), shear],
        V=inertia[kinematics.role("rotation"), shear],
        W=inertia[shear, shear],
        converged=converged,
        _plies=plies,
        _warping=warping,
    )
