"""The checks of a plate's details against its sides, its loads and the analysis that the file asks for."""

from collections.abc import Iterator, Sequence

from jaxplate._case.messages import Place
from jaxplate._case.tables.fields import Fault
from jaxplate._case.tables.loads import MOMENTS, SHEAR_FORCES, LoadCase
from jaxplate._case.tables.settings import AnalysisTable, PlateTable
from jaxplate._core.capabilities import Feature, unbuilt
from jaxplate._core.layout import layout_faults
from jaxplate._core.names import SOLID_MODELS


def check_details(plate: PlateTable, analysis: AnalysisTable, load_cases: Sequence[LoadCase]) -> None:
    """Raise a `Fault` for the first detail that is misplaced, or that the rest of the case cannot have."""
    zones, holes = plate.variation.zones, [hole.outline for hole in plate.variation.holes]
    spans, supports = [(zone.x, zone.y) for zone in zones], [support.outline for support in plate.supports]
    for kind, index, text in layout_faults((plate.a, plate.b), plate.edges, spans, holes, supports):
        raise Fault(f"this {kind[:-1]} {text}", *["plate"] * (kind == "supports"), kind, index)
    for index, zone in enumerate(zones):
        if any(other.name == zone.name for other in zones[:index]):
            raise Fault(f"two zones are named {zone.name!r:.60}", "zones", index, "name")
    analysis.require(Feature.DETAILS, "analysis", "solver" if analysis.solver else "model")
    for feature, place in _features(plate, analysis, load_cases):
        if reason := unbuilt(plate.details, feature):
            raise Fault(reason, *place)
    for points, place in _points(plate, analysis, load_cases):
        for number, hole in enumerate(holes, start=1):
            if all(hole.contains(*point) for point in points):
                raise Fault(f"this lies in hole {number}, where there is no plate", *place)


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
    for index, load in enumerate(load_cases):
        for key in (key for key in (*MOMENTS, *SHEAR_FORCES) if getattr(load, key)):
            yield Feature.SECTION_LOADS, ("load_table",) if load._is_a_row else ("load_cases", index, key)


def _points(
    plate: PlateTable, analysis: AnalysisTable, load_cases: Sequence[LoadCase]
) -> Iterator[tuple[list[tuple[float, float]], Place]]:
    """Yield the corners of everything that needs the plate under it, with its place in the file."""
    for index, mass in enumerate(plate.point_masses):
        yield [(mass.x, mass.y)], ("plate", "point_masses", index)
    for index, point in enumerate(analysis.response_points):
        yield [(point.x, point.y)], ("analysis", "response_points", index)
    for index, load in enumerate(load_cases):
        for (keys, along_x), (_, along_y) in zip(load.extents("x"), load.extents("y"), strict=True):
            yield [(x, y) for x in along_x for y in along_y], ("load_cases", index, *keys[:2])
