"""For each schedule, the lowest level that each panel can take, and what that weighs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxplate._design.approximation.features import Stacks
from jaxplate._design.blending.drops import DropRules
from jaxplate._design.blending.model import ROUGH, Forecast
from jaxplate._design.blending.schedule import Schedules, laid
from jaxplate._design.blending.space import PlySpace

# Faults are in shares of a panel's thickness. A stack that cannot be laid is worse than one that is too
# thin, and one with too few plies of a group cannot even be analysed.
_ANY_FAULT, _PER_WRONG_PLY, _PER_MISSING_PLY = 0.05, 0.5, 1e3
_FAULT_WEIGHT = 4.0  # against the whole part's weight


@dataclass(frozen=True, eq=False)
class Territory:
    """Panels that take their stacks from one schedule, whose steps before `frozen` are settled."""

    panels: np.ndarray  # their places in the part, ascending
    areas: np.ndarray
    borders: np.ndarray  # among them, by their places here
    frozen: int
    thinnest_outside: np.ndarray  # the lowest level of each one's neighbours elsewhere, or -1

    @cached_property
    def around(self) -> np.ndarray:
        """Each panel's neighbours, shape (panels, most), padded with the panel itself."""
        listed = [[panel] for panel in range(len(self.panels))]
        for first, second in self.borders:
            listed[first].append(second)
            listed[second].append(first)
        return np.array([np.resize(own, max(map(len, listed))) for own in listed])


class Sized(NamedTuple):
    """Along the first axis, one for each schedule."""

    levels: np.ndarray  # (schedules, panels)
    weight: np.ndarray  # the mass or the cost
    # What the panels would save if they could lie between two levels. It shows where to go on a plateau.
    promise: np.ndarray
    fault: np.ndarray

    def energy(self, hope: float, unit: float) -> np.ndarray:
        return (self.weight - hope * self.promise) / unit + _FAULT_WEIGHT * self.fault


class Hurdle(NamedTuple):
    """The energy below which each schedule is worth having, and the arguments of `Sized.energy`."""

    energy: np.ndarray
    hope: float
    unit: float

    def is_cleared_by(self, sized: Sized) -> np.ndarray:
        return sized.energy(self.hope, self.unit) < self.energy


@dataclass(frozen=True, eq=False)
class Sizer:
    space: PlySpace
    drops: DropRules
    territory: Territory
    forecast: Forecast

    def size(
        self,
        schedules: Schedules,
        window: range,
        hurdle: Hurdle | None = None,
        refused: np.ndarray | None = None,
    ) -> Sized:
        """With the levels of `window`, apart from those `refused`, shape (levels, panels).

        The rules cost the most to check and only ever add mass. So the work on a schedule ends as soon as it
        misses its `hurdle`.
        """
        space, levels = self.space, np.array(window)
        ladders = laid(space, schedules, window[-1])
        is_there = ladders.levels[:, None] <= levels[:, None]
        thicknesses = space.thickness.astype(ROUGH)[ladders.groups][:, None] * is_there
        sides = np.zeros((len(thicknesses), 0))
        lack = self.forecast.shortfall(Stacks(ladders.angles, thicknesses, space.runs(ladders.groups), sides))
        counts = ladders.counts[:, levels]
        faults = lack + ROUGH(_ANY_FAULT) * (lack > 0)
        missing = np.maximum(space.fewest - counts, 0).sum(axis=-1, keepdims=True, dtype=ROUGH)
        faults += _PER_MISSING_PLY * missing
        if refused is not None:
            faults += _ANY_FAULT * refused[levels]
        per_area = counts @ space.weight

        sized = self._weighed(faults.argmin(axis=1), faults, lack, per_area)

        def hopeful(rows: np.ndarray) -> np.ndarray:
            return rows if hurdle is None else rows[hurdle.is_cleared_by(sized)[rows]]

        rows = hopeful(np.arange(len(faults)))
        lowest = np.zeros(faults.shape[:2], int)  # the lowest place in `levels` that may lie next to each
        reach = self.drops.reach(ladders.levels[rows], levels)
        lowest[rows] = np.count_nonzero(reach[:, None] < levels[:, None], axis=-1)
        if np.any(self.territory.thinnest_outside >= 0):
            faults[rows] += _PER_WRONG_PLY * self._is_out_of_reach(ladders.levels[rows], levels)

        # Panels move up from stacks that break a rule, and from too far below a neighbour, until none does.
        floor, places = np.zeros_like(sized.levels), np.arange(len(levels))[:, None]
        is_checked = np.full(faults.shape[:2], not space.has_open_rules)
        while len(rows):
            chosen = np.where(places >= floor[rows, None], faults[rows], np.inf).argmin(axis=1)
            own = self._weighed(chosen, faults[rows], lack[rows], per_area[rows])
            for column, values in zip(sized, own, strict=True):
                column[rows] = values
            rows = hopeful(rows)
            chosen, is_new = sized.levels[rows], np.zeros_like(is_checked)
            is_new[rows[:, None], chosen] = True
            row, place = np.nonzero(is_new & ~is_checked)
            is_checked |= is_new
            breach = space.breach(ladders.stacks(space, row, levels[place])) if len(row) else np.zeros(0)
            faults[row, place] += _PER_WRONG_PLY * np.ceil(breach)[:, None]
            has_breach = np.isin(rows, row[breach > 0])
            needed = lowest[rows[:, None], chosen][:, self.territory.around].max(axis=-1)
            floor[rows] = np.maximum(floor[rows], needed * ~has_breach[:, None])
            rows = rows[has_breach | np.any(chosen < needed, axis=1)]
        return sized._replace(levels=sized.levels + window.start)

    def _is_out_of_reach(self, ply_levels: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Whether a level is too thick for a panel's neighbours elsewhere: (schedules, levels, panels)."""
        thinnest = self.territory.thinnest_outside
        outside, which = np.unique(thinnest, return_inverse=True)
        return (levels[:, None] > self.drops.reach(ply_levels, outside)[:, None, which]) & (thinnest >= 0)

    def _weighed(
        self, chosen: np.ndarray, faults: np.ndarray, lack: np.ndarray, per_area: np.ndarray
    ) -> Sized:
        areas = self.territory.areas
        rows, panels, below = (
            np.arange(len(chosen))[:, None],
            np.arange(len(areas)),
            np.maximum(chosen - 1, 0),
        )
        own = per_area[rows, chosen]
        between = per_area[rows, below] * (1 + lack[rows, below, panels])
        fault = faults[rows, chosen, panels].sum(axis=1, dtype=float)
        return Sized(chosen, own @ areas, np.maximum(own - between, 0.0) @ areas, fault)
