"""Multi-start descent: Optax steps every start down an augmented Lagrangian of the subproblem."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxplate._batch.sweep import is_key
from jaxplate._core.compiler import quick_options
from jaxplate._core.staging.stage import repeatable, stage
from jaxplate._design.approximation.surrogate import Shape
from jaxplate._design.search.subproblem import Frame, Numbers, Point, Subproblem, rows_at

Optimizer: TypeAlias = optax.GradientTransformation

# Rows are logarithms: at this weight, breaking a limit by a fifth costs as much as a tenth of the objective.
_PENALTY = 5.0
# Objectives within some 5 % of the worst one share the gradient, which stops zigzags between them.
_SHARPNESS = 40.0
# A quasi-Newton method needs a function that stays put while it learns some curvature.
_STEPS_BETWEEN_RESTARTS = 8


def descend(subproblem: Subproblem, genes: np.ndarray) -> list[Point]:
    """Return the best point on each start's path. One that has no answer steps back, or is drawn again."""
    search, variables = subproblem.search, subproblem.variables
    steps, objectives, (lower, upper) = search.effort.steps, search.goals.objectives, variables.bounds
    init, update = _stepper(search.effort.optimizer, steps, objectives, search.surrogate.shape)
    points = best = subproblem.points(genes)
    state, frames, searches_lines = init(variables.of(genes)), subproblem.frames(genes), False
    multipliers = np.zeros((len(genes), len(points[0].rows) - objectives))
    for step in range(steps):
        search.record("gradient", step, steps, [point.design for point in points])
        x, rows, slopes = (np.array([point[field] for point in points]) for field in range(3))
        is_sound = np.isfinite(rows).all(axis=1)
        rows[~is_sound], slopes[~is_sound] = 0.0, 0.0
        # The multipliers must move more slowly than the designs, and not wind up far outside a limit.
        change = _PENALTY * rows[:, objectives:].clip(-0.3, 0.3)
        if not searches_lines:
            multipliers = np.maximum(0, multipliers + 0.15 * change)
        elif step % _STEPS_BETWEEN_RESTARTS == 0:
            multipliers, state = np.maximum(0, multipliers + change), init(x)
        move, state, flags = update(subproblem.numbers, frames, x, state, rows, slopes, multipliers)
        move, searches_lines = np.nan_to_num(move, posinf=0, neginf=0), flags.any()
        # No gradient says anything about what lies further than a radian, or a factor of e.
        x = np.clip(x + move / np.maximum(1, np.abs(move).max(axis=1, keepdims=True)), lower, upper)
        for start in np.flatnonzero(~is_sound):
            fresh = variables.of(subproblem.layout.random(1, search.rng)[0])
            x[start] = (points[start].x + best[start].x) / 2 if best[start].is_sound else fresh
        points = subproblem.points_at(x, points)
        is_better = merits(subproblem, points) <= merits(subproblem, best)
        best = [new if flag else old for new, old, flag in zip(points, best, is_better, strict=True)]
    search.record("gradient", steps, steps, [point.design for point in points])
    return [point for point in best if point.is_sound]


def merits(subproblem: Subproblem, points: list[Point]) -> np.ndarray:
    return subproblem.search.goals.merit(np.array([point.rows for point in points]))


@lru_cache(maxsize=8)
def _stepper(
    optimizer: Optimizer | None, steps: int, objectives: int, shape: Shape
) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Return `init` and `update` for a batch. A user's optimiser may do anything, so it is compiled."""
    if optimizer is None:
        return partial(_as_numpy, _adam_init, steps), partial(
            _as_numpy, _adam_update, steps, objectives, shape
        )
    init, update = jax.vmap(optimizer.init), partial(_update, optimizer, objectives, shape)
    return partial(_as_numpy, jax.jit(init)), partial(
        _as_numpy, jax.jit(update, compiler_options=quick_options())
    )


def _as_numpy(function: Callable[..., Any], *arguments: Any) -> Any:
    """NumPy arrays have no weak types, which would compile the second step anew."""
    with repeatable():
        return jax.tree.map(lambda leaf: leaf if is_key(leaf) else np.asarray(leaf), function(*arguments))


def _adam(steps: int) -> Optimizer:
    """Its memory is short, because the multipliers keep changing the landscape."""
    rate = optax.cosine_decay_schedule(min(0.3, 8 / steps), steps, alpha=0.03)
    return optax.chain(optax.clip_by_global_norm(1.0), optax.adam(rate, b1=0.6, b2=0.9))


@partial(stage, static=("steps",))
def _adam_init(steps: int, x: Array) -> optax.OptState:
    return jax.tree.leaves(jax.vmap(_adam(steps).init)(x))


@partial(stage, static=("steps", "objectives", "shape"))
def _adam_update(
    steps: int, objectives: int, shape: Shape, numbers: Numbers, frames: Frame, *batch: Any
) -> Any:
    """The state travels as plain arrays, as only those can be cached between commands."""
    (x, leaves, *others), adam = batch, _adam(steps)
    state = jax.tree.unflatten(jax.tree.structure(adam.init(x)), leaves)
    move, state, flags = _update(adam, objectives, shape, numbers, frames, x, state, *others)
    return move, jax.tree.leaves(state), flags


def _update(optimizer: Optimizer, objectives: int, shape: Shape, numbers: Numbers, *batch: Any) -> Any:
    """Return each start's move and state, and whether the optimiser searches along lines."""

    def of_one(frame: Frame, x: Array, state: Any, rows: Array, slopes: Array, multipliers: Array) -> Any:
        def lagrangian(rows: Array) -> Array:
            worst = jax.nn.logsumexp(_SHARPNESS * rows[:objectives]) / _SHARPNESS
            pressed = jnp.maximum(0, multipliers + _PENALTY * rows[objectives:])
            return worst + jnp.sum(pressed**2 - multipliers**2) / (2 * _PENALTY)

        def along(trial: Array) -> Array:
            trials.append(trial)
            return lagrangian(rows_at(shape, numbers, trial.clip(lower, upper), frame)[0])

        trials: list[Array] = []
        lower, upper = numbers.variables.bounds
        value, weights = jax.value_and_grad(lagrangian)(rows)
        gradient = weights @ slopes
        gradient *= jnp.where(gradient > 0, x > lower + 1e-12, x < upper - 1e-12)
        step = optax.with_extra_args_support(optimizer).update
        return *step(gradient, state, x, value=value, grad=gradient, value_fn=along), jnp.array(bool(trials))

    return jax.vmap(of_one)(*batch)
