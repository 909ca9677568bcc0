"""A genetic algorithm on the model, among stacks that obey the rules.

Two kinds of design breed: the best that meet the limits, and the *challengers*, which have a better
objective and miss the limits least. When the objective is mass, progress comes from the challengers.
"""

from collections.abc import Sequence

import numpy as np

from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._design.approximation.goals import Rank
from jaxplate._design.approximation.surrogate import Design
from jaxplate._design.search.context import Search
from jaxplate._design.search.moves import Moves
from jaxplate._design.space.spaces import rounded

_TIE = 1e-9  # stacks of one mass differ in it by rounding alone
_PARENTS = 150  # they are drawn by rank, and hardly ever from further down
_PER_SIZE = 12  # parents of one count and thickness, before those of the next get a turn
_MOST_KEPT = 1500  # a new analysis changes the prediction for all of them


class Population:
    """The stacks in hand, with the model's `logarithms` for each, or the analysed ones."""

    def __init__(self, search: Search, optima: Sequence[Design]) -> None:
        """Round the `optima` of the relaxation in many ways, add random designs, and repair them all."""
        self._search, self._layout, self._goals, rng = search, search.layout, search.goals, search.rng
        self._moves, count = Moves(search.layout, search.rules, rng), max(search.effort.brood // 2, 256)
        sources = np.array([design.genes for design in optima])[rng.integers(len(optima), size=count)]
        seeds = [rounded(self._layout, optima[0].layout, sources, rng), self._layout.random(count // 2, rng)]
        # A random walk needs some hundred rounds to reach the rules of a tightly ruled stack of 50 plies.
        genes, breach = self._moves.repair(np.concatenate(seeds), rounds=400, enough=0.25)
        self._breach = breach.min()  # if no stack obeys the rules, the nearest are kept, to be shown as such
        self.analysed: dict[bytes, Design] = {}
        self._predict, self._seen = search.surrogate.predictor(), set[bytes]()
        self._genes, self._logarithms = genes[:0], np.empty((0, len(self._goals.responses)))
        self.add(rng.permutation(genes[breach == self._breach])[: 2 * search.effort.brood])

    def add(self, genes: np.ndarray) -> int:
        """Take those of `genes` that are new, and return how many."""
        genes, layout = genes + 0.0, self._layout
        angles = genes[:, : layout.angle_count]
        angles[...] = np.where(
            layout.angles_in_use(genes), angles, layout.extreme(False)[:, : angles.shape[1]]
        )
        new = {key: at for at, row in enumerate(genes) if (key := row.tobytes()) not in self._seen}
        if new:
            genes, logarithms = genes[list(new.values())], self._predict(genes[list(new.values())])
            if self._search.surrogate.is_exact:
                self._search.designs(layout, genes, logarithms)
            self._seen.update(new)
            self._genes, self._logarithms = (
                np.vstack([self._genes, genes]),
                np.vstack([self._logarithms, logarithms]),
            )
        return len(new)

    def update(self, caution: float = 0.0) -> None:
        """Predict again, after the model has learned. Stacks that were dropped may then come back."""
        if self._search.surrogate.is_exact:
            return
        self._predict = self._search.surrogate.predictor(caution=caution)
        places = {row.tobytes(): at for at, row in enumerate(self._genes)}
        self._logarithms, self._seen = self._predict(self._genes), set(places) | set(self.analysed)
        for key in self.analysed.keys() & places.keys():
            self._logarithms[places[key]] = self.analysed[key].logarithms

    def evolve(self, patience: int) -> None:
        """Breed until nothing new appears, or nothing has improved for `patience` generations."""
        best, stale = (np.inf, np.inf), 0
        while stale < patience and self._breach == 0:
            stop_if_interrupted()
            sound, challengers, state = self._camps()
            best, stale = (state, 0) if state < best else (best, stale + 1)
            camps = [self._varied(camp) for camp in (sound, challengers) if len(camp)]
            parents = [self._genes[camp[:_PARENTS]] for camp in camps] or [self._genes]
            if len(self._genes) > _MOST_KEPT and camps:
                kept = np.concatenate([camp[: _MOST_KEPT // 3] for camp in camps])
                self._genes, self._logarithms = self._genes[kept], self._logarithms[kept]
            if not (added := self._breed(parents)):
                return
            stale += added < self._search.effort.brood / 4  # the neighbourhood is nearly used up

    def ranked(self, count: int, by_merit: bool = False) -> list[Design]:
        """Return the best designs. Of two with one objective, that with the wider margins is the better."""
        rows = self._goals.rows(self._logarithms)
        objective, violation = self._goals.score(rows)
        keys = [self._goals.merit(rows)] if by_merit else [np.round(objective / _TIE), violation]
        order = np.lexsort([self._tightest(rows), *keys])[:count]
        return [Design(self._genes[at], self._layout, self._logarithms[at], self._breach) for at in order]

    def near_miss(self, best: Rank, gain: float) -> np.ndarray | None:
        """Return the genes of the stack that comes closest to beating `best`, if a hopeful model lets it."""
        goals, hopes = self._goals, self._search.surrogate.predictor(is_hopeful=True)(self._genes)
        objective, violation = goals.score(goals.rows(self._logarithms))
        order = np.argsort(violation + np.maximum(objective - best.objective, 0) * best.is_feasible)
        for at, *hope in zip(order, *goals.score(goals.rows(hopes[order]))[::-1], strict=True):
            is_new = self._genes[at].tobytes() not in self.analysed
            if is_new and Rank(self._breach, *hope).beats(best, gain):
                return self._genes[at]
        return None

    def challenger(self) -> np.ndarray | None:
        """Return the rows of the design that comes closest to beating the best."""
        _, challengers, _ = self._camps()
        return self._goals.rows(self._logarithms[challengers[0]]) if len(challengers) else None

    def _breed(self, camps: list[np.ndarray]) -> int:
        """Parents are drawn by rank, from ever further down once the best have few new neighbours left."""
        brood, rng, added = self._search.effort.brood, self._search.rng, 0
        for power in (3.0, 0.75):
            ranks = [(rng.random(brood // len(camps)) ** power * len(camp)).astype(int) for camp in camps]
            added += self.add(
                self._moves.offspring(np.vstack(list(map(np.ndarray.__getitem__, camps, ranks))))
            )
            if added > brood / 16:
                break
        return added

    def _camps(self) -> tuple[np.ndarray, np.ndarray, tuple[float, float]]:
        """Return the designs that meet the limits, and the challengers, each best first.

        Also return what counts as progress: the best objective, and how close a challenger comes.
        """
        rows = self._goals.rows(self._logarithms)
        objective, violation = self._goals.score(rows)
        record = np.min(objective[violation == 0], initial=np.inf)
        sound, challengers = np.flatnonzero(violation == 0), np.flatnonzero(objective < record - _TIE)
        state = (
            round(record, 4 if self._layout.continuous.any() else 9),
            round(violation[challengers].min(initial=np.inf), 3),
        )
        sound = sound[np.lexsort((self._tightest(rows)[sound], np.round(objective[sound] / _TIE)))]
        return sound, challengers[np.lexsort((objective[challengers], violation[challengers]))], state

    def _varied(self, camp: np.ndarray) -> np.ndarray:
        """Reorder `camp`, so that no one choice of counts and thicknesses crowds out the others."""
        layout = self._layout
        sizing = np.flatnonzero(~layout.continuous[layout.angle_count :]) + layout.angle_count
        size = np.unique(self._genes[np.ix_(camp, sizing)], axis=0, return_inverse=True)[1].ravel()
        earlier = np.cumsum(size[:, None] == np.arange(size.max() + 1), axis=0)[np.arange(len(camp)), size]
        return camp[np.argsort((earlier - 1) // _PER_SIZE, kind="stable")]

    def _tightest(self, rows: np.ndarray) -> np.ndarray:
        return np.max(rows[:, self._goals.objectives :], axis=1, initial=-np.inf)
