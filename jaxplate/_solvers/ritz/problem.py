"""From a plate and its loads to its Ritz system.

The section, the terms and the solve over the plate are compiled apart, so that other terms, edges or loads
compile only the part that they change.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxplate._core.checks import is_traced
from jaxplate._core.loads import EdgeLoad, Load, UniformLoad
from jaxplate._core.names import EDGE_KINDS, LEAST_RADIUS_OF_CURVATURE
from jaxplate._core.outlines import is_laid_out
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.curvature import connection
from jaxplate._section.regions import skin_of
from jaxplate._solvers.options import Ritz, as_pair
from jaxplate._solvers.ritz.cross_section import CrossSection, Scales, cross_section, wave_vectors
from jaxplate._solvers.ritz.energy import ENDS, LINEAR, SPRINGS, Prestress, is_symmetric
from jaxplate._solvers.ritz.grading import budgets
from jaxplate._solvers.ritz.groups import uncoupled_groups
from jaxplate._solvers.ritz.memory import check_memory
from jaxplate._solvers.ritz.polynomial_basis import polynomial_system
from jaxplate._solvers.ritz.prestress import prestress_of
from jaxplate._solvers.ritz.side import SideWeights
from jaxplate._solvers.ritz.spline_basis import spline_system, with_walls
from jaxplate._solvers.ritz.stacks import Stacks, stacks_of
from jaxplate._solvers.ritz.supports import support_energy
from jaxplate._solvers.ritz.system import System, load_weights
from jaxplate._solvers.ritz.ties import tie_energy
from jaxplate._solvers.ritz.varying import varying_of
from jaxplate._solvers.ritz.walls import wall_terms
from jaxplate._solvers.setup import Setup, SolvedLoad

# Stresses always need a clamp's layer. Eigenvalues gain less, and with fewer terms it multiplies the work.
_LAYERS_FROM_TERMS = 7

Shared = TypeVar("Shared")


def prepare(
    setup: Setup,
    load: Load | None = None,
    edge_load: EdgeLoad | None = None,
    buckles: bool = False,
    is_large: bool = False,
) -> tuple[CrossSection, System]:
    """Return the section and the system, with terms that suit the loads."""
    is_solved = any(isinstance(each, SolvedLoad) for each in (edge_load, setup.restraint))
    if not (setup.plate._varies or (setup.plate._is_curved and (load is not None or is_solved))):
        return _prepared(setup, load, edge_load, buckles, is_large)
    # Its matrix is costly, and depends on the loads only through the places of local ones.
    parts = () if load is None else load._local_parts()
    places = [(part._region(setup.plate), part._mesh_share) for part in parts]
    if setup.plate._varies:
        return _shared(setup, (setup.solver, places), lambda: _with_varying_section(setup, load))
    return _shared(
        setup, (setup.solver, places), lambda: _prepared(setup, load or UniformLoad(0.0), None, False, False)
    )


def prestressed(
    setup: Setup, system: System, load: EdgeLoad | None, is_for_bending: bool = False
) -> EdgeLoad | Prestress | None:
    """Return what `system` takes as the in-plane forces of `load`."""
    if not isinstance(solved := setup.in_plane(load), SolvedLoad):
        return load
    # The system is known by its identity, which a memo keeps alive.
    key = id(system), solved, is_for_bending and setup.plate._is_shell
    return _shared(setup, key, lambda: prestress_of(system, setup.plate, solved, is_for_bending))


def _shared(setup: Setup, key: object, build: Callable[[], Shared]) -> Shared:
    """Build once for all the analyses of a plate."""
    if setup.sections is None:
        return build()
    return setup.sections.once((setup.regions or setup.stack, setup.plate, setup.model, key), build)


def stacks_for(setup: Setup) -> Stacks:
    """Return the sections of a plate with details."""
    plate = setup.plate
    return _shared(
        setup, "stacks", lambda: stacks_of(setup.regions, setup.model, plate._sides, wave_vectors(plate))
    )


def _prepared(
    setup: Setup, load: Load | None, edge_load: EdgeLoad | None, buckles: bool, is_large: bool
) -> tuple[CrossSection, System]:
    stack, plate, model, solver, *_ = setup
    assert isinstance(solver, Ritz)
    terms, curvature = as_pair(solver.terms), _checked_curvature(setup)
    kinematics = model._kinematics(len(stack.angles))
    is_graded = load is not None and (bool(load._local_parts()) or plate._is_curved)
    has_splines = kinematics.stretches or bool(setup.regions) or is_graded
    allowances = budgets(terms, plate, load, edge_load is not None, kinematics) if has_splines else []
    sizes = tuple(side.size + wall_terms(plate, axis, min(terms)) for axis, side in enumerate(allowances))
    check_memory(len(kinematics.fields), sizes or terms, has_splines or not is_large)
    if setup.regions:
        section = _with_scales_of_all(stacks_for(setup).sections[: len(skin_of(setup.regions))])
    else:  # only a buckling load brings other waves
        waves_of = edge_load if buckles else None
        in_forms = curvature if kinematics.stretches else None
        section = _shared(
            setup, waves_of, lambda: cross_section(stack, model, wave_vectors(plate, waves_of), in_forms)
        )
    # Unless all edges are held, one that is held along its length would take a share of the stretching.
    along = EDGE_KINDS if all(plate._held_axes) else "" if is_large else None
    for axis, is_held in enumerate(plate._held_axes):
        if is_held or is_large:
            kinematics = kinematics.with_edges_in_plane(axis, EDGE_KINDS if is_held else "H", along)
    weights, hinged_slope = (
        _side_weights(plate, edge_load, is_large, plate._varies or (plate._is_curved and is_graded)),
        model._is_first_order and "C" in plate.edges,
    )
    bent = {} if curvature is None else {"curvature": curvature, "depth": section.scales[1]}
    if has_splines:
        is_even = all(map(is_symmetric, load_weights(edge_load))) and not (
            "R" in plate.edges
            or plate.point_masses
            or setup.regions
            or is_large
            or (plate._is_curved and is_graded)
        )
        given = section.forms, kinematics, plate, weights, hinged_slope
        system = replace(spline_system(*given, allowances, section.scales, load, is_even), **bent)
        if plate.stiffeners:
            system = with_walls(system, plate, stack.thicknesses.sum(), min(terms))
            system = replace(system, ties=tie_energy(system, stacks_for(setup)))
        if plate.supports:
            springs = support_energy(system, stacks_for(setup), tuple(plate.supports), _is_laid_out(plate))
            system = replace(system, springs=springs)
        return section, system
    has_layers = kinematics.has_shear and not model._is_first_order
    layers = tuple(
        layer if has_layers and (load is not None or count >= _LAYERS_FROM_TERMS) else None
        for layer, count in zip(section.layers, terms, strict=True)
    )
    system = polynomial_system(
        section.forms, kinematics, plate, weights, hinged_slope, terms, layers, solver._room
    )
    return section, replace(system, **bent)


def _checked_curvature(setup: Setup) -> Real:
    """Return the curvature, which is NaN if it breaks a rule that cannot refuse traced values."""
    plate = setup.plate
    if not (plate._is_curved and is_traced(plate.radius, plate.b, setup.stack.thicknesses)):
        return plate._curvature
    least = jnp.maximum(plate.b / (2 * np.pi), LEAST_RADIUS_OF_CURVATURE * setup.stack.thicknesses.sum())
    return plate._curvature * nan_unless(plate.radius >= least * (1 - 1e-9))


def _is_laid_out(plate: Plate) -> Real:
    return is_laid_out(plate) if is_traced(plate) else np.True_


def _with_scales_of_all(sections: tuple[CrossSection, ...]) -> CrossSection:
    """Return the first section, with scales that span the boundary layers of all."""
    return (
        sections[0]
        if len(sections) == 1
        else sections[0]._replace(scales=_spanning([own.scales for own in sections]))
    )


@stage
def _spanning(scales: list[Scales]) -> Scales:
    layers, thicknesses = jnp.array(scales).T
    # Norms stand in for the least and the greatest, as they are smooth where two stacks are alike.
    thinnest = (layers**-4).mean() ** -0.25
    return thinnest, (thicknesses**4).mean() ** 0.25 + 6 * ((layers**4).mean() ** 0.25 - thinnest)


def _with_varying_section(setup: Setup, load: Load | None) -> tuple[CrossSection, System]:
    plate, (section, system) = setup.plate, _prepared(setup, load, None, False, False)
    turning = None if system.curvature is None else connection(system.kinematics, system.curvature)
    given = stacks_for(setup), plate.holes, system.walls, turning, _is_laid_out(plate)
    varying, diagnostics = varying_of(system.x, system.y, *given)
    system = replace(system, varying=varying, holes=tuple(plate.holes))
    system = replace(system, varying=varying._replace(stiffness=_assembled_stiffness(system)))
    if not (is_traced(forms := [cover.forms for cover in varying.covers]) or plate._is_shell):
        magnitudes = jax.tree.map(lambda *each: sum(np.abs(own).max((0, 1)) for own in each), *forms)
        system = replace(
            system,
            groups=uncoupled_groups(
                magnitudes, system.kinematics, system.x.tables.shape[2], section.scales[1]
            ),
        )
    return section._replace(diagnostics=diagnostics), system


_assembled_stiffness = stage(System.assembled_stiffness)


def _side_weights(
    plate: Plate, edge_load: EdgeLoad | None, is_large: bool, is_shared: bool
) -> tuple[SideWeights, ...]:
    """Return the weights that the energies of this plate and load use, along x and along y.

    A system that `is_shared` among load cases has those of every edge load.
    """
    sides: list[SideWeights] = [dict.fromkeys(along) for along in zip(*load_weights(edge_load), strict=True)]
    for axis, weights in enumerate(sides):
        if is_shared:
            weights[LINEAR] = None
        if plate._varies or (is_large and plate.loaded_edges == "straight"):
            weights[ENDS] = np.float64(1.0), np.float64(1.0)
        if "R" in plate.edges[axis::2]:
            weights[SPRINGS] = plate.rotational_stiffness[axis::2]
    return tuple(sides)
