"""Simulated annealing of many schedules side by side, on the forecast."""

import numpy as np

from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._design.blending.moves import changed
from jaxplate._design.blending.schedule import Schedules
from jaxplate._design.blending.sizing import Hurdle, Sized, Sizer

# In the weight that a step adds to one panel, times the root of the number of panels.
_HOTTEST, _COLDEST = 0.1, 0.006
# The weight of `Sized.promise`, from the hot end to the cold one.
_FIRST_HOPE, _LAST_HOPE = 0.9, 0.6
_TIE_BREAK = 1e-3  # its weight among finished schedules
_SPARE_LEVELS = 2  # looked at beyond those in use
_CULLED = 0.25  # the share of the chains that start again from better ones


class Chains:
    """Also keeps the lightest schedule that each chain has passed through."""

    def __init__(self, start: Schedules, top: int, rng: np.random.Generator) -> None:
        self._current, self._best = start, start.rows(np.arange(len(start.group)))
        self._rng, self._top = rng, top

    def anneal(self, sizer: Sizer, since: float, until: float, steps: int) -> None:
        """Along a part of the cooling, which runs from 0 to 1."""
        space, territory, rng = sizer.space, sizer.territory, self._rng
        sized = sizer.size(self._current, self.widest(sizer))
        unit = float(np.median(sized.weight))
        ply_share = territory.areas.sum() * np.min(space.weight[space.directed]) * space.sides / unit
        lightest = sizer.size(self._best, self.widest(sizer)).energy(_TIE_BREAK, unit)
        for cooled in np.linspace(since, until, steps):
            stop_if_interrupted()
            hope = _FIRST_HOPE + (_LAST_HOPE - _FIRST_HOPE) * cooled
            heat = _HOTTEST * (_COLDEST / _HOTTEST) ** cooled * ply_share / len(territory.panels) ** 0.5
            hurdle = Hurdle(sized.energy(hope, unit) + heat * rng.exponential(size=len(lightest)), hope, unit)
            trial = changed(space, self._current, territory.frozen, sized.levels.max(axis=1), rng)
            found = sizer.size(trial, self._window(sizer, sized.levels.min(), sized.levels.max()), hurdle)
            is_taken = hurdle.is_cleared_by(found)
            _take(self._current, trial, is_taken)
            _take(sized, found, is_taken)
            weight = sized.energy(_TIE_BREAK, unit)
            _take(self._best, self._current, weight < lightest)
            lightest = np.minimum(lightest, weight)
            self._top = max(self._top, sized.levels.max())
        order = np.argsort(sized.energy(_LAST_HOPE, unit), kind="stable")
        culled = int(_CULLED * len(order))
        for column in self._current:
            column[order[::-1][:culled]] = column[order[:culled]]

    def leader(self, sizer: Sizer) -> tuple[Schedules, Sized]:
        """The lightest schedule, by what is known now."""
        sized = sizer.size(self._best, self.widest(sizer))
        first = [int(sized.energy(_TIE_BREAK, float(np.median(sized.weight))).argmin())]
        return self._best.rows(first), Sized(*(column[first] for column in sized))

    def widest(self, sizer: Sizer) -> range:
        """The levels that any chain may use."""
        return self._window(sizer, 0, self._top)

    def _window(self, sizer: Sizer, lowest: int, highest: int) -> range:
        end = min(highest + _SPARE_LEVELS + 1, self._current.group.shape[1])
        return range(max(lowest - _SPARE_LEVELS, sizer.territory.frozen - 1, 0), end)


def _take(kept: Schedules | Sized, offered: Schedules | Sized, rows: np.ndarray) -> None:
    for old, new in zip(kept, offered, strict=True):
        old[rows] = new[rows]
