"""Warping functions on the z-grid, whatever model they come from."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact

from jaxplate._core import small
from jaxplate._core.plain import Real
from jaxplate._core.polynomials import PlyModes, legendre_values, ply_modes
from jaxplate._section.kinematics import Kinematics, plate_kinematics
from jaxplate._section.plies import PlyTensors, local_coordinate, plies_at


class Warping(NamedTuple):
    """The warping functions phi(z), a matrix of two rows. It has two columns, or none in classical theory."""

    slopes: Inexact[Array, "2 column mode ply"]  # phi', as coefficients of `PlyModes.slopes`
    face_means: Inexact[Array, "2 column ply"]  # the mean of phi at the two faces of each ply

    @property
    def modes(self) -> PlyModes:
        return ply_modes(self.slopes.shape[-2])

    @property
    def kinematics(self) -> Kinematics:
        return plate_kinematics(with_shear=self.slopes.shape[1] > 0)


def from_slopes(plies: PlyTensors, slopes: Inexact[Array, "2 column mode ply"]) -> Warping:
    """Return the warping with these slopes that is zero at the bottom face. A constant changes no result."""
    return Warping(slopes, small.sum_to_centre(slopes[:, :, 0] * plies.t))


def grid_heights(plies: PlyTensors, nodes: int) -> Float[Array, "node ply"]:
    """Return z at the Gauss nodes of each ply."""
    return plies.z + plies.t / 2 * ply_modes(nodes).nodes[:, None]


def from_samples(plies: PlyTensors, samples: Inexact[Array, "2 column node ply"]) -> Warping:
    """Return the warping whose slope at `grid_heights` is `samples`."""
    return from_slopes(plies, jnp.einsum("mn,abnp->abmp", ply_modes(samples.shape[2]).from_nodes, samples))


def grid_error_of(plies: PlyTensors, warping: Warping) -> Float[Array, ""]:
    """Return a cautious estimate of the grid error: the share of shear energy in the two highest degrees."""
    highest = warping.modes.slopes[-2:] / np.sqrt(2 * np.arange(len(warping.modes.slopes))[-2:, None] + 1)

    def energy(slopes: Array) -> Array:
        return (slopes * small.matmul(plies.C[:, :, None], slopes) * plies.t).sum((0, 2, 3))

    shares = energy(jnp.einsum("dm,abmp->abdp", highest, warping.slopes)) / energy(warping.slopes)
    return jnp.max(jnp.abs(shares) if jnp.iscomplexobj(shares) else shares)


def bubble_averages(
    plies: PlyTensors, warping: Warping
) -> tuple[Inexact[Array, "2 column ply"], Inexact[Array, "2 column ply"]]:
    """Return the means over each ply of the bubbles in phi, and of s times them."""
    even, odd = (plies.t / 2 * (warping.slopes * row[:, None]).sum(2) for row in warping.modes.overlaps)
    return even, odd


def ply_averages(
    plies: PlyTensors,
    warping: Warping,
    bubbles: tuple[Inexact[Array, "2 column ply"], Inexact[Array, "2 column ply"]],
) -> tuple[Inexact[Array, "2 column ply"], Inexact[Array, "2 column ply"]]:
    """Return the means over each ply of phi and of s phi, given its `bubble_averages`."""
    return warping.face_means + bubbles[0], plies.t / 6 * warping.slopes[:, :, 0] + bubbles[1]


def shape_coefficients(plies: PlyTensors, warping: Warping) -> Inexact[Array, "2 amplitude shape ply"]:
    """Return [I, z I, phi] as coefficients of each ply's `PlyModes.shapes`."""
    identity, constant, linear = (
        np.eye(2)[:, :, None, None],
        *np.eye(warping.slopes.shape[2] + 1)[:2, :, None],
    )
    phi = jnp.concatenate([warping.face_means[:, :, None], warping.slopes * plies.t / 2], axis=2)
    return small.block(
        [[jnp.asarray(identity * constant), identity * (constant * plies.z + linear * plies.t / 2), phi]]
    )


