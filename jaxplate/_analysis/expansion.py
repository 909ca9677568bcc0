"""How a laminate that nothing holds expands and warps."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.arguments import require_laminate
from jaxplate._core.capabilities import Feature
from jaxplate._core.checks import require_single
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import require_type
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import as_float64
from jaxplate._core.service_data import BETAS
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._errors import InputError
from jaxplate._section.plies import PlyData, is_physical, stack_of
from jaxplate._section.swelling import Swelling, free_deformation, lacks_coefficients, swelling_of


class ExpansionCoefficients(NamedTuple):
    """The free mid-plane strain and curvature per degree. Each is xx, yy and engineering xy.

    The last two are per unit of moisture, and None if a ply has no `beta1` and `beta2`.
    """

    alpha: Array
    alpha_curvature: Array
    beta: Array | None
    beta_curvature: Array | None


def checked_swelling(laminate: Laminate, environment: Environment, may_vary: bool = False) -> Swelling:
    """Check the arguments, and return the plies' free expansion. `may_vary` admits a sine over the plate."""
    require_laminate(laminate)
    require_type("environment", environment, Environment)
    require_single("environment", environment)
    if environment.sine and not may_vary:
        raise InputError("Only bend, with the Navier solver, takes an Environment with sine=True.")
    return swelling_of(laminate, as_float64(environment))


def expansion_coefficients(laminate: Laminate) -> ExpansionCoefficients:
    """Return the coefficients of expansion by classical theory, with the laminate free to curve."""
    alpha, alpha_curvature = _deformation(laminate, Environment(temperature=1.0))
    if any(lacks_coefficients(material, BETAS) for material in laminate._distinct):
        return ExpansionCoefficients(alpha, alpha_curvature, None, None)
    return ExpansionCoefficients(alpha, alpha_curvature, *_deformation(laminate, Environment(moisture=1.0)))


def warpage(laminate: Laminate, plate: Plate, environment: Environment) -> Array:
    """Return the height from the lowest point to the highest of a plate with free edges, by linear theory."""
    require_type("plate", plate, Plate)
    plate._require_single()
    plate._require(Feature.WARPAGE)
    return _peak_to_valley(_deformation(laminate, environment)[1], as_float64(plate._sides))


def _deformation(laminate: Laminate, environment: Environment) -> tuple[Array, Array]:
    swelling = checked_swelling(laminate, environment)
    return _free_strain_and_curvature(as_float64(stack_of(laminate)), swelling)


@stage
def _free_strain_and_curvature(stack: PlyData, swelling: Swelling) -> tuple[Array, Array]:
    strain, curvature = jnp.split(free_deformation(stack, swelling) * nan_unless(is_physical(stack)), 2)
    return strain, curvature


@stage
def _peak_to_valley(curvature: Array, sides: Sides) -> Array:
    """Return the range of the deflection of a plate with a uniform `curvature`.

    A quadratic has its extremes at the centre, in the corners, or where it is level along an edge.
    """
    a, b = sides
    along_x, along_y, twist = curvature * jnp.stack([a * a, b * b, a * b]) / 8

    def on_edge(across: Array, along: Array) -> Array:
        """Return the heights at the ends of an edge and at its level point. Places run from -1 to 1."""
        is_inside = jnp.abs(twist) < 2 * jnp.abs(along)
        places = jnp.append(
            np.array([-1.0, 1.0]), jnp.where(is_inside, -twist / jnp.where(is_inside, 2 * along, 1.0), 1.0)
        )
        return across + twist * places + along * places**2

    heights = jnp.concatenate([jnp.zeros(1), on_edge(along_x, along_y), on_edge(along_y, along_x)])
    return heights.max() - heights.min()
