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
from jaxplate._analysis.fixed_stress import NO_LOAD
from jaxplate._core import loops
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._solvers.ritz.large import Stance

_MOST_STEPS = 30
_LONGEST_RISE, _LONGEST_FALL = np.log(2.5), np.log(100.0)


class _Bracket(NamedTuple):
    """Places are logarithms of the factor, and excesses those of the effort."""

    start: Stance  # the highest state that has not failed
    place: Array  # to try next
    low: Array
    high: Array
    last_place: Array
    last_excess: Array
    slope: Array
    is_lost: Real  # whether the path ends before anything fails
    steps: Array


@stage
def _narrowed(state: _Bracket, reached: Stance, ratio: Array) -> _Bracket:
    place, excess = jnp.log(jnp.maximum(reached.level, NO_LOAD)), -jnp.log(ratio)
    holds = excess < 0
    is_lost = holds & (place < state.place - 1e-9) | (reached.level <= NO_LOAD)
    low, high = jnp.where(holds, place, state.low), jnp.where(holds, state.high, place)
    slope = (excess - state.last_excess) / (place - state.last_place)
    slope = jnp.where(jnp.isfinite(slope), jnp.maximum(slope, 1e-3), state.slope)
    onward = place + jnp.clip(-excess / slope, -_LONGEST_FALL, _LONGEST_RISE)
    onward = jnp.where((onward >= low) & (onward <= high), onward, (low + high) / 2)
    onward = jnp.where(is_lost | jnp.isinf(excess), place, jnp.maximum(onward, np.log(NO_LOAD)))
    start = jax.tree.map(lambda new, old: jnp.where(holds, new, old), reached, state.start)
    return _Bracket(start, onward, low, high, place, excess, slope, is_lost, state.steps + 1)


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

    def at(bent: Bending, start: Stance, factor: Array) -> tuple[Stance, Failure]:
        own = carried_further(bent, start, factor)
        assert own._path is not None
        return own._path.reached, judge(own)

    def unfinished(state: _Bracket) -> Array:
        return (jnp.abs(state.place - state.last_place) > tolerance) & (state.steps < _MOST_STEPS)

    start, reached, fixed = bent._path.start, bent._path.reached, lax.stop_gradient(bent)
    place, low, high, unknown, slope = np.array([0.0, -np.inf, np.inf, np.nan, 1.0])
    state = _Bracket(start, place, low, high, unknown, unknown, slope, np.False_, place)
    failure = judge(replace(fixed, _status=fixed._path.flat._status))  # type: ignore[union-attr]
    state = _narrowed(state, *lax.stop_gradient((reached, failure.ratio)))
    if guess is not None:
        place = jnp.log(lax.stop_gradient(guess))
        is_useful = (place > state.low) & (place < state.high) & unfinished(state)
        state = state._replace(place=jnp.where(is_useful, place, state.place))
    if not (is_staging() or is_traced(bent, failure)):
        while unfinished(state):
            reached, failure = at(bent, state.start, jnp.exp(state.place))
            state = _narrowed(state, reached, failure.ratio)
        return _at_failure(failure, state, state.slope, critical)

    def step(state: _Bracket) -> _Bracket:
        reached, failure = at(fixed, state.start, jnp.exp(state.place))
        return _narrowed(state, reached, lax.stop_gradient(failure.ratio))

    state = loops.while_loop(unfinished, step, state)
    factor = jnp.exp(state.last_place)
    failure, change = jax.jvp(lambda own: at(bent, state.start, own)[1], (factor,), (factor,))
    return _at_failure(failure, state, lax.stop_gradient(-change.ratio / failure.ratio), critical)


@stage
def _at_failure(failure: Failure, state: _Bracket, slope: Array, critical: Array) -> Failure:
    factor, is_loaded = jnp.exp(state.last_place), jnp.isfinite(failure.ratio)
    root = factor * jnp.where(is_loaded, failure.ratio, 1.0) ** (
        1 / jnp.where(state.is_lost, 1.0, jnp.maximum(slope, 1e-3))
    )
    critical = jnp.where(jnp.isfinite(critical), critical, 1.0)
    buckles = state.is_lost & (failure.ratio > 1)
    ratio = jnp.where(
        buckles, factor * critical / lax.stop_gradient(critical), jnp.where(is_loaded, root, jnp.inf)
    )
    ratio = ratio * nan_unless(state.steps < _MOST_STEPS)
    scale = jnp.where(is_loaded, ratio / failure.ratio, 1.0)
    return replace(
        failure,
        ratio=ratio,
        ply_ratios=failure.ply_ratios * jnp.where(buckles, factor, scale),
        _mode=jnp.where(buckles, FailureMode.BUCKLING, failure._mode),
        _efforts=failure._efforts / scale,
    )
