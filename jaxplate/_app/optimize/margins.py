"""The rows of a design's table of margins: each way to fail, with the optimiser's verdict on each limit."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxplate._app.analyze.screening import screened
from jaxplate._assess.analyses import checked_analyses
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.margin_table import MarginRow, without_stand_ins
from jaxplate._assess.margins import without_stand_in
from jaxplate._assess.method import Method
from jaxplate._assess.verdict import assess_with
from jaxplate._assess.verification import verifying_method
from jaxplate._case.case import Case
from jaxplate._case.design.study import DesignCase
from jaxplate._case.requests import Request, built, loadings_of
from jaxplate._design.problem import Problem
from jaxplate._design.result.optimum import Margin, Optimum
from jaxplate._report.margins import FAILURE_KEYS, Row, rows_json, severity

_SAME_VALUE = 0.05  # a buckling factor that two limits share may have been found with other terms


class Judged(NamedTuple):
    rows: list[Row]
    assessment: Assessment | None  # None for a design that is not verified, or has nothing to assess


def judged_design(case: DesignCase, problem: Problem, best: Optimum) -> Judged:
    """Assess the design again, as its verification did, since an `Optimum` keeps only the outcome."""
    listed, assessment = {margin.name for margin in best.margins}, None
    # An objective with no limit has its ways to fail too.
    listed |= {
        request.name for request in case.requests if request.limit is None and request.key in FAILURE_KEYS
    }
    requests = [request for request in case.requests if request.name in listed]
    if requests and best.verification and not best.interrupted:
        given = Method(problem.model, problem.solver)
        method = given if problem.accept_approximation else verifying_method(given)
        plate = best.plate or problem.plate
        # Each kind of mode has a row, and a design makes them meet.
        if plate is not None and plate.stiffeners:
            method = method._replace(modes=max(case.analysis.modes, 1))
        analyses = checked_analyses(method, best.laminate, plate)
        _, kept, _ = screened(case, requests, analyses, case.used_materials)
        assessment = assess_with(analyses, built(kept, loadings_of(case, kept, case.used_materials)))
    return Judged(judged_rows(case, case.requests, assessment, best.margins), assessment)


def judged_rows(
    case: Case, requests: Sequence[Request], assessment: Assessment | None, margins: Sequence[Margin]
) -> list[Row]:
    """Mark the row that decides each of `margins`. A limit with no such row gets one of its own."""
    assessed = [] if assessment is None else assessment._margin_rows
    rows, by_name = rows_json(assessed, case), {request.name: request for request in requests}
    values = {} if assessment is None else dict(_judged_values(assessment))
    missed = {_load_name(by_name[margin.name]) for margin in margins if not margin.met}
    for row in rows:
        if row["met"] is False and row["margin"] >= 0 and row["load_case"] not in missed:
            row["met"] = True  # an accepted approximation is judged without its error
    for margin in margins:
        request = by_name[margin.name]
        at = _deciding_row(assessed, request, margin, values.get((margin.name, margin.upper), math.nan))
        if at is None:
            rows += rows_json([without_stand_ins(_plain_row(request, margin))], case)
        row = rows[-1 if at is None else at]
        is_first = "judged_margin" not in row
        row["judged_margin"] = float(np.minimum(shown_margin(margin), row.get("judged_margin", np.inf)))
        row["met"] = margin.met and (is_first or row["met"])
        row["active"] = margin.active or row.get("active", False)
    rows.sort(key=severity)
    order = {name: place for place, name in enumerate(dict.fromkeys(row["load_case"] for row in rows))}
    marked = [row | {"governs": row is rows[0]} for row in rows]
    return sorted(marked, key=lambda row: order[row["load_case"]])


def judged_note(is_accepted: bool, is_robust: bool = False) -> str:
    """Explain the column of the margins that the optimiser went by."""
    basis = "by the accepted approximation" if is_accepted else "allowing for the error of the analysis"
    return f"Judged: the margin that decides each limit, {basis}" + (
        ", and for scatter." if is_robust else "."
    )


def shown_margin(margin: Margin) -> float:
    """Return the margin, which is infinite for a plate that never buckles."""
    never_buckles = margin.name.startswith("buckling") and without_stand_in(margin.value) == math.inf
    return math.inf if never_buckles and not margin.upper else margin.margin


def _load_name(request: Request) -> str:
    return request.load.name if request.load else ""


def _judged_values(assessment: Assessment) -> Iterator[tuple[tuple[str, bool], float]]:
    for bound, value in zip(assessment._bounds, np.asarray(assessment._judged).tolist(), strict=True):
        yield (assessment.names[bound.response], bound.upper), value


def _deciding_row(rows: Sequence[MarginRow], request: Request, margin: Margin, value: float) -> int | None:
    """Return the place of the row that has the `value` on which this limit was assessed."""
    if "per" in request.clause.options:  # its row has a length, where the limit has a share of a side
        places = (at for at, row in enumerate(rows) if row.load_case == _load_name(request))
        return next((at for at in places if rows[at].quantity == request.definition._label), None)
    is_factor = request.key in ("strength", "buckling") and not margin.upper
    distances = {
        at: abs((row.ratio if is_factor else row.applied or 0.0) - value)
        for at, row in enumerate(rows)
        if row.load_case == _load_name(request)
        and row.margin is not None
        and (row.is_failure and row.criterion != "strain" if is_factor else row.allowable == margin.bound)
    }
    near = [at for at, distance in distances.items() if distance <= _SAME_VALUE * abs(value)]
    return min(near, key=distances.__getitem__, default=None)


def _plain_row(request: Request, margin: Margin) -> MarginRow:
    label = request.definition._label or request.key
    row = MarginRow(
        _load_name(request),
        margin.mode or label + request.clause.label,
        "strain" * (request.key == "strain"),
        margin.margin + 1,
        label,
        request.kind,
        margin.value,
        margin.bound,
        ply=None,
        x=None,
        y=None,
        z=None,
        nominal=None,
        nominal_ratio=None,
        is_failure=request.key in FAILURE_KEYS,
        factor=1.0,
        margin=margin.margin,
        met=margin.met,
    )
    if request.key in ("strength", "buckling") and not margin.upper:
        return row._replace(ratio=margin.value, applied=None, allowable=None, factor=margin.bound)
    return row
