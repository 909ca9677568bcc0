"""The factor on the loads at first failure, where the deflection is large.

The logarithm of the effort is nearly straight in that of the factor, so the secant method serves. Each
solution goes on from the last one that had not failed.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.bending import Bending, carried_further
from jaxplate._analysis.efforts import FailureMode
from jaxplate._analysis.failure import Failure
from jaxplate._core import loops
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.names import NO_LOAD
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._solvers.ritz.large import PathPoint

_MAX_STEPS = 30  # a search that takes them all gives NaN
# Bounds on one step of the factor's logarithm, against a secant that is nearly flat.
_MAX_RISE = np.log(2.5)
_MAX_FALL = np.log(100.0)


class _Bracket(NamedTuple):
    """The state of the search. `low` and `high` bound the logarithm of the factor at failure."""

    start: PathPoint  # the highest state that has not failed
    log_factor: Array  # to try next
    low: Array
    high: Array
    last_log_factor: Array
    last_log_effort: Array
    slope: Array  # of the log effort against the log factor
    path_ends: Real  # whether the path ends before anything fails
    steps: Array


@stage
def _narrowed(state: _Bracket, reached: PathPoint, ratio: Array) -> _Bracket:
    """Return the bracket after a solution that `reached` a state with this strength `ratio`."""
    log_factor, log_effort = jnp.log(jnp.maximum(reached.level, NO_LOAD)), -jnp.log(ratio)
    holds = log_effort < 0
    path_ends = holds & (log_factor < state.log_factor - 1e-9) | (reached.level <= NO_LOAD)
    low, high = jnp.where(holds, log_factor, state.low), jnp.where(holds, state.high, log_factor)
    slope = (log_effort - state.last_log_effort) / (log_factor - state.last_log_factor)
    slope = jnp.where(jnp.isfinite(slope), jnp.maximum(slope, 1e-3), state.slope)
    proposed = log_factor + jnp.clip(-log_effort / slope, -_MAX_FALL, _MAX_RISE)
    proposed = jnp.where((proposed >= low) & (proposed <= high), proposed, (low + high) / 2)
    proposed = jnp.where(
        path_ends | jnp.isinf(log_effort), log_factor, jnp.maximum(proposed, np.log(NO_LOAD))
    )
    start = jax.tree.map(lambda new, old: jnp.where(holds, new, old), reached, state.start)
    return _Bracket(start, proposed, low, high, log_factor, log_effort, slope, path_ends, state.steps + 1)


def large_failure(
    judge: Callable[[Bending], Failure],
    bent: Bending,
    critical: Real,
    tolerance: float,
    guess: Real = None,
) -> Failure:
    """Find the factor at first failure. `judge` gives the effort of a state's stresses, as 1 / ratio.

    A path that ends before failure counts as buckling. It takes its derivatives from `critical`, the linear
    factor. A `guess` is the ratio with other terms.
    """
    assert bent._path is not None

    def solve_at(bent: Bending, start: PathPoint, factor: Array) -> tuple[PathPoint, Failure]:
        solution = carried_further(bent, start, factor)
        assert solution._path is not None
        return solution._path.reached, judge(solution)

    def unfinished(state: _Bracket) -> Array:
        return (jnp.abs(state.log_factor - state.last_log_factor) > tolerance) & (state.steps < _MAX_STEPS)

    start, reached = bent._path.start, bent._path.reached
    fixed = lax.stop_gradient(bent)
    log_factor, low, high, unknown, slope = np.array([0.0, -np.inf, np.inf, np.nan, 1.0])
    state = _Bracket(start, log_factor, low, high, unknown, unknown, slope, np.False_, log_factor)
    failure = judge(replace(fixed, _status=fixed._path.flat._status))  # type: ignore[union-attr]
    state = _narrowed(state, *lax.stop_gradient((reached, failure.ratio)))
    if guess is not None:
        log_factor = jnp.log(lax.stop_gradient(guess))
        is_useful = (log_factor > state.low) & (log_factor < state.high) & unfinished(state)
        state = state._replace(log_factor=jnp.where(is_useful, log_factor, state.log_factor))
    if not (is_staging() or is_traced(bent, failure)):
        while unfinished(state):
            reached, failure = solve_at(bent, state.start, jnp.exp(state.log_factor))
            state = _narrowed(state, reached, failure.ratio)
        return _at_failure(failure, state, state.slope, critical)

    # Traced: search without derivatives, then solve once more at the root to get them.
    def step(state: _Bracket) -> _Bracket:
        reached, failure = solve_at(fixed, state.start, jnp.exp(state.log_factor))
        return _narrowed(state, reached, lax.stop_gradient(failure.ratio))

    state = loops.while_loop(unfinished, step, state)
    factor = jnp.exp(state.last_log_factor)
    failure, change = jax.jvp(lambda trial: solve_at(bent, state.start, trial)[1], (factor,), (factor,))
    return _at_failure(failure, state, lax.stop_gradient(-change.ratio / failure.ratio), critical)


@stage
def _at_failure(failure: Failure, state: _Bracket, slope: Array, critical: Array) -> Failure:
    """Return `failure` with its ratio extrapolated from the last solution to an effort of 1."""
    factor, is_loaded = jnp.exp(state.last_log_factor), jnp.isfinite(failure.ratio)
    exponent = 1 / jnp.where(state.path_ends, 1.0, jnp.maximum(slope, 1e-3))
    root = factor * jnp.where(is_loaded, failure.ratio, 1.0) ** exponent
    critical = jnp.where(jnp.isfinite(critical), critical, 1.0)
    buckles = state.path_ends & (failure.ratio > 1)
    ratio = jnp.where(
        buckles, factor * critical / lax.stop_gradient(critical), jnp.where(is_loaded, root, jnp.inf)
    )
    ratio = first_order_only(ratio, "a large deflection") * nan_unless(state.steps < _MAX_STEPS)
    scale = jnp.where(is_loaded, ratio / failure.ratio, 1.0)
    return replace(
        failure,
        ratio=ratio,
        ply_ratios=failure.ply_ratios * jnp.where(buckles, factor, scale),
        _mode=jnp.where(buckles, FailureMode.BUCKLING, failure._mode),
        _efforts=failure._efforts / scale,
    )
