"""The verdict on a design that a search has found, with that search and exact 3D as second opinions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxplate._assess.analyses import Analyses
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.margins import is_met, margin_of
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.verdict import assess_by
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import COUPLING_LIMIT, MAX_NAVIER_TERMS, NAVIER_EDGES
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import repeatable
from jaxplate._section.models import IteWF
from jaxplate._solvers.options import Navier

# They leave a ply's stress within 1 %, and cost a quarter of the default.
_STRESS_HARMONICS = 15


class Standing(NamedTuple):
    """How a design stands against each of its limits."""

    values: np.ndarray  # that the limits are judged on; NaN where one is missing or void
    margins: np.ndarray
    met: np.ndarray


def standing(limits: Sequence[Limit], values: np.ndarray) -> Standing:
    rules = [
        (value, limit.bound, limit.upper, limit.response._positive)
        for limit, value in zip(limits, values, strict=True)
    ]
    with np.errstate(all="ignore"):
        margins, met = (np.array([rule(*given) for given in rules], float) for rule in (margin_of, is_met))
    return Standing(values, np.where(met, np.maximum(margins, 0.0), margins), met.astype(bool))


class ExactOpinion(NamedTuple):
    """By the place of each response that the exact solution can give."""

    values: dict[int, float]
    coupling: dict[int, float]  # that the Navier solver hides


@dataclass(frozen=True, eq=False)
class Verification:
    assessment: Assessment
    standing: Standing
    exact: ExactOpinion


def verifying_method(searched: Method) -> Method:
    """Return the method of a verdict: `assess` chooses, and only the options of Ite-WF carry over."""
    return Method(searched.model if isinstance(searched.model, IteWF) else None, None)


def verify(
    method: Method,
    laminate: Laminate,
    plate: Plate,
    limits: Sequence[Limit],
    responses: Sequence[Quantity] = (),
    searched: np.ndarray | None = None,
    with_exact: bool = False,
    known: Assessment | None = None,
) -> Verification:
    """Judge each limit on the least favourable value that any opinion allows.

    `searched` has a value for each of `responses` by another model, which must then meet the limits too.
    `known` is the assessment, if an earlier call has made it.
    """
    found = known or assess_by(method, laminate, plate, [*responses, *limits])
    values, places = np.asarray(found._values), np.array([bound.response for bound in found._bounds], int)
    exact = _exact_opinion(responses, found) if with_exact else ExactOpinion({}, {})
    by_exact = values.copy()
    for at, value in exact.values.items():
        # With coupling, the exact solution is that of a slightly different plate. It then counts only for
        # what coupling cannot explain.
        doubt = 1 + np.sqrt(exact.coupling[at]) if exact.coupling[at] > COUPLING_LIMIT else 1.0
        by_exact[at] = np.clip(values[at], value / doubt, value * doubt) if np.isfinite(value) else values[at]
    opinions = np.array([found._worst, by_exact[places], *([] if searched is None else [searched[places]])])
    worst = np.where([limit.upper for limit in limits], opinions.max(axis=0), opinions.min(axis=0))
    return Verification(found, standing(limits, worst), exact)


def accept(
    method: Method,
    laminate: Laminate,
    plate: Plate,
    limits: Sequence[Limit],
    responses: Sequence[Quantity] = (),
) -> Verification:
    """Judge the limits on the values of `method` as they are, for a user who takes it as the problem."""
    found = assess_by(method, laminate, plate, [*responses, *limits])
    values = np.where(np.isnan(found._worst), np.nan, found._judged)
    return Verification(found, standing(limits, values), ExactOpinion({}, {}))


def exact_method(response: Quantity, laminate: Laminate, plate: Plate) -> Method | None:
    """Return the exact solution with enough harmonics for `response`, or None if it cannot give that.

    Its series cannot follow a local load, which `assess` hands to the refined model.
    """
    case = response._load_case
    if (
        plate.edges not in NAVIER_EDGES
        or plate.point_masses
        or plate._details
        or plate._is_curved
        or case.has_local_load(plate)
    ):
        return None
    if not (response._is_solved and response._suits_navier):
        return None
    if response._analysis == "bending" and case.pressure is None:
        return None
    terms = {"buckling": _long_waves(laminate, plate), "strength": _STRESS_HARMONICS}
    return Method("exact", Navier(terms.get(response._analysis)))  # type: ignore[arg-type]


def _long_waves(laminate: Laminate, plate: Plate) -> tuple[int, int]:
    """Return the harmonics in which the plate as a whole may buckle. Short waves are judged apart."""
    # A half-wave is at least (E2 / E1)^(1/4) of the other side.
    waves = max(max(m.E1 / m.E2, m.E2 / m.E1) for m in laminate._distinct) ** 0.25
    m, n = (
        min(int(waves * aspect) + 2, MAX_NAVIER_TERMS) for aspect in (plate.a / plate.b, plate.b / plate.a)
    )
    return m, n


@repeatable()
def _exact_opinion(responses: Sequence[Quantity], found: Assessment) -> ExactOpinion:
    opinion = ExactOpinion({}, {})
    for at, response in enumerate(responses):
        # Its short waves serve again, and the search for the failing load starts from its answer.
        analyses: Analyses = found._estimates[at].analyses
        if method := exact_method(response, analyses.laminate, analyses.plate):
            reading = response._read(analyses.by(method))
            opinion.values[at] = float(reading.value)
            opinion.coupling[at] = 0.0 if reading.solution is None else abs(float(reading.solution.coupling))
    return opinion
