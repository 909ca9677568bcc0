"""Criteria for a whole face of a sandwich. Forces are (3, x, y, faces), and efforts (x, y, faces)."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.criteria import mean_through_plies, quadratic_effort
from jaxplate._analysis.stress import Tensor
from jaxplate._section.plies import PlyTensors
from jaxplate._section.wrinkling import DIRECTIONS, Faces

# Shape (3, directions): resolves Nx, Ny and Nxy into the normal force along each direction.
_TO_NORMAL_FORCE = np.stack([np.cos(DIRECTIONS) ** 2, np.sin(DIRECTIONS) ** 2, np.sin(2 * DIRECTIONS)])


def face_forces(plies: PlyTensors, faces: Faces, stress: Tensor) -> Array:
    """Return Nx, Ny and Nxy of each face, from the stresses in plate axes."""
    means = mean_through_plies(jnp.stack([stress.xx, stress.yy, stress.xy]))[..., 0, :]
    return means @ (faces.plies * plies.t).T


def wrinkling(forces: Array, compliance: Array) -> Array:
    """Return the effort of wrinkling in the worst direction.

    `compliance`, shape (faces, directions), is one over the force that wrinkles a face.
    """
    return jnp.maximum(jnp.einsum("cxyf,cd->xyfd", -forces, _TO_NORMAL_FORCE) * compliance, 0.0).max(-1)


def dimpling(plies: PlyTensors, faces: Faces, forces: Array, cell_sizes: Array) -> Array:
    """Return the effort of dimpling into the cells of a honeycomb.

    The handbook's formulas for a metal face are used, with the geometric mean of a laminate's two
    stiffnesses: sigma = 2 E (t / s)^2 / (1 - nu^2), tau = 0.6 E (t / s)^1.5, and Rx + Ry + Rs^2 = 1.
    """
    weights = faces.plies * plies.t
    moduli = jnp.stack([plies.Q[0, 0, 0, 0], plies.Q[1, 1, 1, 1]])
    t, cell = weights.sum(1), (faces.beside * cell_sizes).max(1)
    arm = plies.z - (weights @ plies.z / t)[:, None]
    A, B, D = (moduli @ (weights * power).T for power in (1.0, arm, arm**2 + plies.t**2 / 12))
    bending = jnp.sqrt(jnp.prod(D - B**2 / A, axis=0))
    D12 = (weights * (arm**2 + plies.t**2 / 12)) @ plies.Q[0, 0, 1, 1]
    modulus = 12 * bending / t**3 * (1 - D12**2 / jnp.prod(D, axis=0))
    along_x, along_y, shear = forces
    compression = (jnp.maximum(-along_x, 0.0) + jnp.maximum(-along_y, 0.0)) * cell**2 / (24 * bending)
    return quadratic_effort((shear / (0.6 * modulus * t)) ** 2 * (cell / t) ** 3, compression)
