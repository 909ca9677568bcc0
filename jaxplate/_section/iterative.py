"""Ite-WF: warping functions that agree with the shear stresses they produce through equilibrium.

For one wave w = cos(k.x), the in-plane displacement is U(z) sin(k.x) with U' = k + gamma. The fixed point
has C gamma = tau and tau' = P U, and minimises the integral of U^T P U + gamma^T C gamma. The two waves'
gamma are the two columns of phi'.

The shape of gamma inside a ply depends only on U at the ply's faces, so it is solved in closed form. The
iteration then runs on each ply's mean shear strain alone, at a cost that does not grow with the grid.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Inexact

from jaxplate._core import small
from jaxplate._core.cg import conjugate_gradients
from jaxplate._core.polynomials import PlyModes, ply_modes
from jaxplate._core.status import Diagnostics
from jaxplate._section.plies import PlyTensors, wave_stiffness
from jaxplate._section.warping import Warping


def iterate_warping(
    plies: PlyTensors, k: Float[Array, "2 wave"], nodes: int, tolerance: float, max_steps: int
) -> tuple[Warping, Diagnostics]:
    """Return the warping for the two wave vectors `k`, and how well it was resolved."""
    modes, t, half = ply_modes(nodes), plies.t, plies.t / 2
    P, C, k = wave_stiffness(plies.Q, k), plies.C[:, :, None], k[..., None]

    # Condensing bubble i takes (I + square_i X)^-1 X = (X + square_i det(X) I) / det(I + square_i X).
    X = half**2 * small.matmul(plies.S[:, :, None], P)
    trace, det = small.trace(X), small.determinant(X)
    squares = modes.squares[:, None]
    scaled_det = squares * det[:, None]
    inv_det = 1 / (1 + squares * (trace[:, None] + scaled_det))
    PX = small.matmul(P, X)

    def condensed(mean_square: float, overlaps: Float[np.ndarray, "mode"]) -> Inexact[Array, "2 2 wave ply"]:
        weights = overlaps[:, None] ** 2
        return P * (mean_square - det * (weights * squares * inv_det).sum(1)) - PX * (weights * inv_det).sum(
            1
        )

    # Stiffness against the mean of U at a ply's faces, and against its mean slope.
    K_mean, K_slope = t * condensed(1.0, modes.overlaps[0]), half**2 * condensed(1 / 3, modes.overlaps[1])
    shear_stiffness = C + K_slope
    compliance = small.inverse(shear_stiffness) / t
    membrane = small.inverse(K_mean.sum(-1, keepdims=True))

    def displacement(slope: Inexact[Array, "2 wave ply"]) -> Inexact[Array, "2 wave ply"]:
        """Return the mean of U at each ply's faces, shifted so that there is no net in-plane force."""
        summed = small.sum_to_centre(t * slope)
        return summed - small.matvec(membrane, small.matvec(K_mean, summed).sum(-1, keepdims=True))

    def equilibrium_stress(slope: Inexact[Array, "2 wave ply"]) -> Inexact[Array, "2 wave ply"]:
        return small.sum_to_centre(small.matvec(K_mean, displacement(slope)))

    # The paper's update, shear compliance times the stress from equilibrium, is the preconditioner.
    slope = jnp.broadcast_to(k, P.shape[1:])
    strain, steps, residual = conjugate_gradients(
        apply=lambda strain: t * (small.matvec(shear_stiffness, strain) - equilibrium_stress(strain)),
        precondition=lambda stress: small.matvec(compliance, stress),
        rhs=t * (equilibrium_stress(slope) - small.matvec(K_slope, slope)),
        tolerance=tolerance,
        max_steps=max_steps,
    )

    slope, U = k + strain, displacement(k + strain)

    bubble_load = (
        modes.overlaps[0, :, None] * (U / half)[:, :, None] + modes.overlaps[1, :, None] * slope[:, :, None]
    )
    bubbles = -inv_det * (small.matvec(X[:, :, :, None], bubble_load) + scaled_det * bubble_load)
    slopes = bubbles + np.eye(nodes, 1) * strain[:, :, None]
    warping = Warping(slopes, small.sum_to_centre(t * strain))

    def energy(
        stiffness: Inexact[Array, "2 2 #wave ply"], vector: Inexact[Array, "2 wave ply"]
    ) -> Inexact[Array, "wave ply"]:
        return (vector * small.matvec(stiffness, vector)).sum(0)

    mean_energy, slope_energy = energy(K_mean, U), t * energy(K_slope, slope)
    total = (mean_energy + slope_energy + t * energy(C, strain)).sum(-1)
    if jnp.iscomplexobj(total):
        mean_energy, slope_energy, total, trace = map(jnp.abs, (mean_energy, slope_energy, total, trace))
    mean_error, slope_error = _ply_errors(modes, lax.stop_gradient(trace))
    grid_error = jnp.max((mean_energy * mean_error + slope_energy * slope_error).sum(-1) / total)
    return warping, Diagnostics(steps, residual, lax.stop_gradient(grid_error))


def _ply_errors(
    modes: PlyModes, bound: Float[Array, "wave ply"]
) -> tuple[Float[Array, "wave ply"], Float[Array, "wave ply"]]:
    """Return the shares by which the grid overstates a ply's stiffness on the mean of U and on its slope.

    On an infinite grid the two are tanh(x) / x and (x coth(x) - 1) / x^2, where x^2 is an eigenvalue of X.
    `bound` is an upper bound on those eigenvalues.
    """
    # The floor keeps x coth(x) - 1 from cancelling. The errors grow with x, so they stay bounds.
    x_squared = jnp.maximum(bound, 0.01)
    relaxation = x_squared / (1 + modes.squares[:, None, None] * x_squared)
    mean_stiffness = 1 - (modes.overlaps[0, :, None, None] ** 2 * relaxation).sum(0)
    slope_stiffness = 1 / 3 - (modes.overlaps[1, :, None, None] ** 2 * relaxation).sum(0)
    x_coth_x = jnp.sqrt(x_squared) / jnp.tanh(jnp.sqrt(x_squared))
    return jnp.abs(mean_stiffness * x_coth_x - 1), jnp.abs(slope_stiffness * x_squared / (x_coth_x - 1) - 1)
