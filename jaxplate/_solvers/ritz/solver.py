"""Bending, vibration and buckling by Ritz.

The section, the terms and the plane solve are compiled apart, so that other terms, edges or loads compile
only the part that they change.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.names import EDGE_KINDS
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics
from jaxplate._section.forms import Forms, plate_forms
from jaxplate._section.kinematics import Kinematics, X, Y, plate_kinematics
from jaxplate._section.models import FoSDT, Model, SolidModel
from jaxplate._section.plies import PlyData, classical_stiffness, plies_of
from jaxplate._section.solid import SolidProfile, integrate_solid
from jaxplate._section.warping import normalised_by_rotation
from jaxplate._solvers.options import Ritz, as_pair
from jaxplate._solvers.ritz import dense, graded, large
from jaxplate._solvers.ritz.clamps import layer_width_squared
from jaxplate._solvers.ritz.fields import SeriesStresses, SeriesSurface, WarpedProfile
from jaxplate._solvers.ritz.polynomials import rigid_modes
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.ritz.springs import with_springs
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.setup import Equilibrium, Setup, Spectrum

# Stresses always need a clamp's layer. Eigenvalues gain less, and with fewer terms it multiplies the work.
_LAYERS_FROM_TERMS = 7
# Half-waves between two opposite edges, by how many of them are free. With one support and one free edge,
# or two free ones, the plate hardly bends that way.
_HALF_WAVES = {"CF": 0.5, "RF": 0.5, "SF": 0.0, "HF": 0.0, "FF": 0.0}
# Two waves that coincide would give only one warping function.
_LEAST_SKEW = 0.1


class _CrossSection(NamedTuple):
    forms: Forms
    profile: WarpedProfile | SolidProfile
    diagnostics: Diagnostics
    layers: tuple[Array, Array]  # the squared width of a clamp's layer, along x and along y
    scales: tuple[Array, Array]  # the width of any layer, and the thickness
    shift: Array  # about the lowest omega^2


def _half_waves(edges: str) -> np.ndarray:
    ends = ("".join(sorted(edges[axis::2], key="F".__eq__)) for axis in (X, Y))
    counts = np.array([_HALF_WAVES.get(own, 1.0) for own in ends])
    return counts if counts.any() else np.ones(2)


@stage
def _wave_vectors(sides: Sides, half_waves: Array, load: EdgeLoad | None) -> Array:
    """Those of the lowest mode. A long plate buckles in waves about as long as it is wide."""
    lengths = jnp.stack(sides)
    if load is not None:
        push, shear = -jnp.array([load.Nx, load.Ny]), jnp.abs(load.Nxy)
        largest = jnp.maximum(push.max(), 0.0) + shear
        ratios = jnp.sqrt(
            jnp.clip((push - 2 * push[::-1] + shear) / jnp.where(largest > 0, largest, 1.0), 0, 4)
        )
        buckled = jnp.round(jax.lax.stop_gradient(ratios * lengths * (half_waves / lengths)[::-1]))
        half_waves = jnp.maximum(half_waves, buckled * (half_waves > 0))
    k = np.pi * half_waves / lengths
    k = jnp.where(half_waves > 0, k, _LEAST_SKEW * k[::-1])
    return k[:, None] * np.array([[1.0, 1.0], [-1.0, 1.0]])


@stage
def _cross_section(stack: PlyData, model: Model, k: Array) -> _CrossSection:
    plies = plies_of(stack)
    warping, diagnostics = model._warping(plies, k)
    rotating = normalised_by_rotation(plies, warping)
    integrals = model._integrals(plies, rotating)
    if integrals.kinematics.has_shear and not isinstance(model, FoSDT):
        layers = layer_width_squared(integrals, X), layer_width_squared(integrals, Y)
    else:
        layers = (plies.h**2 / 16,) * 2
    width = jnp.sqrt(sum(layers) / 2 + (plies.h / 50) ** 2)
    squared = (k[:, 0] ** 2).sum()
    bending, shear = (
        jnp.diag(classical_stiffness(plies))[3:].min() * squared**2,
        (plies.C[0, 0] @ plies.t) * squared,
    )
    shift = 1 / (1 / bending + 1 / shear) / integrals.density
    profile: WarpedProfile | SolidProfile
    if isinstance(model, SolidModel):
        forms, profile = integrate_solid(plies, model._shapes(plies, k, warping))
    else:
        forms, profile = plate_forms(plies, integrals), WarpedProfile(rotating, model._has_true_shear)
    return _CrossSection(forms, profile, diagnostics, layers, (width, plies.h), shift)


def _prepared(
    setup: Setup,
    load: Load | None = None,
    edge_load: EdgeLoad | None = None,
    buckles: bool = False,
    may_fold: bool = False,
    is_large: bool = False,
) -> tuple[_CrossSection, System]:
    stack, plate, model, solver, *_ = setup
    assert isinstance(solver, Ritz)
    sides, terms = Sides(plate.a, plate.b), as_pair(solver.terms)
    k = _wave_vectors(sides, _half_waves(plate.edges), edge_load if buckles else None)
    section, kinematics = (
        _cross_section(stack, model, k),
        _in_their_plane(model._kinematics(len(stack.angles)), setup, is_large),
    )
    hinged_slope = isinstance(model, FoSDT) and "C" in plate.edges
    arguments = section.forms, kinematics, sides, plate.edges, terms
    if isinstance(model, SolidModel) or (load is not None and load._local_parts()):
        may_fold = may_fold and "R" not in plate.edges
        system = graded.system(
            *arguments, load, edge_load is not None, section.scales, hinged_slope, may_fold
        )
        return section, with_springs(system, plate)
    has_layers = kinematics.has_shear and not isinstance(model, FoSDT)
    x, y = (
        layer if has_layers and (load is not None or count >= _LAYERS_FROM_TERMS) else None
        for layer, count in zip(section.layers, terms, strict=True)
    )
    return section, with_springs(dense.system(*arguments, (x, y), hinged_slope, solver._room), plate)


def _in_their_plane(kinematics: Kinematics, setup: Setup, is_large: bool = False) -> Kinematics:
    """An edge that is held along its length would take a share of the load, once the deflection is large."""
    if setup.plate._is_held:
        return kinematics.with_edges_in_plane(EDGE_KINDS, EDGE_KINDS)
    return kinematics.with_edges_in_plane("H", "") if is_large else kinematics


def rigid_motions(setup: Setup) -> int:
    return rigid_modes(_in_their_plane(plate_kinematics(), setup), setup.plate.edges, (2, 2)).vectors.shape[
        -1
    ]


def _is_graded(system: System) -> bool:
    return isinstance(system.x.functions, Splines) and not system.has_halves


def bend(
    setup: Setup, load: Load, top_share: Real, prestress: EdgeLoad | None, curling: Array | None = None
) -> Equilibrium:
    """`curling` is the strain and the curvature that heat would add to the plate, if it were free."""
    section, system = _prepared(setup, load, prestress, may_fold=not rigid_motions(setup))
    forces = _forces(system, load, top_share, prestress)
    forces = forces if curling is None else forces + _curling_forces(system, curling)
    (surface, *faces), amplitudes = _bent(system, forces, prestress)
    functions = system.x.functions, system.y.functions
    stresses = SeriesStresses(amplitudes, functions, section.profile, system.sides, load, top_share)
    has_faces = isinstance(setup.model, SolidModel)
    return Equilibrium(
        surface,
        stresses,
        section.diagnostics,
        faces=tuple(faces) if has_faces else None,
        layer=section.scales[0],
    )


_forces, _curling_forces = stage(System.forces), stage(System.curling_forces)


def stretching(
    setup: Setup,
    load: Load,
    top_share: Real,
    prestress: EdgeLoad | None,
    curling: Array | None,
    is_heat_fixed: bool,
    by_moments: Array | None,
) -> tuple[Equilibrium, large.Stretching | None]:
    """A flat plate, and the problem of its large deflection. That is None if it has too many unknowns.

    `by_moments` is the strain and the curvature of moments that act on the stresses alone.
    """
    section, system = _prepared(setup, load, setup.with_restraint(prestress), is_large=True)
    functions, nothing = (system.x.functions, system.y.functions), np.zeros(system.free.shape)
    (surface, *faces), amplitudes = _flat(system, nothing)
    # A stretched plate bends in layers that are narrower than the fit, which would invent stresses from them.
    # So only the corners are fitted at which nothing else converges: where a free edge meets a clamp.
    edges = setup.plate.edges
    is_singular = [
        [{first, second} in ({"C", "F"}, {"R", "F"}) for second in edges[1::2]] for first in edges[::2]
    ]
    stresses = SeriesStresses(
        amplitudes,
        functions,
        section.profile,
        system.sides,
        load,
        top_share,
        fits_corners=np.array(is_singular),
    )
    own_faces = tuple(faces) if isinstance(setup.model, SolidModel) else None
    flat = Equilibrium(surface, stresses, section.diagnostics, faces=own_faces, layer=section.scales[0])
    if not large.is_affordable(system, own_faces is None, setup.plate.imperfection is not None):
        return flat, None
    heat, none = large.pushes(nothing, None), large.pushes(nothing, None)  # type: ignore[arg-type]
    if curling is not None:
        forces = _curling_forces(system, curling) + _forces(system, load * 0.0, top_share, setup.restraint)
        heat = large.pushes(forces, setup.restraint)
    pushed = large.pushes(_forces(system, load, top_share, prestress), prestress)
    fixed, scaled = (heat, pushed) if is_heat_fixed else (none, jax.tree.map(jnp.add, heat, pushed))
    leaning = nothing if by_moments is None else _curling_forces(system, by_moments)
    return flat, large.stretching_of(system, fixed, scaled, setup.plate.imperfection, leaning)


@stage
def _flat(system: System, nothing: Array) -> tuple[tuple[SeriesSurface, ...], Array]:
    return system.surfaces(nothing), system.amplitudes(nothing)


@stage
def _bent(
    system: System, forces: Array, prestress: EdgeLoad | None
) -> tuple[tuple[SeriesSurface, ...], Array]:
    solution = (graded if _is_graded(system) else dense).solve(system, forces, prestress)
    return system.surfaces(solution), system.amplitudes(solution)


def vibrate(setup: Setup, prestress: EdgeLoad | None, modes: int, sliding: Real) -> Spectrum:
    edges = setup.plate.edges
    rigid = rigid_motions(setup)
    section, system = _prepared(setup, None, prestress, may_fold=not (rigid or setup.plate.point_masses))
    # Only rigid motions need the edges, so all plates without them share their code.
    key = edges if rigid and not _is_graded(system) else "", rigid
    found = _vibrated(system, prestress, setup.plate.point_masses, sliding, section.shift, *key, modes)
    inverses, shapes, shares = found
    return Spectrum(inverses, shapes, shares, section.diagnostics)


@partial(stage, static=("edges", "rigid", "modes"))
def _vibrated(
    system: System,
    prestress: EdgeLoad | None,
    masses: tuple[PointMass, ...],
    sliding: Real,
    shift: Array,
    edges: str,
    rigid: int,
    modes: int,
) -> tuple[Array, SeriesSurface, Array]:
    if _is_graded(system):
        inverses, vectors = graded.vibrate(system, rigid, shift, prestress, masses, sliding, modes)
    else:
        inverses, vectors = dense.vibrate(system, edges, prestress, masses, sliding, modes)
    heaving = (vectors * system.apply(system.on_values(system.forms.transverse_inertia), vectors)).sum(
        (0, 1, 2)
    )
    heaving += (jnp.tensordot(system.unpinned().momenta(masses), vectors, ((0, 1, 2),) * 2) ** 2).sum(0)
    return inverses, system.mode_shapes(vectors), heaving / inverses


def buckle(setup: Setup, load: EdgeLoad, modes: int) -> Spectrum:
    section, system = _prepared(setup, None, load, buckles=True, may_fold=not rigid_motions(setup))
    inverses, shapes, shares = _buckled(system, load, setup.restraint, modes)
    return Spectrum(inverses, shapes, shares, section.diagnostics)


@partial(stage, static=("modes",))
def _buckled(
    system: System, load: EdgeLoad, restraint: EdgeLoad | None, modes: int
) -> tuple[Array, SeriesSurface, Array]:
    inverses, vectors = (graded if _is_graded(system) else dense).buckle(system, load, restraint, modes)
    return inverses, system.mode_shapes(vectors), jnp.ones(modes)
