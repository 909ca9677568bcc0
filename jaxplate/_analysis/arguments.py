"""From a user's arguments to a solver's problem, refusing what would give another problem's answer."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis import points
from jaxplate._core.capabilities import Feature, require
from jaxplate._core.checks import is_traced, require_single, require_x64
from jaxplate._core.inertia import as_pressures, footprint
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.layout import Ellipse, curvature_fault
from jaxplate._core.loads import EdgeLoad, Load
from jaxplate._core.material import Material
from jaxplate._core.names import NAVIER_EDGES, TOP_SHARES, USUAL_LAYERS, USUAL_PLIES, USUAL_SIDES
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._errors import InputError, unknown_name, warn_the_caller
from jaxplate._formats.materials import MATERIALS
from jaxplate._formats.materials import material as built_in
from jaxplate._section.models import Exact, ModelLike, Solid, as_model
from jaxplate._section.plies import PlyData, is_physical, stack_of
from jaxplate._section.regions import regions_of
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.setup import Setup


def require_laminate(laminate: Laminate) -> None:
    require_x64()
    require_type("laminate", laminate, Laminate)
    if np.ndim(laminate.angles) != 1:
        raise InputError("laminate holds a batch. Map over it with jaxplate.sweep or jax.vmap.")


def make_setup(laminate: Laminate, plate: Plate, model: ModelLike, solver: Navier | Ritz | None) -> Setup:
    """Return the solver's problem, with defaults filled in. Refuse a model and solver that do not fit."""
    require_laminate(laminate)
    require_type("plate", plate, Plate)
    plate._require_single()
    model = as_model(model)
    if solver is None:
        solver = Navier() if isinstance(model, Exact) else Ritz(model._default_terms)
    if isinstance(model, Solid):
        model = model._with_orders(soft_plies(laminate))
    if not isinstance(solver, Navier | Ritz):
        raise InputError(f"solver must be jaxplate.Ritz() or jaxplate.Navier(), got {solver!r}.")
    if model._feature:
        require(solver._name, model._feature)
        plate._require(model._feature)
    if plate._details or plate._is_curved:
        require(solver._name, Feature.DETAILS)
    _require_room_to_curve(laminate, plate)
    for mass in plate.point_masses if plate.holes else ():
        _require_material_under("A point mass", footprint(mass, plate._sides), plate)
    if plate.edges not in NAVIER_EDGES:
        require(solver._name, Feature.ANY_EDGES)
    _warn_of_millimetres(laminate, plate)
    return as_float64(Setup(stack_of(laminate), plate, model, solver, regions=regions_of(laminate, plate)))


def _require_room_to_curve(laminate: Laminate, plate: Plate) -> None:
    if not plate._is_curved:
        return
    thicknesses = [stack.thicknesses.sum() for stack in plate._laminates(laminate)[: 1 + len(plate.zones)]]
    heights = [stiffener.height for stiffener in plate.stiffeners if stiffener.side == "bottom"]
    if is_traced(plate.radius, plate.b, thicknesses, heights):
        return
    if fault := curvature_fault(plate.radius, plate.b, max(thicknesses), max(heights, default=0.0)):
        raise InputError(f"The radius {fault}.")


def _warn_of_millimetres(laminate: Laminate, plate: Plate) -> None:
    """The built-in materials are in SI units, so sizes far beyond any real ones are in other units."""
    sizes = [(f"Plate {name}", getattr(plate, name), USUAL_SIDES) for name in "ab"]
    if not is_traced(laminate.thicknesses):
        for choice, thickness in dict.fromkeys(
            zip(laminate._choice, laminate.thicknesses.tolist(), strict=True)
        ):
            material = laminate._distinct[choice]
            is_fibrous = not (material.core or is_traced(material) or material.E1 == material.E3)
            sizes.append(("The thickness of a layer", thickness, USUAL_PLIES if is_fibrous else USUAL_LAYERS))
    too_large = [(name, size, span) for name, size, span in sizes if not is_traced(size) and size > span[1]]
    if too_large and any(map(_is_built_in, laminate._distinct)):
        name, size, (low, high) = too_large[0]
        warn_the_caller(
            f"{name} is {size:g} m, outside the usual {low:g} m to {high:g} m: check its unit. The built-in "
            "materials are in metres and pascals."
        )


