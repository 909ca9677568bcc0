"""How much of a laminate's coupling the Navier solution hides."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxplate._core import small
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData, classical_stiffness, plies_of
from jaxplate._solvers.harmonics import wave_vectors

# Navier is exact when the laminate has the symmetry of its supports: a mirror in y for S, a half turn
# about x for H. These are the signs that the symmetry gives to the strains and curvatures.
_SYMMETRY_SIGNS = {"SSSS": np.array([1, 1, -1, 1, 1, -1]), "HHHH": np.array([1, 1, -1, -1, -1, 1])}


@stage
def hidden_coupling(stack: PlyData, plate: Plate, harmonics: Int[Array, "harmonic 2"]) -> Float[Array, ""]:
    """Return the energy of the resultants that break the symmetry, over that of the rest.

    The worst harmonic is taken. To second order, this is the relative error in stiffness that leaving them
    unrelaxed can cause.
    """
    stiffness, signs = classical_stiffness(plies_of(stack)), _SYMMETRY_SIGNS[plate.edges]
    symmetric_part = jnp.where(np.outer(signs, signs) > 0, stiffness, 0.0)

    def energy_ratio(harmonic: Int[Array, "2"]) -> Float[Array, ""]:
        k = wave_vectors(plate, harmonic)[:, 1]
        L = jnp.array([[k[0], 0.0], [0.0, k[1]], [k[1], k[0]]])
        curvature = L @ k
        stretch = (
            -L @ small.inverse(L.T @ symmetric_part[:3, :3] @ L) @ L.T @ symmetric_part[:3, 3:] @ curvature
        )
        strain = jnp.concatenate([stretch, curvature])
        hidden = (stiffness - symmetric_part) @ strain
        return hidden @ small.definite_inverse(symmetric_part) @ hidden / (strain @ symmetric_part @ strain)

    return jax.vmap(energy_ratio)(harmonics).max()
