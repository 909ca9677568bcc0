"""The laminate calculator's part of the JSON document, in the case's units."""

import numpy as np

from jaxplate._analysis.calculator.directions import constants_around, failure_envelope
from jaxplate._analysis.calculator.first_ply import ply_failure
from jaxplate._analysis.calculator.last_ply import last_ply_failure
from jaxplate._analysis.calculator.resultants import Loads
from jaxplate._analysis.calculator.stresses import ply_stresses
from jaxplate._analysis.stress import Tensor
from jaxplate._app.output import Document, cleaned
from jaxplate._case.case import Case
from jaxplate._case.criteria import section_criteria, usable_criteria
from jaxplate._case.tables.loads import LoadCase
from jaxplate._core.laminate import Laminate, in_condition
from jaxplate._core.plain import Real

PLATE_AXES = {"xx": "xx", "yy": "yy", "xy": "xy", "xz": "xz", "yz": "yz"}
PLY_AXES = {"11": "xx", "22": "yy", "12": "xy", "13": "xz", "23": "yz"}
PLACES = {"bottom": 0, "middle": 2, "top": -1}  # among the heights of `PlyStresses`
ENVELOPES = (("Nx", "Ny"), ("Nx", "Nxy"))
POINTS_A_QUADRANT = 45
MOST_PLIES_DISCOUNTED = 500  # the work grows with the square of their number

LAYUP_ALONE = "This is the layup alone and not the panel, whose stiffness varies."

_DIRECTIONS = np.arange(0.0, 180.0, 5.0)


def is_wanted(case: Case, asked: bool) -> bool:
    return (
        asked or not case.has_plate or any(load.acts_on_section or load.heats for load in shown_cases(case))
    )


def shown_cases(case: Case) -> list[LoadCase]:
    """Those that stress a free laminate. In a plate that varies, none stresses it evenly.

    Nor does an Ny in a curved plate, which it bends.
    """
    if case.varies:
        return []
    return [
        own
        for own in case.load_cases
        if own.acts_far_from_a_hole
        and not (case.is_curved and own.has_hoop_force)
        and not (own.pushes or own.is_dynamic or own.varies or (own.heats and own._is_restrained))
    ]


def calculator_document(case: Case, laminate: Laminate) -> Document:
    """Strength is left out where the materials have none."""
    units, criteria = case.units, usable_criteria(case, case.plies.distinct_materials)
    around = constants_around(laminate, _DIRECTIONS)
    moduli = {name: getattr(around, name) for name in ("Ex", "Gxy", "Ex_bending", "Gxy_bending")}
    envelopes = []
    for axes in ENVELOPES if criteria else ():
        points = failure_envelope(
            laminate,
            axes,
            criteria=criteria,
            wrinkling_knockdown=case.analysis.wrinkling_knockdown,
            points=POINTS_A_QUADRANT,
        )
        envelopes.append({"axes": axes, "points": units.from_si(points, "line_load")})
    return {
        "criteria": criteria,
        "load_cases": [_load_case(case, laminate, load, criteria) for load in shown_cases(case)],
        "envelopes": envelopes,
        "polar": {
            "angles": _DIRECTIONS,
            **{name: units.from_si(own, "stress") for name, own in moduli.items()},
        },
    }


def _load_case(case: Case, laminate: Laminate, load: LoadCase, criteria: tuple[str, ...]) -> Document:
    units, environment, h = case.units, load.environment(), sum(case.plies.thicknesses)
    laminate = laminate if load.condition is None else in_condition(laminate, load.condition)
    loads: Loads = load.resultants()
    if environment is not None and not (load.stretches or load.acts_on_section):
        loads, environment = environment, None
    state = ply_stresses(laminate, loads, environment=environment)
    stress_size, strain_size = (np.abs(np.array(own)).max() for own in (state.stress, state.strain))
    strain_size = max(strain_size, np.abs(state.mid_plane_strain).max())

    def components(tensor: Tensor, names: dict[str, str], size: float, unit: float) -> dict[str, np.ndarray]:
        return {name: cleaned(getattr(tensor, own), size) / unit for name, own in names.items()}

    tensors = {
        "stress": components(state.stress, PLATE_AXES, stress_size, units.size("stress")),
        "ply_stress": components(state.ply_stress, PLY_AXES, stress_size, units.size("stress")),
        "strain": components(state.strain, PLATE_AXES, strain_size, 1.0),
        "ply_strain": components(state.ply_strain, PLY_AXES, strain_size, 1.0),
    }
    z = cleaned(state.z, h)

    def at(height: int, ply: int) -> Document:
        values = {
            key: {name: float(a[height, ply]) for name, a in own.items()} for key, own in tensors.items()
        }
        return {"z": units.from_si(z[height, ply], "length"), **values}

    plies: list[Document] = [
        {"ply": ply + 1, "angle": angle, "ratio": None, "mode": None}
        | {place: at(height, ply) for place, height in PLACES.items()}
        for ply, angle in enumerate(case.plies.angles)
    ]
    document: Document = {
        "name": load.name,
        "mid_plane_strain": cleaned(state.mid_plane_strain, strain_size).tolist(),
        "curvature": (cleaned(state.curvature, strain_size / h) * units.size("length")).tolist(),
        "plies": plies,
        "first_ply": None,
        "last_ply": None,
    }
    if not criteria:
        return document
    criteria = section_criteria(case, case.plies.distinct_materials, criteria) if load.shears else criteria
    options: Document = {"criteria": criteria, "wrinkling_knockdown": case.analysis.wrinkling_knockdown}
    options["environment"] = environment
    first = ply_failure(laminate, loads, **options)
    for entry, ratio, mode in zip(plies, first.ply_ratios.tolist(), first.ply_modes, strict=True):
        entry |= {"ratio": ratio, "mode": mode}
    document["first_ply"] = {"ratio": float(first.ratio), "ply": int(first.ply) + 1, "mode": first.mode}
    if laminate.ply_count <= MOST_PLIES_DISCOUNTED:
        last = last_ply_failure(laminate, loads, **options)
        document["last_ply"] = {
            "ratio": float(last.ratio),
            "sequence": _sequence(last.ply_ratios, last.ply_modes),
        }
    return document


def _sequence(ratios: Real, modes: list[str]) -> list[Document]:
    """The plies that fail at one load and in one mode, in the order of their loads."""
    groups: dict[tuple[float, str], list[int]] = {}
    for ply, (ratio, mode) in enumerate(zip(ratios.tolist(), modes, strict=True), start=1):
        if np.isfinite(ratio):
            groups.setdefault((ratio, mode), []).append(ply)
    return [{"ratio": ratio, "plies": plies, "mode": mode} for (ratio, mode), plies in sorted(groups.items())]
