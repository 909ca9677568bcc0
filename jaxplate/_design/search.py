"""What the stages of one run share: the analysis, the goals, the budget, and the best designs so far."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._design.effort import Effort
from jaxplate._design.evaluator import Evaluator
from jaxplate._design.finish import Point
from jaxplate._design.goals import Design, Goals
from jaxplate._design.layout import Layout
from jaxplate._design.problem import Problem
from jaxplate._design.spaces import relaxed


class Record(NamedTuple):
    stage: str
    evaluations: int
    objective: float
    violation: float


class Search:
    """`announce(stage, done, total)` is called after every batch."""

    evaluator: Evaluator
    effort: Effort

    def __init__(
        self, problem: Problem, bounds: np.ndarray, seed: int, announce: Callable[..., None]
    ) -> None:
        self.problem, self.announce = problem, announce
        self.goals = Goals(problem, bounds)
        self.layout = problem._layout
        self.loose = relaxed(self.layout, problem._rules) if self.layout.is_discrete else self.layout
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.records: list[list[Record]] = [[] for _ in bounds]
        self.starts: list[list[np.ndarray]] = [[] for _ in bounds]
        self._best: dict[tuple[int, bool], Design] = {}

    def best(self, target: int) -> Design | None:
        """The best design that can be laid, or failing that the best of the relaxation."""
        return self._best.get((target, True)) or self._best.get((target, False))

    def forget(self) -> None:
        """Drop the best designs, when the analysis that found them is replaced."""
        self._best.clear()

    def breach(self, layout: Layout, genes: np.ndarray) -> np.ndarray:
        """How far designs are from the stacking rules, which do not bind the relaxation."""
        if layout is not self.layout:
            return np.zeros(len(genes))
        return self.problem._rules._breach(layout.stacks(genes))

    def record(self, stage: str, designs: Sequence[tuple[int, Design]], done: int, total: int) -> None:
        """Note new (target, design) pairs, add to the history, and report progress."""
        changed = {}
        for target, design in designs:
            key = (target, design.layout is self.layout)
            rank = self.goals.rank(design, target)
            if np.isfinite(rank[2]) and (
                key not in self._best or rank < self.goals.rank(self._best[key], target)
            ):
                self._best[key] = design
            if key in self._best:
                changed[target] = self._best[key]
        for target, best in changed.items():
            limits = self.goals.rows(best.values, target)[self.goals.objectives :]
            violation = np.expm1(limits.max(initial=0.0)) if self.goals.rank(best, target)[1] else 0.0
            objective = float(self.goals.objective_value(best.values))
            self.records[target].append(Record(stage, self.evaluations, objective, float(violation)))
        self.announce(stage, done, total)

    def record_starts(
        self,
        layout: Layout,
        genes: np.ndarray,
        points: Sequence[Point],
        targets: np.ndarray,
        origins: np.ndarray,
        done: int,
        total: int,
    ) -> None:
        values, breach = np.array([point.values for point in points]), self.breach(layout, genes)
        objective, violation = self.goals.score(self.goals.rows(values, targets))
        leaders = []
        for target in range(self.goals.targets):
            own = np.flatnonzero(targets == target)
            first = own[np.lexsort((objective[own], violation[own], breach[own]))[0]]
            leaders.append(
                (target, Design(genes[first], layout, values[first], breach[first], origins[first]))
            )
            # The history shows the first descent, from its first sound step on.
            if len(self.starts[target]) == len(self.records[target]) and np.isfinite(objective[first]):
                self.starts[target].append(self.goals.objective_value(values[own]))
        self.record("gradient", leaders, done, total)
