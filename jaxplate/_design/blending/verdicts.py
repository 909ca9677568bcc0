"""Each panel's stack put before the judge, once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._assess.assessment import Assessment
from jaxplate._assess.method import Method
from jaxplate._assess.verification import accept, verify, verifying_method
from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._core.laminate import Laminate
from jaxplate._design.blending.batch import reserve_of
from jaxplate._design.blending.panels import Panel
from jaxplate._design.blending.space import PlySpace, Sheets


class Ruling(NamedTuple):
    laminate: Laminate
    assessment: Assessment | None  # None for a panel without limits
    reserves: np.ndarray  # of each limit, as judged; NaN where a value is missing or void
    met: np.ndarray

    @property
    def passed(self) -> bool:
        return bool(self.met.all())


class PanelJudge:
    """`assess` chooses the model and the terms, unless those of the search are `accepted` as the problem."""

    def __init__(self, space: PlySpace, panels: Sequence[Panel], searched: Method, accepted: bool) -> None:
        self._space, self._panels, self._searched, self._accepted = space, panels, searched, accepted
        self._rulings: dict[tuple[int, bytes], Ruling] = {}

    def rule(self, place: int, stack: Sheets) -> Ruling:
        key = place, np.array(stack)[:, stack.thicknesses > 0].tobytes()
        if key not in self._rulings:
            self._rulings[key] = self._rule(self._panels[place], self._space.laminate(stack))
        return self._rulings[key]

    def real_plate(self, panel: Panel, laminate: Laminate) -> Assessment:
        stop_if_interrupted()
        return verify(verifying_method(self._searched), laminate, panel.plate, panel.limits).assessment

    def _rule(self, panel: Panel, laminate: Laminate) -> Ruling:
        if not panel.limits:
            return Ruling(laminate, None, np.zeros(0), np.ones(0, bool))
        stop_if_interrupted()
        if self._accepted:
            found = accept(
                Method(self._searched.model, self._searched.solver), laminate, panel.plate, panel.limits
            )
        else:
            found = verify(verifying_method(self._searched), laminate, panel.plate, panel.limits)
        values, _, met = found.standing
        with np.errstate(all="ignore"):
            pairs = zip(panel.limits, values, strict=True)
            reserves = np.array([reserve_of(limit, value, limit.bound) for limit, value in pairs])
        return Ruling(laminate, found.assessment, reserves, met)
