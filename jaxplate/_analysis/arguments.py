"""From a user's arguments to a solver's problem, refusing what would give another problem's answer."""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis import points
from jaxplate._core.checks import is_traced, require_single, require_x64
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import EdgeLoad, FunctionLoad, Load
from jaxplate._core.names import NAVIER_EDGES
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._errors import InputError
from jaxplate._section.models import Exact, ModelLike, Solid, SolidModel, as_model
from jaxplate._section.plies import PlyData, is_physical, stack_of
from jaxplate._solvers.options import Navier, Ritz
from jaxplate._solvers.ritz.rigid import is_supported
from jaxplate._solvers.setup import Setup

Tree = TypeVar("Tree")


def as_float64(tree: Tree) -> Tree:
    """Return `tree` with NumPy floats for Python's, which are weakly typed and would compile apart."""
    return jax.tree.map(lambda leaf: np.float64(leaf) if isinstance(leaf, float) else leaf, tree)


def require_laminate(laminate: Laminate) -> None:
    require_x64()
    require_type("laminate", laminate, Laminate)
    if np.ndim(laminate.angles) != 1:
        raise InputError("laminate holds a batch. Map over it with jaxplate.sweep or jax.vmap.")


def make_setup(laminate: Laminate, plate: Plate, model: ModelLike, solver: Navier | Ritz | None) -> Setup:
    """Return the solver's problem, with defaults filled in. Refuse a model and solver that do not fit."""
    require_laminate(laminate)
    require_type("plate", plate, Plate)
    require_single("plate", plate)
    model = as_model(model)
    if solver is None:
        solver = Navier() if isinstance(model, Exact) else Ritz(model._default_terms)
    if isinstance(model, Solid):
        model = model._for(soft_plies(laminate))
    if isinstance(model, SolidModel) and isinstance(solver, Navier):
        raise InputError("The models refined and solid have only the Ritz solver. With Navier, use exact.")
    if not isinstance(solver, Navier | Ritz):
        raise InputError(f"solver must be jaxplate.Ritz() or jaxplate.Navier(), got {solver!r}.")
    if isinstance(model, Exact) and (isinstance(solver, Ritz) or plate.edges not in NAVIER_EDGES):
        raise InputError(
            f"The exact models need the Navier solver and the edges SSSS or HHHH, got {solver!r} and "
            f"{plate.edges}. For other edges, use a plate model such as ite-wf with Ritz."
        )
    if isinstance(solver, Navier) and plate.edges not in NAVIER_EDGES:
        raise InputError(f"The Navier solver needs the edges SSSS or HHHH, got {plate.edges}. Use Ritz.")
    return as_float64(Setup(stack_of(laminate), plate, model, solver))


def require_support(plate: Plate, purpose: str) -> None:
    if not is_supported(plate.edges):
        raise InputError(
            f"A plate with the edges {plate.edges} is free to move as a rigid body, so it cannot carry "
            f"{purpose}. Clamp one edge or support two."
        )


def require_load(load: Load, plate: Plate) -> None:
    """Refuse a transverse load that is a batch, lies outside the plate, or has no support to carry it."""
    require_type("load", load, Load)
    require_support(plate, "a transverse load")
    for part in load._parts():
        numbers = part.q if isinstance(part, FunctionLoad) else part
        if any(np.ndim(leaf) for leaf in jax.tree.leaves(numbers)):
            raise InputError(
                "load must hold single numbers. Map over a batch with jaxplate.sweep or jax.vmap."
            )
        for axis, span, side in zip("xy", part._region(plate), (plate.a, plate.b), strict=True):
            points.coordinate(f"{type(part).__name__} {axis}", span, 0.0, side)


def with_added_mass(setup: Setup) -> Setup:
    """Return `setup` with the added mass in the densities: it has no height, so it is spread evenly."""
    stack, added = setup.stack, setup.plate.added_mass
    if not (is_traced(added) or added):
        return setup
    density = stack.constants["rho"] + added / stack.thicknesses.sum()
    return setup._replace(stack=stack._replace(constants=stack.constants | {"rho": density}))


def require_edge_load(name: str, load: EdgeLoad, setup: Setup) -> None:
    """Refuse an edge load that is a batch, has no support, or has shear that Navier cannot take."""
    require_type(name, load, EdgeLoad)
    require_single(name, load)
    require_support(setup.plate, "an edge load")
    if isinstance(setup.solver, Navier) and load._varies:
        raise InputError(
            "The Navier solver, and so the exact models, cannot take an edge load that varies. Use Ritz."
        )
    if isinstance(setup.solver, Navier) and not is_traced(load.Nxy) and load.Nxy != 0:
        raise InputError(
            f"The Navier solver, and so the exact models, cannot take the shear load Nxy = {load.Nxy}. "
            "Use a plate model with Ritz."
        )


@stage
def is_sound(stack: PlyData, sides: Sides, *loads: Load | EdgeLoad | None) -> Array:
    """Whether the inputs pass the checks of the constructors, which cannot refuse traced values."""
    numbers = sum(jnp.sum(leaf) for leaf in jax.tree.leaves((sides, loads)))
    return is_physical(stack) & (sides.a > 0) & (sides.b > 0) & jnp.isfinite(numbers)
