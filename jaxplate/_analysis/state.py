"""The state of a plate under a load case: its deflection, and the stress in every layer from every cause."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.arguments import require_support
from jaxplate._analysis.bending import Bending, solve_bending, solved_again
from jaxplate._analysis.efforts import inverse
from jaxplate._analysis.flat_stress import extremes_of, flat_stresses
from jaxplate._analysis.grid import Grid, StressState
from jaxplate._analysis.in_plane import flat_solution, solved_flat_state
from jaxplate._analysis.loaded_plate import CLAMPED, LoadedPlate
from jaxplate._analysis.nominal import nominal_stresses
from jaxplate._analysis.regional_samples import state_of
from jaxplate._analysis.sampling import DEFAULT_POINTS
from jaxplate._analysis.stability import (
    NEAR_BUCKLING,
    STABLE,
    heat_factor,
    plate_factor,
    with_bearable_heat,
)
from jaxplate._core.laminate import soft_plies
from jaxplate._core.names import FLAT, SURFACES
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Status
from jaxplate._errors import unknown_name
from jaxplate._section.plies import stack_of

# A search sees a flat plate deflect from this share of its buckling load on, as its terms are few.
_ROUGH_BUCKLING = 0.97
_ROUGH_STEEPNESS = 1e3  # thicknesses of deflection for each further buckling load


class LargestDeflection(NamedTuple):
    value: Array  # infinite if the plate has buckled
    status: Real
    bent: Bending | None  # None if the plate stays flat


def in_plane_solution(loaded: LoadedPlate) -> Bending | None:
    """Return the solution behind `flat_state`, which only a plate that varies has."""
    return flat_solution(loaded) if loaded.varies else None


def flat_state(loaded: LoadedPlate, is_nominal: bool = False, points: int = DEFAULT_POINTS) -> StressState:
    """Return the stresses of a plate that stays flat. Unless it is clamped, it is free to curl."""
    if loaded.varies:
        return solved_flat_state(loaded, points, is_nominal)
    plate, (xi, eta) = loaded.plate, extremes_of(loaded.case)
    curls = plate is None or plate.edges != CLAMPED
    (a, b), shape = (0.0, 0.0) if plate is None else plate._sides, (len(xi), len(eta))
    # A single line is at zero, whatever the plate's size.
    x, y = (line * side if line.any() else line for line, side in ((xi, a), (eta, b)))
    grid = Grid(x, y, np.ones(shape, bool), np.zeros(shape), np.ones(shape, bool), (xi, eta))
    growing, fixed = flat_stresses(loaded.laminate, plate, loaded.case, curls)
    if is_nominal and loaded.case.is_mechanical:
        growing = nominal_stresses(
            as_float64(stack_of(loaded.laminate)), growing, soft_plies(loaded.laminate)
        )
    return StressState(growing, fixed, grid)


def bent_state(bent: Bending, points: int, is_nominal: bool = False) -> StressState:
    """Return the stresses of a bent plate on a grid of `points` a side, with those of all its other loads.

    Under large deflection the stresses of heat cannot be told from the rest, and all count as growing.
    """
    is_split = bent._case.has_fixed_environment and not bent._case.large_deflection
    return state_of(bent, solved_again(bent, 0.0) if is_split else None, points, is_nominal)


def bending_of(loaded: LoadedPlate) -> tuple[Bending, Real]:
    """Return the bent plate, and the share of the loads that it carries: less than all only in a search."""

    def solve() -> tuple[Bending, Real]:
        solvable, share = loaded.under(loaded.solvable_case), None
        case = solvable.case
        if not case.large_deflection:
            if case.is_mechanical:
                case = with_bearable_heat(solvable)
            if loaded.is_rough and (critical := plate_factor(solvable)) is not STABLE:
                share = jnp.minimum(1, NEAR_BUCKLING * lax.stop_gradient(critical))
                case = case.scaled(share)
        bent = solve_bending(loaded.laminate, loaded.setup, case)
        return bent, 1.0 if share is None else share

    return loaded.once(("bending", loaded.case), solve)


def peak_of(loaded: LoadedPlate, bent: Bending, at: str = "mid-plane") -> Array:
    return loaded.once(("peak", bent._case, at), lambda: bent.max_deflection(at))


def largest_deflection(loaded: LoadedPlate, at: str = "mid-plane") -> LargestDeflection:
    """Return the largest magnitude of the deflection of the surface `at`."""
    if at not in SURFACES:
        raise unknown_name("surface", at, SURFACES)
    return loaded.once(("deflection", loaded.case, at), lambda: _largest_deflection(loaded, at))


def _largest_deflection(loaded: LoadedPlate, at: str) -> LargestDeflection:
    case, thickness = loaded.case, loaded.laminate.thickness
    require_support(loaded.setup.plate, "a transverse load")
    by_heat = STABLE if case.large_deflection else heat_factor(loaded)
    status: Real
    if loaded.is_flat:
        bent, status, factor = None, np.int32(Status.OK), jnp.minimum(plate_factor(loaded), by_heat)
        peak = jnp.where(factor > 1, 0.0, jnp.inf)
        if loaded.is_rough:
            peak = _ROUGH_STEEPNESS * thickness * jnp.maximum(inverse(factor) - _ROUGH_BUCKLING, 0.0)
    else:
        bent, share = bending_of(loaded)
        peak, status = _infinite_if_buckled(peak_of(loaded, bent, at), bent._status, as_float64(share))
        if by_heat is not STABLE and case.is_mechanical:
            beyond = peak / (NEAR_BUCKLING * lax.stop_gradient(by_heat)) ** 3 if loaded.is_rough else jnp.inf
            peak = jnp.where(by_heat > 1, peak, beyond)
    may_vanish = case.pressure is None or (loaded.is_curved and case.edge_load is not None)  # Ny may bear it
    return LargestDeflection(peak + FLAT * thickness if may_vanish else peak, status, bent)


@stage
def _infinite_if_buckled(peak: Array, status: Array, share: Array) -> tuple[Array, Array]:
    """A search sees a plate that carries only a `share` of its load as worse by how small that is."""
    is_buckled = status == Status.UNSTABLE
    return jnp.where(is_buckled, jnp.inf, peak / share**3), jnp.where(is_buckled, int(Status.OK), status)
