"""The responses of a design and their slopes, from one traced program."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.loaded_plate import is_symmetric
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.method import Method
from jaxplate._assess.service import band_modes_for
from jaxplate._batch.jacobian import jacobian
from jaxplate._core.staging.stage import repeatable, stage
from jaxplate._design.approximation.goals import Goals
from jaxplate._design.approximation.intermediates import decomposed
from jaxplate._design.approximation.method import SEARCH_POINTS, SPARE_BAND, fewest_terms
from jaxplate._design.approximation.surrogate import implied_limit
from jaxplate._design.approximation.tangents import WIDEST_CAPACITY
from jaxplate._design.direct.space import DetailSpace
from jaxplate._design.requirements import Requirements
from jaxplate._section.regions import regions_of


class Analysed(NamedTuple):
    """The logarithms of the responses and the limits of manufacture, with their slopes."""

    logarithms: np.ndarray
    slopes: np.ndarray  # (responses, variables)
    limits: np.ndarray
    limit_slopes: np.ndarray


def direct_method(
    given: Method, is_accepted: bool, requirements: Requirements, space: DetailSpace, x: np.ndarray
) -> Method:
    """Fill in what `given` leaves open, from the design `x`: the fewest terms that a verdict would try."""
    laminate, plate = space.build(x)
    method = given._replace(
        points=given.points if is_accepted else SEARCH_POINTS,
        is_uncoupled=bool(is_symmetric(plate._laminates(laminate), regions_of(laminate, plate))),
        is_rough=not is_accepted,
        band_modes=band_modes_for(requirements.responses, laminate, plate, SPARE_BAND),
    )
    return method._replace(
        solver=method.solver or fewest_terms(requirements.responses, laminate, plate, method)
    )


class DirectAnalysis:
    """Analyses the designs of a `space`, each only once. It compiles if the `runs` will be many."""

    def __init__(
        self, requirements: Requirements, space: DetailSpace, method: Method, x: np.ndarray, runs: int
    ) -> None:
        self.method, sample = method, Analyses(*space.build(x), method)
        implied = [
            limit for own in requirements.responses if (limit := implied_limit(own, sample)) is not None
        ]
        self.goals, self._known = Goals(requirements, implied), dict[bytes, Analysed]()
        intermediates, self._terms = decomposed(self.goals.responses, requirements.bounded_below, sample)

        def values(x: Array) -> list[Array]:
            shared = Analyses(*space.build(x), method)
            return [jnp.asarray(own._reading(shared.by(by)).value, float) for own, by in intermediates]

        def with_slopes(x: Array) -> tuple[Array, ...]:
            found, changes = jax.linearize(values, x)
            return (
                jnp.stack(found),
                jacobian(changes, [x])[0],
                space.limit_rows(x),
                jax.jacfwd(space.limit_rows)(x),
            )

        self._program, self._runs = stage(with_slopes), runs

    @property
    def count(self) -> int:
        return len(self._known)

    def __call__(self, x: np.ndarray) -> Analysed:
        if (key := x.tobytes()) not in self._known:
            with repeatable(self._runs):
                values, slopes, *of_manufacture = map(np.asarray, self._program(x))
            if not self._known:
                self.goals.fit_scales(values[[terms[0][0] for terms in self._terms]][None])
            self._known[key] = Analysed(*self._composed(values, slopes), *of_manufacture)
        return self._known[key]

    def _composed(self, values: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each response's logarithm and slopes: those of the least of its terms. See `Composition`."""
        found = []
        for response, terms in enumerate(self._terms):
            scales, each = self.goals.scales.at(response), []
            for place, _, low, high in terms:
                logarithm = scales.logarithms(values[place])
                is_smooth = abs(logarithm) < WIDEST_CAPACITY
                rates = (
                    scales.rates(values[place]) * slopes[place] if is_smooth else np.zeros(slopes.shape[1])
                )
                logarithm = np.clip(logarithm, -WIDEST_CAPACITY, WIDEST_CAPACITY)
                each.append(
                    (low - logarithm, -rates)
                    if low - logarithm > logarithm - high
                    else (logarithm - high, rates)
                )
            found.append(each[np.argmin([logarithm for logarithm, _ in each])])
        logarithms, all_slopes = map(np.array, zip(*found, strict=True))
        return logarithms, all_slopes
