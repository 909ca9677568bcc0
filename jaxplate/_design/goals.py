"""Responses turned into numbers of order one, so that no setting depends on the units."""

from typing import Any, NamedTuple

import numpy as np

from jaxplate._design.layout import Layout
from jaxplate._design.problem import Problem

TOLERANCE = 1e-10  # a design may sit exactly on a limit, to round-off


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
    """

    def __init__(self, problem: Problem, bounds: np.ndarray) -> None:
        self.objectives, self.targets = len(problem._objectives), len(bounds)
        terms = [*problem._objectives, *(limit.response for limit in problem.subject_to)]
        self.response = np.array([problem._responses.index(term) for term in terms])
        upper = [problem.maximize is None] * self.objectives + [limit.upper for limit in problem.subject_to]
        self.sign = np.where(upper, 1.0, -1.0)
        self.bounds = bounds
        self.shift = np.zeros((self.targets, len(terms)))
        self._positive = np.array([term._positive for term in terms])
        self._positive[: self.objectives] = self._positive[: self.objectives].all()
        self._scale: np.ndarray | None = None

    def rows(self, values: Any, target: Any, shifted: bool = True, xp: Any = np) -> Any:
        """`values` (..., responses) as rows (..., terms). `xp` is NumPy or jax.numpy."""
        terms = values[..., self.response]
        if self._scale is None:
            self._scale = self._typical_sizes(terms.reshape(-1, len(self.response)))
        origins = np.column_stack(
            [np.tile(self._positive[: self.objectives], (self.targets, 1)), self.bounds]
        )
        with np.errstate(all="ignore"):
            offset = xp.asarray(shifted * self.shift - self.sign * self._stretched(origins, np))
            return self.sign * self._stretched(terms, xp) + offset[target]

    def slopes(self, values: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """The derivatives (designs, responses, variables) of `values` as those of the rows."""
        terms = values[:, self.response]
        with np.errstate(all="ignore"):
            rate = self.sign / np.where(self._positive, terms, np.hypot(terms, self._scale))
            return rate[..., None] * derivatives[:, self.response]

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

    def _stretched(self, terms: Any, xp: Any) -> Any:
        logarithm = xp.log(xp.where(self._positive, terms, 1.0))
        return xp.where(self._positive, logarithm, xp.arcsinh(terms / self._scale))

    def _typical_sizes(self, terms: np.ndarray) -> np.ndarray:
        """Where asinh turns from linear to logarithmic: at the limit, or else among the smaller values."""
        sizes = np.ones(terms.shape[1])
        for term, column in enumerate(np.abs(terms).T):
            if len(seen := column[np.isfinite(column) & (column > 0)]):
                sizes[term] = np.quantile(seen, 0.25)
        sizes[: self.objectives] = sizes[: self.objectives].min()
        limits = np.abs(self.bounds).max(axis=0)
        sizes[self.objectives :] = np.where(limits > 0, limits, sizes[self.objectives :])
        return sizes
