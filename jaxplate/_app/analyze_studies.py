"""--compare and --sensitivity."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import jaxplate as jp
from jaxplate._app.analyze_solve import Solution, solve
from jaxplate._app.inputs import PROPERTY_KINDS
from jaxplate._case.case import Case
from jaxplate._case.criteria import usable_criteria
from jaxplate._case.quantities import Kind
from jaxplate._case.responses import Response
from jaxplate._core.names import COUPLING_LIMIT, EXACT_MODELS, MODELS, NAVIER_EDGES

Data = dict[str, Any]
_VARIABLE_KINDS: dict[str, Kind | None] = {**PROPERTY_KINDS, "angle": "angle", "thickness": "length"}


def compare_models(
    case: Case, responses: Sequence[Response], own: Solution, announce: Callable[[str], None]
) -> tuple[Data, dict[str, Solution]]:
    """Every model on the case's solver; the exact ones, which have only Navier's, where that applies."""
    solved = [response for response in responses if _depends_on_model(response)]
    solutions: dict[str, Solution] = {}
    models = []
    for model in MODELS:
        solver, able = case.analysis.build_solver(), solved
        if model in EXACT_MODELS and not case.analysis.is_navier:
            solver, able = (
                jp.Navier(),
                [r for r in solved if case.plate.edges in NAVIER_EDGES and not _has_shear(r)],
            )
        if not able:
            continue
        announce(f"model {model}")
        solution = (
            own if model == case.analysis.model else solve(case, able, model, solver, 1, lambda _: None)
        )
        solutions[model] = solution
        values = {
            r.name: case.units.from_si(solution.value(r), r.kind) if r in able else None for r in solved
        }
        models.append({"model": model, "solver": type(solver).__name__.lower(), "values": values})

    # Against Ritz, an exact Navier solution is a fair reference only if it hides no coupling.
    exact = solutions["exact"].results.values() if "exact" in solutions else ()
    fair = case.analysis.is_navier or all(getattr(r, "coupling", 0) <= COUPLING_LIMIT for r in exact)
    return {
        "reference": "exact" if len(exact) == len(solved) and fair else "ite-wf",
        "models": models,
    }, solutions


def _depends_on_model(response: Response) -> bool:
    if response.quantity == "strength":
        return response.load is not None and response.load.bends
    return response.is_solved


def _has_shear(response: Response) -> bool:
    return response.quantity in ("buckling", "frequency") and bool(response.load and response.load.Nxy)


def study_sensitivity(case: Case, responses: Sequence[Response], solution: Solution) -> tuple[Data, Any]:
    """The data, with raw derivatives in the case's units, and the library's result."""
    options: Data = {}
    if scatter := case.scatter:
        errors = jp.Scatter(angle=scatter.angle, thickness=scatter.thickness, material=scatter.material)
        options = {"scatter": errors, "samples": scatter.samples, "seed": scatter.seed}
    study = jp.sensitivity(
        solution.laminate,
        solution.plate,
        [_library_response(case, response) for response in responses],
        model=case.analysis.build_model(),
        solver=case.analysis.build_solver(),
        **options,
    )
    units, kinds = case.units, [_VARIABLE_KINDS[kind] for kind in study.kinds]
    per_unit = np.array([units.size(kind) for kind in kinds])
    data = {
        "variables": [
            {"name": name, "value": units.from_si(value, kind), "unit": units.label(kind)}
            for name, value, kind in zip(study.variables, study.nominal, kinds, strict=True)
        ],
        "responses": [
            {
                "name": response.name,
                "unit": units.label(response.kind),
                "value": units.from_si(study.values[at], response.kind),
                "derivatives": units.from_si(study.derivatives[at] * per_unit, response.kind),
                "normalized": study.normalized[at].tolist(),
                **{
                    key: None if scatter is None else units.from_si(getattr(study, key)[at], response.kind)
                    for key in ("std", "sampled_mean", "sampled_std")
                },
            }
            for at, response in enumerate(responses)
        ],
        "scatter": scatter and {**scatter.model_dump(), "failed_samples": study.failed_samples},
    }
    return data, study


def _library_response(case: Case, response: Response) -> Any:
    load: Any = response.load
    if response.quantity == "mass":
        return jp.Mass()
    if response.quantity == "thickness":
        return jp.Thickness()
    if response.quantity == "deflection":
        return jp.Deflection(load.transverse(), face=load.face, name=response.name)
    if response.quantity == "frequency":
        return jp.Frequency(prestress=load and load.in_plane(), name=response.name)
    if response.quantity == "buckling":
        return jp.BucklingFactor(load.in_plane(), name=response.name)
    criteria = usable_criteria(case, case.plies.distinct_materials)
    return jp.StrengthRatio(
        load.transverse(), load.in_plane(), criteria=criteria, face=load.face, name=response.name
    )
