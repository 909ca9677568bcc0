"""A plate model under the two waves of one harmonic.

Each wave has w = W cos(k.x) and all other unknowns in sin(k.x). They are ordered (u0, gamma, W), and
arrays end in an axis of waves.
"""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core import small
from jaxplate._core.eigen import dominant_modes
from jaxplate._section.integrals import Integrals


@cache
def _selection(amplitudes: int, tied: bool) -> np.ndarray:
    """Which unknown each amplitude of each wave is, shape (amplitudes, unknowns, waves), rotations aside.

    Tied waves keep their own u0 and gamma and share W. This is what the paper's multiplier enforces.
    """
    own = amplitudes - 2
    selection = np.zeros((amplitudes, own * (1 + tied) + 1, 2))
    for wave in range(2):
        selection[[0, 1, *range(4, amplitudes)], np.arange(own) + own * wave * tied, wave] = 1
    return selection


def _on_unknowns(matrix: Array, k: Array, on_deflection: Array | float, tied: bool) -> Array:
    """From a matrix on the amplitudes, whose rotations are k W, to one on the unknowns of each wave."""
    selection = _selection(len(matrix), tied)
    is_deflection = np.eye(selection.shape[1])[-1, :, None]
    transform = selection + jnp.pad(k, ((2, len(matrix) - 4), (0, 0)))[:, None] * is_deflection
    product = small.matmul(small.transpose(transform), small.matmul(matrix, transform))
    return product + on_deflection * is_deflection[:, None] * is_deflection


def _stiffness(integrals: Integrals, k: Array) -> Array:
    in_plane = (integrals.stiffness[..., None] * (k[:, None] * k[None])).sum((2, 3))
    return in_plane + jnp.pad(integrals.shear, (4, 0))[..., None]


def respond(integrals: Integrals, k: Array) -> tuple[Array, Array]:
    """Each wave's pressure per unit deflection, and its amplitudes at that deflection."""
    stiffness, unknowns = small.condense(_on_unknowns(_stiffness(integrals, k), k, 0.0, tied=False))
    return stiffness, jnp.concatenate([unknowns[:2], k, unknowns[2:-1]])


def lowest_vibration(integrals: Integrals, k: Array, stiffening: Array, tied: bool) -> tuple[Array, Array]:
    """1 / omega^2 and the share of kinetic energy in w: of the waves with W tied, or else of each wave."""
    density = integrals.inertia[0, 0]
    K = _on_unknowns(_stiffness(integrals, k), k, stiffening, tied)
    M = _on_unknowns(integrals.inertia[..., None], k, density, tied)

    def lowest(K: Array, M: Array) -> tuple[Array, Array]:
        values, vectors = dominant_modes(K, M, 1)
        return values[0], (1 + tied) * density * vectors[-1, 0] ** 2 / values[0]

    return lowest(K.sum(-1), M.sum(-1)) if tied else jax.vmap(lowest, in_axes=-1)(K, M)
