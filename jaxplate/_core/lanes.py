"""A condition that stays a real branch under `vmap`."""

import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap


@custom_vmap
def in_any_lane(condition: Array) -> Array:
    """Whether `condition` holds for any member of the surrounding batches.

    `lax.cond` on a batched condition runs both branches. On this one it runs the costly branch only when
    some member needs it; that branch must leave the other members unchanged.
    """
    return condition


@in_any_lane.def_vmap
def _over_batch(size: int, batched: list[bool], condition: Array) -> tuple[Array, bool]:
    return in_any_lane(jnp.any(condition)), False
