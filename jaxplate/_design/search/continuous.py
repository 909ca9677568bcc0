"""Sequential approximate optimisation in the continuous variables.

Each round solves the subproblem from many starts, within a trust region, and analyses the best design. It
ends when the model promises no more, even without a trust region.
"""

import numpy as np

from jaxplate._design.approximation.surrogate import Design
from jaxplate._design.search.context import Search
from jaxplate._design.search.descent import descend, merits
from jaxplate._design.search.sqp import refined
from jaxplate._design.search.subproblem import Point, Subproblem, TrustRegion
from jaxplate._design.space.layout import Layout

ROUNDS, _SQP_STEPS = 30, 30  # at the most
# The large moves of one ply. No gradient leads there, and most local optima differ by just such a move.
_HOPS = (np.negative, lambda angle: angle + 90, lambda angle: angle + 45, lambda angle: angle - 45)


class ContinuousSearch:
    """Searches a `layout` without discrete genes. A rough search leaves out the quadratic programming."""

    def __init__(self, search: Search, layout: Layout, is_rough: bool) -> None:
        self._search, self._layout, self._is_rough = search, layout, is_rough
        self.designs: list[Design] = []  # as analysed, in that order
        self.hope: Design | None = None  # the optimum of the latest subproblem without a trust region

    @property
    def incumbent(self) -> Design:
        """The best design, which may miss its limits by a little."""
        rows = self._search.goals.rows(np.array([design.logarithms for design in self.designs]))
        return self.designs[int(self._search.goals.merit(rows).argmin())]

    def begin(self) -> None:
        """Analyse random designs until one has an answer. Thick ones come first, as they seldom buckle."""
        search, layout = self._search, self._layout
        genes = layout.random(4, search.rng)
        for own in genes[np.argsort(-layout.inputs(genes)[1].sum(axis=1))]:
            self.designs = [search.analyse(layout, own)[0]]
            if search.best is not None:
                return

    def improve(self, rounds: int, gain: float) -> None:
        """Go on while the model promises a `gain`, or a design that misses its limits by less than that."""
        search, layout, radius = self._search, self._layout, np.inf
        for _ in range(rounds * layout.continuous.any()):
            incumbent = self.incumbent
            centre = search.surrogate.features(layout, incumbent.genes[None])[0]
            if not (optima := self._optima(incumbent, TrustRegion(centre, np.float64(radius)))):
                return
            leader, promise = optima[0], self._merit(incumbent) - self._merit(optima[0])
            self.hope = leader if radius == np.inf else self.hope
            if search.surrogate.is_exact:
                self.designs += optima
            elif promise > gain:
                self.designs.append(search.analyse(layout, leader.genes)[0])
                search.record("finish", 1, 1)
            if not promise > gain:
                if radius == np.inf:
                    return
                radius = np.inf
            elif not search.surrogate.is_exact:
                ratio = (self._merit(incumbent) - self._merit(self.designs[-1])) / promise
                step = np.linalg.norm(search.surrogate.features(layout, leader.genes[None])[0] - centre)
                radius = step / 2 if ratio < 0.25 else 2 * radius

    def finish(self, tolerance: float, gain: float) -> None:
        """Carry the incumbent to the optimum of the analysis itself, and within the limits.

        If it cannot get there, a violation was priced too low, and the search goes on with a higher price.
        """
        for is_last in (False, True) if self._layout.continuous.any() else ():
            self.designs.append(finished(self._search, self.incumbent, tolerance))
            if is_last or self._search.rank(self.designs[-1]).is_feasible:
                return
            self._search.goals.price *= 100
            self.improve(ROUNDS // 3, gain)

    def within_limits(self) -> Design | None:
        """Return the incumbent, moved onto its limits, or None if it still misses them by over 1 %."""
        design = self.incumbent
        if self._layout.continuous.any():
            design = finished(self._search, design, 1e-5, 3 if self._is_rough else _SQP_STEPS)
        return design if self._search.rank(design).violation <= 0.01 else None

    def _merit(self, design: Design) -> float:
        return float(self._search.goals.merit(self._search.goals.rows(design.logarithms))) + design.breach

    def _optima(self, incumbent: Design, region: TrustRegion) -> list[Design]:
        """Return local optima of the subproblem, best first."""
        search = self._search
        subproblem = Subproblem(search, self._layout, search.surrogate.model(), region)
        genes = self._layout.random(search.effort.starts, search.rng)
        if self.hope is not None:
            near = self._hops(incumbent, (len(genes) + 1) // 2)
            genes[: len(near)] = near
        if not (points := descend(subproblem, genes)):
            return []
        points = _best_first(subproblem, points)
        if not self._is_rough:
            points = points[: search.effort.finalists]
            points = _best_first(subproblem, refined(subproblem, points, _SQP_STEPS, 1e-6))
        return [point.design for point in points]

    def _hops(self, design: Design, count: int) -> np.ndarray:
        """Return the genes of `design`, and copies with a ply mirrored or turned, or two swapped."""
        rng, genes = self._search.rng, np.tile(design.genes, (count, 1))
        angles = np.flatnonzero(self._layout.continuous[: self._layout.angle_count])
        for row in genes[1:] if len(angles) else ():
            (gene, other), hop = rng.choice(angles, 2), rng.integers(len(_HOPS) + 1)
            if hop < len(_HOPS):
                row[gene] = _HOPS[hop](row[gene])
            else:
                row[[gene, other]] = row[[other, gene]]
            row[angles] += rng.normal(size=len(angles))  # 0 and 90 are stationary points
        return self._layout.snapped(genes) if len(angles) else genes[:1]


def _best_first(subproblem: Subproblem, points: list[Point]) -> list[Point]:
    return [points[at] for at in np.argsort(merits(subproblem, points), kind="stable")]


def polished(search: Search, designs: list[Design]) -> list[Design]:
    """Return the optima of the model that lie nearest to `designs`, whose discrete genes stay as they are."""
    subproblem = Subproblem(search, designs[0].layout, search.surrogate.model())
    points = [point for point in subproblem.points(np.array([d.genes for d in designs])) if point.is_sound]
    return [point.design for point in refined(subproblem, points, _SQP_STEPS, 1e-6)]


def finished(search: Search, design: Design, tolerance: float, steps: int = _SQP_STEPS) -> Design:
    """Return the same of the analysis itself. Each step takes one analysis."""
    subproblem = Subproblem(search, design.layout, search.surrogate.model())

    def analysed(genes: np.ndarray) -> list[Point]:
        return Subproblem(search, design.layout, search.analyse(design.layout, genes)[1]).points(genes[None])

    def evaluate(x: list[np.ndarray], near: list[Point]) -> list[Point]:
        return analysed(subproblem.variables.genes(x[0], near[0].design.genes))

    is_exact = search.surrogate.is_exact
    points = subproblem.points(design.genes[None]) if is_exact else analysed(design.genes)
    if not points[0].is_sound:
        return design
    return refined(subproblem, points, steps, tolerance, None if is_exact else evaluate)[0].design
