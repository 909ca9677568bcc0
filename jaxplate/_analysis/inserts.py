"""The pull-out of a potted insert from a sandwich, after ECSS-E-HB-32-22A, annex C."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.details import Support
from jaxplate._core.outlines import rim_of
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._section.plies import PlyTensors
from jaxplate._section.wrinkling import faces_of

# The handbook's fit for the radius at which the core's shear peaks.
_FIT_FACTOR, _FIT_EXPONENT = 0.931714, 0.262866
_CLEAR_OF_AN_EDGE = 5.0  # in radii of the potting
_RIM_POINTS = 360


def core_shear_per_force(plies: PlyTensors, is_soft: tuple[bool, ...], radius: Real) -> Float[Array, "ply"]:
    """Return the peak shear stress in each core, round a potting of that `radius`, per unit force along z.

    It is K / (2 pi radius d), where the outer faces are d apart and K < 1 is what their own bending leaves
    to the core. Moduli are the means over all directions. A stack without two faces gets zero.
    """
    weights = faces_of(is_soft).plies * plies.t
    if len(weights) < 2:
        return jnp.zeros(len(is_soft))
    is_core = np.array(is_soft) & (np.cumsum(~np.array(is_soft)) % (~np.array(is_soft)).sum() > 0)
    moduli = (jnp.einsum("aabbp->p", plies.Q) + 2 * jnp.einsum("ababp->p", plies.Q)) / 8
    centres = (weights * moduli) @ plies.z / (weights @ moduli)
    rigidity = (weights * moduli * ((plies.z - centres[:, None]) ** 2 + plies.t**2 / 12)).sum()
    shear_modulus = (jnp.trace(plies.C) / 2 * plies.t) @ is_core / (plies.t @ is_core)
    decay = jnp.sqrt(shear_modulus * (plies.t @ is_core + weights.sum()) / rigidity)
    peak = radius / -jnp.expm1(-_FIT_FACTOR * (decay * radius) ** _FIT_EXPONENT)
    share = radius / peak * (1 - jnp.sqrt(peak / radius) * jnp.exp(decay * (radius - peak)))
    # The fit is for faces whose bending dies out within the radius. Beyond that, the core takes all.
    doubt = jnp.clip(2 - decay * radius, 0.0, 1.0)
    return is_core * (share + doubt * (1 - share)) / (2 * np.pi * radius * (centres[-1] - centres[0]))


def edge_factor(support: Support, plate: Plate) -> Real:
    """Return by how much free edges and holes nearby raise that shear.

    An edge that touches the potting leaves it half the core. The loss falls off as one over the distance.
    """
    distances = [support.x, support.y, plate.a - support.x, plate.b - support.y]
    for hole in plate.holes:
        x, y = rim_of(hole, _RIM_POINTS)[0]
        distances.append(jnp.hypot(x - support.x, y - support.y).min())
    nearness = support.diameter / 2 / jnp.maximum(jnp.array(distances), support.diameter / 2)
    losses = jnp.maximum(nearness - 1 / _CLEAR_OF_AN_EDGE, 0.0) / (1 - 1 / _CLEAR_OF_AN_EDGE)
    return jnp.prod(1 + losses * np.array([edge == "F" for edge in plate.edges + "F" * len(plate.holes)]))
