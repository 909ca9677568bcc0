"""The discrete stage: anneal a schedule, analyse its leader, learn, and go on until the verdicts pass.

One schedule serves the whole part at first. Thick regions that thinner panels keep apart need not share
their extra plies, so each then gets a schedule of its own, on top of the plies that they have in common.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxplate._design.blending.annealing import Chains
from jaxplate._design.blending.drops import DropRules
from jaxplate._design.blending.model import PartModel
from jaxplate._design.blending.panels import patches
from jaxplate._design.blending.schedule import Schedules, laid
from jaxplate._design.blending.sizing import Sized, Sizer, Territory
from jaxplate._design.blending.space import PlySpace, Sheets
from jaxplate._design.verify.verifier import Verdict

CHAINS = 96
_STEPS = 1900  # of annealing, for the whole part
_ROUNDS = 18  # between which the leader is analysed
_BRANCH_CHAINS, _BRANCH_ROUNDS = 32, 6
_BRANCH_SHARE, _FEWEST_STEPS = 0.6, 120  # of the steps, times a region's share of the panels
_BRANCH_COOLED = 0.3  # where its cooling begins
_MOST_CONFIRMATIONS, _MOST_ATTEMPTS, _MOST_RESIZES = 6, 3, 8
_POLISH_SHARE = 0.08  # of the steps, after each correction
_LIGHTER = 1 - 1e-9

Report = Callable[[str, int, int], None]  # the stage, and how many of how many steps are done


class Standing(NamedTuple):
    """Less is better, in this order."""

    breach: float
    shortfall: float
    weight: float


class Settled(NamedTuple):
    """A schedule with a level and a verdict for each panel of a territory."""

    schedule: Schedules
    levels: np.ndarray
    verdicts: list[Verdict]
    standing: Standing


class Placed(NamedTuple):
    """What one panel has in the end."""

    schedule: Schedules
    level: int
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class PartSearch:
    space: PlySpace
    drops: DropRules
    areas: np.ndarray
    borders: np.ndarray
    model: PartModel
    rng: np.random.Generator
    report: Report
    placed: dict[int, Placed] = field(default_factory=dict)  # the best book so far

    def run(self, start: Schedules, sizes: np.ndarray, effort: float) -> None:
        """Begin at the levels of the first schedule that come nearest to the panels' `sizes`, as weights."""
        count = len(self.areas)
        whole = Territory(np.arange(count), self.areas, self.borders, 0, np.full(count, -1))
        counts = laid(self.space, start.rows([0]), start.group.shape[1] - 1).counts[0]
        lowest = np.argmax(np.all(counts >= self.space.fewest, axis=1))
        levels = np.searchsorted(counts @ self.space.weight, sizes).clip(lowest, len(counts) - 1)
        self._analyse(whole, start.rows([0]), levels)
        chains, steps, kept = Chains(start, levels.max(), self.rng), _STEPS * effort, None
        for done in range(_ROUNDS):
            self.report("discrete", done, _ROUNDS)
            settled = self._anneal(whole, chains, done / _ROUNDS, (done + 1) / _ROUNDS, steps / _ROUNDS)
            if done == _ROUNDS // 2:  # the rest of the search then aims at what the verdict will ask
                settled = self._analyse(whole, settled.schedule, settled.levels, is_judged=True)
                kept = settled if settled.standing[:2] == (0, 0) else None
            self.placed.update(_by_panel(whole, kept or settled))
        self.report("verify", 0, 1)
        settled = self._verified(whole, chains, steps, kept)
        self.placed.update(_by_panel(whole, settled))

        pending = [(region, settled.schedule) for region in self._regions(whole, settled.levels)]
        finished = 0
        while pending:
            self.report("regions", finished, finished + len(pending))
            region, schedule = pending.pop()
            share = _BRANCH_SHARE * len(region.panels) / count
            settled = self._branch(region, schedule, max(steps * share, _FEWEST_STEPS * effort))
            self.placed.update(_by_panel(region, settled))
            pending += [(own, settled.schedule) for own in self._regions(region, settled.levels)]
            finished += 1

    def _branch(self, region: Territory, schedule: Schedules, steps: float) -> Settled:
        levels = np.array([self.placed[panel].level for panel in region.panels])
        before = self._analyse(region, schedule, levels, is_judged=True)
        chains = Chains(schedule.rows([0] * _BRANCH_CHAINS), levels.max(), self.rng)
        cooling = np.linspace(_BRANCH_COOLED, 1, _BRANCH_ROUNDS + 1)
        for done in range(_BRANCH_ROUNDS):
            self._anneal(region, chains, cooling[done], cooling[done + 1], steps / _BRANCH_ROUNDS)
        return self._verified(region, chains, steps, before)

    def _regions(self, parent: Territory, levels: np.ndarray) -> Iterator[Territory]:
        """The patches into which `parent` first falls apart as its thinnest panels are taken away."""
        for shared in range(parent.frozen - 1, levels.max()):
            if len(found := patches(levels > shared, parent.borders)) > 1:
                yield from (self._territory(parent.panels[own], shared + 1) for own in found)
                return

    def _territory(self, panels: np.ndarray, frozen: int) -> Territory:
        is_inside = np.isin(self.borders, panels)
        outside: dict[int, list[int]] = {panel: [] for panel in panels}
        for first, second in self.borders[is_inside.sum(axis=1) == 1]:
            own, other = (first, second) if first in outside else (second, first)
            outside[own].append(self.placed[other].level)
        thinnest = np.array([min(outside[panel], default=-1) for panel in panels])
        borders = np.searchsorted(panels, self.borders[is_inside.all(axis=1)])
        return Territory(panels, self.areas[panels], borders, frozen, thinnest)

    def _sizer(self, territory: Territory) -> Sizer:
        return Sizer(self.space, self.drops, territory, self.model.forecast(territory.panels))

    def _anneal(
        self, territory: Territory, chains: Chains, since: float, until: float, steps: float
    ) -> Settled:
        sizer = self._sizer(territory)
        chains.anneal(sizer, since, until, max(round(steps), 1))
        schedule, sized = chains.leader(sizer)
        return self._analyse(territory, schedule, sized.levels[0])

    def _verified(self, territory: Territory, chains: Chains, steps: float, best: Settled | None) -> Settled:
        """The best of `best` and of what the chains offer. Each verdict corrects the next try."""
        for attempt in range(_MOST_ATTEMPTS):
            if attempt:
                self._anneal(territory, chains, 0.8, 1.0, _POLISH_SHARE * steps)
            schedule, sized = self._confirmed(territory, chains)
            if best is not None and not _may_beat(sized, best.standing):
                break
            found = self._resized(territory, chains, schedule)
            if best is None or found.standing < best.standing._replace(
                weight=best.standing.weight * _LIGHTER
            ):
                best = found
        assert best is not None
        return best

    def _confirmed(self, territory: Territory, chains: Chains) -> tuple[Schedules, Sized]:
        """A leader that is still one after its stacks, and those a level thinner, have been analysed."""
        schedule, sized = chains.leader(self._sizer(territory))
        for _ in range(_MOST_CONFIRMATIONS):
            levels = sized.levels[0]
            is_whole = np.all(laid(self.space, schedule, levels.max()).counts[0] >= self.space.fewest, axis=1)
            below = np.maximum(levels - 1, 0)
            self._analyse(territory, schedule, np.where(is_whole[below], below, levels))
            self._analyse(territory, schedule, levels)
            before, (schedule, sized) = schedule, chains.leader(self._sizer(territory))
            if all(map(np.array_equal, (*before, levels), (*schedule, sized.levels[0]))):
                break
        return schedule, sized

    def _resized(self, territory: Territory, chains: Chains, schedule: Schedules) -> Settled:
        """Moves the panels that fail their verdict to other levels of the same schedule."""
        window = range(chains.widest(self._sizer(territory)).start, schedule.group.shape[1])
        refused = np.zeros((window.stop, len(territory.panels)), bool)
        tried: list[Settled] = []
        for _ in range(_MOST_RESIZES):
            sized = self._sizer(territory).size(schedule, window, refused=refused)
            if tried and sized.fault[0] > 0:
                break
            tried.append(self._analyse(territory, schedule, sized.levels[0], is_judged=True))
            has_failed = np.array([not verdict.passed for verdict in tried[-1].verdicts])
            if not has_failed.any():
                break
            refused[sized.levels[0][has_failed], has_failed] = True
        return min(tried, key=lambda settled: settled.standing)

    def _analyse(
        self, territory: Territory, schedule: Schedules, levels: np.ndarray, is_judged: bool = False
    ) -> Settled:
        space, outside, panels = self.space, territory.thinnest_outside, territory.panels.tolist()
        ladders = laid(space, schedule, levels.max())
        stacks, counts = ladders.stacks(space, np.zeros_like(levels), levels), ladders.counts[0, levels]
        verdicts = list(
            map(self.model.judge if is_judged else self.model.analyse, panels, map(Sheets, *stacks))
        )
        breach = space.breach(stacks).sum() + np.sum(counts < space.fewest)
        breach += np.sum((levels > self.drops.reach(ladders.levels, outside)[0]) & (outside >= 0))
        shortfall, weight = (
            sum(map(self.model.shortfall, panels, verdicts)),
            counts @ space.weight @ territory.areas,
        )
        return Settled(schedule, levels, verdicts, Standing(float(breach), shortfall, float(weight)))


def _may_beat(sized: Sized, standing: Standing) -> bool:
    if standing.breach or standing.shortfall:
        return True
    return bool(sized.fault[0] == 0 and sized.weight[0] < standing.weight * _LIGHTER)


def _by_panel(territory: Territory, settled: Settled) -> dict[int, Placed]:
    columns = zip(territory.panels.tolist(), settled.levels.tolist(), settled.verdicts, strict=True)
    return {panel: Placed(settled.schedule, level, verdict) for panel, level, verdict in columns}
