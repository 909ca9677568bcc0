"""The buckling factors of many uniform edge loads, from one stiffness matrix."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz.memory import check_memory
from jaxplate._solvers.ritz.storage import storage_for
from jaxplate._solvers.ritz.system import System

Softenings = Float[Array, "3 half shape shape"]


@stage
def unit_softenings(system: System) -> Softenings:
    """Return the matrices of a unit Nx, Ny and Nxy, on shapes of w whose stiffness is the identity."""
    stiffness = system.stiffness()
    check_memory(len(system.free), system.free.shape[1:], is_banded=False)
    storage = storage_for(system, stiffness, is_full=True)
    units = [system.geometric(EdgeLoad(*unit)) for unit in -np.eye(3)]

    def of_a_half(half: Array) -> Array:
        matrices = jnp.stack([storage.matrix(system, unit, half) for unit in units])
        size = matrices.shape[-1]
        inverse = storage.factorise(system, stiffness, half).condensed(size).forward(jnp.eye(size))
        return inverse @ matrices @ inverse.T

    return lax.map(of_a_half, jnp.arange(storage.halves)).swapaxes(0, 1)


@stage
def inverse_factors(softenings: Softenings, forces: Float[Array, "row 3"]) -> Float[Array, "row"]:
    """Return one over the buckling factor of each row of Nx, Ny and Nxy, or at most zero if it has none."""

    def of_a_row(row: Array) -> Array:
        return lax.map(
            lambda matrix: jnp.linalg.eigvalsh(matrix)[-1], jnp.tensordot(row, softenings, 1)
        ).max()

    return lax.map(of_a_row, forces)
