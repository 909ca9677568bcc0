"""The factor on all loads at first failure, where in-plane load changes the bending.

At a factor R the effort per unit load is close to s = a + b u, with u = R / (1 - R / critical): exactly so
for a single buckling mode. Each step fits that line through the last two solutions and solves R s = 1.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._analysis.efforts import FailureMode, inverse, safe_root
from jaxplate._analysis.failure import Failure
from jaxplate._core import loops
from jaxplate._core.checks import is_staging, is_traced
from jaxplate._core.derivatives import first_order_only
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage

# Nearer to buckling than this, the solution is that of the terms and not of the plate.
NEAREST_TO_BUCKLING = 0.99
_MOST_STEPS = 12

Given = TypeVar("Given")


class Trial(NamedTuple):
    """The state of the search for R."""

    factor: Real  # to try next
    ceiling: Real  # above which the plate counts as buckled
    reach: Real  # u at the last factor that had an answer
    effort: Real  # s there
    slope: Real  # b
    change: Real  # of the factor, relative
    steps: Real


def first_trial(critical: Real, earlier: Trial | None) -> Trial:
    """Return the start of a search. An `earlier` one, with other terms, ended nearly at the answer."""
    factor, slope = (np.float64(1.0), np.float64(0.0)) if earlier is None else (earlier.factor, earlier.slope)
    return _start(critical, factor, slope)


def is_far_from_buckling(trial: Trial) -> bool:
    """Return whether a finished search ended well below its ceiling. It needs concrete numbers."""
    return bool(np.asarray(trial.factor) < 0.75 * np.asarray(trial.ceiling))


@stage
def _start(critical: Array, factor: Array, slope: Array) -> Trial:
    ceiling = lax.stop_gradient(NEAREST_TO_BUCKLING * critical)
    factor, slope = jnp.nan_to_num(factor, nan=1.0, posinf=1.0), jnp.nan_to_num(slope)
    factor = jnp.minimum(factor, jnp.where(slope == 0, 0.7, 1.0) * ceiling)
    start = Trial(factor, ceiling, jnp.nan, jnp.nan, slope, 1.0, 0.0)
    return jax.tree.map(lambda value: jnp.asarray(value, float), start)


def amplified_effort(offset: Array, slope: Array, of_buckling: Array) -> Array:
    """Return 1 / R for R (offset + slope u) = 1, where `of_buckling` is 1 / critical."""
    return (offset + of_buckling + safe_root(jnp.maximum((offset - of_buckling) ** 2 + 4 * slope, 0.0))) / 2


@stage
def _step(trial: Trial, ratio: Array, critical: Array) -> Trial:
    """Take one step. `ratio` is that of the loads times the trial's factor, with the bending they cause."""
    factor, of_buckling = trial.factor, 1 / critical
    reach, effort = factor / (1 - factor * of_buckling), 1 / (ratio * factor)
    is_new = jnp.abs(reach - trial.reach) > 1e-7 * reach
    slope = jnp.where(is_new, (effort - trial.effort) / (reach - trial.reach), trial.slope)
    root = 1 / amplified_effort(effort - slope * reach, slope, of_buckling)
    # Tension, or another mode taking over, can bend the line away from any root.
    root = jnp.where((root > 0) & ((root - factor) * (ratio - 1) >= 0), root, factor * ratio)
    onward = jnp.minimum(jnp.where(jnp.isinf(root), factor, root), trial.ceiling)
    solved = Trial(onward, trial.ceiling, reach, effort, slope, jnp.abs(onward / factor - 1), trial.steps + 1)
    # With no answer, the terms of the bending buckle sooner than those that found `critical`.
    lowered = trial._replace(factor=0.97 * factor, ceiling=0.97 * factor, steps=trial.steps + 1)
    return jax.tree.map(lambda failed, found: jnp.where(jnp.isnan(ratio), failed, found), lowered, solved)


def failing_factor(
    judge: Callable[[Given, Array], Failure],
    given: Given,
    critical: Real,
    ends_at_buckling: Real,
    start: Trial,
    tolerance: float,
) -> tuple[Failure, Trial]:
    """Search for R, where `judge(given, factor)` gives the failure under the loads times that factor.

    Unless the plate's strength `ends_at_buckling`, its stresses grow in proportion from there on.
    """

    def unfinished(trial: Trial) -> Array:
        return (trial.change > tolerance) & (trial.steps < _MOST_STEPS)

    if is_staging() or is_traced(critical, start, given):
        frozen, frozen_critical = lax.stop_gradient((given, critical))
        trial = loops.while_loop(
            unfinished, lambda last: _step(last, judge(frozen, last.factor).ratio, frozen_critical), start
        )
        factor = jnp.where(trial.factor < trial.ceiling, trial.factor, _ceiling(trial, critical))
        failure = judge(given, factor)
    else:
        # A loop of Python's reuses the code that each stage has compiled.
        trial = start
        while unfinished(trial):
            failure, factor = judge(given, trial.factor), trial.factor
            trial = _step(trial, failure.ratio, critical)
    return _at_the_root(failure, factor, trial, critical, np.bool_(True) & ends_at_buckling), trial


def _ceiling(trial: Trial, critical: Array) -> Array:
    """Return the trial's ceiling, with the derivatives of the buckling factor."""
    is_finite = jnp.isfinite(critical)
    critical = jnp.where(is_finite, critical, 1.0)
    return jnp.where(
        is_finite, critical * lax.stop_gradient(jnp.where(is_finite, trial.ceiling, 1.0) / critical), jnp.inf
    )


@stage
def _at_the_root(
    failure: Failure, factor: Array, trial: Trial, critical: Array, ends_at_buckling: Array
) -> Failure:
    """Take one step of Newton's method, which brings the derivatives that R s = 1 implies."""
    effort, ceiling = inverse(failure.ratio), _ceiling(trial, critical)
    rate = effort / factor + factor * trial.slope / (1 - factor / critical) ** 2
    rate = lax.stop_gradient(jnp.where(effort == 0, 1.0, jnp.where(rate > 0, rate, effort / factor)))
    root = first_order_only(factor + (1 - effort) / rate, "strength where an edge load changes the bending")
    root = jnp.where(effort == 0, jnp.inf, root)
    buckles = (root >= ceiling) & ends_at_buckling
    ratio = jnp.where(buckles, ceiling, jnp.where(root >= ceiling, inverse(effort / factor), root))
    scale = jnp.where(effort == 0, 1.0, failure.ratio / ratio)
    return replace(
        failure,
        ratio=ratio,
        ply_ratios=failure.ply_ratios * jnp.where(buckles, factor, 1 / scale),
        _mode=jnp.where(buckles, FailureMode.BUCKLING, failure._mode),
        _efforts=failure._efforts * scale,
    )
