"""The objective and the limits as rows of order one, so that no setting depends on the units."""

from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxplate._assess.design_responses import Cost
from jaxplate._assess.margins import ROUND_OFF
from jaxplate._assess.quantity import Limit
from jaxplate._assess.responses import Mass, Thickness
from jaxplate._core.plain import Real
from jaxplate._design.approximation.tangents import WIDEST_CAPACITY
from jaxplate._design.requirements import Requirements

# The most that meeting a limit costs, in logarithms: of a mass, and of an objective such as a stiffness.
_PRICES_OF_VIOLATION = 1.5, 6.0


class Rank(NamedTuple):
    """Sorts the best design first."""

    breach: float  # of the stacking rules
    violation: float  # of the limits
    objective: float

    @property
    def is_feasible(self) -> bool:
        return self.breach == 0 and self.violation == 0

    def beats(self, other: "Rank", gain: float, allowance: float = 0.0) -> bool:
        """Return whether this is better by more than `gain`. Violations up to `allowance` count as none."""
        if self.breach != other.breach:
            return self.breach < other.breach
        if other.violation > allowance:
            return self.violation <= max(other.violation * (1 - gain) - gain, allowance)
        return self.violation <= allowance and self.objective < other.objective - gain


class Scales(NamedTuple):
    """Built-in responses are positive, and a search works on their logarithms.

    A user's function may change sign, so its "logarithm" is asinh(value / scale).
    """

    is_positive: Real
    sizes: Real

    def at(self, places: Real) -> "Scales":
        return Scales(self.is_positive[places], self.sizes[places])

    def logarithms(self, values: Real, xp: ModuleType = np) -> Real:
        with np.errstate(all="ignore"):
            logarithms = xp.log(xp.where(self.is_positive, values, 1.0))
            return xp.where(self.is_positive, logarithms, xp.arcsinh(values / self.sizes))

    def rates(self, values: np.ndarray) -> np.ndarray:
        """Return the derivatives of `logarithms`."""
        with np.errstate(all="ignore"):
            return 1 / np.where(self.is_positive, values, np.hypot(values, self.sizes))


class Rows(NamedTuple):
    """Turns the logarithms of the responses, along the last axis, into rows."""

    response: Real
    sign: Real
    origin: Real

    def __call__(self, logarithms: Real) -> Real:
        return self.sign * (logarithms[..., self.response] - self.origin)


class Goals:
    """There is one row for each objective, then one for each limit. Less is better; a limit holds at zero.

    The `stated` rows come before those of the `implied` limits. `correction` is what verdicts have shown each
    row to lack.
    """

    def __init__(self, requirements: Requirements, implied: Sequence[Limit]) -> None:
        limits, objectives = [*requirements.limits, *implied], requirements.objectives
        self.responses = (*requirements.responses, *(limit.response for limit in implied))
        self.objectives, self.stated = len(objectives), len(objectives) + len(requirements.limits)
        terms = [*objectives, *(limit.response for limit in limits)]
        self.response = np.array([self.responses.index(term) for term in terms], int)
        self.sign = np.where(
            [requirements.minimizes] * len(objectives) + [x.upper for x in limits], 1.0, -1.0
        )
        is_additive = all(isinstance(own, Mass | Cost | Thickness) for own in objectives)
        self.price = _PRICES_OF_VIOLATION[not is_additive]
        self._bounds = np.array([limit.bound for limit in limits])
        is_positive = np.array([response._positive for response in self.responses], bool)
        is_positive[self.response[: self.objectives]] = is_positive[self.response[: self.objectives]].all()
        self.scales, self.correction = Scales(is_positive, np.ones(len(is_positive))), np.zeros(len(terms))
        self.fit_scales(np.zeros((0, len(is_positive))))

    def fit_scales(self, values: np.ndarray) -> None:
        """Choose where asinh turns from linear to logarithmic, from the `values` of some designs.

        A function that keeps to the sign of its limit may span decades, and must not flatten out near zero.
        """
        scales, objectives = self.scales.sizes, self.response[: self.objectives]
        for place in np.flatnonzero(~self.scales.is_positive):
            bounds = self._bounds[self.response[self.objectives :] == place]
            seen = np.append(values[:, place], bounds)
            if len(sizes := np.abs(seen[np.isfinite(seen) & (seen != 0)])):
                has_one_sign = not (np.any(seen > 0) and np.any(seen < 0)) and bounds.all()
                scales[place] = sizes.min() / 10 if has_one_sign else np.median(sizes)
        scales[objectives] = scales[objectives].min(initial=np.inf)
        bounds = self.scales.at(self.response[self.objectives :]).logarithms(self._bounds)
        self._origin = np.r_[np.zeros(self.objectives), bounds]

    def values(self, logarithms: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(
                self.scales.is_positive, np.exp(logarithms), self.scales.sizes * np.sinh(logarithms)
            )

    @property
    def rows(self) -> Rows:
        """The corrected rows."""
        return Rows(self.response, self.sign, self._origin - self.sign * self.correction)

    def judged_rows(self, judged: np.ndarray) -> np.ndarray:
        """Return the stated rows for a verdict's value of each, which needs no correction."""
        rows = slice(self.stated)
        return self.sign[rows] * (self.scales.at(self.response[rows]).logarithms(judged) - self._origin[rows])

    def correct(self, logarithms: np.ndarray, judged: np.ndarray, safety: float = 0.0) -> None:
        """Make the rows of a design with these `logarithms` agree with its verdict.

        With a `safety`, the rows that failed get that much more, and none is eased.
        """
        old, rows = self.correction[: self.stated], self.judged_rows(judged)
        with np.errstate(invalid="ignore"):
            lack = rows - self.rows(logarithms)[: self.stated] + old
        lack = np.where(np.abs(lack) < WIDEST_CAPACITY / 2, lack, old)
        # A row that is wrong, and has passed this time, gets a little.
        margins = np.where(rows <= 0, min(safety, 1e-3) * (np.abs(lack) > 1e-6), safety)
        old[:] = np.maximum(lack + margins, old) if safety else lack

    def score(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the objective and the summed violation. Both are infinite for a failed analysis."""
        limits, has_failed = rows[..., self.objectives :], ~np.all(rows < np.inf, axis=-1)
        violation = np.where(limits > ROUND_OFF, limits, 0.0).sum(axis=-1)
        objective = rows[..., : self.objectives].max(axis=-1)
        return np.where(has_failed, np.inf, objective), np.where(has_failed, np.inf, violation)

    def merit(self, rows: np.ndarray) -> np.ndarray:
        """Return about the objective that is left once the limits are met."""
        objective, violation = self.score(rows)
        return objective + self.price * violation

    def rank(self, rows: np.ndarray, breach: float = 0.0) -> Rank:
        objective, violation = self.score(rows)
        return Rank(float(breach), float(violation), float(objective))

    def objective_value(self, values: np.ndarray) -> np.ndarray:
        """Return the worst objective, in the user's units."""
        return self.sign[0] * np.max(self.sign[0] * values[..., self.response[: self.objectives]], axis=-1)
