"""Preconditioned conjugate gradients for independent systems. A complex one is symmetric, not Hermitian."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Inexact

from jaxplate._core import loops
from jaxplate._core.lanes import in_any_lane

Operator = Callable[[Array], Array]
# x, the residual, the search direction, the residual's preconditioned square, and the steps taken.
_State = tuple[Array, Array, Array, Array, Array]


def iterate_conjugate_gradients(
    apply: Operator,
    precondition: Operator,
    rhs: Array,
    axes: tuple[int, ...],
    tolerance: float,
    max_steps: int,
) -> tuple[Array, Float[Array, ""], Float[Array, ""]]:
    """Return x in `apply(x) = rhs`, the steps taken and the relative residual. There are no derivatives.

    The unknowns of one system lie on `axes`. Its x is NaN unless its residual met the tolerance.
    """
    magnitude: Operator = jnp.abs if jnp.iscomplexobj(rhs) else lambda square: square

    def dot(first: Array, second: Array) -> Array:
        return (first * second).sum(axes, keepdims=True)

    direction = precondition(rhs)
    initial = dot(rhs, direction)
    target = tolerance**2 * magnitude(initial)

    def unfinished(state: _State) -> Array:
        return in_any_lane(jnp.any(magnitude(state[3]) > target) & (state[4] < max_steps))

    def step(state: _State) -> _State:
        x, residual, direction, square, steps = state
        active, product = magnitude(square) > target, apply(direction)
        alpha = jnp.where(active, square / dot(direction, product), 0.0)
        residual = residual - alpha * product
        preconditioned = precondition(residual)
        new_square = dot(residual, preconditioned)
        beta = jnp.where(active, new_square / square, 0.0)
        return (
            x + alpha * direction,
            residual,
            preconditioned + beta * direction,
            new_square,
            steps + active.any(),
        )

    start = jnp.zeros_like(rhs), rhs, direction, initial, jnp.zeros(())
    x, _, _, square, steps = loops.while_loop(unfinished, step, start)
    residual = jnp.sqrt(jnp.max(jnp.where(initial == 0, 0.0, magnitude(square / initial))))
    return jnp.where(magnitude(square) <= target, x, jnp.nan), steps, residual


def conjugate_gradients(
    apply: Operator,
    precondition: Operator,
    rhs: Inexact[Array, "2 system size"],
    tolerance: float,
    max_steps: int,
) -> tuple[Inexact[Array, "2 system size"], Float[Array, ""], Float[Array, ""]]:
    """Do the same with implicit derivatives, which are NaN if their own solve does not converge."""

    def solve(_: object, padded: Array) -> Array:
        x, *diagnostics = iterate_conjugate_gradients(
            apply, precondition, padded[..., :-1], (0, 2), tolerance, max_steps
        )
        return jnp.concatenate(
            [x, jnp.broadcast_to(jnp.stack(diagnostics)[:, None, None], (*x.shape[:2], 1))], -1
        )

    def with_spare_column(array: Array) -> Array:
        return jnp.pad(array, ((0, 0), (0, 0), (0, 1)))

    # The diagnostics go in a spare column that nothing depends on. JAX would take an auxiliary output to vary
    # over every batch, the tangents of `jacfwd` included, and then refuse `jacfwd` and `hessian`.
    padded = lax.custom_linear_solve(
        lambda x: with_spare_column(apply(x[..., :-1])), with_spare_column(rhs), solve, symmetric=True
    )
    steps, residual = lax.stop_gradient(padded[:, 0, -1]).real
    return padded[..., :-1], steps, residual
