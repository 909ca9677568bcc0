"""An assessment as plain numbers in the case's units: the JSON document, from which the tables are made."""

import numpy as np

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.expansion import expansion_coefficients
from jaxplate._analysis.failure import Failure
from jaxplate._analysis.forced import HarmonicResponse, RandomResponse
from jaxplate._analysis.manufacture import least_steering_radius, steepest_taper
from jaxplate._analysis.modes import Buckling, Vibration
from jaxplate._analysis.properties import engineering_constants, lamination_parameters, section
from jaxplate._analysis.stiffener_modes import buckling_kind
from jaxplate._app.analyze.calculator import calculator_document, is_wanted, shown_cases
from jaxplate._app.analyze.extremes import bending_stresses, under_vibration
from jaxplate._app.analyze.lone_hole import hole_document
from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.output import Document, cleaned
from jaxplate._assess.assessment import Assessment
from jaxplate._assess.reading import Reading
from jaxplate._assess.registry import RESPONSES
from jaxplate._case.case import Case
from jaxplate._case.criteria import section_criteria, strength_notes, usable_criteria
from jaxplate._case.requests import Request, without
from jaxplate._case.tables.loads import LoadCase
from jaxplate._case.unused import unused_keys
from jaxplate._core.capabilities import Detail
from jaxplate._core.laminate import Laminate
from jaxplate._core.names import EXACT_MODELS, FLAT, NEVER, SOLID_MODELS, STANDARD_GRAVITY
from jaxplate._core.plain import Real
from jaxplate._core.service_data import ALPHAS, BETAS
from jaxplate._plots.numbering import mode_numbers
from jaxplate._report.assumptions import assumption_notes
from jaxplate._report.details import DEFAULT_KNOCKDOWN
from jaxplate._report.inputs import inputs_json
from jaxplate._report.margins import failure_modes_json


def document_of(outcome: Analysed, with_plies: bool = False) -> Document:
    case, assessment = outcome.case, outcome.assessment
    materials = case.used_materials
    omitted = strength_notes(case, materials) if case.load_cases or not case.has_plate else []
    omitted += [
        f"Mass and frequencies are left out: {m.name!r} has no density."
        for m in materials
        if m.rho is None and case.has_plate
    ]
    return {
        **inputs_json(case, materials),
        "laminate": _laminate(case, outcome.laminate) | {"expansion": _expansion(outcome, with_plies)},
        **_analyses(outcome),
        "calculator": calculator_document(case, outcome.laminate) if is_wanted(case, with_plies) else None,
        "manufacture": _manufacture(case, outcome.laminate),
        "hole": hole_document(case, outcome.laminate, assessment),
        "responses": [_response(case, request, assessment) for request in outcome.requests],
        "failure_modes": failure_modes_json(outcome.margin_rows),
        "converged": bool(assessment.converged),
        "limits_met": all(map(bool, assessment.met.values())) if assessment.met else None,
        "verdict": assessment.verdict,
        "unchecked": assessment.unchecked,
        "comparison": None,
        "sensitivity": None,
        "assumptions": assumption_notes(case, materials, *case.plies.notes, *omitted).lines,
        "warnings": [*case.warnings, *assessment.doubts],
    }


def unused_by(outcome: Analysed, document: Document, has_sensitivity: bool) -> list[str]:
    """Name the keys that neither the responses nor the other tables of this document depend on."""
    case, listed = outcome.case, ["[scatter]"] * has_sensitivity
    if any(request.definition._analysis in ("vibration", "buckling") for request in outcome.requests):
        listed.append("modes")
    if any(load.is_dynamic for load in case.load_cases):
        listed += ["response_points", *["sigma"] * any(load.spectrum for load in case.load_cases)]
    if document["laminate"]["expansion"]:
        listed += [*ALPHAS, *BETAS, "alpha", "beta"]
    if document["calculator"]:
        listed += ["criteria", *(f"the load case {load.name!r}" for load in shown_cases(case))]
    notes = unused_keys(case, outcome.requests, case.used_materials, listed)
    methods = [outcome.assessment.methods[r.name] for r in outcome.requests if r.key == "deflection"]
    is_rigid = bool(methods) and not any(
        method.startswith((*SOLID_MODELS, *EXACT_MODELS)) for method in methods
    )
    if (
        is_rigid
        and case.analysis.deflection_at != "mid-plane"
        and "model" not in case.analysis.model_fields_set
    ):
        notes.append("analysis.deflection_at is not used: all surfaces deflect alike in this plate")
    return notes


