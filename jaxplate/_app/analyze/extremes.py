"""The largest stresses of a load case, and the accelerations of one that vibrates, in the case's units."""

from dataclasses import replace

import numpy as np

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.forced import forced_of
from jaxplate._analysis.grid import StressState
from jaxplate._analysis.strength import applied_state
from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.output import Document, cleaned
from jaxplate._case.case import Case
from jaxplate._case.requests import Request
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import STANDARD_GRAVITY
from jaxplate._core.plate import Plate
from jaxplate._plots.peaks import COMPONENTS, Peak, shown_state, stiffener_peaks, stress_peaks


def bending_stresses(case: Case, bent: Bending) -> Document:
    return _extremes(case, bent.laminate, bent.plate, shown_state(bent))


def under_vibration(outcome: Analysed, request: Request) -> Document:
    """Return the amplitudes of stress, at `sigma` if random, and the peak or RMS accelerations in g."""
    case, plate, at = outcome.case, outcome.case.plate, outcome.assessment.names.index(request.name)
    analyses, loads = (
        outcome.assessment._estimates[at].analyses,
        outcome.assessment._quantities[at]._load_case,
    )
    is_random = request.load is not None and request.load.spectrum is not None
    assert loads.excitation is not None
    loaded = analyses.under(replace(loads, excitation=replace(loads.excitation, sigma=case.analysis.sigma)))
    state = applied_state(loaded, analyses.method.points)
    points = case.analysis.response_points
    gauges = [*(("point", point) for point in points), *(("mass", mass) for mass in plate.point_masses)]
    fractions = np.array([(point.x / plate.a, point.y / plate.b) for point in points]).reshape(-1, 2)
    values = (
        np.asarray(forced_of(loaded).accelerations(fractions)) / STANDARD_GRAVITY if gauges else np.zeros(0)
    )
    return {
        **_extremes(case, analyses.laminate, analyses.plate, state),
        "sigma": case.analysis.sigma if is_random else None,
        "accelerations": [
            {
                "of": kind,
                **{axis: case.units.from_si(getattr(gauge, axis), "length") for axis in "xy"},
                "value": value,
            }
            for (kind, gauge), value in zip(gauges, values.tolist(), strict=True)
        ],
    }


def _extremes(case: Case, laminate: Laminate, plate: Plate, state: StressState) -> Document:
    of_skin = zip(COMPONENTS, stress_peaks(laminate, state), strict=True)
    return {
        "stresses": {name: _peak(case, peak) for name, peak in of_skin},
        "stiffener_stresses": [_peak(case, peak) for peak in stiffener_peaks(laminate, plate, state)],
    }


def _peak(case: Case, peak: Peak) -> Document:
    return {
        "value": case.units.from_si(peak.value, "stress"),
        **case.region_names(peak.zone),
        "ply": peak.ply + 1,
        **{
            axis: case.units.from_si(cleaned(getattr(peak, axis), np.abs(peak.faces).max()), "length")
            for axis in "xyz"
        },
    }
