"""The direct search: quadratic programming from several starts, whole plies, a verdict, and a correction."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxplate._design.approximation.goals import Rank
from jaxplate._design.approximation.surrogate import Design
from jaxplate._design.direct.analysis import DirectAnalysis
from jaxplate._design.direct.rounding import best_on_tangents, on_levels
from jaxplate._design.direct.space import DetailSpace
from jaxplate._design.search.sqp import Refinement
from jaxplate._design.search.subproblem import Point

_TOLERANCE = 2e-4  # of the logarithm of the objective
_FIRST_RADIUS = 0.3
_FIRST_STEPS = 8  # of every start. The better half of them go on for twice as many, and so on.
_RESTORING_STEPS = 6
_DRAWS = 200  # of a random start, until its zones keep clear of each other
_ROUNDINGS = 12  # that are analysed, at the most
_WORTH_A_ROUNDING = 5e-3  # a gain in the logarithm of the objective
_STEPS_AFTER_ROUNDING = 3


class Effort(NamedTuple):
    starts: int
    steps: int  # at the most, of one start


def default_effort(space: DetailSpace) -> Effort:
    """Angles and places have many local optima, and sizes alone few."""
    has_many_optima = any(not variable.is_size for variable in space.variables.all)
    return Effort(8 if has_many_optima else 1, 60 + space.variables.bounds.shape[1])


class DirectSearch:
    """`announce(stage, point)` is called after each analysis."""

    def __init__(
        self, space: DetailSpace, analysis: DirectAnalysis, announce: Callable[[str, Point], None]
    ) -> None:
        self.space, self.analysis, self._announce = space, analysis, announce
        self._laid: list[np.ndarray] = []  # the designs with whole plies that have been analysed

    def point(self, x: np.ndarray, stage: str) -> Point:
        self._announce(stage, point := self._rows_at(x))
        return point

    def _rows_at(self, x: np.ndarray) -> Point:
        """Return the rows of the goals, as now corrected, and then those of manufacture."""
        goals, found = self.analysis.goals, self.analysis(x)
        rows = np.r_[goals.rows(found.logarithms), found.limits]
        slopes = np.vstack([goals.sign[:, None] * found.slopes[goals.response], found.limit_slopes])
        rows = rows if np.isfinite(slopes).all() else np.full_like(rows, np.nan)
        return Point(x, rows, slopes, Design(x, self.space.slots.layout, found.logarithms))

    def rank(self, point: Point) -> Rank:
        return self.analysis.goals.rank(point.rows)

    def relaxed(self, starts: list[np.ndarray], steps: int) -> Point | None:
        """Return the best optimum without whole plies, or None if no start has an answer."""
        points = [point for x in starts if (point := self.point(x, "gradient")).is_sound]
        runs, taken = [self._refinement(point, self.space.variables.bounds) for point in points], 0
        for more in (_FIRST_STEPS * 2**turn for turn in itertools.count()):
            if len(runs) <= 1:
                break
            for run in runs:
                self._advance(run, min(more, steps - taken), "gradient")
            runs.sort(key=lambda run: float(self.analysis.goals.merit(run.point.rows)))
            runs, taken = runs[: len(runs) // 2], min(taken + more, steps)
        return self._finished(runs[0], steps - taken, "finish") if runs else None

    def improved(self, x: np.ndarray, steps: int, stage: str, bounds: np.ndarray | None = None) -> Point:
        point = self.point(x, stage)
        bounds = self.space.variables.bounds if bounds is None else bounds
        if not point.is_sound or np.array_equal(*bounds):
            return point
        return self._finished(self._refinement(point, bounds), steps, stage)

    def whole(self, loose: Point) -> Point:
        """Return the best design with whole plies and listed sizes near the `loose` one.

        The best by the tangents is analysed, which adds a tangent, until they promise no more.
        """
        variables, goals = self.space.variables, self.analysis.goals
        columns = [variable.start for variable in variables.all if variable.levels]
        if not columns:
            return loose
        for _ in range(_ROUNDINGS):
            points = [self._rows_at(x) for x in self.analysis.designs]
            proposal = best_on_tangents(variables, loose.x, points, goals.objectives)
            merits = [goals.score(point.rows) for point in map(self._rows_at, self._laid)]
            best = min((objective for objective, violation in merits if not violation), default=np.inf)
            if proposal is None or proposal[1] > best - _WORTH_A_ROUNDING:
                break
            if any(np.allclose(proposal[0], x, rtol=0, atol=1e-6) for x in self._laid):
                break
            self._laid.append(self.point(proposal[0], "discrete").x)
        if not self._laid:
            self._laid.append(self.point(on_levels(variables, loose.x), "discrete").x)
        x = min(map(self._rows_at, self._laid), key=self.rank).x
        bounds = variables.bounds.copy()
        bounds[:, columns] = x[columns]
        return self.improved(x, _STEPS_AFTER_ROUNDING, "discrete", bounds)

    def _refinement(self, point: Point, bounds: np.ndarray) -> Refinement:
        return Refinement(point, self.analysis.goals.objectives, bounds, _FIRST_RADIUS, _TOLERANCE)

    def _advance(self, run: Refinement, steps: int, stage: str, restores: bool = False) -> None:
        for _ in range(steps):
            if (restores and run.violation <= 0) or (x := run.propose(restores)) is None:
                return
            run.tell(self.point(x, stage))

    def _finished(self, run: Refinement, steps: int, stage: str) -> Point:
        self._advance(run, steps, stage)
        self._advance(run, _RESTORING_STEPS, stage, restores=True)
        return run.point


def random_start(space: DetailSpace, rng: np.random.Generator) -> np.ndarray | None:
    """Return a random design whose zones keep clear of each other, or None if none is found."""
    draws = (space.variables.random(rng) for _ in range(_DRAWS))
    return next((x for x in draws if max(space.overlaps(x), default=0.0) <= 0), None)


Counts = tuple[int, ...]


def best_counts(start: Counts, choices: list[list[int]], merit: Callable[[Counts, Counts], float]) -> Counts:
    """Return the counts of least `merit(counts, nearest)`, by steps that halve. One minimum is assumed.

    More stiffeners are tried first, as they mostly save mass.
    """
    best = start
    for kind, counts in enumerate(choices):
        step = -(-len(counts) // 4)
        while step:
            at = counts.index(best[kind])
            places = (min(at + step, len(counts) - 1), max(at - step, 0))
            for trial in ((*best[:kind], counts[place], *best[kind + 1 :]) for place in places):
                if merit(trial, best) < merit(best, best):
                    best = trial
                    break
            else:
                step //= 2
    return best
