"""Responses turned into numbers of order one, so that no setting depends on the units."""

from typing import Any, NamedTuple

import numpy as np

from jaxplate._design.layout import Layout
from jaxplate._design.problem import Problem
from jaxplate._design.wrinkling import guides_for

TOLERANCE = 1e-10  # a design may sit exactly on a limit, to round-off
_UNUSED = -1e6


class Design(NamedTuple):
    genes: np.ndarray
    layout: Layout
    values: np.ndarray  # one for each response, by the analysis of the search
    breach: float = 0.0  # of the stacking rules
    start: np.ndarray | None = None  # the genes that the gradient search set out from


class Goals:
    """One row for each objective term, then one for each limit. Less is better; a limit holds at zero.

    Built-in responses are positive, and go in as logarithms. A user's function may change sign, so it goes
    in through asinh, which is a logarithm far from zero. A run has one *target*, or for a Pareto front
    several, each with its own `bounds` and its own `shift`: what verification has shown the rows to lack.
    A row may also have a `guide`, a second response that takes over once its `guide_shift` is set.
    """

    def __init__(self, problem: Problem, bounds: np.ndarray) -> None:
        self.objectives, self.targets = len(problem._objectives), len(bounds)
        terms = [*problem._objectives, *(limit.response for limit in problem.subject_to)]
        self.response = np.array([problem._responses.index(term) for term in terms])
        upper = [problem.maximize is None] * self.objectives + [limit.upper for limit in problem.subject_to]
        self.sign = np.where(upper, 1.0, -1.0)
        self.bounds = bounds
        self.shift = np.zeros((self.targets, len(terms)))
        guides = guides_for(problem)
        self.responses = (*problem._responses, *dict.fromkeys(guides.values()))
        self.guide = self.response.copy()
        for index, guide in guides.items():
            self.guide[self.objectives + index] = self.responses.index(guide)
        self.guide_shift = np.full(self.shift.shape, _UNUSED)
        self._positive = np.array([term._positive for term in terms])
        self._positive[: self.objectives] = self._positive[: self.objectives].all()
        self._origins = np.column_stack(
            [np.tile(self._positive[: self.objectives], (self.targets, 1)), bounds]
        )
        self._scale = np.empty(0)

    def rows(self, values: Any, target: Any, xp: Any = np) -> Any:
        """`values` (..., responses) as corrected rows (..., terms). `xp` is NumPy or jax.numpy."""
        own = self.raw_rows(values, target, xp) + xp.asarray(self.shift)[target]
        return xp.maximum(own, self.guide_rows(values, target, xp) + xp.asarray(self.guide_shift)[target])

    def raw_rows(self, values: Any, target: Any, xp: Any = np) -> Any:
        return self._scaled(values[..., self.response], target, xp)

    def guide_rows(self, values: Any, target: Any, xp: Any = np) -> Any:
        return self._scaled(values[..., self.guide], target, xp)

    def slopes(self, values: np.ndarray, derivatives: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The derivatives (designs, responses, variables) of `values` as those of the rows."""
        guided = self.rows(values, targets) > self.raw_rows(values, targets) + self.shift[targets]
        designs, columns = np.arange(len(values))[:, None], np.where(guided, self.guide, self.response)
        terms = values[designs, columns]
        with np.errstate(all="ignore"):
            rate = self.sign / np.where(self._positive, terms, np.hypot(terms, self._scale))
            return rate[..., None] * derivatives[designs, columns]

    def score(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective, and the summed violation. Both are infinite for a failed analysis."""
        failed = ~np.isfinite(rows).all(axis=-1)
        limits = rows[..., self.objectives :]
        violation = np.where(limits > TOLERANCE, limits, 0.0).sum(axis=-1)
        objective = rows[..., : self.objectives].max(axis=-1)
        return np.where(failed, np.inf, objective), np.where(failed, np.inf, violation)

    def rank(self, design: Design, target: int) -> tuple[float, float, float]:
        """A key that sorts the best design first."""
        objective, violation = self.score(self.rows(design.values, target))
        return design.breach, float(violation), float(objective)

    def objective_value(self, values: np.ndarray) -> np.ndarray:
        """The worst objective term, in the user's units."""
        terms = values[..., self.response[: self.objectives]]
        return self.sign[0] * np.max(self.sign[0] * terms, axis=-1)

    def _scaled(self, terms: Any, target: Any, xp: Any) -> Any:
        if not self._scale.size:
            self._scale = self._typical_sizes(terms.reshape(-1, len(self.response)))
        with np.errstate(all="ignore"):
            origins = xp.asarray(self._stretched(self._origins, np))[target]
            return self.sign * (self._stretched(terms, xp) - origins)

    def _stretched(self, terms: Any, xp: Any) -> Any:
        logarithm = xp.log(xp.where(self._positive, terms, 1.0))
        return xp.where(self._positive, logarithm, xp.arcsinh(terms / self._scale))

    def _typical_sizes(self, terms: np.ndarray) -> np.ndarray:
        """Where asinh turns from linear to logarithmic, judged on the starts.

        A function that keeps to the sign of its limit may span decades, and must not flatten out near zero.
        """
        sizes = np.ones(terms.shape[1])
        limits = np.concatenate([np.zeros(self.objectives), self.bounds[0]])
        for term, (column, limit) in enumerate(zip(terms.T, limits, strict=True)):
            seen = np.append(column[np.isfinite(column)], limit)
            if len(seen := seen[seen != 0]):
                one_sign = (seen.min() > 0 or seen.max() < 0) and (limit != 0 or term < self.objectives)
                sizes[term] = (
                    np.abs(seen).min() / (10 if limit else 1) if one_sign else np.median(np.abs(seen))
                )
        sizes[: self.objectives] = sizes[: self.objectives].min()
        return sizes
