"""The stresses of a bent plate in each of its regions. A plate without details is one region."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.flat_stress import EVERY_HEIGHT, mechanical_stress
from jaxplate._analysis.grid import HEIGHTS, Grid, StressState
from jaxplate._analysis.inserts import core_shear_per_force, edge_factor
from jaxplate._analysis.nominal import has_two_faces, nominal_stresses
from jaxplate._analysis.regional_places import MEAN_POINTS, Layers, Places, mean_rule, places_in
from jaxplate._analysis.regional_stress import Samples, Stresses, through_the_stack
from jaxplate._analysis.sampling import edge_margins, line_counts, sample_stresses, thickest_face
from jaxplate._analysis.wall_samples import wall_samples
from jaxplate._core.laminate import soft_plies
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._section.swelling import six_stresses
from jaxplate._solvers.ritz.marks import marks_of
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.setup import StressField

_POINTS_AT_ONCE = 256  # where each has its own stack, and so its own tables through the thickness


def samples_of(bent: Bending, points: int, is_nominal: bool = False) -> list[Samples]:
    """Return the stresses of the bending, with those of the edge load and the resultants."""
    locked = None if bent._locked is None else _at_heights(bent._locked)
    found: list[tuple[Samples, Array | None]]
    if (regional := bent._regional) is None:
        stress, grid = sample_stresses(bent, points, is_nominal)
        found, softs = [(Samples(stress, locked, grid, None), None)], [soft_plies(bent.laminate)]
    else:
        plate, softs, found = bent.plate, [region.is_soft for region in regional.stacks.regions], []
        marks, counts = (marks_of(plate, 0), marks_of(plate, 1)), line_counts(bent, points)
        stacks = plate._laminates(bent.laminate)[: 1 + len(plate.zones)]
        for index, stack in enumerate(stacks):
            layers = Layers(
                bent._layer, edge_margins(stack, plate).at_others, list(map(thickest_face, stacks))
            )
            places = places_in(plate, marks, bent._load, as_float64(layers), index, counts)
            own, at_inserts = _in_a_region(
                bent._stresses,
                regional,
                places,
                plate._with(zones=(), stiffeners=(), steering=None, taper=None),
                index,
                is_nominal,
            )
            found.append((own if locked is None else own._replace(locked=locked), at_inserts))
        for index, walls in enumerate(zip(plate.stiffeners, regional.walls, strict=True), start=len(stacks)):
            found.append((wall_samples(regional, *walls, index), None))
    whole = []
    for (own, at_inserts), is_soft in zip(found, softs, strict=True):
        stress = _sum(own.stress, _flat_part(bent, own.grid))
        if is_nominal and has_two_faces(is_soft):
            stress = _nominal(bent._setup.stack if own.stack is None else own.stack, stress, is_soft)
        whole.append(
            own._replace(stress=stress if at_inserts is None else _with_inserts(stress, own.grid, at_inserts))
        )
    return whole


def state_of(bent: Bending, of_heat: Bending | None, points: int, is_nominal: bool) -> StressState:
    """Return the state of `bent`. Any part `of_heat` stays as it is while the rest grows."""
    states, found = [], samples_of(bent, points, is_nominal)
    heated = (
        [None] * len(found)
        if of_heat is None
        else [own.stress for own in samples_of(of_heat, points, is_nominal)]
    )
    for own, by_heat in zip(found, heated, strict=True):
        growing, fixed = _split(own.stress, by_heat, own.locked)
        on_both_faces = np.float64(bent._case.face == "both")
        states.append(
            StressState(growing, fixed, own.grid, bent._solidity, on_both_faces, bent.converged, own.stack)
        )
    return states[0]._replace(zones=tuple(states[1:]))


@stage
def _split(stress: Array, of_heat: Array | None, locked: Array | None) -> tuple[Array, Array | None]:
    """Return the growing and the fixed stresses."""
    thermal = 0.0 if locked is None else locked
    return (stress + thermal, None) if of_heat is None else (stress - of_heat, of_heat + thermal)


def _flat_part(bent: Bending, grid: Grid) -> Array | None:
    """Return the stresses of the edge load and the resultants that the bending does not hold."""
    case, curls = bent._case, np.float64(not bent._has_curled)
    if bent.plate._varies or (case.edge_load is None and case.resultants is None):
        return None
    return mechanical_stress(
        bent._setup.stack, case.edge_load, case.resultants, grid.load_lines, curls, EVERY_HEIGHT
    )


_added = stage(lambda first, second: first + second)


def _sum(stress: Array, more: Array | None) -> Array:
    return stress if more is None else _added(stress, more)


@stage
def _at_heights(locked: Array) -> Stresses:
    return six_stresses(locked, HEIGHTS[:, None])[:, None, None]


@partial(stage, static=("is_soft",))
def _nominal(stack: PlyData, stress: Stresses, is_soft: tuple[bool, ...]) -> Stresses:
    if stack.angles.ndim == 1:
        return nominal_stresses(stack, stress, is_soft)
    at_each = jax.vmap(partial(nominal_stresses, is_soft=is_soft), (PlyData(None, 0, 0), 1), 1)  # type: ignore[arg-type]
    return at_each(stack, stress[:, :, None])[:, :, 0]


@stage
def _with_inserts(stress: Stresses, grid: Grid, core_shear: Float[Array, "point ply"]) -> Stresses:
    """At the point that stands for an insert, the only stress is the peak shear of the core, as xz."""
    on_xz = np.eye(6)[4].reshape(6, 1, 1, 1, 1)
    return jnp.where(grid.is_insert[..., None, None], on_xz * core_shear[:, None, None], stress)


@partial(stage, static=("index", "is_nominal"))
def _in_a_region(
    field: StressField,
    regional: Regional,
    places: Places,
    plate: Plate,
    index: int,
    is_nominal: bool,
) -> tuple[Samples, Float[Array, "point ply"] | None]:
    """Return the samples, and the shear of the core at the points that stand for inserts."""
    region, sides, grid = (
        (regional.damped or regional.stacks).regions[index],
        regional.stacks.sides,
        places.grid,
    )

    def at(place: tuple[Array, Array]) -> tuple[Array, Array | None, Array, Array, Array]:
        return through_the_stack(field, regional, index, place[0] / sides.a, place[1] / sides.b, is_nominal)

    read, count = (places.x, places.y), len(grid.x)
    stress, *others = lax.map(at, read, batch_size=_POINTS_AT_ONCE) if region.fields else jax.vmap(at)(read)
    locked, angles, thicknesses, mid_planes = jax.tree.map(lambda leaf: leaf[:count], others)
    means = jnp.tensordot(stress[count:].reshape(-1, MEAN_POINTS, *stress.shape[1:]), mean_rule()[1], (1, 0))
    stress = jnp.concatenate([stress[: count - len(means)], means])
    stack = PlyData(region.stack.constants, angles, thicknesses) if region.fields else region.stack
    at_inserts, supports = None, plate.supports
    if supports:
        per_force = jnp.stack(
            [
                core_shear_per_force(
                    plies_of(region.stack_at(own.x / sides.a, own.y / sides.b)),
                    region.is_soft,
                    own.diameter / 2,
                )
                * edge_factor(own, plate)
                for own in supports
            ]
        )
        before = count - len(means) - len(supports)
        per_force, at_inserts = (
            jnp.pad(own, [(before, len(means)), (0, 0)])
            for own in (per_force, regional.reactions[:, None] * per_force)
        )
        grid = grid._replace(shear_per_force=per_force)
    stress, locked = jax.tree.map(lambda own: jnp.moveaxis(own, 0, 1)[:, :, None], (stress, locked))
    return Samples(stress, locked, grid._replace(mid_planes=mid_planes[:, None]), stack), at_inserts
