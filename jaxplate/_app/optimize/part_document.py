"""The JSON document of a ply book, in the case file's units."""

from jaxplate._app.output import Document
from jaxplate._assess.assessment import Assessment
from jaxplate._case.part.panels import PanelCase
from jaxplate._case.part.study import PartCase
from jaxplate._case.tables.specs import Layup
from jaxplate._core.laminate import Laminate
from jaxplate._design.blending.book import LaidPanel, PlyBook
from jaxplate._formats.layup import layer_names
from jaxplate._report.inputs import inputs_json


def plies_of(case: PartCase, laminate: Laminate) -> Layup:
    specs = {id(spec.build()): spec for spec in case.used_materials}
    materials = tuple(specs[id(material)] for material in laminate.materials)
    names = tuple(layer_names(materials))
    return Layup(materials, tuple(laminate.angles.tolist()), tuple(laminate.thicknesses.tolist()), names)


def part_document(case: PartCase, book: PlyBook, seed: int, seconds: float) -> Document:
    from_si = case.units.from_si
    inputs = inputs_json(case.panel_cases[0].case, case.used_materials)
    del inputs["plate"]  # each panel has its own
    plies = [
        {
            "id": ply.id,
            "material": ply.material.name,
            "angle": ply.angle,
            "thickness": from_si(ply.thickness, "length"),
            "panels": ply.panels,
        }
        for ply in book.plies
    ]
    return {
        **inputs,
        "status": "finished",
        "seed": seed,
        "warnings": case.warnings,
        "feasible": book.feasible,
        "mass": from_si(book.mass, "mass"),
        "continuous_mass": from_si(book.continuous_mass, "mass"),
        "panels": [_panel(case, *each) for each in zip(case.panel_cases, book.panels, strict=True)],
        "plies": plies,
        "broken_rules": book.broken_rules,
        "notes": book.notes,
        "unchecked": book.unchecked,
        "message": book.message,
        "seconds": round(seconds, 2),
        "files": {},
    }


def limits_of(
    own: PanelCase, found: Assessment | None, met: tuple[bool, ...] | None = None
) -> list[Document]:
    """One for each of the panel's limits. `met` overrules the assessment's own word."""
    if found is None:
        return []
    from_si = own.case.units.from_si
    values, errors, margins, methods = found.values, found.errors, found.margins, found.methods
    outcomes = [bool(flag) for flag in found.met.values()] if met is None else met
    return [
        {
            "name": name,
            "at_most" if request.definition._is_upper else "at_least": from_si(request.limit, request.kind),
            "value": from_si(float(values[name]), request.kind),
            "error": float(errors[name]),
            "margin": float(margins[name]),
            "met": is_met,
            "method": methods[name],
        }
        for name, request, is_met in zip(found.names, own.requests, outcomes, strict=True)
    ]


def _panel(case: PartCase, own: PanelCase, laid: LaidPanel) -> Document:
    laminate, from_si, found, real = laid.laminate, case.units.from_si, laid.assessment, laid.real_plate
    return {
        "name": laid.name,
        "plate": inputs_json(own.case, [])["plate"],
        "neighbours": laid.panel.neighbours,
        "feasible": laid.passed,
        "design": {
            "layup": laid.layup,
            "angles": laminate.angles,
            "thicknesses": from_si(laminate.thicknesses, "length"),
            "materials": [material.name for material in laminate.materials],
            "ply_ids": laid.ply_ids,
            "thickness": from_si(laminate.thicknesses.sum(), "length"),
            "mass": from_si(laid.mass, "mass"),
        },
        "limits": limits_of(own, found, laid.met),
        "doubts": () if found is None else found.doubts,
        "unchecked": () if found is None else found.unchecked,
        "real_plate": None if real is None else {"feasible": real.passed, "limits": limits_of(own, real)},
    }
