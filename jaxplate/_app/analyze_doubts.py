"""Warnings about results that converged but may not be those of the real plate."""

from collections.abc import Iterator
from typing import Any

from jaxplate._case.case import Case
from jaxplate._core.names import COUPLING_LIMIT, EXACT_MODELS

TRUNCATION_LIMIT = 0.01
# Beyond half the thickness, membrane forces carry a real share of the load.
_SMALL_DEFLECTION = 0.5
# Compression amplifies a deflection by about 1 / (1 - 1 / factor): a tenth, at this factor.
_AMPLIFYING_FACTOR = 11.0
_WITHOUT_FACE_BENDING = ("clt", "fosdt", "tosdt")


def solved_analyses(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the data of each bending, vibration and buckling analysis."""
    if data["vibration"]:
        yield "vibration", data["vibration"]
    for load in data["load_cases"]:
        for kind in ("bending", "vibration", "buckling"):
            if load[kind]:
                yield f"{kind}: {load['name']}", load[kind]


def result_doubts(case: Case, data: dict[str, Any]) -> list[str]:
    doubts = []
    converged = {name: result for name, result in solved_analyses(data) if result["converged"]}
    coupling = max((result["coupling"] for result in converged.values()), default=0.0)
    if coupling > COUPLING_LIMIT:
        remedy = "a plate model with " if case.analysis.model in EXACT_MODELS else ""
        doubts.append(
            f"the Navier solver hides coupling worth about {coupling:.1%} of the stiffness, so the real "
            f'plate is more flexible than these results say: use {remedy}solver = "ritz"'
        )
    for name, result in converged.items():
        if result.get("at_search_edge"):
            m, n = result["harmonics"][0]
            doubts.append(
                f"{name}: the search ended on its edge, with ({m}, {n}) lowest, so the factor may be lower: "
                "raise analysis.terms. If it stays on the edge, the plate fails by shear crimping"
            )
        elif not result["truncation_error"] <= TRUNCATION_LIMIT:
            error = result["truncation_error"]
            size = f"is about {error:.1%}" if error > 0 else "could not be estimated"
            doubts.append(f"{name}: the truncation error {size}: raise analysis.terms")
    for load, given in zip(data["load_cases"], case.load_cases, strict=True):
        doubts += [f"{given.name}: {doubt}" for doubt in _load_doubts(load, data["laminate"]["thickness"])]
        is_clamped_sandwich = "C" in case.plate.edges and any(m.core for m in case.plies.materials)
        if given.bends and is_clamped_sandwich and case.analysis.model in _WITHOUT_FACE_BENDING:
            doubts.append(
                f"{given.name}: the faces of a sandwich bend sharply at a clamped edge, which "
                f'{case.analysis.model} misses, so their stresses there are far too low: use model = "ite-wf"'
            )
        if given.points:
            doubts.append(
                f"{given.name}: stresses under a point load are infinite in theory, so they and the strength "
                "ratio depend on the terms: spread it over a patch"
            )
    return doubts


def _load_doubts(load: dict[str, Any], thickness: float) -> Iterator[str]:
    deflection = (load["bending"] or {}).get("max_deflection", 0.0)
    factor = (load["buckling"] or {}).get("factors", [float("inf")])[0]
    if deflection > _SMALL_DEFLECTION * thickness:
        ratio = deflection / thickness
        yield f"the deflection is {ratio:.2g} times the thickness: too large for linear theory"
    if factor < 1:
        yield f"the plate buckles at {factor:.3g} times this load, so its other results under it do not hold"
    elif deflection and factor < _AMPLIFYING_FACTOR:
        yield f"compression would add up to {1 / (factor - 1 + 1e-12):.0%} to the deflection shown"
    if (ratio := (load["strength"] or {}).get("ratio", 1.0)) < 1:
        yield f"a ply fails at {ratio:.3g} times this load"
