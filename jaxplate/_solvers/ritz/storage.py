"""The one place that chooses how a matrix is stored, and the linear solve on its factor."""

from jax import lax

from jaxplate._core.lanes import one_at_a_time
from jaxplate._solvers.ritz.banded import Banded
from jaxplate._solvers.ritz.dense import Dense
from jaxplate._solvers.ritz.energy import Columns, Energy, Vector
from jaxplate._solvers.ritz.factor import Factor, Storage
from jaxplate._solvers.ritz.system import System

# Each half must have this many shapes of w for each mode that is sought in it, or it may lack some.
_SHAPES_PER_MODE = 2


def storage_for(system: System, *energies: Energy, modes: int = 0) -> Storage:
    """Return the storage for these `energies`. Splines give a band, unless they are folded."""
    fields, along_x, along_y = system.free.shape
    if system.has_splines and not system.has_parity:
        return Banded(system.groups or (tuple(range(fields)),), along_y > along_x)
    return dense_storage(system, *energies, modes=modes)


def dense_storage(system: System, *energies: Energy, modes: int = 0) -> Dense:
    is_symmetric = system.has_parity and all(energy.is_symmetric for energy in energies)
    has_halves = is_symmetric and system.free[0].size >= 2 * _SHAPES_PER_MODE * modes
    is_vector = tuple(field.axis is not None for field in system.kinematics.fields)
    return Dense(is_vector, system.free.shape, 1 + has_halves)


def factorise(system: System, energy: Energy) -> Factor:
    return one_at_a_time(storage_for(system, energy).factorise)(*lax.stop_gradient((system, energy)))


def substitute(factor: Factor, forces: Columns) -> Columns:
    return one_at_a_time(Factor.solve)(factor, forces)


def solve(system: System, energy: Energy, forces: Vector) -> Vector:
    """Return the displacement under `forces`. Derivatives come from the equation, and reuse the factor."""
    factor = factorise(system, energy)
    return lax.custom_linear_solve(
        lambda vectors: system.times(energy, vectors),
        forces[..., None],
        lambda _, right: substitute(factor, right),
        symmetric=True,
    )[..., 0]