def _laminate(case: Case, laminate: Laminate) -> Document:
    plies, units = case.plies, case.units
    classical, system = section(laminate, model="clt"), units.consistent()
    constants, parameters = engineering_constants(laminate), lamination_parameters(laminate)
    # A, B and D are in N/m, N and N m.
    size, h = float(np.abs(classical.A).max()), sum(plies.thicknesses)
    stiffness = {
        name: cleaned(getattr(classical, name), size * h**power)
        / (system.force * system.length ** (power - 1))
        for power, name in enumerate("ABD")
    }
    return {
        "layup": plies.code,
        "is_uniform": not case.varies,
        "angles": plies.angles,
        "thicknesses": units.from_si(plies.thicknesses, "length"),
        "materials": [material.name for material in plies.materials],
        "thickness": units.from_si(h, "length"),
        "areal_mass": units.from_si(plies.areal_mass, "areal_mass"),
        **{name: matrix.tolist() for name, matrix in stiffness.items()},
        "engineering_constants": {
            name: units.from_si(value, None if name.startswith("nu") else "stress")
            for name, value in constants._asdict().items()
        },
        "lamination_parameters": {name: cleaned(getattr(parameters, name), 1.0).tolist() for name in "ABD"},
    }


def _manufacture(case: Case, laminate: Laminate) -> Document | None:
    is_steered, is_tapered = Detail.STEERING in case.details, Detail.TAPER in case.details
    if not (is_steered or is_tapered):
        return None
    plate = case.plate.build()
    radius = least_steering_radius(laminate, plate) if is_steered else None
    return {
        "least_steering_radius": case.units.from_si(radius, "length"),
        "steepest_taper": float(steepest_taper(laminate, plate)) if is_tapered else None,
    }


def _expansion(outcome: Analysed, with_plies: bool) -> Document | None:
    """Where the case has to do with heat, or is about the laminate itself."""
    case, units = outcome.case, outcome.case.units
    is_heated = any(load.heats for load in case.load_cases) or any(
        r.key == "expansion" for r in outcome.requests
    )
    if without("alpha1", case.used_materials) or not (is_heated or is_wanted(case, with_plies)):
        return None
    found, h = expansion_coefficients(outcome.laminate), sum(case.plies.thicknesses)
    document: Document = dict.fromkeys(found._fields)
    for name, unit in (("alpha", units.size("expansion")), ("beta", 1.0)):
        if (strain := getattr(found, name)) is not None:
            size = float(np.abs(strain).max())
            curvature = cleaned(getattr(found, f"{name}_curvature"), size / h) * units.size("length")
            document |= {
                name: (cleaned(strain, size) / unit).tolist(),
                f"{name}_curvature": (curvature / unit).tolist(),
            }
    return document


def _analyses(outcome: Analysed) -> Document:
    """The keys `vibration`, `sound` and `load_cases`. An analysis that does not apply is None."""
    parts = dict.fromkeys(response._analysis for response in RESPONSES.values() if response._analysis)
    del parts["sound"]
    loads: Document = {load.name: {"name": load.name, **parts} for load in outcome.case.load_cases}
    document: Document = {"vibration": None, "sound": None, "load_cases": list(loads.values())}
    for request, reading in outcome.described(with_flat_plates=True):
        owner, part = loads[request.load.name] if request.load else document, request.definition._analysis
        owner[part] = _analysis(
            outcome.case, reading, request, float(outcome.assessment.errors[request.name])
        )
        if part in ("harmonic", "random") and owner[part]["converged"]:
            owner[part] |= under_vibration(outcome, request)
    return document


def _response(case: Case, request: Request, assessment: Assessment) -> Document:
    name, limited = request.name, request.limit is not None
    value, margin = float(assessment.values[name]), float(assessment.margins[name]) if limited else None
    is_flat = request.key in ("deflection", "warpage") and value < 2 * FLAT * sum(case.plies.thicknesses)
    if is_flat or (request.key == "buckling" and value == NEVER):  # stand-ins, which only a search needs
        value, margin = 0.0 if is_flat else np.inf, margin and np.inf
    return {
        "name": name,
        "quantity": request.key,
        "load_case": request.load.name if request.load else None,
        "value": case.units.from_si(value, request.kind),
        "unit": case.units.label(request.kind),
        "error": float(assessment.errors[name]),
        "method": assessment.methods[name] or None,
        "limit": case.units.from_si(request.limit, request.kind),
        "margin": margin,
        "met": bool(assessment.met[name]) if limited else None,
    }


