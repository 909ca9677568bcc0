"""The factor on a load case at which a plate buckles: as a whole, or in the short waves of a sandwich."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.arguments import in_plane_load, require_edge_load
from jaxplate._analysis.buckling import buckling_modes, quick_setup, unbounded, with_scaled_restraint
from jaxplate._analysis.efforts import inverse, safe_root
from jaxplate._analysis.eigenproblem import may_compress
from jaxplate._analysis.flat_stress import PlyForces, ply_forces
from jaxplate._analysis.in_plane import Spot, critical_spots
from jaxplate._analysis.load_case import LoadCase
from jaxplate._analysis.loaded_plate import LoadedPlate
from jaxplate._analysis.modes import Buckling
from jaxplate._analysis.restraint import restrained, restraint
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._section.edge_wrinkling import EdgeStiffness, corner_stiffness, edge_effort, edge_stiffness
from jaxplate._section.plies import stack_of
from jaxplate._section.wrinkling import short_wave_effort
from jaxplate._solvers.setup import Setup, SolvedLoad

STABLE = np.float64(np.inf)  # the factor of a load that buckles nothing
# Where a load buckles the plate and a solution is still needed, it is for this share of the buckling load.
NEAR_BUCKLING = 0.9
# Tension beyond this many times the compression is left out. It only shortens the waves, past any terms.
MOST_TENSION = 12.0
# Likewise for the rise of a load across the plate, which narrows the strip that buckles.
MOST_RISE = 6.0
_FINE_ROUNDS = 6  # of the search for short waves, after which its derivatives are those of the true minimum
_ROUGH_ROUNDS = 2  # which leave 0.3 %


class BucklingFactors(NamedTuple):
    """The plate buckles at the least of these factors."""

    modes: Buckling | None  # of the plate as a whole
    long_waves: Array  # their factors, lowest first
    short_waves: Real


def buckling_factors(loaded: LoadedPlate, short_waves_of: Callable[[LoadedPlate], Real]) -> BucklingFactors:
    """Return the factors on the edge load and the moments, or on the environment if no edge load compresses.

    Tension does not count against the environment, which may act before it. Pressure plays a part only in a
    curved or a stiffened plate, where it grows with the edge load.
    `short_waves_of` gives the factor at which a sandwich wrinkles or crimps.
    """
    loaded = loaded.under(loaded.in_plane_case)
    case, heated = loaded.case, loaded.under(loaded.case.environment_alone)
    pushes = np.False_ if case.edge_load is None else as_float64(case.edge_load)._compresses
    modes, long_waves = None, jnp.full(1, STABLE)
    if loaded.is_restrained:
        modes = _heat_modes(heated)
        long_waves = modes.factors
    if loaded.may_compress or (case.edge_load is not None and modes is None):
        modes = edge_load_modes(loaded)
        by_loads = unless_buckled(modes.factors, heat_factor(loaded))
        long_waves = _chosen(
            pushes, by_loads, _first_of_both(long_waves, by_loads) if loaded.has_solved_forces else long_waves
        )
    short_waves = short_waves_of(loaded)
    if case.has_fixed_environment:
        by_heat = short_waves_of(heated)
        short_waves = _chosen(pushes, short_waves, _first_of_both(by_heat, short_waves))
    return BucklingFactors(modes, long_waves, short_waves)


@stage
def _chosen(condition: Array, if_true: Array, if_false: Array) -> Array:
    return jnp.where(condition, if_true, if_false)


@stage
def _first_of_both(by_heat: Array, by_loads: Array) -> Array:
    return jnp.where(by_heat < 1, by_heat, jnp.minimum(by_heat, by_loads))


def unless_buckled(factor: Real, by_heat: Real) -> Real:
    """Return `factor`, or next to nothing if the factor `by_heat` shows that no load can be put on."""
    return factor if by_heat is STABLE else _unless_buckled(factor, by_heat)


@stage
def _unless_buckled(factor: Array, by_heat: Array) -> Array:
    return jnp.where(by_heat < 1, NO_LOAD * jnp.minimum(by_heat, 1.0), factor)


@stage
def _bearable_share(by_heat: Array) -> Array:
    """Return 1, unless heat alone buckles the plate. Solutions then take this share, and are overruled."""
    return lax.stop_gradient(jnp.where(by_heat > 1, 1.0, NEAR_BUCKLING * by_heat))


def heat_factor(loaded: LoadedPlate) -> Real:
    """Return the factor on the environment alone at which the plate as a whole buckles."""
    if not loaded.is_restrained or loaded.plate is None:
        return STABLE
    if not may_compress(restraint(loaded.laminate, loaded.plate, loaded.case.environment)):
        return STABLE
    return _heat_modes(_quick(loaded.under(loaded.case.environment_alone))).factors[0]


def plate_factor(loaded: LoadedPlate) -> Real:
    """Return the factor on the load case at which the plate as a whole buckles, under bearable heat."""
    case = loaded.solvable_case
    if not case.is_mechanical:
        return heat_factor(loaded)
    if not loaded.under(case).may_compress:
        return STABLE
    return edge_load_modes(_quick(loaded.under(case))).factors[0]


def with_bearable_heat(loaded: LoadedPlate) -> LoadCase:
    """Return the load case, with less of its environment if that alone buckles the plate."""
    by_heat = heat_factor(loaded)
    return loaded.case if by_heat is STABLE else loaded.case.with_shares(None, _bearable_share(by_heat))


def _quick(loaded: LoadedPlate) -> LoadedPlate:
    if not loaded.is_navier:
        return loaded
    setup = quick_setup(loaded.setup)
    return replace(loaded, model=setup.model, solver=setup.solver, modes=1)


def _heat_modes(heated: LoadedPlate) -> Buckling:
    def solve() -> Buckling:
        setup = restrained(heated.setup, heated.laminate, heated.case.environment)
        assert setup.restraint is not None
        return _modes(heated, with_scaled_restraint(setup), setup.restraint)

    return heated.once(("buckling", None, heated.case.environment, heated.modes), solve)


def edge_load_modes(loaded: LoadedPlate) -> Buckling:
    """Return the modes under the edge load, and under the pressure on a shell."""
    case, environment = loaded.in_plane_case, loaded.case.environment if loaded.is_restrained else None

    def solve() -> Buckling:
        setup = loaded.setup
        if case.edge_load is not None:
            require_edge_load("edge_load", case.edge_load, setup)
        if environment is not None:
            setup = restrained(setup, loaded.laminate, with_bearable_heat(loaded).environment)
        load = in_plane_load(loaded.laminate, setup, case.edge_load, case.pressure, case.face)
        assert load is not None
        return _modes(loaded, setup, load)

    return loaded.once(
        ("buckling", case.edge_load, case.pressure, case.face, environment, loaded.modes), solve
    )


def _modes(loaded: LoadedPlate, setup: Setup, load: EdgeLoad) -> Buckling:
    """Solve for `load`. One that only pulls is solved as a compression, to keep derivatives finite."""
    load = as_float64(load)
    if isinstance(load, SolvedLoad):
        return unbounded(buckling_modes(loaded.laminate, setup, load, loaded.modes))
    felt = load if loaded.is_navier or loaded.is_curved else with_less_tension(load, np.float64(MOST_TENSION))
    if not is_traced(load) and load._compresses:
        return unbounded(buckling_modes(loaded.laminate, setup, felt, loaded.modes))
    pushes = load._compresses
    stand_in = load * 0.0 + EdgeLoad(-1.0, -1.0)
    felt = jax.tree.map(partial(jnp.where, pushes), felt, stand_in)
    # A curved plate that gets here has no Ny, and must be seen to have none.
    felt = replace(felt, Ny=load.Ny, Ny_end=load.Ny_end) if loaded.is_curved else felt
    return unbounded(buckling_modes(loaded.laminate, setup, felt, loaded.modes), ~jnp.asarray(pushes))


@stage
def with_less_tension(load: EdgeLoad, most: Array) -> EdgeLoad:
    """Return a load whose principal tension is at `most` that multiple of its compression, where that peaks.

    It pulls no more than `load` anywhere, so its buckling factor is no higher.
    """
    worst = load._most_compressive
    mean, radius = (worst.Nx + worst.Ny) / 2, safe_root((worst.Nx - worst.Ny) ** 2 / 4 + worst.Nxy**2)
    tension, compression = mean + radius, radius - mean
    has_too_much = (compression > 0) & (tension > most * compression)
    excess = jnp.where(has_too_much, tension - most * compression, 0.0)
    share = excess / jnp.where(has_too_much, 2 * radius, 1.0)

    def reduced(name: str) -> Array:
        least, force = worst._value(name), load._value(name)
        if load._varies:
            force = jnp.where(compression > 0, jnp.minimum(force, least + MOST_RISE * compression), force)
        return force - share * (least + compression)

    return EdgeLoad(
        **{name: reduced(name) for name in load._given if name != "Nxy"}, Nxy=load.Nxy * (1 - share)
    )


def has_short_waves(laminate: Laminate) -> bool:
    is_soft = soft_plies(laminate)
    return any(is_soft) and not all(is_soft)


def short_wave_factor(loaded: LoadedPlate, knockdown: Real, rounds: int | None = None) -> Real:
    """Return the factor on the load case at which a sandwich wrinkles or crimps, inside or at a free edge.

    Each layer carries its force in the flat plate, with that of heat and cure. `knockdown` is the share of
    a perfect panel's wrinkling forces that this one takes. The search zooms in `rounds` times.
    """
    laminate, plate, case = loaded.laminate, loaded.plate, loaded.case
    if plate is None or not any(map(has_short_waves, loaded.laminates)):
        return STABLE
    uniform, knockdown = loaded.in_plane_case if loaded.varies else case.uniform_part, as_float64(knockdown)
    rounds = rounds or (_ROUGH_ROUNDS if loaded.is_rough else _FINE_ROUNDS)

    def solve() -> Real:
        heated = uniform.environment_alone
        by_heat = short_wave_factor(loaded.under(heated), knockdown) if case.has_fixed_environment else STABLE
        if case.is_mechanical and not uniform.is_mechanical:  # a pressure alone grows
            return unless_buckled(STABLE, by_heat)
        efforts, of_fixed = [], _bearable_share(by_heat) / knockdown
        for spot in (
            critical_spots(loaded.under(uniform)) if loaded.varies else _corners(laminate, plate, uniform)
        ):
            forces = spot.growing / knockdown, None if spot.fixed is None else spot.fixed * of_fixed
            sides, is_held = (
                as_float64(plate._sides),
                np.array(["F" not in plate.edges[axis::2] for axis in range(2)], float),
            )
            efforts.append(short_wave_effort(spot.stack, spot.is_soft, *forces, sides, is_held, rounds))
            efforts += [edge_effort(edge, *forces) for edge in _free_edges(loaded, plate, spot)]
        return unless_buckled(_least_factor(efforts), by_heat)

    # The forces in a plate that varies depend on the terms.
    return (loaded.once if loaded.varies else loaded.memo.once)(
        ("short waves", uniform, case.is_mechanical and not uniform.is_mechanical, knockdown, rounds), solve
    )


def _corners(laminate: Laminate, plate: Plate, case: LoadCase) -> list[Spot]:
    """Return the corners of a uniform plate that differ in their forces, with their free edges."""
    stack, is_soft, spots = as_float64(stack_of(laminate)), soft_plies(laminate), []
    growing, fixed = ply_forces(laminate, plate, case)
    for place, forces in _at_each_place(growing, fixed).items():
        # Forces that are the same at both ends of a side have one place for both.
        along_x, along_y = (
            [
                end
                for end in range(2)
                if plate.edges[axis + 2 * end] == "F" and end % growing.shape[axis] == at
            ]
            for axis, at in enumerate(place)
        )
        spots.append(Spot(stack, is_soft, *forces, (along_x, along_y)))
    return spots


@stage
def _at_each_place(
    growing: PlyForces, fixed: PlyForces | None
) -> dict[tuple[int, ...], tuple[Array, Array | None]]:
    return {at: (growing[at], None if fixed is None else fixed[0, 0]) for at in np.ndindex(growing.shape[:2])}


@stage
def _least_factor(efforts: list[Array]) -> Array:
    return inverse(jnp.stack(efforts).max())


def _free_edges(loaded: LoadedPlate, plate: Plate, spot: Spot) -> list[EdgeStiffness]:
    """Return the sandwich's stiffness at the free edges of `spot`, and at their corners."""
    stack, is_soft, (along_x, along_y) = spot.stack, spot.is_soft, spot.free_ends
    sides, edges = as_float64(plate._sides), plate.edges
    if spot.rim_radius is not None:
        return [edge_stiffness(stack, is_soft, 0, jnp.minimum(*sides), 1 / spot.rim_radius)]
    key = stack if loaded.varies else None

    def at_an_edge(normal: int) -> EdgeStiffness:
        ends = edges[1 - normal :: 2]
        half_waves = 0.0 if "F" in ends else 1 + ends.count("C") / 2
        return edge_stiffness(stack, is_soft, normal, sides[normal], np.pi * half_waves / sides[1 - normal])

    def at_a_corner(sign: int) -> EdgeStiffness:
        return corner_stiffness(stack, is_soft, jnp.stack([sides.a, sign * sides.b]))

    # Half a turn leaves a laminate as it is, so opposite edges and corners are alike.
    normals = [normal for normal, ends in enumerate((along_x, along_y)) if ends]
    signs = sorted({(-1) ** (i + j) for i in along_x for j in along_y})
    return [
        *(loaded.memo.once(("free edge", normal, key), partial(at_an_edge, normal)) for normal in normals),
        *(loaded.memo.once(("free corner", sign, key), partial(at_a_corner, sign)) for sign in signs),
    ]
