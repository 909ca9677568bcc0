"""A case put through `assess`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxplate._analysis.state import bending_of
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
