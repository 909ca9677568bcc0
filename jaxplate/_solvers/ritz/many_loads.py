"""The buckling factors of many uniform edge loads, from one stiffness matrix."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz.storage import dense_storage
from jaxplate._solvers.ritz.system import System

Softenings = Float[Array, "3 part shape shape"]


@stage
def unit_softenings(system: System) -> Softenings:
    """Return the matrices of a unit Nx, Ny and Nxy, on shapes of w whose stiffness is the identity."""
    stiffness, deflection = system.stiffness(), system.kinematics.deflection
    storage, units = (
        dense_storage(system, stiffness),
        [system.geometric(EdgeLoad(*unit)) for unit in -np.eye(3)],
    )

    def of_a_part(part: Array) -> Array:
        matrices = jnp.stack([storage.matrix(system, unit, part, deflection) for unit in units])
        size = matrices.shape[-1]
        lower = jnp.linalg.cholesky(storage.stiffness(system, stiffness, part), symmetrize_input=False)
        inverse = solve_triangular(lower[-size:, -size:], jnp.eye(size), lower=True)
        return inverse @ matrices @ inverse.T

    return lax.map(of_a_part, jnp.arange(storage.parts)).swapaxes(0, 1)


@stage
def inverse_factors(softenings: Softenings, forces: Float[Array, "row 3"]) -> Float[Array, "row"]:
    """Return one over the buckling factor of each row of Nx, Ny and Nxy, or at most zero if it has none."""

    def of_a_row(row: Array) -> Array:
        return lax.map(
            lambda matrix: jnp.linalg.eigvalsh(matrix)[-1], jnp.tensordot(row, softenings, 1)
        ).max()

    return lax.map(of_a_row, forces)
