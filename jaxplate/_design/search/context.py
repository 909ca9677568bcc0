"""What the searches on one panel share: the surrogate, the budget, and the record of their designs."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np

from jaxplate._design.approximation.goals import Rank
from jaxplate._design.approximation.surrogate import Design, Model, Surrogate
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.rules import Rules

if TYPE_CHECKING:
    from optax import GradientTransformation

# Numbers computed by a user's functions. A closed form takes hundreds, and a plate analysis millions.
_LITTLE_WORK = 100_000


class Effort(NamedTuple):
    """Budgets count evaluations, and never seconds, so that a seed decides the result."""

    starts: int
    steps: int  # of the Optax optimiser
    finalists: int  # the starts that go on by sequential quadratic programming
    chunk: int  # designs evaluated together on a CPU
    brood: int  # stacks bred in a generation
    patience: int  # generations without progress
    expected_runs: int = 0  # of the subproblem's program
    optimizer: "GradientTransformation | None" = None


def effort_for(surrogate: Surrogate) -> Effort:
    """Return about the least with which every seed of benchmarks/studies.py reaches its mark."""
    if _work_of_functions(surrogate) >= _LITTLE_WORK:
        return Effort(starts=16, steps=20, finalists=4, chunk=1, brood=64, patience=8, expected_runs=1000)
    if surrogate.is_exact:
        return Effort(starts=32, steps=40, finalists=8, chunk=16, brood=512, patience=30)
    return Effort(starts=8, steps=25, finalists=4, chunk=8, brood=512, patience=15)


def _work_of_functions(surrogate: Surrogate) -> int:
    if not surrogate.shape.functions:
        return 0
    program = jax.make_jaxpr(surrogate.shape)(tuple(np.ones((2, len(surrogate.layout.materials)))))
    try:
        from jaxplate._batch.programs import all_equations, shape_of

        return sum(math.prod(shape_of(var)) for own in all_equations(program.jaxpr) for var in own.outvars)
    except (ImportError, AttributeError):  # a JAX whose programs cannot be read
        return _LITTLE_WORK


class Entry(NamedTuple):
    stage: str
    evaluations: int
    objective: float
    violation: float


class Search:
    """`announce(stage, done, total)` is called after every batch."""

    def __init__(
        self,
        surrogate: Surrogate,
        rules: Rules,
        effort: Effort,
        rng: np.random.Generator,
        announce: Callable[[str, int, int], None],
    ) -> None:
        self.surrogate, self.rules, self.effort, self.rng, self.announce = (
            surrogate,
            rules,
            effort,
            rng,
            announce,
        )
        self.layout, self.goals, self.evaluations = surrogate.layout, surrogate.goals, 0
        self.entries: list[Entry] = []
        self.starts: list[np.ndarray] = []  # the objective of each start, at each step of the first descent
        self._analysed: dict[tuple[Layout, bytes], tuple[Design, Model]] = {}
        self._best: dict[bool, Design] = {}  # by whether it can be laid

    @property
    def best(self) -> Design | None:
        """The best analysed design that can be laid, or failing that the best of the relaxation."""
        return self._best.get(True) or self._best.get(False)

    def rules_for(self, layout: Layout) -> Rules:
        """Return the stacking rules, or none for the relaxation."""
        return self.rules if layout is self.layout else Rules()

    def rank(self, design: Design) -> Rank:
        return self.goals.rank(self.goals.rows(design.logarithms), design.breach)

    def designs(self, layout: Layout, genes: np.ndarray, logarithms: np.ndarray) -> list[Design]:
        """Return designs as the surrogate predicts them. Where it is exact, they count as analysed."""
        breaches = self.rules._breach(layout.stacks(genes)) if layout is self.layout else np.zeros(len(genes))
        designs = list(map(Design, genes, [layout] * len(genes), logarithms, breaches))
        if self.surrogate.is_exact:
            objective, violation = self.goals.score(self.goals.rows(logarithms))
            self._note(designs[np.lexsort((objective, violation, breaches))[0]], len(designs))
        return designs

    def analyse(self, layout: Layout, genes: np.ndarray) -> tuple[Design, Model]:
        """Analyse a design in earnest. Also return the model that has its exact values and slopes."""
        if (key := (layout, genes.tobytes())) not in self._analysed:
            (angles,), (thicknesses,), (sides,) = layout.inputs(genes[None])
            logarithms, model = self.surrogate.analyse(angles, thicknesses, sides, layout.thinnest_ply(genes))
            (design,) = self.designs(layout, genes[None], logarithms[None])
            self._note(design, not self.surrogate.is_exact)
            self._analysed[key] = design, model
        return self._analysed[key]

    def record(self, stage: str, done: int, total: int, starts: Sequence[Design] = ()) -> None:
        """Report progress. The history keeps the first descent, and later batches that analysed a design."""
        is_first = bool(starts) and len(self.starts) == len(self.entries)
        is_new = not self.entries or self.entries[-1].evaluations < self.evaluations
        if (best := self.best) is not None and (is_first or is_new):
            goals = self.goals
            if is_first:
                self.starts.append(
                    goals.objective_value(goals.values(np.array([d.logarithms for d in starts])))
                )
            worst = goals.rows(best.logarithms)[goals.objectives :].max(initial=0.0)
            objective = float(goals.objective_value(goals.values(best.logarithms)))
            violation = float(np.expm1(worst)) if self.rank(best).violation else 0.0
            self.entries.append(Entry(stage, self.evaluations, objective, violation))
        self.announce(stage, done, total)

    def _note(self, design: Design, evaluations: int) -> None:
        self.evaluations += evaluations
        key, rank = design.layout is self.layout, self.rank(design)
        if np.isfinite(rank.objective) and (key not in self._best or rank < self.rank(self._best[key])):
            self._best[key] = design
