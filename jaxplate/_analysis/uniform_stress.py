"""The stresses of a load case that are the same all over the plate."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.arguments import as_float64
from jaxplate._analysis.calculator.resultants import Resultants, as_vector
from jaxplate._analysis.calculator.stresses import HEIGHTS, stresses_in
from jaxplate._analysis.criteria import mean_through_plies
from jaxplate._analysis.expansion import checked_swelling
from jaxplate._analysis.load_case import LoadCase
from jaxplate._core.laminate import Laminate
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import curling, flat_strains
from jaxplate._section.plies import PlyData, plies_of, stack_of
from jaxplate._section.swelling import Swelling, locked_stresses, six_stresses

EVERY_HEIGHT = len(HEIGHTS)


def heights_for(case: LoadCase) -> int:
    """Return how many heights of each ply are needed. Only the stresses of a shear force are not linear."""
    return 2 if case.resultants is None else EVERY_HEIGHT


@partial(stage, static=("heights",))
def mechanical_stress(
    stack: PlyData, edge_load: EdgeLoad | None, resultants: Resultants | None, curls: Real, heights: int
) -> Array:
    """Return the stresses in plate axes, shape (6, heights, plies).

    `curls` is 1 if the edge load finds an unsymmetric laminate free to curl, and 0 if it is held flat.
    """
    plies = plies_of(stack)
    z = plies.z + np.linspace(-1.0, 1.0, heights)[:, None] * plies.t / 2
    stress = jnp.zeros((6, *z.shape))
    if edge_load is not None:
        forces = jnp.array([edge_load.Nx, edge_load.Ny, edge_load.Nxy])
        flat, stretch, curvature = (
            jnp.tensordot(forces, unit, 1)[..., None, None] for unit in (flat_strains(plies), *curling(plies))
        )
        (xx, xy), (_, yy) = jnp.einsum("ijklp,klhp->ijhp", plies.Q, flat + curls * (stretch + z * curvature))
        stress = jnp.stack([xx, yy, *stress[2:5], xy])
    if resultants is not None:
        stress += jnp.stack(stresses_in(stack, as_vector(resultants)).stress)
    return stress


@partial(stage, static=("heights",))
def thermal_stress(stack: PlyData, swelling: Swelling, is_held: Real, curls: Real, heights: int) -> Array:
    """Return the stresses of heat and moisture in the same way."""
    locked = locked_stresses(stack, swelling, is_held, curls)
    return six_stresses(locked, np.linspace(-1.0, 1.0, heights)[:, None])


def uniform_stresses(
    laminate: Laminate, plate: Plate | None, case: LoadCase, curls: bool, may_vary: bool = False
) -> tuple[Array, Array | None]:
    """Return the stresses that grow with a factor on the load case, and any that stay as they are.

    An environment that `may_vary` over the plate is taken at its peak.
    """
    stack, heights, share = as_float64(stack_of(laminate)), heights_for(case), np.float64(curls)
    thermal = None
    if case.environment is not None:
        swelling = checked_swelling(laminate, case.environment, may_vary)
        is_held = np.float64(plate is not None and plate._is_held)
        thermal = thermal_stress(stack, swelling, is_held, share, heights)
        if not case.is_mechanical:
            return thermal, None
    return mechanical_stress(stack, *as_float64((case.edge_load, case.resultants)), share, heights), thermal


def ply_forces(laminate: Laminate, plate: Plate, case: LoadCase) -> tuple[Array, Array | None]:
    """Return the growing and the fixed force in each ply of a flat plate, as tensors (2, 2, plies)."""
    growing, fixed = uniform_stresses(laminate, plate, case, curls=False, may_vary=True)
    thicknesses = laminate.thicknesses
    return _as_forces(growing, thicknesses), None if fixed is None else _as_forces(fixed, thicknesses)


@stage
def _as_forces(stress: Array, thicknesses: Array) -> Array:
    return mean_through_plies(stress)[np.array([[0, 5], [5, 1]]), 0] * thicknesses
