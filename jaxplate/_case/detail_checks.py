"""The checks of a plate's details against its sides, its loads and the analysis that the file asks for."""

import itertools
from collections.abc import Iterator, Sequence

from jaxplate._case.messages import Place
from jaxplate._case.tables.details import HoleTable
from jaxplate._case.tables.fields import Fault
from jaxplate._case.tables.loads import MOMENTS, SHEAR_FORCES, LoadCase
from jaxplate._case.tables.settings import AnalysisTable, PlateTable
from jaxplate._case.tables.specs import Layup
from jaxplate._core.capabilities import Feature, unbuilt
from jaxplate._core.layout import curvature_fault, layout_faults, stiffener_faults
from jaxplate._core.names import DEFAULT_FOOTPRINT, NARROWEST_STRIP, SOLID_MODELS


def check_details(
    plate: PlateTable, plies: Layup | None, analysis: AnalysisTable, load_cases: Sequence[LoadCase]
) -> None:
    """Raise a `Fault` for the first detail that is misplaced, or that the rest of the case cannot have."""
    for index, table in enumerate(plate.variation.holes):
        for axis in (axis for axis in "xy" if axis not in table.model_fields_set):
            raise Fault("missing", "holes", index, axis)
        if table.width is not None:
            raise Fault("not used here: it serves a case with no [plate]", "holes", index, "width")
    zones, holes = plate.variation.zones, [hole.outline for hole in plate.variation.holes]
    spans, supports = [(zone.x, zone.y) for zone in zones], [support.outline for support in plate.supports]
    for kind, index, text in layout_faults((plate.a, plate.b), plate.edges, spans, holes, supports):
        raise Fault(f"this {kind[:-1]} {text}", *["plate"] * (kind == "supports"), kind, index)
    lines = [stiffener.lines for stiffener in plate.variation.stiffeners]
    for kind, index, text in stiffener_faults((plate.a, plate.b), lines, holes, plate.radius):
        raise Fault(f"this stiffener {text}", kind, index, "at")
    _check_radius(plate, plies)
    analysis.require(Feature.DETAILS, "analysis", "solver" if analysis.solver else "model")
    for feature, place in _features(plate, analysis, load_cases):
        if reason := unbuilt(plate.details, feature):
            raise Fault(reason, *place)
    for x, y, place in _extents(plate, analysis, load_cases):
        for number, hole in enumerate(holes, start=1):
            if all(hole.contains(*corner) for corner in itertools.product(x, y)):
                raise Fault(f"this lies in hole {number}, where there is no plate", *place)
            if "patches" not in place and hole.meets_rectangle((x[0], x[-1]), (y[0], y[-1])):
                raise Fault(f"this reaches into hole {number}, where nothing carries it", *place)


def check_lone_hole(holes: Sequence[HoleTable], plies: Layup | None, load_cases: Sequence[LoadCase]) -> None:
    """Raise a `Fault` unless Lekhnitskii's solution serves the hole of a case with no plate."""
    hole = holes[0]
    if len(holes) > 1:
        raise Fault("a case with no [plate] has one hole", "holes", 1)
    for axis in (axis for axis in "xy" if axis in hole.model_fields_set):
        raise Fault("not used here: a hole has a place only in a [plate]", "holes", 0, axis)
    if hole.diameter[0] != hole.diameter[1]:
        raise Fault("an ellipse needs a [plate]", "holes", 0, "diameter")
    if hole.width is not None and hole.width < NARROWEST_STRIP * hole.diameter[0] * (1 - 1e-12):
        raise Fault(
            f"must be at least {NARROWEST_STRIP:g} diameters, or else give a [plate]", "holes", 0, "width"
        )
    if plies is not None and not plies.is_symmetric:
        raise Fault("an unsymmetric laminate bends round a hole, so this one needs a [plate]", "holes", 0)
    for place in _section_loads(load_cases):
        raise Fault(
            "the check of a hole takes Nx, Ny, Nxy and `bearing`, and no moment or shear force", *place
        )


def _check_radius(plate: PlateTable, plies: Layup | None) -> None:
    if plate.radius is None:
        return
    skins = [stack for stack in (plies, *(zone.plies for zone in plate.variation.zones)) if stack]
    thickness = max((sum(stack.thicknesses) for stack in skins), default=0.0)
    inward = [stiffener.height for stiffener in plate.variation.stiffeners if stiffener.side == "bottom"]
    if fault := curvature_fault(plate.radius, plate.b, thickness, max(inward, default=0.0)):
        raise Fault(f"this radius {fault}", "plate", "radius")


def _features(
    plate: PlateTable, analysis: AnalysisTable, load_cases: Sequence[LoadCase]
) -> Iterator[tuple[Feature, Place]]:
    """Yield what the case asks for that some detail may rule out, with the key that asks."""
    if analysis.model in SOLID_MODELS:
        yield Feature.SOLID_MODEL, ("analysis", "model")
    if analysis.large_deflection:
        yield Feature.LARGE_DEFLECTION, ("analysis", "large_deflection")
    if plate.in_plane != "free":
        yield Feature.HELD_EDGES, ("plate", "in_plane")
    if plate.supports:
        yield Feature.POINT_SUPPORTS, ("plate", "supports")
    if plate.variation.taper is not None:
        yield Feature.TAPER, ("laminate", "taper")
    for index, stiffener in enumerate(plate.variation.stiffeners):
        if stiffener.along == "y":
            yield Feature.FRAMES, ("stiffeners", index, "along")
    yield from ((Feature.SECTION_LOADS, place) for place in _section_loads(load_cases))


def _section_loads(load_cases: Sequence[LoadCase]) -> Iterator[Place]:
    for index, load in enumerate(load_cases):
        for key in (key for key in (*MOMENTS, *SHEAR_FORCES) if getattr(load, key)):
            yield ("load_table",) if load._is_a_row else ("load_cases", index, key)


def _extents(
    plate: PlateTable, analysis: AnalysisTable, load_cases: Sequence[LoadCase]
) -> Iterator[tuple[list[float], list[float], Place]]:
    """Yield the x and the y of everything that needs the plate under it, with its place in the file."""
    for index, mass in enumerate(plate.point_masses):
        width, length = mass.footprint or [DEFAULT_FOOTPRINT * min(plate.a, plate.b)] * 2
        x, y = ([at - size / 2, at + size / 2] for at, size in ((mass.x, width), (mass.y, length)))
        yield x, y, ("plate", "point_masses", index)
    for index, point in enumerate(analysis.response_points):
        yield [point.x], [point.y], ("analysis", "response_points", index)
    for index, load in enumerate(load_cases):
        for (keys, along_x), (_, along_y) in zip(load.extents("x"), load.extents("y"), strict=True):
            yield along_x, along_y, ("load_cases", index, *keys[:2])
