"""Preconditioned conjugate gradients with implicit derivatives."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxplate._core.lanes import in_any_lane

Operator = Callable[[Array], Array]
_State = tuple[Array, Array, Array, Array, Array]


def conjugate_gradients(
    apply: Operator, precondition: Operator, right: Array, tolerance: float, max_steps: int
) -> tuple[Array, Array, Array]:
    """Solve `apply(x) = right` for several independent systems: axis 1 counts them.

    Returns x, the steps taken and the relative residual. x is NaN unless the residual met the tolerance,
    and so is a derivative whose own solve did not.
    """

    def dot(left: Array, right: Array) -> Array:
        return (left * right).sum((0, 2), keepdims=True)

    def solve(apply: Operator, right: Array) -> tuple[Array, tuple[Array, Array]]:
        direction = precondition(right)
        initial = dot(right, direction)
        target = tolerance**2 * initial

        def unfinished(state: _State) -> Array:
            return in_any_lane(jnp.any(state[3] > target) & (state[4] < max_steps))

        def step(state: _State) -> _State:
            x, residual, direction, size, steps = state
            active = size > target
            image = apply(direction)
            length = jnp.where(active, size / dot(direction, image), 0.0)
            residual = residual - length * image
            update = precondition(residual)
            new_size = dot(residual, update)
            turn = jnp.where(active, new_size / size, 0.0)
            return (
                x + length * direction,
                residual,
                update + turn * direction,
                new_size,
                steps + jnp.any(active),
            )

        # The step count is a float because an integer output would break differentiation.
        start = jnp.zeros_like(right), right, direction, initial, jnp.zeros(())
        x, _, _, size, steps = lax.while_loop(unfinished, step, start)
        residual = jnp.sqrt(jnp.max(jnp.where(initial == 0, 0.0, size / initial)))
        return jnp.where(size <= target, x, jnp.nan), (steps, residual)

    x, (steps, residual) = lax.custom_linear_solve(apply, right, solve, symmetric=True, has_aux=True)
    return x, lax.stop_gradient(steps), lax.stop_gradient(residual)
