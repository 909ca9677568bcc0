"""`assess`: the one path from a plate and its limits to a verdict."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.nominal import has_two_faces
from jaxplate._analysis.state import peak_of
from jaxplate._analysis.strength import nominal_ratio
from jaxplate._assess.accuracy import Estimate, estimate, has_fixed_terms, is_remote, tolerance_of
from jaxplate._assess.analyses import Analyses, checked_analyses
from jaxplate._assess.assessment import Assessment, Details
from jaxplate._assess.details import detail_doubts, stiffener_doubts
from jaxplate._assess.doubts import (
    NO_FOOTPRINT,
    Doubt,
    bending_doubts,
    coupling_doubt,
    hoop_doubts,
    search_doubts,
)
from jaxplate._assess.margins import Bound, Condition, is_met, least_favourable, margin_of
from jaxplate._assess.method import Method
from jaxplate._assess.prerequisites import analyses_for, prerequisites_of
from jaxplate._assess.quantity import Limit, Prerequisite, Quantity, distinct_names
from jaxplate._assess.responses import ResponseLike, as_responses
from jaxplate._assess.stresses import StrengthRatio
from jaxplate._assess.unchecked import in_plane_key, omissions
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import repeatable, stage
from jaxplate._core.status import Status, nan_unless
from jaxplate._errors import InputError
from jaxplate._section.models import ModelLike
from jaxplate._solvers.options import Navier, Ritz

# In tolerances. A smaller error of the model is allowed for, and needs no warning.
_WORTH_A_WORD = 2.0
# A search that ends this close to the limit of short waves has found that limit.
_NEAR_THE_LIMIT = 1.05
_PAST_BUCKLING = (
    "the flat plate buckles at {:.3g} times this load, so its other results are those after buckling"
)

Asked = ResponseLike | Limit


def assess(
    laminate: Laminate,
    plate: Plate | None,
    responses: Asked | Sequence[Asked],
    *,
    model: ModelLike | None = None,
    solver: Navier | Ritz | None = None,
) -> Assessment:
    """Return the values of `responses`, which may be limits, with errors, margins, doubts and the verdict.

    A limit is met only if its margin is larger than the error of its value. With no `solver`, terms are
    added until each value is within 1 %, or 3 % for strength; under a transformation they are fixed
    beforehand. With no `model`, it is ite-wf, or refined where that one does not serve. With no `plate`,
    the laminate is judged alone.
    """
    if isinstance(responses, list | tuple) and not responses:
        raise InputError("assess needs at least one response or limit.")
    return assess_by(Method(model, solver), laminate, plate, responses)


def assess_by(
    method: Method, laminate: Laminate, plate: Plate | None, asked: Asked | Sequence[Asked]
) -> Assessment:
    return assess_with(checked_analyses(method, laminate, plate), asked)


@repeatable()
def assess_with(analyses: Analyses, asked: Asked | Sequence[Asked]) -> Assessment:
    """Judge as `assess` does, with whatever `analyses` has solved already."""
    items = asked if isinstance(asked, list | tuple) else [asked]
    listed = [as_responses("responses", i.response if isinstance(i, Limit) else i)[0] for i in items]
    quantities, limits = tuple(dict.fromkeys(listed)), [item for item in items if isinstance(item, Limit)]
    names, method, numbers = distinct_names(quantities), analyses.method, [limit.bound for limit in limits]
    settings = [quantity._settings for quantity in quantities]
    is_fixed = has_fixed_terms(analyses, settings, numbers)

    estimates = [estimate(quantity, analyses, is_fixed) for quantity in quantities]
    doubts = [
        [*_solver_doubts(quantity, name, found, method), *_load_doubts(quantity, name, found)]
        for quantity, name, found in zip(quantities, names, estimates, strict=True)
    ]
    _spread_buckling(quantities, doubts, limits, analyses)
    findings = [_Finding.of(*pair) for pair in zip(estimates, doubts, strict=True)]

    bounds, needs = [], [prerequisites_of(limit, analyses) for limit in limits]
    judged_quantities, judged_estimates = list(quantities), list(estimates)
    for limit, prerequisites in zip(limits, needs, strict=True):
        places = []
        for needed in prerequisites:
            found = estimate(needed.response, analyses_for(needed, analyses), is_fixed)
            judged_quantities.append(needed.response)
            judged_estimates.append(found)
            places.append(Condition(len(findings), needed.reason, needed.tag))
            findings.append(_Finding.of(found, list(_solver_doubts(needed.response, "", found, method))))
        bounds.append(
            Bound(quantities.index(limit.response), limit.upper, limit.response._positive, tuple(places))
        )

    judged = _judge(findings, numbers, tuple(bounds), len(quantities))
    for at, (limit, bound) in enumerate(zip(limits, bounds, strict=True)):
        subject = limit.response._case_name or names[bound.response]
        of_the_limit = [
            *_shortfalls(needs[at], judged, at),
            *_nominal_doubts(limit, estimates[bound.response], judged, at),
        ]
        doubts.append([doubt.about(subject) for doubt in of_the_limit])
    return Assessment(
        names=names,
        _bounds=tuple(bounds),
        _values=judged.values,
        _errors=judged.errors,
        _status=judged.status,
        _margins=judged.margins,
        _met=judged.met,
        _worst=judged.worst,
        _judged=judged.governing_values,
        _governing=judged.governing,
        _methods=tuple(
            "" if found.reading.solution is None else str(found.analyses.method) for found in estimates
        ),
        _omissions=omissions(quantities, estimates, limits, analyses),
        _doubts=(
            coupling_doubt(judged.coupling.max(initial=0.0), method),
            *(doubt for of_one in doubts for doubt in of_one),
        ),
        _coupling=judged.coupling,
        _details=None
        if is_traced(judged.values)
        else Details(tuple(judged_quantities), tuple(judged_estimates), tuple(numbers)),
    )


def _solver_doubts(quantity: Quantity, name: str, found: Estimate, method: Method) -> Iterator[Doubt]:
    """Yield the doubts about the terms and the model."""
    if (reading := found.reading).solution is None:
        return
    tolerance = tolerance_of(quantity, found)
    subject = f"{quantity._analysis}: {quantity._case_name}" if quantity._case_name else name
    text = "the truncation error is about {:.1%}: raise analysis.terms"
    if method.terms is None:
        text = "a truncation error of about {:.1%} remains with the terms that are tried"
    matters = ~(np.True_ & is_remote(quantity, found))
    yield Doubt(
        "too few terms", text, (found.truncation > tolerance) & matters, found.truncation, subject=subject
    )
    text = 'this model is about {:.1%} from 3D elasticity here: use model = "refined"'
    if isinstance(reading.solution, Bending) and reading.solution._case.large_deflection:
        text = "under large deflection, models differ by about {:.1%} here, and most near a corner"
    if found.analyses.has_details:
        text = "a plate model may be about {:.1%} from 3D elasticity here"
    is_far = found.model_error > _WORTH_A_WORD * tolerance
    yield Doubt("model error", text, is_far, found.model_error, subject=subject)
    governs = reading.short_waves is None or reading.short_waves > _NEAR_THE_LIMIT * reading.long_waves
    yield from (doubt.about(subject) for doubt in search_doubts(reading.solution, governs))


def _load_doubts(quantity: Quantity, name: str, found: Estimate) -> Iterator[Doubt]:
    """Yield the doubts about what the load does. They name the load case, whose responses share them."""
    reading, analyses, subject = found.reading, found.analyses, quantity._case_name or name
    if isinstance(bent := reading.solution, Bending) and not bent._case.is_linear:
        peak = peak_of(analyses.under(bent._case), bent)
        yield from (doubt.about(subject) for doubt in bending_doubts(bent, peak, analyses.method))
    yield from (doubt.about(subject) for doubt in quantity._doubts(reading, analyses))
    if analyses.has_details and reading.solution is not None:
        yield from detail_doubts(analyses, judges_stress=reading.failure is not None)
        yield from stiffener_doubts(analyses, is_heated=quantity._load_case.environment is not None)
    if analyses.is_curved and reading.solution is not None:
        yield from (doubt.about(subject) for doubt in hoop_doubts(analyses.under(quantity._load_case)))
    moves_masses = quantity._analysis == "vibration" or quantity._load_case.moves_masses
    if moves_masses and any(mass.footprint is None for mass in analyses.plate.point_masses):
        yield NO_FOOTPRINT


def _spread_buckling(
    quantities: Sequence[Quantity], doubts: list[list[Doubt]], limits: Sequence[Limit], analyses: Analyses
) -> None:
    """Void each result under a load that has buckled the plate, unless a limit on buckling allows for that.

    Large deflection holds beyond buckling, and a limit on strength has its own rule.
    """
    by_load: dict[Hashable, list[int]] = defaultdict(list)
    for at, quantity in enumerate(quantities):
        by_load[in_plane_key(quantity, analyses)].append(at)
    limited = {limit.response for limit in limits}
    for places in by_load.values():
        for source in places:
            buckled = [doubt for doubt in doubts[source] if doubt.tag == "buckled" and not doubt.voids]
            others = [at for at in places if at != source] if buckled else []
            linear = [at for at in others if not quantities[at]._load_case.large_deflection]
            if others and not linear:
                doubts[source] = [
                    replace(doubt, text=_PAST_BUCKLING, is_failure=False) if doubt in buckled else doubt
                    for doubt in doubts[source]
                ]
            for at in linear if quantities[source] not in limited else ():
                if not isinstance(quantity := quantities[at], StrengthRatio) and getattr(
                    quantity, "stability", True
                ):
                    doubts[at] += [replace(doubt, voids=True) for doubt in buckled]


class _Finding(NamedTuple):
    """The numbers of one estimate that a limit is judged on."""

    value: Real
    truncation: Real
    model_error: Real
    status: Real
    coupling: Real
    voids: list[Real]

    @classmethod
    def of(cls, found: Estimate, doubts: Sequence[Doubt]) -> "_Finding":
        reading, solution = found.reading, found.reading.solution
        coupling = np.float64(0.0) if solution is None or solution._harmonics is None else solution.coupling
        voids = [doubt.applies for doubt in doubts if doubt.voids]
        return cls(reading.value, found.truncation, found.model_error, reading.status, coupling, voids)


class _Judgement(NamedTuple):
    values: Array  # (responses,)
    errors: Array
    status: Array
    coupling: Array
    margins: Array  # (limits,)
    met: Array
    worst: Array
    governing_values: Array
    governing: Array


def _shortfalls(prerequisites: Sequence[Prerequisite], judged: _Judgement, limit: int) -> Iterator[Doubt]:
    for number, needed in enumerate(prerequisites, start=1):
        text = f"{needed.reason}, which misses this limit. {needed.advice}"
        yield Doubt(needed.tag, text, *_falls_short(judged, np.int32(limit), np.int32(number)))


def _nominal_doubts(limit: Limit, found: Estimate, judged: _Judgement, at: int) -> Iterator[Doubt]:
    """Yield a doubt where a sandwich meets a limit on its local stresses, but not on the nominal ones."""
    ratio, analyses = limit.response, found.analyses
    if not isinstance(ratio, StrengthRatio) or limit.upper or ratio.nominal or analyses.method.is_rough:
        return
    if ratio._load_case.pressure is not None and has_two_faces(soft_plies(analyses.laminate)):
        criteria = ratio._criteria_for(analyses.laminate)
        nominal = nominal_ratio(analyses.under(ratio._load_case), criteria, analyses.method.points)
        text = (
            "by the nominal stresses of design codes, M / (t d) and Q / d, the "
            "strength ratio is {:.3g}, which "
            'misses this limit. To be judged on those, set sandwich_stress = "nominal"'
        )
        yield Doubt("nominal stress", text, _is_missed(judged, np.int32(at), nominal, limit.bound), nominal)


@stage
def _is_missed(judged: _Judgement, limit: Array, ratio: Array, bound: Array) -> Array:
    return judged.met[limit] & (ratio < bound)


@stage
def _falls_short(judged: _Judgement, limit: Array, number: Array) -> tuple[Array, Array]:
    return (judged.governing[limit] == number) & ~judged.met[limit], judged.governing_values[limit]


@partial(stage, static=("bounds", "listed"))
def _judge(
    findings: list[_Finding], numbers: list[Real], bounds: tuple[Bound, ...], listed: int
) -> _Judgement:
    """Set the values against their limits. Those beyond the first `listed` are prerequisites."""
    columns = [[finding[at] for finding in findings] for at in range(len(_Finding._fields) - 1)]
    values, truncation, of_the_model, status, coupling = (jnp.array(column, float) for column in columns)
    coupling = jax.lax.stop_gradient(jnp.nan_to_num(coupling))
    # Where a model was compared with the refined one, the difference holds the hidden coupling.
    errors = jnp.where(jnp.isinf(values), 0.0, truncation + jnp.maximum(of_the_model, coupling))
    status = jnp.where((status == Status.OK) & jnp.isnan(values), Status.NOT_FINITE, status).astype(jnp.int32)
    margins, met, worst, governing_values, governing = [], [], [], [], []
    for (response, upper, positive, prerequisites), number in zip(bounds, numbers, strict=True):
        places = [response, *(each.place for each in prerequisites)]
        holds = nan_unless(~jnp.array([void for at in places for void in findings[at].voids], bool).any())
        candidates = values[np.array(places)]
        allowed = least_favourable(candidates, errors[np.array(places)], upper)
        governing.append(jnp.argmin(candidates))
        governing_values.append(candidates.min())
        margins.append(margin_of(governing_values[-1], number, upper, positive))
        worst.append(allowed.min() * holds)
        met.append(is_met(worst[-1], number, upper, positive))
    return _Judgement(
        values=values[:listed],
        errors=errors[:listed],
        status=status[:listed],
        coupling=coupling[:listed],
        margins=jnp.array(margins, float),
        met=jnp.array(met, bool),
        worst=jnp.array(worst, float),
        governing_values=jnp.array(governing_values, float),
        governing=jnp.array(governing, jnp.int32),
    )
