"""The responses of a panel in terms of *intermediate responses*, which are smooth enough to approximate.

A limited factor is the least of itself and its prerequisites. The gap to a band follows from the frequencies.
"""

from collections.abc import Hashable, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxplate._assess.analyses import Analyses
from jaxplate._assess.design_responses import FrequencyGap
from jaxplate._assess.prerequisites import analyses_for
from jaxplate._assess.quantity import Quantity
from jaxplate._assess.responses import Frequency
from jaxplate._core.memo import key_of
from jaxplate._core.plain import Real
from jaxplate._design.approximation.evaluator import Intermediate


class Composition(NamedTuple):
    """Each response is the least of some terms. Arrays have the shape (responses, terms).

    In logarithms a term is `value - high`, or `low - value` for a mode that lies below its band.
    """

    places: Real  # among the intermediate responses
    senses: Real  # from their capacities to their logarithms
    low: Real  # minus infinity where the term cannot lie below a band
    high: Real

    def logarithms(self, capacities: Real, xp: ModuleType = np) -> Real:
        """Return those of the responses, from the capacities of the intermediates along the last axis."""
        terms = capacities[..., self.places] * self.senses
        return xp.maximum(terms - self.high, self.low - terms).min(axis=-1)


def composed(terms: Sequence[Sequence[tuple[int, float, float, float]]]) -> Composition:
    """Make a composition from the terms of each response. Short lists repeat their last term."""
    width = max(map(len, terms), default=1)
    table = np.array([[*row, *[row[-1]] * (width - len(row))] for row in terms]).reshape(-1, width, 4)
    places, *numbers = np.moveaxis(table, -1, 0)
    return Composition(places.astype(int), *numbers)


def sense_of(response: Quantity) -> float:
    return -1.0 if response._is_upper else 1.0


def key_for(intermediate: Intermediate) -> Hashable:
    return key_of((type(intermediate.response), intermediate.response._settings, intermediate.method))


def decomposed(
    responses: Sequence[Quantity], bounded_below: set[Quantity], sample: Analyses
) -> tuple[list[Intermediate], list[list[tuple[int, float, float, float]]]]:
    """Return the distinct intermediates of `responses`, and the terms of each, as `composed` takes them."""
    found: dict[Hashable, tuple[int, Intermediate]] = {}

    def term(part: Intermediate, low: float = -np.inf, high: float = 0.0) -> tuple[int, float, float, float]:
        return found.setdefault(key_for(part), (len(found), part))[0], sense_of(part.response), low, high

    def terms_of(response: Quantity) -> list[tuple[int, float, float, float]]:
        if isinstance(response, FrequencyGap):
            loads = {
                key: getattr(response, key)
                for key in ("prestress", "environment", "pressure", "in_plane_modes", "condition")
            }
            method, count = sample.method._replace(modes=response.modes), response.modes
            # The last mode that is computed must lie above the band.
            lows = [np.log(response.low)] * (count - 1) + [-np.inf]
            modes = [Intermediate(Frequency(mode + 1, **loads), method) for mode in range(count)]
            return [term(mode, low, np.log(response.high)) for mode, low in zip(modes, lows, strict=True)]
        needs = response._prerequisites(sample) if response in bounded_below else ()
        others = [Intermediate(need.response, analyses_for(need, sample).method) for need in needs]
        return [term(part) for part in (Intermediate(response, sample.method), *others)]

    terms = [terms_of(response) for response in responses]
    return [part for _, part in found.values()], terms
