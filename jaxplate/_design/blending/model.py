"""The surrogate and the verifier of each panel of a part, and one forecast for many panels at once."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._assess.method import Method
from jaxplate._core.interrupts import stop_if_interrupted
from jaxplate._design.approximation.features import Stacks, features_of
from jaxplate._design.approximation.intermediates import Composition, composed
from jaxplate._design.approximation.surrogate import Surrogate
from jaxplate._design.approximation.tangents import Envelopes, envelopes_of
from jaxplate._design.blending.space import PlySpace, Sheets
from jaxplate._design.requirements import Requirements
from jaxplate._design.verify.verifier import Verdict, Verifier, unverified

ROUGH = np.float32  # twice as fast, and the verdict has the last word


class Forecast(NamedTuple):
    """The limits of some panels as rows, which come panel by panel."""

    is_oriented: tuple[bool, ...]
    envelopes: Envelopes
    composition: Composition
    origins: np.ndarray
    factors: np.ndarray  # from a row to a share of the thickness, with its sign
    first_row: np.ndarray  # of each panel that has one
    has_rows: np.ndarray  # (panels,)

    def shortfall(self, stacks: Stacks) -> np.ndarray:
        """Return by about what share each stack is too thin, shape (sets, stacks, panels)."""
        lack = np.zeros((*stacks.thicknesses.shape[:2], len(self.has_rows)), ROUGH)
        if self.has_rows.any():
            capacities = self.envelopes.capacities(stacks, features_of(stacks, self.is_oriented))
            rows = (self.composition.logarithms(capacities) - self.origins) * self.factors
            if len(self.first_row) < len(self.origins):
                rows = np.maximum.reduceat(rows, self.first_row, axis=-1)
            lack[..., self.has_rows] = np.maximum(rows, 0)
        return lack


class PartModel:
    """Each stack of a panel is analysed once, and judged once."""

    def __init__(
        self, space: PlySpace, requirements: Sequence[Requirements], method: Method, accepted: Method | None
    ) -> None:
        self._space, self.requirements, users = space, requirements, Counter[Hashable]()
        self._surrogates = [Surrogate(own, space.layout, method, {}, users) for own in requirements]
        self.verifiers = [Verifier(own, method, accepted) for own in requirements]
        self._logarithms: dict[tuple[int, bytes], np.ndarray] = {}
        self._verdicts: dict[tuple[int, bytes], Verdict] = {}

    def analyse(self, panel: int, stack: Sheets) -> Verdict:
        """Learn from a stack, and return its standing by that analysis alone."""
        surrogate, requirements, key = self._surrogates[panel], self.requirements[panel], _key(panel, stack)
        if key not in self._logarithms:
            stop_if_interrupted()
            ply = stack.thicknesses[stack.thicknesses > 0].min()
            self._logarithms[key] = surrogate.analyse(*self._space.filled(stack), np.zeros(0), ply)[0]
        values = surrogate.goals.values(self._logarithms[key])
        return unverified(requirements, self._space.laminate(stack), requirements.plate, values)

    def judge(self, panel: int, stack: Sheets) -> Verdict:
        """Return the verdict, and correct the panel's rows by it."""
        searched, key = self.analyse(panel, stack), _key(panel, stack)
        if not self.requirements[panel].limits:
            return searched
        if key not in self._verdicts:
            self._verdicts[key] = self.verifiers[panel].judge(
                searched.laminate, searched.plate, searched.values
            )
        self._surrogates[panel].goals.correct(self._logarithms[key], self._verdicts[key].standing.values)
        return self._verdicts[key]

    def shortfall(self, panel: int, verdict: Verdict) -> float:
        """Return the sum of the rows that a verdict finds missed. One with no answer counts as far off."""
        rows = self._surrogates[panel].goals.judged_rows(verdict.standing.values)[~verdict.standing.met]
        return float(np.clip(np.nan_to_num(rows, nan=np.inf), 1e-9, 100.0).sum())

    def forecast(self, panels: np.ndarray) -> Forecast:
        tangents, terms, origins, factors, counts = [], [], [], [], []  # type: ignore[var-annotated]
        for surrogate in (self._surrogates[panel] for panel in panels):
            for response, sign, origin in zip(*surrogate.goals.rows, strict=True):
                own = surrogate.terms[response]
                terms.append([(place + len(tangents), *rest) for place, *rest in own])
                origins.append(origin)
                factors.append(sign / surrogate.tangents[own[0][0]].power)
            tangents += surrogate.tangents
            counts.append(len(surrogate.goals.sign))
        has_rows, composition = np.array(counts) > 0, composed(terms)
        return Forecast(
            self._space.layout.is_oriented,
            Envelopes(*(own.astype(ROUGH) for own in envelopes_of(tangents, *self._surrogates[0].sizes))),
            Composition(composition.places, *(column.astype(ROUGH) for column in composition[1:])),
            np.array(origins, ROUGH),
            np.array(factors, ROUGH),
            (np.cumsum(counts) - counts)[has_rows],
            has_rows,
        )


def _key(panel: int, stack: Sheets) -> tuple[int, bytes]:
    return panel, np.array(stack)[:, stack.thicknesses > 0].tobytes()