def _analysis(case: Case, reading: Reading, request: Request, error: float) -> Document:
    result, units, load = reading.solution, case.units, request.load
    if reading.curve is not None and case.sound is not None:
        frequencies = units.from_si(case.sound.frequencies, "frequency")
        return {
            "converged": bool(reading.status == 0),
            "frequencies": frequencies,
            "transmission_loss": reading.curve.tolist(),
        }
    is_past_its_path = (
        reading.failure is not None and case.analysis.large_deflection and reading.failure.converged
    )
    if result is not None and not result.converged and not is_past_its_path:
        return {"converged": False, "message": result.message}
    if reading.failure is not None:
        place = _place(
            case,
            reading.failure,
            is_uniform=result is None and not (load and load.varies) and not case.varies,
        )
        if request.key == "strain":
            return {"converged": bool(reading.failure.converged), "value": float(reading.value), **place}
        return _failure(case, reading.failure, load) | place
    details: Document = {"converged": True}
    if isinstance(result, Bending):
        centre = result.deflection(case.plate.a / 2, case.plate.b / 2)
        details["max_deflection"] = units.from_si(result.max_deflection(), "length")
        details["centre_deflection"] = units.from_si(centre, "length")
        details |= {
            f"{face}_deflection": units.from_si(result.max_deflection(face), "length")
            for face in ("top", "bottom")
        }
        details["reactions"] = units.from_si(_reactions(result), "force")
        details |= bending_stresses(case, result)
    if isinstance(result, Vibration):
        details["frequencies"] = units.from_si(result.hertz, "frequency")
        details["in_plane"] = result.in_plane.tolist()
        details["mode_numbers"] = mode_numbers(details["in_plane"], case.counts_in_plane_modes)
        details["loss_factors"] = None if result._loss_factors is None else result.loss_factors.tolist()
    if isinstance(result, HarmonicResponse | RandomResponse):
        details |= _over_a_band(case, result)
    if isinstance(result, Buckling):
        details |= {"factors": result.factors.tolist(), "at_search_edge": bool(result.at_search_edge)}
        details["short_waves"] = reading.short_waves
        details["kinds"] = [buckling_kind(result, mode) for mode in range(len(result.factors))]
        details["knockdown"] = _knockdown(case, result)
    if isinstance(result, Vibration | Buckling):
        details["harmonics"] = None if result.harmonics is None else result.harmonics.tolist()
    assert result is not None
    errors: dict[str, Real] = {
        "coupling": result.coupling,
        "truncation_error": error,
        "grid_error": result.grid_error,
    }
    return details | {name: float(size) for name, size in errors.items()}


def _knockdown(case: Case, result: Buckling) -> Document | None:
    """Return the knock-down that is in a curved plate's factors, and the factors of the perfect plate."""
    if result._knockdown is None or result._perfect_inverses is None:
        return None
    inverses = np.asarray(result._perfect_inverses)
    with np.errstate(divide="ignore"):
        perfect = np.where(np.isfinite(result.factors) & (inverses > 0), 1 / inverses, np.inf)
    return {
        "value": float(result._knockdown),
        "source": DEFAULT_KNOCKDOWN if case.analysis.buckling_knockdown is None else "given",
        "perfect_factors": perfect.tolist(),
    }


def _reactions(bent: Bending) -> np.ndarray:
    forces = np.asarray(bent.reactions)
    return cleaned(forces, np.abs(forces).max(initial=0.0))


def _over_a_band(case: Case, result: HarmonicResponse | RandomResponse) -> Document:
    units = case.units
    frequencies, distinct = np.unique(np.asarray(result.frequencies), return_index=True)
    details = {axis: units.from_si(getattr(result, axis), "length") for axis in "xy"}
    details["frequencies"] = units.from_si(frequencies, "frequency")
    if isinstance(result, RandomResponse):
        return details | {
            "rms_deflection": units.from_si(result.rms_deflection, "length"),
            "rms_acceleration": float(result.rms_acceleration) / STANDARD_GRAVITY,
            "acceleration_density": (
                np.asarray(result.acceleration_density)[distinct] / STANDARD_GRAVITY**2
            ).tolist(),
        }
    deflection = np.asarray(result.deflection)[distinct]
    return details | {
        "peak": units.from_si(result.peak, "length"),
        "peak_acceleration": float(result.peak_acceleration) / STANDARD_GRAVITY,
        "peak_frequency": units.from_si(result.peak_frequency, "frequency"),
        "amplitudes": units.from_si(np.abs(deflection), "length"),
        "phases": np.angle(deflection, deg=True).tolist(),
    }


def _place(case: Case, failure: Failure, is_uniform: bool) -> Document:
    """Uniform in-plane loads alone stress every point (x, y) alike."""
    return {
        "mode": failure.mode,
        "ply": int(failure.ply) + 1,
        **case.region_names(int(failure.zone)),
        **{a: None if is_uniform else case.units.from_si(getattr(failure, a), "length") for a in "xy"},
        "z": case.units.from_si(cleaned(failure.z, sum(case.plies.thicknesses)), "length"),
    }


def _failure(case: Case, failure: Failure, load: LoadCase | None) -> Document:
    materials = case.used_materials
    criteria = usable_criteria(case, materials)
    return {
        "converged": bool(failure.converged),
        "criteria": section_criteria(case, materials, criteria) if load and load.shears else criteria,
        "ratio": float(failure.ratio),
        "ply_ratios": failure.ply_ratios.tolist(),
        "edge_distance": case.units.from_si(failure.edge_distance, "length"),
    }
