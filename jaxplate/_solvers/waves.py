"""A plate model under the two waves of one harmonic.

Each wave has w = W cos(k.x) and all other unknowns in sin(k.x). They are ordered (u0, gamma, W), and
arrays end in an axis of waves.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core import small
from jaxplate._core.eigen import dominant_modes
from jaxplate._section.integrals import Integrals


def _on_unknowns(matrix: Array, k: Array) -> Array:
    """From a matrix on the amplitudes, whose rotations are k W, to one on the unknowns."""
    for _ in range(2):
        rotations = (matrix[2:4] * k[:, None]).sum(0, keepdims=True)
        matrix = small.transpose(jnp.concatenate([matrix[:2], matrix[4:], rotations]))
    return matrix


def _on_deflection(size: int) -> np.ndarray:
    return np.diag(np.arange(size) == size - 1)[..., None].astype(float)


def stiffness_matrix(integrals: Integrals, k: Array) -> Array:
    in_plane = (integrals.stiffness[..., None] * (k[:, None] * k[None])).sum((2, 3))
    return _on_unknowns(in_plane + jnp.pad(integrals.shear, (4, 0))[..., None], k)


def respond(integrals: Integrals, k: Array) -> tuple[Array, Array]:
    """Each wave's pressure per unit deflection, and its amplitudes at that deflection."""
    stiffness, unknowns = small.condense(stiffness_matrix(integrals, k))
    return stiffness, jnp.concatenate([unknowns[:2], k, unknowns[2:-1]])


def lowest_vibration(integrals: Integrals, k: Array, stiffening: Array, tied: bool) -> tuple[Array, Array]:
    """1 / omega^2 and the share of kinetic energy in w: of the waves with W tied, or else of each wave."""
    K = stiffness_matrix(integrals, k)
    deflection, density = _on_deflection(len(K)), integrals.inertia[0, 0]
    K = K + stiffening * deflection
    M = _on_unknowns(integrals.inertia[..., None] * np.ones(2), k) + density * deflection

    def lowest(K: Array, M: Array, waves: int) -> tuple[Array, Array]:
        values, vectors = dominant_modes(K, M, 1)
        return values[0], waves * density * vectors[-1, 0] ** 2 / values[0]

    if tied:
        return lowest(_tie(K), _tie(M), 2)
    first, second = (lowest(K[..., wave], M[..., wave], 1) for wave in range(2))
    return jnp.stack([first[0], second[0]]), jnp.stack([first[1], second[1]])


def _tie(matrix: Array) -> Array:
    """One matrix for both waves sharing their W. This is what the paper's multiplier enforces."""
    first, second, zero = matrix[..., 0], matrix[..., 1], jnp.zeros((len(matrix) - 1,) * 2)
    return jnp.block(
        [
            [first[:-1, :-1], zero, first[:-1, -1:]],
            [zero, second[:-1, :-1], second[:-1, -1:]],
            [first[-1:, :-1], second[-1:, :-1], first[-1:, -1:] + second[-1:, -1:]],
        ]
    )
