"""Of many load cases of forces and moments per length, the few that govern.

A row is left out only on a safe bound. Every row whose bound does not clear it is assessed in full, until one
of them fails.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.allowed import Criteria
from jaxplate._analysis.strength import allowed_under
from jaxplate._assess import load_bounds
from jaxplate._assess.analyses import Analyses, checked_analyses
from jaxplate._assess.load_bounds import ALLOWANCE, Bounded, row_of
from jaxplate._assess.margins import ROUND_OFF
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Limit, Quantity
from jaxplate._assess.responses import BucklingFactor, Deflection
from jaxplate._assess.stresses import FibreStrain, StrengthRatio, StressResponse
from jaxplate._assess.verdict import assess_with
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.memo import key_of
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._section.wrinkling import faces_of

Asked = Quantity | Limit

# Up to so many load cases of one kind, each is simply assessed.
FEW_CASES = 12
_KEPT = 3  # of each kind
# Rows that are assessed only to see whether they govern, though the verdict cannot depend on them.
_MOST_RIVALS = 6
# The bounds are checked on the rows that have up to this many times the least reserve.
_NEAR_THE_WORST = 2.0


class Screening(NamedTuple):
    """Both have an entry for each of the responses."""

    is_kept: np.ndarray
    values: np.ndarray  # estimates; NaN for one that was not screened


class Estimates(NamedTuple):
    """Of a group of rows. A reserve is allowed over actual, and its first axis runs over the ways to fail."""

    values: np.ndarray
    reserves: Bounded


def governing(laminate: Laminate, plate: Plate, responses: Sequence[Asked]) -> list[Asked]:
    """Return `responses` without the deflections, buckling factors and strength ratios that cannot govern.

    Where more than twelve of a kind differ only in their forces per length, all are bounded from one
    stiffness matrix, and the three nearest to their limits stay. Pass the result to `assess`.
    """
    if not isinstance(responses, list | tuple) or is_traced(laminate, plate):
        raise InputError(
            "governing takes a list of responses or limits, for one design outside jit and grad."
        )
    is_kept = screen(laminate, plate, responses).is_kept
    return [asked for asked, stays in zip(responses, is_kept, strict=True) if stays]


def _response_of(asked: Asked) -> Quantity:
    return asked.response if isinstance(asked, Limit) else asked


def crowded_groups(responses: Sequence[Asked]) -> list[list[int]]:
    """Return the places of responses that differ only in their forces per length, where there are many."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for at, asked in enumerate(responses):
        response, is_limit = _response_of(asked), isinstance(asked, Limit)
        if not isinstance(response, Deflection | BucklingFactor | StressResponse):
            continue
        # The one stiffness is that of a cold plate, and the bounds lie on the side that limits usually do.
        case, is_usual = (
            response._load_case,
            not isinstance(asked, Limit) or asked.upper == response._is_upper,
        )
        is_uniform = case.pressure is None and not case.has_varying_load
        if is_usual and is_uniform and case.environment is None and not case.large_deflection:
            settings = {
                key: value
                for key, value in response._settings.items()
                if key not in ("edge_load", "prestress")
            }
            has = case.edge_load is not None, case.resultants is not None, case.has_shear_force
            cut_off = asked.bound if isinstance(asked, Limit) and isinstance(response, FibreStrain) else None
            groups[key_of((type(response), is_limit, has, settings, cut_off))].append(at)
    return [places for places in groups.values() if len(places) > FEW_CASES]


def screen(laminate: Laminate, plate: Plate | None, responses: Sequence[Asked]) -> Screening:
    return screen_with(checked_analyses(Method(None, None), laminate, plate), responses)


def screen_with(analyses: Analyses, responses: Sequence[Asked]) -> Screening:
    """Screen with `analyses`, which then holds the solutions of the rows that are kept."""
    is_kept, values = np.ones(len(responses), bool), np.full(len(responses), np.nan)
    # The bounds are those of a flat, uniform plate on its edges.
    for places in map(
        np.array, [] if analyses.has_details or analyses.is_curved else crowded_groups(responses)
    ):
        group = [responses[at] for at in places]
        values[places], reserves = estimates_of(analyses, group)
        assessed = _assess_the_worst(analyses, group, reserves)
        values[places[list(assessed)]] = [value for _, value in assessed.values()]
        is_kept[places] = False
        is_kept[places[sorted(assessed, key=lambda row: (assessed[row][0], row))[:_KEPT]]] = True
    return Screening(is_kept, values)


