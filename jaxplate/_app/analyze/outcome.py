"""A case put through `assess`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxplate._analysis.modes import Vibration
from jaxplate._analysis.state import bending_of
from jaxplate._app.analyze.lone_hole import rows_with_the_hole
from jaxplate._assess.analyses import Analyses, checked_analyses
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.method import Method
from jaxplate._assess.reading import Reading
from jaxplate._assess.unchecked import Omission
from jaxplate._assess.verdict import assess_with
from jaxplate._case.case import Case
from jaxplate._case.requests import Request, built, loadings_of
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._report.margins import Row, rows_json


class Analysed(NamedTuple):
    case: Case
    requests: Sequence[Request]
    laminate: Laminate
    assessment: Assessment

    def readings(self, with_flat_plates: bool = False) -> Iterator[tuple[Request, Reading]]:
        """Yield each request's reading, if wanted with a solution for a heated plate that stays flat."""
        for request, (reading, analyses, *_) in zip(self.requests, self.assessment._estimates, strict=True):
            is_flat = request.key == "deflection" and reading.solution is None
            if with_flat_plates and is_flat and request.load and request.load.bows:
                case = request.build(loadings_of(self.case, [request]))._load_case
                reading = reading._replace(solution=bending_of(analyses.under(case))[0])
            yield request, reading

    def described(self, with_flat_plates: bool = False) -> list[tuple[Request, Reading]]:
        """Return the one reading of each analysis and load case that both tables and pictures show.

        Of several, that is the one that fails first, or has the most modes.
        """
        chosen: dict[tuple[str | None, str], tuple[Request, Reading]] = {}
        for request, reading in self.readings(with_flat_plates):
            key = request.load.name if request.load else None, request.definition._analysis
            has_details = any(each is not None for each in (reading.solution, reading.failure, reading.curve))
            if has_details and (key not in chosen or _precedence(reading) < _precedence(chosen[key][1])):
                chosen[key] = request, reading
        return list(chosen.values())

    @property
    def margin_rows(self) -> list[Row]:
        if self.case.lone_hole is not None:
            return rows_json(rows_with_the_hole(self.laminate, self.assessment), self.case)
        return rows_json(self.assessment._margin_rows, self.case)


def _precedence(reading: Reading) -> float:
    if isinstance(reading.solution, Vibration):
        return -len(reading.solution.hertz)
    return 0.0 if reading.failure is None else float(np.nan_to_num(reading.failure.ratio))


def analyses_of(case: Case, method: Method | None = None) -> Analyses:
    analysis = case.analysis
    method = method or Method(analysis.build_model(), analysis.build_solver(), modes=max(analysis.modes, 1))
    return checked_analyses(method, case.plies.build(), plate_of(case))


def analyse(case: Case, requests: Sequence[Request], analyses: Analyses) -> Analysed:
    assessment = assess_with(analyses, built(requests, loadings_of(case, requests)))
    # `assess` cannot name what it leaves out of a load case that has no response at all.
    if {load.name for load in case.load_cases} - {request.load.name for request in requests if request.load}:
        lacking = Omission("strength: needs the strengths of every material")
        assessment = replace(assessment, _omissions=(*assessment._omissions, lacking))
    return Analysed(case, requests, analyses.laminate, assessment)


def plate_of(case: Case) -> Plate | None:
    return case.plate.build() if case.has_plate else None