def _is_built_in(material: Material) -> bool:
    return (
        material.name in MATERIALS
        and not is_traced(material.E3)
        and material.E3 == built_in(material.name).E3
    )


def require_support(plate: Plate, purpose: str) -> None:
    if not plate._is_supported:
        raise InputError(
            f"A plate with the edges {plate.edges} is free to move as a rigid body, so it cannot carry "
            f"{purpose}. Clamp one edge or support two."
        )


def require_load(load: Load, plate: Plate) -> None:
    """Refuse a transverse load that is a batch, lies outside the plate, or has no support to carry it."""
    require_type("load", load, Load)
    require_support(plate, "a transverse load")
    for part in load._parts():
        numbers = part if any(part._edges) else getattr(part, "q", ())
        if any(np.ndim(leaf) for leaf in jax.tree.leaves(numbers)):
            raise InputError(
                "load must hold single numbers. Map over a batch with jaxplate.sweep or jax.vmap."
            )
        for axis, span, side in zip("xy", part._region(plate), (plate.a, plate.b), strict=True):
            points.coordinate(f"{type(part).__name__} {axis}", span, 0.0, side)
        if 1 in part._edges:
            _require_material_under(f"A {type(part).__name__}", part, plate)


def _require_material_under(subject: str, load: Load, plate: Plate) -> None:
    if not is_traced(plate.holes, window := load._region(plate)):
        for index, hole in enumerate(plate.holes):
            if Ellipse((hole.x, hole.y), hole._radii).meets_rectangle(*window):
                raise InputError(f"{subject} reaches into holes[{index}], where nothing carries it.")


def with_added_mass(setup: Setup) -> Setup:
    """Return `setup` with the added mass in the densities: it has no height, so it is spread evenly."""
    stack, added = setup.stack, setup.plate.added_mass
    if not (is_traced(added) or added):
        return setup
    density = stack.constants["rho"] + added / stack.thicknesses.sum()
    return setup._replace(stack=stack._replace(constants=stack.constants | {"rho": density}))


def in_plane_load(
    laminate: Laminate, setup: Setup, edge_load: EdgeLoad | None, pressure: Load | None, face: str = "both"
) -> EdgeLoad | None:
    """Return what acts in the plane: the edge load and, in a shell, the `pressure` on `face`."""
    if pressure is None or not setup.plate._is_shell:
        return setup.in_plane(edge_load)
    require_load(pressure, setup.plate)
    if face not in TOP_SHARES:
        raise unknown_name("face", face, TOP_SHARES)
    return setup.in_plane(edge_load, as_pressures(pressure, laminate, setup.plate), TOP_SHARES[face])


def require_edge_load(name: str, load: Any, setup: Setup) -> None:
    """Refuse an edge load that is a batch, has no support, or that the solver cannot take."""
    require_type(name, load, EdgeLoad)
    require_single(name, load)
    require_support(setup.plate, "an edge load")
    if load._varies:
        require(setup.solver._name, Feature.VARYING_LOAD)
    if not is_traced(load.Nxy) and load.Nxy != 0:
        require(setup.solver._name, Feature.SHEAR_LOAD)


@stage
def is_sound(stack: PlyData, sides: Sides, *loads: Load | EdgeLoad | None) -> Array:
    """Whether the inputs pass the checks of the constructors, which cannot refuse traced values."""
    numbers = sum(jnp.sum(leaf) for leaf in jax.tree.leaves((sides, loads)))
    return is_physical(stack) & (sides.a > 0) & (sides.b > 0) & jnp.isfinite(numbers)
