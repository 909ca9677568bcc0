"""Point supports, as springs on the mean deflection of their discs."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core import small
from jaxplate._core.details import Support
from jaxplate._core.outlines import disc_rule
from jaxplate._core.staging.stage import stage
from jaxplate._section.regions import skin_of
from jaxplate._solvers.ritz.energy import Energy
from jaxplate._solvers.ritz.side import VALUE
from jaxplate._solvers.ritz.stacks import Stacks
from jaxplate._solvers.ritz.system import System

# Stiffnesses, in units of D over the area that each support carries. A rigid one gives way by about a
# ten-thousandth of the plate's deflection, and its reaction still has six digits.
_RIGID = 1e6
_PROP = 1e5
_PROP_PLACES = 0.6 * np.array([[1.0, 1.0, -1.0, -1.0], [1.0, -1.0, 1.0, -1.0]])  # in radii
_POINTS_ACROSS = 6


@stage
def support_energy(system: System, stacks: Stacks, supports: tuple[Support, ...], is_sound: Array) -> Energy:
    """Return the springs, with a column for each that gives the deflection that it holds.

    That is the height, at its centre, of the plane that best fits the part of its disc on the plate. For a
    whole disc it is the mean.
    """
    (a, b), rotation = system.sides, system.kinematics.role("rotation")

    def terms_at(x: Array, y: Array) -> list[Array]:
        return [
            jnp.tensordot(side.functions.values(places, len(side.tables)), side.tables[:, -1, VALUE], (0, 0))
            for side, places in ((system.x, x / a), (system.y, y / b))
        ]

    def of_one(x: Array, y: Array, diameter: Array) -> tuple[Array, Array]:
        along, across, weights = disc_rule(Support(x, y, diameter), ((0.0, a), (0.0, b)), _POINTS_ACROSS)
        planes = jnp.stack(jnp.broadcast_arrays(1.0, (along - x) / diameter, (across - y) / diameter))
        weights *= jnp.tensordot(
            small.inverse(jnp.tensordot(planes * weights, planes, ((1, 2),) * 2))[0], planes, 1
        )
        of_x, of_y = terms_at(along[:, 0], across)
        props = terms_at(
            *jnp.clip(jnp.array([[x], [y]]) + diameter / 2 * _PROP_PLACES, 0.0, jnp.array([[a], [b]]))
        )
        return jnp.einsum("si,sg,sgj->ij", of_x, weights, of_y), jnp.einsum("pi,pj->ijp", *props)

    places = jnp.array([[support.x, support.y, support.diameter] for support in supports])
    columns, props = jax.vmap(of_one, out_axes=-1)(*places.T)
    rigidity = sum(
        jnp.trace(section.forms.stiffness[rotation, 1, rotation, 1])
        for section in stacks.sections[: len(skin_of(stacks.regions))]
    )
    unit = rigidity * len(supports) / (a * b)
    springs = jnp.stack([_RIGID * unit if own.stiffness is None else own.stiffness for own in supports])
    links = jnp.diag(jnp.where(is_sound & (springs > 0), springs, jnp.nan)) / (a * b)
    props = jax.lax.stop_gradient(props.reshape(*columns.shape[:2], -1) * jnp.sqrt(_PROP * unit / (a * b)))
    on_w = jnp.eye(len(system.free))[-1, :, None, None, None]
    return Energy({}, on_w * columns, links, has_symmetric_columns=False, props=on_w * props)


def reactions_of(system: System, vector: Array) -> Float[Array, "support"]:
    """Return the force along +z that each support exerts on the plate."""
    if (springs := system.springs) is None or springs.columns is None:
        return jnp.zeros(0)
    return -system.sides.a * system.sides.b * springs.links @ jnp.tensordot(vector, springs.columns, 3)
