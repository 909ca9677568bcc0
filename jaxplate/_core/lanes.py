"""Two operations with their own rules under `vmap`. A lane is one member of a batch."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap, sequential_vmap
from jaxtyping import Bool


@custom_vmap
def in_any_lane(condition: Bool[Array, ""]) -> Bool[Array, ""]:
    """Return whether `condition` holds for any member of the surrounding batches.

    `lax.cond` on a batched condition runs both branches. On this one it runs the costly branch only when some
    member needs it; that branch must leave the other members unchanged.
    """
    return condition


@in_any_lane.def_vmap
def _over_batch(
    size: int, batched: list[bool], condition: Bool[Array, "lane"]
) -> tuple[Bool[Array, ""], bool]:
    return in_any_lane(jnp.any(condition)), False


def one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return `function`, which calls LAPACK, made to loop over any batch on the CPU.

    It must not be differentiated. A batched LAPACK call blocks a thread of XLA's pool while it waits for that
    same pool. As many such calls at once as there are cores never return (jaxlib 0.10).
    """
    return sequential_vmap(function) if jax.default_backend() == "cpu" else function
