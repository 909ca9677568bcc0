"""A solution as plain numbers in the case's units: the body of the JSON document, and of the tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxplate as jp
from jaxplate._app.analyze_solve import Solution
from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.responses import Response

Data = dict[str, Any]

COMPONENTS = ("xx", "yy", "xy", "xz", "yz", "zz")
STRESS_GRID = 21  # points along each side
_STRESS_POINTS_AT_ONCE = 2**18
_ANALYSIS_OF = {
    "deflection": "bending",
    "frequency": "vibration",
    "buckling": "buckling",
    "strength": "strength",
}


def laminate_data(case: Case, laminate: "jp.Laminate") -> Data:
    plies, units = case.plies, case.units
    section, system = jp.section(laminate, model="clt"), units.consistent()
    constants, parameters = jp.engineering_constants(laminate), jp.lamination_parameters(laminate)
    # A, B and D in N/m, N and N m; what is left of an exact zero after rounding is shown as zero.
    size, h = float(np.abs(section.A).max()), sum(plies.thicknesses)
    stiffness = {
        name: _cleaned(getattr(section, name), size * h**power)
        / (system.force * system.length ** (power - 1))
        for power, name in enumerate("ABD")
    }
    return {
        "layup": plies.code,
        "angles": plies.angles,
        "thicknesses": units.from_si(plies.thicknesses, "length"),
        "materials": [material.name for material in plies.materials],
        "thickness": units.from_si(h, "length"),
        **{name: matrix.tolist() for name, matrix in stiffness.items()},
        "engineering_constants": {
            name: units.from_si(value, None if name.startswith("nu") else "stress")
            for name, value in constants._asdict().items()
        },
        "lamination_parameters": {name: _cleaned(getattr(parameters, name), 1.0).tolist() for name in "ABD"},
    }


def analyses_data(case: Case, responses: Sequence[Response], solution: Solution) -> Data:
    """The keys `vibration` and `load_cases`. An analysis that does not apply is None."""
    loads = {
        load.name: {"name": load.name, **dict.fromkeys(_ANALYSIS_OF.values())} for load in case.load_cases
    }
    data: Data = {"vibration": None, "load_cases": list(loads.values())}
    for response in responses:
        if response.is_solved:
            owner = loads[response.load.name] if response.load else data
            owner[_ANALYSIS_OF[response.quantity]] = _analysis(case, response, solution)
    return data


def response_data(case: Case, response: Response, value: float) -> Data:
    limited = response.limit is not None
    return {
        "name": response.name,
        "quantity": response.quantity,
        "load_case": response.load.name if response.load else None,
        "value": case.units.from_si(value, response.kind),
        "unit": case.units.label(response.kind),
        "limit": case.units.from_si(response.limit, response.kind),
        "margin": response.margin(value) if limited else None,
        "met": bool(response.meets_limit(value)) if limited else None,
    }


def _analysis(case: Case, response: Response, solution: Solution) -> Data:
    result, units = solution.results[response.name], case.units
    if not result.converged:
        return {"converged": False, "message": getattr(result, "message", "Its bending has no answer.")}
    if response.quantity == "strength":
        bends = response.load is not None and response.load.bends
        return {
            "converged": True,
            "criteria": usable_criteria(case, case.plies.distinct_materials),
            "ratio": float(result.ratio),
            "mode": result.mode,
            "ply": int(result.ply) + 1,
            # In-plane loads alone stress every point (x, y) alike.
            **{axis: units.from_si(getattr(result, axis), "length") if bends else None for axis in "xy"},
            "z": units.from_si(_cleaned(result.z, sum(case.plies.thicknesses)), "length"),
            "ply_ratios": result.ply_ratios.tolist(),
        }
    data: Data = {"converged": True}
    navier = case.analysis.is_navier
    if response.quantity == "deflection":
        centre = result.deflection(case.plate.a / 2, case.plate.b / 2)
        data["max_deflection"] = units.from_si(solution.value(response), "length")
        data["centre_deflection"] = units.from_si(centre, "length")
        data["stresses"] = _stress_extremes(case, result)
    else:
        if response.quantity == "frequency":
            data["frequencies"] = units.from_si(result.hertz, "frequency")
        else:
            data["factors"] = result.factors.tolist()
            data["at_search_edge"] = navier and bool(result.at_search_edge)
        data["harmonics"] = result.harmonics.tolist() if navier else None
    return {
        **data,
        "coupling": float(result.coupling),
        "truncation_error": float(result.truncation_error()),
        "grid_error": float(result.grid_error),
    }


def _stress_extremes(case: Case, bent: "jp.Bending") -> Data:
    """For each stress in plate axes, its value of largest size on a grid, and where that is."""
    fractions = np.linspace(0, 1, STRESS_GRID)
    x, y = (grid.ravel() for grid in np.meshgrid(fractions * case.plate.a, fractions * case.plate.b))
    faces = np.asarray(bent.laminate.interfaces)
    per_ply = 3 if len(faces) > 16 else 9
    z = np.linspace(faces[:-1], faces[1:], per_ply, axis=1).ravel()
    ply = np.repeat(np.arange(len(faces) - 1), per_ply)
    extremes: Data = {}
    step = _STRESS_POINTS_AT_ONCE // len(x)
    for part in (slice(start, start + step) for start in range(0, len(z), step)):
        stresses = bent.stress(x[:, None], y[:, None], z[part], ply=ply[part], smooth=True)
        for name in COMPONENTS:
            values = np.asarray(getattr(stresses, name))
            # Of places equal by symmetry, the last (so the top face) and not the one that rounding favours.
            point, height = np.argwhere(np.abs(values) >= (1 - 1e-9) * np.abs(values).max())[-1]
            value = case.units.from_si(values[point, height], "stress")
            if abs(value) >= (1 - 1e-9) * abs(extremes.get(name, {"value": 0})["value"]):
                place = _cleaned([x[point], y[point], z[part][height]], faces[-1])
                extremes[name] = {
                    "value": value,
                    "ply": int(ply[part][height]) + 1,
                    **dict(zip("xyz", case.units.from_si(place, "length"), strict=True)),
                }
    return extremes


def _cleaned(values: Any, scale: float) -> np.ndarray:
    return np.where(np.abs(np.asarray(values)) < 1e-14 * scale, 0.0, values)
