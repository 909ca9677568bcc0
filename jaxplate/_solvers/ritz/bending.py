"""Bending by Ritz: the linear solution, and the start of a large deflection."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.plain import Real
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz import large
from jaxplate._solvers.ritz.cross_section import CrossSection
from jaxplate._solvers.ritz.energy import Prestress, Vector
from jaxplate._solvers.ritz.fields import SeriesStresses, SeriesSurface
from jaxplate._solvers.ritz.problem import prepare, prestressed, stacks_for
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.ritz.storage import solve
from jaxplate._solvers.ritz.supports import reactions_of
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import Equilibrium, Setup, SolvedLoad

Deformation = Float[Array, "6"]  # the strain and the curvature of the mid-plane
Series = tuple[tuple[SeriesSurface, ...], Array]  # of the surfaces and of the amplitudes

_forces = stage(System.forces)
_reactions = stage(reactions_of)
_in_walls = stage(System.in_walls)
_forces_of_free_strain = stage(System.forces_of_free_strain)


def bend(
    setup: Setup,
    load: Load,
    top_share: Real,
    prestress: EdgeLoad | None,
    by_heat: Deformation | None = None,
    is_linear: bool = False,
) -> Equilibrium:
    """Return the small deflection. `by_heat` is what heat would add to a uniform plate, if that were free.

    If it `is_linear`, a plate that varies has its `prestress` alone, which does not act on its own slopes.
    """
    section, system = prepare(setup, load, prestress)
    felt = prestressed(setup, system, prestress, is_for_bending=not is_linear)
    if is_linear and isinstance(felt, Prestress):
        vector = felt.vector
    else:
        forces = _forces(system, load, top_share, felt)
        forces = forces if by_heat is None else forces + _forces_of_free_strain(system, by_heat)
        vector = _solved(system, forces, felt)
    found = equilibrium_of(setup, section, system, vector, load, top_share)
    if isinstance(prestress, SolvedLoad) and found.regional is not None:
        return found._replace(regional=found.regional._replace(swellings=prestress.swellings))
    return found


def start_large_deflection(
    setup: Setup,
    load: Load,
    top_share: Real,
    prestress: EdgeLoad | None,
    by_heat: Deformation | None,
    is_heat_fixed: bool,
    by_moments: Deformation | None,
) -> tuple[Equilibrium, large.Problem | None]:
    """Return the flat plate, and the problem of its large deflection unless that has too many unknowns.

    `by_moments` comes from moments that act on the stresses alone.
    """
    all_edge_loads = setup.with_restraint(prestress)
    section, system = prepare(setup, load, all_edge_loads, is_large=True)
    zero = np.zeros(system.free.shape)
    # A stretched plate bends in layers that are narrower than the fit, which would invent stresses from them.
    # So only the corners are fitted at which nothing else converges: where a free edge meets a clamp.
    edges = setup.plate.edges
    is_singular = np.array([[{i, j} in ({"C", "F"}, {"R", "F"}) for j in edges[1::2]] for i in edges[::2]])
    flat = _equilibrium(section, system, _series(system, zero), load, top_share, is_singular)
    if not large.is_affordable(system):
        return flat, None
    # All get the form of the whole edge load, so that they can be mixed.
    no_edge_load = (all_edge_loads or EdgeLoad()) * np.float64(0.0)
    heat = none = large.Loads(zero, no_edge_load)
    if by_heat is not None:
        forces = _forces_of_free_strain(system, by_heat) + _forces(
            system, load * 0.0, top_share, setup.restraint
        )
        heat = large.Loads(forces, no_edge_load + (setup.restraint or EdgeLoad()))
    applied = large.Loads(
        _forces(system, load, top_share, prestress), no_edge_load + (prestress or EdgeLoad())
    )
    fixed, scaled = (heat, applied) if is_heat_fixed else (none, jax.tree.map(jnp.add, heat, applied))
    on_straight_edges = prestress if setup.plate.loaded_edges == "straight" else None
    leaning = zero if by_moments is None else _forces_of_free_strain(system, by_moments)
    return flat, large.problem_of(
        system, *as_float64((fixed, scaled)), setup.plate.imperfection, leaning, on_straight_edges
    )


def equilibrium_of(
    setup: Setup, section: CrossSection, system: System, vector: Vector, load: Load, top_share: Real
) -> Equilibrium:
    """Return the deflections and the stresses of the unknowns in `vector`."""
    found = _equilibrium(section, system, _series(system, vector), load, top_share)
    if not setup.regions:
        return found
    stacks = system.varying.stacks if system.varying else stacks_for(setup)
    walls = _in_walls(system, vector) if system.walls else ()
    return found._replace(regional=Regional(stacks, _reactions(system, vector), walls=walls))


@stage
def _series(system: System, vector: Vector) -> Series:
    return system.surfaces(vector), system.amplitudes(vector)


@stage
def _solved(system: System, forces: Vector, prestress: EdgeLoad | Prestress | None) -> Vector:
    vector = solve(system, system.stiffness(prestress), forces[..., None])[..., 0]
    return vector + prestress.vector if isinstance(prestress, Prestress) else vector


def _equilibrium(
    section: CrossSection,
    system: System,
    series: Series,
    load: Load,
    top_share: Real,
    fits_corners: np.ndarray | bool = True,
) -> Equilibrium:
    ((surface, *faces), amplitudes), functions = series, (system.x.functions, system.y.functions)
    given = amplitudes, functions, section.profile, system.sides, load, top_share
    stresses = SeriesStresses(*given, None, np.full((2, 2), fits_corners), system.curvature)
    of_faces = tuple(faces) if system.kinematics.stretches else None
    return Equilibrium(surface, stresses, section.diagnostics, faces=of_faces, layer=section.scales[0])