def displacement_coefficients(
    plies: PlyTensors, warping: Warping, amplitudes: Inexact[Array, "amplitude wave"]
) -> Inexact[Array, "2 wave shape ply"]:
    """Return `shape_coefficients` times `amplitudes`, without multiplying its many zeros."""
    ends = [warping.kinematics.role("stretch").stop, warping.kinematics.role("rotation").stop]
    stretch, slope, shear = (part[..., None] for part in jnp.split(amplitudes, ends))
    face_means = stretch + slope * plies.z + small.matmul(warping.face_means, shear)
    slopes = (
        small.matmul(warping.slopes, shear[..., None]) + np.eye(warping.slopes.shape[2], 1) * slope[..., None]
    )
    return jnp.concatenate([face_means[:, :, None], slopes * plies.t / 2], axis=2)


def value_and_slope(
    plies: PlyTensors, warping: Warping, z: Float[Array, ""]
) -> tuple[Inexact[Array, "2 column"], Inexact[Array, "2 column"]]:
    """Return phi(z) and phi'(z). On an interface, the slope is that of the upper ply."""
    ply, modes = plies_at(plies, z)[1], warping.modes
    values = legendre_values(local_coordinate(plies, ply, z), len(modes.shapes))
    slopes = warping.slopes[..., ply]
    phi = warping.face_means[..., ply] + plies.t[ply] / 2 * slopes @ (values @ modes.shapes[:, 1:])
    return phi, slopes @ (values[:-1] @ modes.slopes)


def _rescaled(warping: Warping, origin: Inexact[Array, "2 2"], scale: Inexact[Array, "2 2"]) -> Warping:
    """Return (phi - origin) scale^-1, which gives the same displacements in other unknowns."""
    inverse_scale = small.inverse(scale)
    face_means = small.matmul(warping.face_means - origin[..., None], inverse_scale[..., None])
    return Warping(small.matmul(warping.slopes, inverse_scale[..., None, None]), face_means)


def normalised_at_midplane(plies: PlyTensors, warping: Warping) -> Warping:
    """Return the paper's form, with phi(0) = 0 and phi'(0) = I. Then gamma is the mid-plane shear strain."""
    if not warping.kinematics.has_shear:
        return warping
    return _rescaled(warping, *value_and_slope(plies, warping, jnp.zeros(())))


def normalised_by_rotation(plies: PlyTensors, warping: Warping) -> Warping:
    """Return the form that edge conditions use: phi has zero mean, and gamma is the section's mean rotation.

    The rotation is weighted by a stiffness that does not depend on the ply angle. Being integrals, both
    ignore which way up the laminate is, how its plies are split, and where the mid-plane falls.
    """
    if not warping.kinematics.has_shear:
        return warping
    averages = ply_averages(plies, warping, bubble_averages(plies, warping))
    return _rescaled(warping, (averages[0] * plies.t).sum(-1) / plies.h, _best_line(plies, averages, 1.0)[2])


def best_line(plies: PlyTensors, warping: Warping, counts: Real) -> tuple[Array, Array, Array]:
    """Return the line that fits phi in the plies that `count`, by their stiffness.

    It is given by the height of their centroid, its value there, and its slope.
    """
    return _best_line(plies, ply_averages(plies, warping, bubble_averages(plies, warping)), counts)


def _best_line(plies: PlyTensors, averages: tuple[Array, Array], counts: Real) -> tuple[Array, Array, Array]:
    (mean, moment), t = averages, plies.t
    weights = jnp.einsum("ababp->p", plies.Q) * t * counts
    centre = (weights * plies.z).sum() / weights.sum()
    arm = plies.z - centre
    slope = (weights * (arm * mean + t / 2 * moment)).sum(-1) / (weights * (arm**2 + t**2 / 12)).sum()
    return centre, (weights * mean).sum(-1) / weights.sum(), slope
