"""--compare and --sensitivity."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxplate._app.analyze.outcome import Analysed, analyse, analyses_of, plate_of
from jaxplate._app.output import Document
from jaxplate._assess.method import Method
from jaxplate._assess.quantity import Quantity
from jaxplate._case.requests import loadings_of
from jaxplate._core.capabilities import Feature, unbuilt
from jaxplate._core.names import ALL_MODELS, COUPLING_LIMIT, EXACT_MODELS, NAVIER_EDGES, SOLID_MODELS, Kind
from jaxplate._report.inputs import PROPERTY_KINDS
from jaxplate._sensitivity.study import Scatter, Sensitivity, sensitivity
from jaxplate._solvers.options import Navier

_MOST_SOLID_PLIES = 9
_VARIABLE_KINDS: dict[str, Kind | None] = {**PROPERTY_KINDS, "angle": "angle", "thickness": "length"}


def _suits_solid(quantity: Quantity, own: Analysed) -> bool:
    """Its work grows as the cube of the plies and of the terms, and would soon take many minutes."""
    is_slow = quantity._load_case.has_local_load(plate_of(own.case)) or quantity._load_case.large_deflection
    return len(own.case.plies.angles) <= _MOST_SOLID_PLIES and not is_slow


def compare_models(own: Analysed, announce: Callable[[str], None]) -> tuple[Document, dict[str, Analysed]]:
    """Every model on the case's solver; the exact ones, which have only Navier's, where that applies."""
    case, loadings = own.case, loadings_of(own.case, own.requests)
    # Only values are compared, and a limit would bring analyses of its own.
    solved = [
        replace(request, clause=request.clause._replace(bound=None))
        for request in own.requests
        if request.build(loadings)._is_solved
    ]
    outcomes: dict[str, Analysed] = {}
    models = []
    # A plate with details is solved only by Ritz, and most details need a plate model.
    needs_plate_model = unbuilt(case.details, Feature.SOLID_MODEL) is not None
    refused = EXACT_MODELS * bool(case.details) + SOLID_MODELS * needs_plate_model
    for model in (name for name in ALL_MODELS if name not in refused):
        solver, able = case.analysis.build_solver(), solved
        if model in EXACT_MODELS and not case.analysis.is_navier:
            solver = Navier()
            able = [r for r in solved if case.plate.edges in NAVIER_EDGES and r.build(loadings)._suits_navier]
        if model in SOLID_MODELS:
            solver = None  # their terms are of another kind
        if model == "solid" and model != case.analysis.model:
            able = [r for r in solved if _suits_solid(r.build(loadings), own)]
        if not able:
            continue
        announce(f"model {model}")
        is_own = model == case.analysis.model and "model" in case.analysis.model_fields_set
        outcomes[model] = (
            own if is_own else analyse(case, able, analyses_of(case, Method(model, solver, is_checked=False)))
        )
        found = outcomes[model].assessment.values
        values = {
            request.name: case.units.from_si(found.get(request.name), request.kind) for request in solved
        }
        models.append(
            {"model": model, "solver": "navier" if isinstance(solver, Navier) else "ritz", "values": values}
        )

    # Against Ritz, an exact Navier solution is a fair reference only if it hides no coupling.
    exact = outcomes.get("exact")
    is_whole = exact is not None and len(exact.requests) >= len(solved)
    is_fair = case.analysis.is_navier or (exact and exact.assessment._coupling.max() <= COUPLING_LIMIT)
    has_solid = "solid" in outcomes and len(outcomes["solid"].requests) >= len(solved)
    reference = "exact" if is_whole and is_fair else "solid" if has_solid else "refined"
    reference = "ite-wf" if needs_plate_model else reference
    return {"reference": reference, "models": models}, outcomes


def study_sensitivity(outcome: Analysed) -> tuple[Document, Sensitivity]:
    """The data, with raw derivatives in the case's units, and the library's result."""
    case, responses, loadings = outcome.case, outcome.requests, loadings_of(outcome.case, outcome.requests)
    options: Document = {}
    if scatter := case.scatter:
        errors = Scatter(angle=scatter.angle, thickness=scatter.thickness, material=scatter.material)
        options = {"scatter": errors, "samples": scatter.samples, "seed": scatter.seed}
    study = sensitivity(
        outcome.laminate,
        plate_of(case),
        [request.build(loadings) for request in responses],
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
