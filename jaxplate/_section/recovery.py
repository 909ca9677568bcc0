"""Stresses through the thickness: in-plane ones by Hooke's law, transverse ones by equilibrium."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact, Int
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._core.polynomials import legendre_values, padded, ply_modes
from jaxplate._section.plies import PlyTensors


def stress_and_integrals(
    plies: PlyTensors,
    stiffness: Inexact[Array, "2 2 2 ... ply"],
    coefficients: Inexact[Array, "2 ... shape ply"],
    ply: Int[Array, ""],
    s: Float[Array, ""],
) -> tuple[Inexact[Array, "2 2 *batch"], Inexact[Array, "2 2 *batch"], Inexact[Array, "2 2 *batch"]]:
    """Return an in-plane stress at `s` in `ply`, and its first and second integrals from the bottom face.

    `coefficients` gives the displacement in each ply's `PlyModes.shapes`, and `stiffness` is the stress per
    unit displacement.
    """
    shapes = ply_modes(coefficients.shape[-2] - 1).shapes
    degrees = len(shapes) + 2
    tables = np.stack([padded(legendre.legint(shapes, order, lbnd=-1), degrees) for order in range(3)])
    at_top = tables.sum(1)[..., None]  # every Legendre polynomial is 1 there
    half, height = plies.t / 2, plies.z[ply] + s * plies.t[ply] / 2

    once, twice = (
        (stiffness * half**order * (coefficients * at_top[order]).sum(-2)).sum(2) for order in (1, 2)
    )
    is_below = (np.arange(len(half)) < ply).astype(float)
    local = small.pick(coefficients, ply) @ (legendre_values(s, degrees) @ jnp.asarray(tables)).T
    local = (small.pick(stiffness, ply)[..., None] * local).sum(2)
    first = once @ is_below + half[ply] * local[..., 1]
    second = twice @ is_below + once @ (is_below * (height - plies.z - half)) + half[ply] ** 2 * local[..., 2]
    return local[..., 0], first, second
