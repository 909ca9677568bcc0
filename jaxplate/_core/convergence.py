"""An estimate of a value's distance from its limit, from its changes as the terms grew by about a third."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxplate._core.staging.stage import stage


@partial(stage, static=("is_monotonic",))
def remaining_error(
    values: list[Float[Array, "*batch"]], is_monotonic: bool = True, shortening: float = 1.0
) -> Float[Array, "*batch"]:
    """Return the relative error of the last of two or three `values`.

    It is infinite if an earlier value has no answer. `shortening` is the first step over the second, in the
    logarithm of the terms.
    """
    *earlier, medium, fine = jax.lax.stop_gradient(values)
    change = jnp.where(medium == fine, 0.0, jnp.abs(medium / fine - 1))
    error = change
    if earlier:
        previous_change = jnp.where(earlier[-1] == medium, 0.0, jnp.abs((earlier[-1] - medium) / fine))
        rate = jnp.where(change * shortening < previous_change, change * shortening / previous_change, 1.0)
        # The changes still to come, as a geometric series with a safety factor of 1.5. A corner's
        # singularity makes an error fall as 1 / terms, which leaves three times the last change.
        error = change * jnp.clip(1.5 * rate / (1 - rate), 0.5, 4.0)
        if not is_monotonic:
            # A peak stress can cross its converged value, and so change little by chance.
            error = jnp.maximum(
                jnp.clip(error, change, 2 * change),
                jnp.where(jnp.isfinite(previous_change), previous_change, 0.0) / 5,
            )
    return jnp.where(jnp.isnan(error) & ~jnp.isnan(fine), jnp.inf, error)
