"""The factor on a load at first failure, where the stress from heat and moisture stays as it is.

An effort is proportional to the whole stress. So at the factor R, s = 1 / R is the effort of the load's
stress plus s times the fixed one.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.efforts import FailureMode
from jaxplate._core import loops
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plain import Real

_TOLERANCE = 1e-13  # relative, on s: just above rounding
_MAX_STEPS = 60  # enough for bisection alone to reach the tolerance
_TIE = 1e-10  # efforts this close, relatively, share the derivative
# These modes belong to a face or an interface, so no ply has a root of its own for them.
_MULTI_PLY_MODES = np.array(
    [FailureMode.FACE_WRINKLING, FailureMode.FACE_DIMPLING, FailureMode.EDGE_DELAMINATION]
)

# From the shares of the load's stress and of the fixed one to the efforts and their modes, with plies last.
Weighing = Callable[[Real, Real], tuple[Array, Array]]


def _largest(efforts: Array, axes: tuple[int, ...]) -> Array:
    """Return the maximum over `axes` as the mean of its ties, for the derivative of central differences."""
    fixed = lax.stop_gradient(efforts)
    tied = fixed >= fixed.max(axes, keepdims=True) * (1 - _TIE)
    return (efforts * tied).sum(axes) / tied.sum(axes)


def _inverse_ratio(effort: Callable[[Real, Real], Array]) -> tuple[Array, Array]:
    """Return the s at which effort(1, s) = s, and the effort of the fixed stress alone."""
    fixed_effort, start = effort(0.0, 1.0), lax.stop_gradient(effort(1.0, 0.0))
    is_whole = fixed_effort < 1
    reserve = lax.stop_gradient(jnp.where(is_whole, 1 - fixed_effort, 1.0))

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Take the secant step, or bisect where that leaves the bracket."""
        low, high, previous, previous_excess, current, steps = state
        excess = lax.stop_gradient(effort(1.0, current)) * is_whole - current
        low, high = jnp.where(excess > 0, current, low), jnp.where(excess > 0, high, current)
        proposed = current - excess * (current - previous) / (excess - previous_excess)
        proposed = jnp.where((proposed >= low) & (proposed <= high), proposed, (low + high) / 2)
        proposed = jnp.where(jnp.abs(excess) <= _TOLERANCE * current, current, proposed)
        return low, high, current, excess, proposed, steps + 1

    def unfinished(state: tuple[Array, ...]) -> Array:
        _, _, previous, _, current, steps = state
        return jnp.any(jnp.abs(current - previous) > _TOLERANCE * current) & (steps < _MAX_STEPS)

    # If the criterion is convex, s is at most start / reserve.
    start *= is_whole
    initial = 0 * start, 4 * start / reserve, 0 * start, start, start, jnp.zeros(())
    *_, share, _ = loops.while_loop(unfinished, step, initial)
    # A Newton step of no length gives the root its implicit derivative.
    value, slope = jax.jvp(lambda s: effort(1.0, s), (share,), (jnp.ones_like(share),))
    rate = lax.stop_gradient(jnp.where(is_whole & (slope < 1), 1 - slope, 1.0))
    share += (value - lax.stop_gradient(value)) / rate
    return first_order_only(share, "strength beside the stresses of heat"), fixed_effort


def beside_fixed_stress(weigh: Weighing) -> tuple[Array, Array, Array]:
    """Return efforts whose largest is 1 / R, their modes, and each ply's 1 / R if the others were whole."""

    def of_all(*shares: Real) -> Array:
        efforts = weigh(*shares)[0]
        return _largest(efforts, tuple(range(efforts.ndim)))

    def of_each_ply(*shares: Real) -> Array:
        efforts, modes = weigh(*shares)
        return _largest(efforts * ~jnp.isin(modes, _MULTI_PLY_MODES), tuple(range(efforts.ndim - 1)))

    share, fixed_effort = _inverse_ratio(of_all)
    efforts, modes = weigh(1.0 * (fixed_effort < 1), jnp.where(fixed_effort < 1, share, 1 / NO_LOAD))
    shares, fixed_effort = _inverse_ratio(of_each_ply)
    multi_ply = (efforts * jnp.isin(modes, _MULTI_PLY_MODES)).max(tuple(range(efforts.ndim - 1)))
    return efforts, modes, jnp.maximum(jnp.where(fixed_effort < 1, shares, fixed_effort / NO_LOAD), multi_ply)
