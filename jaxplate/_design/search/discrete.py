"""Sequential approximate optimisation among the stacks that can be laid.

The genetic algorithm finds the best stack by the model. That one is analysed, which mends the model, until
none promises to beat the best that was analysed. Near misses then get a second look, on a hopeful model.
"""

from collections.abc import Sequence

import numpy as np

from jaxplate._design.approximation.goals import Rank
from jaxplate._design.approximation.surrogate import Design
from jaxplate._design.search.context import Search
from jaxplate._design.search.continuous import finished, polished
from jaxplate._design.search.evolution import Population

# So many analyses in a row may bring no better design: of leaders, and of near misses.
_FRUITLESS, _SECOND_LOOKS = 20, 5


class DiscreteSearch:
    def __init__(self, search: Search, optima: Sequence[Design]) -> None:
        self._search, self.population = search, Population(search, optima)

    @property
    def designs(self) -> list[Design]:
        """Those that were analysed."""
        if self._search.surrogate.is_exact:
            return self.population.ranked(200)
        return list(self.population.analysed.values())

    def improve(self, gain: float) -> None:
        """Go on while the model promises a `gain`."""
        search, population, fruitless, looks, misses = self._search, self.population, 0, 0, 0
        while fruitless < _FRUITLESS:
            best = min(map(search.rank, population.analysed.values()), default=Rank(np.inf, np.inf, np.inf))
            # A model that keeps overrating its leaders must not leave the search without a feasible one.
            population.update(caution=0.0 if best.is_feasible else 0.03 * max(misses - 8, 0))
            # A short evolution mostly finds a new leader. Only a long one may say that there is none.
            leaders = map(self._leader, (2,) if looks else (2, search.effort.patience))
            genes = next((own.genes for own in leaders if search.rank(own).beats(best, gain)), None)
            if genes is None and looks < _SECOND_LOOKS and not search.surrogate.is_exact:
                genes, looks = population.near_miss(best, gain), looks + 1
            if genes is None:
                break
            self._keep(design := search.analyse(search.layout, genes)[0])
            fruitless, looks = (0, 0) if search.rank(design).beats(best, gain) else (fruitless + 1, looks)
            misses += not looks
            search.record("discrete", min(len(population.analysed), _FRUITLESS), _FRUITLESS)
        if search.layout.continuous.any():
            self._keep(finished(search, min(self.designs, key=search.rank), gain))
        population.update()

    def _leader(self, patience: int) -> Design:
        population, layout = self.population, self._search.layout
        population.evolve(patience)
        if layout.continuous.any():
            designs = population.ranked(1000, by_merit=True)[::-1]
            by_choices = {design.genes[~layout.continuous].tobytes(): design for design in designs}
            rivals = sorted(
                by_choices.values(),
                key=lambda d: self._search.goals.merit(self._search.goals.rows(d.logarithms)),
            )
            found = polished(self._search, rivals[: self._search.effort.finalists])
            population.add(
                np.array([d.genes for d in found if d.breach == 0]).reshape(-1, len(layout.domains))
            )
        return population.ranked(1)[0]

    def _keep(self, design: Design) -> None:
        self.population.analysed[design.genes.tobytes()] = design
        self.population.add(design.genes[None])
