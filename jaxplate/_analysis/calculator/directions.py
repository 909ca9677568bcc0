"""How strength and stiffness vary with direction: the failure envelope, and the polar curves."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.allowed import Allowed
from jaxplate._analysis.calculator.first_ply import CriterionNames, efforts_in, greatest, prepared
from jaxplate._analysis.calculator.resultants import RESULTANTS, Actions
from jaxplate._analysis.efforts import inverse
from jaxplate._analysis.expansion import checked_swelling
from jaxplate._analysis.properties import EngineeringConstants, constants_of
from jaxplate._core.environment import Environment
from jaxplate._core.laminate import Laminate
from jaxplate._core.plain import Real, whole_number
from jaxplate._core.staging.stage import stage
from jaxplate._errors import InputError, unknown_name
from jaxplate._section.plies import PlyData, stack_of
from jaxplate._section.swelling import Swelling

_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])


def failure_envelope(
    laminate: Laminate,
    axes: tuple[str, str] = ("Nx", "Ny"),
    *,
    criteria: CriterionNames = None,
    wrinkling_knockdown: Real = 1.0,
    points: int = 45,
    environment: Environment | None = None,
) -> Array:
    """Return the pairs of two resultants at which the first ply fails, of shape (4 `points`, 2).

    They run counter-clockwise, `points` to a quadrant, so every `points`-th has one resultant alone.
    """
    if isinstance(axes, str) or len(axes) != 2 or axes[0] == axes[1]:
        raise InputError(f"axes must name two different resultants, such as ('Nx', 'Ny'), got {axes!r}.")
    for name in axes:
        if name not in RESULTANTS:
            raise unknown_name("resultant", name, RESULTANTS)
    plane = np.eye(len(RESULTANTS))[[RESULTANTS.index(name) for name in axes]]
    points = whole_number("points", points, 1, 10_000)
    fixed = environment and checked_swelling(laminate, environment)
    return _envelope(*prepared(laminate, criteria, wrinkling_knockdown), plane, fixed, points)


@partial(stage, static=("points",))
def _envelope(stack: PlyData, allowed: Allowed, plane: Array, fixed: Swelling | None, points: int) -> Array:
    """Return the envelope in the `plane` of two unit load vectors, which has shape (2, resultants)."""

    def on_envelope(pair: Array) -> Array:
        efforts = efforts_in(stack, allowed, Actions(pair @ plane, None, fixed)).efforts
        return pair * inverse(greatest(efforts)[0])

    # Rays between the four points on the axes are spread evenly, however slender the envelope is.
    intercepts = lax.map(on_envelope, _AXES)
    intercepts = jnp.where(jnp.isfinite(intercepts), intercepts, _AXES)[:, None]
    turn = np.arange(points)[:, None] * np.pi / (2 * points)
    rays = intercepts * np.cos(turn) + jnp.roll(intercepts, -1, axis=0) * np.sin(turn)
    return lax.map(on_envelope, rays.reshape(-1, 2))


def constants_around(laminate: Laminate, directions: Real) -> EngineeringConstants:
    """Return the engineering constants in axes turned by each of `directions`, in degrees."""
    return _constants_around(stack_of(laminate), np.asarray(directions, float))


@stage
def _constants_around(stack: PlyData, directions: Array) -> EngineeringConstants:
    return jax.vmap(lambda turn: constants_of(stack._replace(angles=stack.angles - turn)))(directions)
