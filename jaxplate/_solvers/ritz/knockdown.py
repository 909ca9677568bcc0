"""The buckling factors of a real curved plate, which reaches only a share of what curvature adds."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.checks import is_traced
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.curvature import default_knockdown
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._section.regions import Regions, skin_of
from jaxplate._solvers.setup import Setup

_PLACES = np.linspace(0.0, 1.0, 5)  # along each side, at which a stack that varies is tried


def is_perfect(plate: Plate) -> bool:
    given = plate.buckling_knockdown
    return not plate._is_curved or (given is not None and not is_traced(given) and given == 1)


def knockdown_of(setup: Setup) -> Float[Array, ""]:
    """Return the plate's own knock-down, or else the least that NASA SP-8007 gives any part of its skin."""
    if (given := setup.plate.buckling_knockdown) is not None:
        return jnp.asarray(given, float)
    return _least_knockdown(setup.stack, skin_of(setup.regions), setup.plate._curvature)


@stage
def _least_knockdown(stack: PlyData, regions: Regions, curvature: Array) -> Array:
    def of(stack: PlyData) -> Array:
        return default_knockdown(plies_of(stack), curvature)

    xi, eta = (places.ravel() for places in np.meshgrid(_PLACES, _PLACES))
    each = [
        jax.vmap(lambda xi, eta, region=region: of(region.stack_at(xi, eta)))(xi, eta).min()
        if region.fields
        else of(region.stack)
        for region in regions
    ]
    return jnp.stack(each).min() if each else of(stack)


@stage
def knocked_down(
    perfect: Float[Array, "mode"], flat: Float[Array, ""], knockdown: Float[Array, ""]
) -> Float[Array, "mode"]:
    """Return 1 / (flat + knockdown (perfect - flat)), where all three factors are given by their inverses.

    A factor that curvature does not raise stays as it is.
    """
    is_raised = (flat > perfect) & (perfect > 0)
    weighted = jnp.where(is_raised, knockdown * flat + (1 - knockdown) * perfect, 1.0)
    is_sound = (knockdown > 0) & (knockdown <= 1) & ~jnp.isnan(flat)
    return jnp.where(is_raised, perfect * flat / weighted, perfect) * jnp.where(is_sound, 1.0, jnp.nan)
