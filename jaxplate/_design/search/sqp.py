"""Sequential quadratic programming, for the last steps to an optimum.

A response such as the lowest buckling factor has kinks, and optima like to sit on them. Tangents from
the last few trial points therefore stay in the model, as in a bundle method, and draw both sides of a kink.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from jaxplate._design.search.subproblem import Point, Subproblem

_PRICE_OF_SLACK = 100.0  # far above any multiplier, which between logarithms is of order one
_BUNDLE = 6  # more modes or plies than this rarely meet at one kink, and older tangents mislead


def refined(
    subproblem: Subproblem,
    points: Sequence[Point],
    steps: int,
    tolerance: float,
    evaluate: Callable[[list[np.ndarray], list[Point]], list[Point]] | None = None,
) -> list[Point]:
    """Improve each of `points` while a step promises more than `tolerance`, and bring it within the limits.


    `evaluate` stands in for the subproblem's `points_at`. The first steps are then short, as it is dear.
    """
    search, radius = subproblem.search, 0.3 if evaluate is None else 0.05
    runs = [
        Refinement(p, search.goals.objectives, subproblem.variables.bounds, radius, tolerance) for p in points
    ]
    # Two or three Newton steps are usual to get back inside the limits.
    for step, restores in enumerate([False] * steps + [True] * min(2 + steps, 6)):
        active = [run for run in runs if not restores or run.violation > 0]
        if proposals := [(run, x) for run in active if (x := run.propose(restores)) is not None]:
            asked, targets = map(list, zip(*proposals, strict=True))
            trials = (evaluate or subproblem.points_at)(targets, [run.point for run in asked])
            for run, trial in zip(asked, trials, strict=True):
                run.tell(trial)
            search.record("finish", min(step, steps) + 1, steps + 1)
    return [run.point for run in runs]


class Refinement:
    """Improves one design. The caller evaluates what `propose` returns, for many designs in one batch."""

    def __init__(
        self, point: Point, objectives: int, bounds: np.ndarray, radius: float, tolerance: float
    ) -> None:
        self.point, self.done, (self._lower, self._upper) = point, False, bounds
        self._objectives, self._radius, self._tolerance = objectives, radius, tolerance
        self._hessian = 0.1 * np.eye(len(point.x))
        self._margin = min(tolerance, 1e-4)  # it aims this far inside each limit
        self._others: deque[Point] = deque(maxlen=_BUNDLE)
        self._weights = np.zeros(len(point.rows) - objectives)
        self._multipliers = np.zeros(len(point.rows))
        self._restoring = False
        self._promise = 0.0

    @property
    def violation(self) -> float:
        return float(np.max(self.point.rows[self._objectives :], initial=0.0))

    def propose(self, restore: bool = False) -> np.ndarray | None:
        """The next point to try, or None at the end. With `restore`, only to get within the limits."""
        if self.done and not restore:
            return None
        if restore and not self._restoring:
            self._radius = max(self._radius, min(0.3, 10 * self.violation))
        self._restoring = restore
        try:
            with np.errstate(divide="raise", invalid="raise"):
                step, predicted = self._step()
        except (np.linalg.LinAlgError, FloatingPointError, RuntimeError, ValueError):
            self.done = True
            return None
        self._promise = self._merit(self.point.rows) - self._merit(predicted)
        tolerance = 1e-10 if restore else self._tolerance
        if not self._promise > tolerance or self._radius < 1e-7:
            self.done = True
            return None
        return np.clip(self.point.x + step, self._lower, self._upper)

    def tell(self, trial: Point) -> None:
        step = trial.x - self.point.x
        length = float(np.abs(step).max())
        if not trial.is_sound:
            self._radius = length / 4
            return
        if not self._restoring:
            self._learn_curvature(step, self._multipliers @ (trial.slopes - self.point.slopes))
        gain = (self._merit(self.point.rows) - self._merit(trial.rows)) / self._promise
        if gain > 0:
            self.point, trial = trial, self.point
        self._others.append(trial)
        if gain > 0.5:
            self._radius = min(max(self._radius, 2 * length), 1.0)
        elif gain <= 0:
            self._radius = max(0.6 * length, 0.25 * self._radius)

    def _merit(self, rows: np.ndarray) -> float:
        excess = np.maximum(rows[self._objectives :] + self._margin, 0)
        if self._restoring:
            return float(excess.sum())
        return float(rows[: self._objectives].max() + self._weights @ excess)

    def _tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """Heights (tangents, rows) at the current point, none above the true ones, and their slopes."""
        here = self.point
        heights = [here.rows]
        for other in self._others:
            offset = here.x - other.x
            gap = np.abs(here.rows - other.rows - other.slopes @ offset)
            heights.append(here.rows - np.maximum(gap, 0.05 * offset @ offset))
        return np.array(heights), np.array([point.slopes for point in (here, *self._others)])

    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        """Unknowns: the step, the change of the worst objective term, and the excess over each limit."""
        size, terms, limits = len(self.point.x), self._objectives, len(self._weights)
        heights, slopes = self._tangents()
        owner = np.concatenate([np.zeros(terms, int), 1 + np.arange(limits)])
        slack = np.broadcast_to(-np.eye(1 + limits)[owner], (*heights.shape, 1 + limits))
        overshoot = self._margin + 0.1 * self.violation * self._restoring
        levels = np.where(owner == 0, self.point.rows[:terms].max(), -overshoot)
        unknowns = np.eye(size + 1 + limits)
        tangent_rows = np.concatenate([slopes, slack], axis=2).reshape(-1, len(unknowns))
        rows = np.vstack([tangent_rows, unknowns[:size], -unknowns[:size], -unknowns[size + 1 :]])
        room_above = np.minimum(self._upper - self.point.x, self._radius)
        room_below = np.minimum(self.point.x - self._lower, self._radius)
        bounds = np.concatenate([(levels - heights).ravel(), room_above, room_below, np.zeros(limits)])
        prices = np.full(limits, _PRICE_OF_SLACK)
        # The slight curvature of the slack unknowns only makes the program strictly convex.
        hessian = np.diag(np.concatenate([np.zeros(size), [0.05], prices / 50]))
        hessian[:size, :size] = self._hessian + 0.1 * self._restoring * np.eye(size)
        gradient = np.concatenate([np.zeros(size), [not self._restoring], prices])
        solution, multipliers = _solve_quadratic(hessian, gradient, rows, bounds)
        self._multipliers = multipliers[: heights.size].reshape(heights.shape).sum(axis=0)
        if not self._restoring:
            self._weights = np.maximum(1.5 * self._multipliers[terms:] + 0.02, 0.3 * self._weights)
        self._multipliers /= max(1.0, self._multipliers.sum() / 5)
        return solution[:size], np.max(heights + slopes @ solution[:size], axis=0)

    def _learn_curvature(self, step: np.ndarray, change: np.ndarray) -> None:
        """Powell's damped BFGS update, which keeps the Hessian positive definite."""
        pushed = self._hessian @ step
        expected, found = step @ pushed, step @ change
        if not expected > 0:
            return
        if found < 0.2 * expected:
            share = 0.8 * expected / (expected - found)
            change = share * change + (1 - share) * pushed
        updated = (
            self._hessian + np.outer(change, change) / (step @ change) - np.outer(pushed, pushed) / expected
        )
        curvatures, directions = np.linalg.eigh(updated)
        self._hessian = directions * np.clip(curvatures, 1e-4, 1e3) @ directions.T


def _solve_quadratic(
    hessian: np.ndarray, gradient: np.ndarray, rows: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise z·hessian·z / 2 + gradient·z with rows·z <= bounds. Returns z and the multipliers.

    In coordinates that make the Hessian the identity this is the nearest point of a polyhedron, whose dual
    is a non-negative least-squares problem. The constraints must be consistent.
    """
    from scipy.optimize import nnls  # as slow to import as JAX, and whole plies seldom need it

    whiten = np.linalg.inv(np.linalg.cholesky(hessian)).T
    free = -whiten @ (whiten.T @ gradient)
    system = np.column_stack([-rows @ whiten, rows @ free - bounds])
    norms = np.linalg.norm(system, axis=1)
    target = np.zeros(system.shape[1])
    target[-1] = 1.0
    weights = nnls(system.T / norms, target, maxiter=30 * len(rows))[0] / norms
    residual = system.T @ weights - target
    return free - whiten @ residual[:-1] / residual[-1], -weights / residual[-1]