def estimates_of(analyses: Analyses, group: Sequence[Asked]) -> Estimates:
    """Estimate one of the `crowded_groups`. A factor that has no limit is set against 1."""
    first, like = _response_of(group[0]), _response_of(group[0])._load_case
    analyses = analyses.in_condition(first.condition)
    rows = np.array([row_of(_response_of(asked)._load_case) for asked in group])
    bounds = np.array([asked.bound if isinstance(asked, Limit) else 1.0 for asked in group])
    if isinstance(first, Deflection | FibreStrain):
        if isinstance(first, Deflection):
            sizes = np.array(load_bounds.deflection(analyses, like, rows))
            sizes /= getattr(analyses.plate, first.per) if first.per else 1.0
        else:
            sizes = np.array(load_bounds.strain(analyses, like, rows, first.sense, bounds[0]))
        is_waived = isinstance(first, FibreStrain) and not first.stability and analyses.under(like).is_flat
        # Buckling ends both. It also puts in order the rows that leave the plate flat.
        reserves = np.array(
            [bounds / sizes, *([] if is_waived else [load_bounds.plate_buckling(analyses, rows)])]
        )
        return Estimates(sizes[0], Bounded(*reserves.swapaxes(0, 1)))
    assert isinstance(first, BucklingFactor | StrengthRatio)
    short = load_bounds.short_waves(analyses, like, rows, first.wrinkling_knockdown)
    of_stability = [load_bounds.plate_buckling(analyses, rows), short]
    loaded = analyses.under(like)
    if len(faces_of(soft_plies(analyses.laminate)).plies) > 1 and not loaded.is_flat:
        wrinkling = Criteria(("wrinkling",), first.wrinkling_knockdown)
        of_stability.append(
            load_bounds.strength(analyses, like, rows, allowed_under(loaded, wrinkling, True))
        )
    if isinstance(first, BucklingFactor):
        of_the_value = ways = of_stability
    else:
        criteria = first._criteria_for(analyses.laminate)
        of_the_value = [
            load_bounds.strength(analyses, like, rows, allowed_under(loaded, criteria, not loaded.is_flat))
        ]
        of_the_value += [short] * ("wrinkling" in criteria.names)
        ways = list(of_the_value)
        if first.stability and isinstance(group[0], Limit):
            ways += of_stability
    values = np.min([way.estimate for way in of_the_value], axis=0)
    return Estimates(values, Bounded(*(np.array(ways) / bounds).swapaxes(0, 1)))


def _assess_the_worst(
    analyses: Analyses, group: Sequence[Asked], reserves: Bounded
) -> dict[int, tuple[float, float]]:
    """Return the reserve, with its error taken off, and the value of each row that had to be assessed."""
    # A row with no answer comes first, so that `assess` says why.
    by_way, safe = (
        np.nan_to_num(reserves.estimate, nan=0.0),
        np.nan_to_num(reserves.safe, nan=0.0).min(axis=0),
    )
    order = np.argsort(by_way.min(axis=0), kind="stable").tolist()
    first = [
        *order[:_KEPT],
        *(int(way.argmin()) for way in by_way if way.min() < _NEAR_THE_WORST * by_way.min()),
    ]
    assessed = {row: _assessed(analyses, group[row]) for row in dict.fromkeys(first)}
    rivals = 0
    while True:
        least = min(reserve for reserve, _ in assessed.values())
        # Where the refined model or more terms give less than a bound, all the bounds are lowered as far.
        near = [row for row, (reserve, _) in assessed.items() if 0 < reserve <= _NEAR_THE_WORST * least]
        excess = max((safe[row] / assessed[row][0] for row in near), default=0.0)
        bounds = safe / (excess * (1 + ALLOWANCE)) if excess > 1 + ROUND_OFF else safe
        open_rows = [row for row in order if row not in assessed and bounds[row] < least]
        may_fail = [row for row in open_rows if bounds[row] < 1 <= least]
        if not may_fail and not (open_rows and rivals < _MOST_RIVALS):
            return assessed
        rivals += not may_fail
        row = (may_fail or open_rows)[0]
        assessed[row] = _assessed(analyses, group[row])


def _assessed(analyses: Analyses, asked: Asked) -> tuple[float, float]:
    found, response = assess_with(analyses, asked), _response_of(asked)
    value = float(found._values[0])
    worst, bound = (float(found._worst[0]), asked.bound) if isinstance(asked, Limit) else (value, 1.0)
    with np.errstate(divide="ignore"):
        reserve = np.divide(bound, worst) if response._is_upper else worst / bound
    return float(np.nan_to_num(reserve, nan=0.0)), value
