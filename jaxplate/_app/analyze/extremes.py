"""The largest stresses of a load case, and the accelerations of one that vibrates, in the case's units."""

from dataclasses import replace

import numpy as np

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.forced import forced_of
from jaxplate._analysis.grid import HEIGHTS, Grid
from jaxplate._analysis.sampling import sample_stresses
from jaxplate._analysis.strength import applied_state
from jaxplate._analysis.stress import Tensor
from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.output import Document, cleaned
from jaxplate._case.case import Case
from jaxplate._case.requests import Request
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import STANDARD_GRAVITY
from jaxplate._section.swelling import six_stresses

COMPONENTS = ("xx", "yy", "xy", "xz", "yz", "zz")


def bending_stresses(case: Case, bent: Bending) -> Document:
    return _extremes(case, bent.laminate, *sampled_stresses(bent))


def sampled_stresses(bent: Bending) -> tuple[np.ndarray, Grid]:
    """Return the stresses that tables and pictures show, shape (6, x, y, heights, plies), and their grid."""
    of_bending, grid = sample_stresses(bent)
    locked = (
        0.0
        if bent._locked is None
        else np.asarray(six_stresses(bent._locked, HEIGHTS[:, None]))[:, None, None]
    )
    return np.asarray(of_bending) + locked, grid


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
    amplitudes = np.linalg.norm(np.asarray(state.growing), axis=1).max(axis=0)
    points = case.analysis.response_points
    gauges = [*(("point", point) for point in points), *(("mass", mass) for mass in plate.point_masses)]
    fractions = np.array([(point.x / plate.a, point.y / plate.b) for point in points]).reshape(-1, 2)
    values = (
        np.asarray(forced_of(loaded).accelerations(fractions)) / STANDARD_GRAVITY if gauges else np.zeros(0)
    )
    return {
        "stresses": _extremes(case, analyses.laminate, amplitudes, state.grid),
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


def _extremes(case: Case, laminate: Laminate, stress: np.ndarray, grid: Grid) -> Document:
    """For each stress in plate axes, its largest value where strength is judged, and where that is."""
    stresses, extremes = Tensor(*stress * np.asarray(grid.counts)[..., None, None]), {}
    interfaces = np.asarray(laminate.interfaces)
    z = interfaces[:-1] + (HEIGHTS[:, None] + 1) / 2 * np.diff(interfaces)
    for name in COMPONENTS:
        values = np.swapaxes(getattr(stresses, name), -1, -2)
        # Of places equal by symmetry, the last (so the top face) and not the one that rounding favours.
        i, j, ply, height = np.argwhere(np.abs(values) >= (1 - 1e-9) * np.abs(values).max())[-1]
        place = cleaned([np.asarray(grid.x)[i], np.asarray(grid.y)[j], z[height, ply]], z.max())
        extremes[name] = {
            "value": case.units.from_si(values[i, j, ply, height], "stress"),
            "ply": int(ply) + 1,
            **dict(zip("xyz", case.units.from_si(place, "length"), strict=True)),
        }
    return extremes
