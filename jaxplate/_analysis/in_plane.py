"""The stresses of edge load and heat in a plate that varies, and where they are nearest to wrinkling it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._analysis.allowed import Allowed, Criteria, allowed_on
from jaxplate._analysis.bending import Bending, solve_bending
from jaxplate._analysis.criteria import mean_through_plies
from jaxplate._analysis.failure import efforts_and_modes
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.regional_samples import state_of
from jaxplate._analysis.sampling import DEFAULT_POINTS
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData

PlyForces = Float[Array, "2 2 ply"]


class Spot(NamedTuple):
    """A place at which short waves are sought, with its forces taken as uniform."""

    stack: PlyData
    is_soft: tuple[bool, ...]
    growing: PlyForces
    fixed: PlyForces | None
    free_ends: Sequence[list[int]]  # of x and of y, whose free edges have these forces
    # On the rim of a hole, its radius. The stack and the forces are then in axes with x along the normal.
    rim_radius: Real = None


def flat_solution(loaded: LoadedPlate) -> Bending:
    """Return the linear solution under the loads in the plane, which holds beyond buckling too."""
    case = replace(loaded.in_plane_case, is_linear=True)
    return loaded.once(("in plane", case), lambda: solve_bending(loaded.laminate, loaded.setup, case))


def solved_flat_state(loaded: LoadedPlate, points: int, is_nominal: bool = False) -> StressState:
    def sample() -> StressState:
        heated = loaded.under(loaded.case.environment_alone)
        of_heat = flat_solution(heated) if loaded.case.has_fixed_environment else None
        return state_of(flat_solution(loaded), of_heat, points, is_nominal)

    return loaded.once(("in plane", loaded.in_plane_case, points, is_nominal), sample)


def critical_spots(loaded: LoadedPlate) -> list[Spot]:
    """Return, for each sandwich, the most compressed places inside it, on its free edges and on its holes."""
    setup, spots = loaded.setup, []
    plate, states = setup.plate, solved_flat_state(loaded, DEFAULT_POINTS).regions
    criteria = Criteria(("wrinkling",), is_complete=False)
    allowed = loaded.memo.once("wrinkling alone", lambda: allowed_on(loaded.laminate, plate, criteria, False))
    ends = [[end for end in range(2) if plate.edges[axis + 2 * end] == "F"] for axis in range(2)]
    free_ends = tuple((axis, end) for axis in range(2) for end in ends[axis])
    for region, state, of_region in zip(setup.regions, states, allowed.regions, strict=True):
        if any(region.is_soft) and not all(region.is_soft):
            inside, on_edges, on_rims = _worst_places(state, of_region, free_ends, bool(plate.holes))
            radius = jnp.array([hole._radii for hole in plate.holes]).max() if on_rims else None
            for places, edges, rim in (
                (inside, [[], []], None),
                (on_edges, ends, None),
                (on_rims, [[], []], radius),
            ):
                spots += [
                    Spot(stack, region.is_soft, growing, fixed, edges, rim)
                    for stack, growing, fixed in places
                ]
    return spots


_Place = tuple[PlyData, PlyForces, PlyForces | None]


@partial(stage, static=("free_ends", "has_holes"))
def _worst_places(
    state: StressState, allowed: Allowed, free_ends: tuple[tuple[int, int], ...], has_holes: bool
) -> tuple[list[_Place], list[_Place], list[_Place]]:
    stack, grid = state.stack, state.grid
    assert stack is not None

    def as_forces(stress: Array) -> Float[Array, "point 2 2 ply"]:
        tensors = mean_through_plies(stress)[np.array([[0, 5], [5, 1]]), :, 0, 0]
        return jnp.moveaxis(tensors, 2, 0) * stack.thicknesses[..., None, None, :]

    forces = jax.tree.map(as_forces, (state.growing, state.fixed))
    (xx, xy), (_, yy) = jnp.moveaxis(lax.stop_gradient(forces[0]).sum(-1), 0, -1)
    crimping = wrinkling = jnp.hypot((xx - yy) / 2, xy) - (xx + yy) / 2
    if allowed.wrinkling is not None:
        to_the_edges = state._replace(grid=grid._replace(is_inside=jnp.ones_like(grid.is_inside)))
        wrinkling = efforts_and_modes(*lax.stop_gradient((stack, to_the_edges, allowed)))[0].max((0, 2, 3, 4))

    def worst(scores: Array, is_candidate: Real = True, is_turned: bool = False) -> _Place:
        is_candidate = is_candidate & grid.counts[:, 0]
        at = jnp.argmax(jnp.where(is_candidate, scores, -jnp.inf))
        angles, thicknesses = (own[at] if own.ndim > 1 else own for own in stack[1:])
        angle = jnp.nan_to_num(grid.rim_angles[at, 0]) * is_turned
        cos, sin = jnp.cos(jnp.radians(angle)), jnp.sin(jnp.radians(angle))
        axes = jnp.array([[cos, sin], [-sin, cos]]) * is_candidate.any()
        growing, fixed = jax.tree.map(lambda own: jnp.einsum("ik,klp,jl->ijp", axes, own[at], axes), forces)
        return PlyData(stack.constants, angles - angle, thicknesses), growing, fixed

    lines = grid.load_lines[0], grid.load_lines[1][:, 0]
    on_edges = [
        worst(wrinkling, jnp.stack([jnp.abs(lines[axis] - end) < 1e-9 for end in ends]).any(0))
        for axis in range(2)
        if (ends := [end for own, end in free_ends if own == axis])
    ]
    on_rims = [worst(wrinkling, ~jnp.isnan(grid.rim_angles[:, 0]), True)] if has_holes else []
    return [worst(wrinkling), worst(crimping)], on_edges, on_rims
