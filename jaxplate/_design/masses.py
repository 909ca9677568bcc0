"""The masses at which a Pareto front is sought."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from jaxplate._assess.responses import Mass
from jaxplate._design.approximation.totals import totals_of
from jaxplate._design.problem import Problem
from jaxplate._design.space.domains import OneOf
from jaxplate._design.space.layout import Layout

# With more combinations of counts and thicknesses, masses lie so close that any one will do.
_MOST_LISTED = 20_000
_SAME = 1e-9


def front_masses(problem: Problem, least: float, caps: Sequence[float], points: int) -> np.ndarray:
    """In about equal ratios. Two that allowed the same stacks would waste a point, and leave a gap."""
    layouts = [layout for _, layout in problem._layouts]
    heaviest = max(_masses(problem, layout, layout.extreme(heaviest=True))[0] for layout in layouts)
    most = min([heaviest, *caps])
    wanted = np.geomspace(least, most, points)
    listed = [own for layout in layouts if (own := _attainable(problem, layout)) is not None]
    if len(listed) < len(layouts):
        return wanted
    levels = np.sort(np.concatenate(listed))
    levels = levels[(levels > least * (1 - _SAME)) & (levels < most * (1 + _SAME))]
    levels = levels[np.diff(levels, append=np.inf) > _SAME * levels]
    if len(levels) <= points:
        return levels
    chosen = [-1]
    for done, mass in enumerate(wanted):
        nearest = int(np.argmin(np.abs(np.log(levels / mass))))
        chosen.append(min(max(nearest, chosen[-1] + 1), len(levels) - (points - done)))
    return levels[chosen[1:]]


def _attainable(problem: Problem, layout: Layout) -> np.ndarray | None:
    """Every mass that a design can have, if they can be listed."""
    domains = layout.domains[layout.angle_count :]
    choices = [domain.values for domain in domains if isinstance(domain, OneOf)]
    if len(choices) < len(domains) or math.prod(map(len, choices)) > _MOST_LISTED:
        return None
    sizes = np.array(list(product(*choices)))
    return _masses(problem, layout, np.pad(sizes, ((0, 0), (layout.angle_count, 0))))


def _masses(problem: Problem, layout: Layout, genes: np.ndarray) -> np.ndarray:
    _, thicknesses, sides = layout.inputs(genes)
    return totals_of([Mass()], layout.materials, problem.plate).values(thicknesses, sides).ravel()
