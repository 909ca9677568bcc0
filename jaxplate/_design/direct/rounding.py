"""The choice of whole plies and listed sizes, on the tangents of all the designs that are analysed nearby.

Each response is taken as the worst of its tangents. So the model knows every mode that has come first
somewhere, where the tangent at one optimum knows only one of the several that meet there.
"""

from collections.abc import Sequence

import numpy as np

from jaxplate._design.direct.variables import Variables
from jaxplate._design.search.subproblem import Point

_NEARBY = 0.8  # in the variables: about a factor of two in a size
_REACH = 0.35  # of a continuous variable, from the centre
_LEVELS_EACH_WAY = 2
_PRICE_OF_SLACK = 30.0
_AIM = 2e-3  # inside each limit that the continuous variables can still be sized to


def best_on_tangents(
    variables: Variables, centre: np.ndarray, points: Sequence[Point], objectives: int
) -> tuple[np.ndarray, float] | None:
    """Return the best design near `centre` with every listed variable on a level, and its objective.

    It is a mixed-integer linear program. Its unknowns are x, the objective, the excess over each limit, and a
    switch for each level.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # as slow to import as JAX

    near = [point for point in points if point.is_sound and np.abs(point.x - centre).max() <= _NEARBY]
    if not near:
        return None
    heights, slopes = _cuts(near)
    size, limits = len(centre), heights.shape[1] - objectives
    lower, upper = np.clip(centre + np.array([[-_REACH], [_REACH]]), *variables.bounds)
    choices = {}
    for variable in (variable for variable in variables.all if variable.levels):
        levels = variable.scaled(np.array(variable.levels))
        above = np.searchsorted(levels, centre[variable.start])
        choices[variable.start] = levels[max(above - _LEVELS_EACH_WAY, 0) : above + _LEVELS_EACH_WAY]
        lower[variable.start], upper[variable.start] = -np.inf, np.inf
    switches = sum(map(len, choices.values()))
    unknowns = np.eye(size + 1 + limits + switches)

    owners = size + np.r_[np.zeros(objectives, int), 1 + np.arange(limits)]
    aims = _AIM * (len(choices) < size) * (np.arange(heights.shape[1]) >= objectives)
    # A limit on the listed variables alone, such as the share of an angle, may be met exactly.
    aims = aims * np.delete(slopes, list(choices), 2).any((0, 2))
    cuts = (slopes @ unknowns[:size] - unknowns[owners]).reshape(-1, len(unknowns))
    constraints, first = [LinearConstraint(cuts, ub=(-heights - aims).ravel())], size + 1 + limits
    for column, levels in choices.items():
        own, first = unknowns[first : first + len(levels)], first + len(levels)
        constraints.append(
            LinearConstraint(np.array([own.sum(0), levels @ own - unknowns[column]]), [1, 0], [1, 0])
        )
    bounds = Bounds(
        np.r_[lower, -np.inf, np.zeros(limits + switches)],
        np.r_[upper, np.full(1 + limits, np.inf), np.ones(switches)],
    )
    prices = np.r_[np.zeros(size), 1.0, np.full(limits, _PRICE_OF_SLACK), np.zeros(switches)]
    is_switch = np.arange(len(unknowns)) >= size + 1 + limits
    found = milp(prices, constraints=constraints, integrality=is_switch, bounds=bounds)
    if found.x is None:
        return None
    return on_levels(variables, found.x[:size]), float(found.fun)


def on_levels(variables: Variables, x: np.ndarray) -> np.ndarray:
    """Return the nearest design with every listed variable on a level."""
    x = x.clip(*variables.bounds)
    for variable in (variable for variable in variables.all if variable.levels):
        levels = variable.scaled(np.array(variable.levels))
        x[variable.start] = levels[np.argmin(np.abs(levels - x[variable.start]))]
    return x


def _cuts(points: Sequence[Point]) -> tuple[np.ndarray, np.ndarray]:
    """Return each tangent's rows at x = 0, and its slopes. It is lowered until it lies below every point."""
    x, rows, slopes = (np.array(column) for column in zip(*(point[:3] for point in points), strict=True))
    return (rows[None] - np.einsum("trv,pv->tpr", slopes, x)).min(1), slopes
