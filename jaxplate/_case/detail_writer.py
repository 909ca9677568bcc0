"""Turns the zones, the steering and the taper of a built plate into the tables of a case file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxplate._case.case import Case
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.writer import laminate_table, typed_length
from jaxplate._formats.layup import layer_names

if TYPE_CHECKING:
    from jaxplate._core.details import Zone
    from jaxplate._core.plate import Plate
    from jaxplate._core.ply_fields import ControlGrid


def with_details(
    document: dict[str, Any], case: Case, plate: "Plate", materials: Sequence[MaterialSpec] = ()
) -> dict[str, Any]:
    """Return the tables of a case file, with the zones, steering and taper of `plate` for its own.

    The [laminate] of `document` must have straight plies, as `laminate_table` writes them. Each material of a
    zone is built from one of `materials`, or of the case's own stacks.
    """
    laminate = {key: value for key, value in document["laminate"].items() if key not in ("steering", "taper")}
    if plate.steering is not None:
        laminate["steering"] = _grid_tables(plate.steering, "values", 0.0)
    if plate.taper is not None:
        laminate["taper"] = _grid_tables(plate.taper, "factors", 1.0, flush=plate.taper.flush)
    specs = [*materials, *case.zone_materials, *(case.plies.distinct_materials if case.laminate else ())]
    zones = [_zone_table(case, zone, specs) for zone in plate.zones]
    if len(zones) == len(case.zone_tables):
        names = [{"name": table.name} if table.name else {} for table in case.zone_tables]
        zones = [name | zone for name, zone in zip(names, zones, strict=True)]
    others = {key: value for key, value in document.items() if key != "zones"}
    return others | {"laminate": laminate} | ({"zones": zones} if zones else {})


def _zone_table(case: Case, zone: "Zone", specs: Sequence[MaterialSpec]) -> dict[str, Any]:
    # JAX rebuilds a material that passes through it, so the name is what is left to know it by.
    by_name, laminate = {spec.name: spec for spec in specs}, zone.laminate
    materials = tuple(by_name[material.name] for material in laminate.materials)
    angles, thicknesses = (tuple(np.asarray(row).tolist()) for row in (laminate.angles, laminate.thicknesses))
    table = {axis: [typed_length(case, float(end)) for end in getattr(zone, axis)] for axis in "xy"}
    stack = laminate_table(case, Layup(materials, angles, thicknesses, tuple(layer_names(materials))))
    steering = {} if zone.steering is None else {"steering": _grid_tables(zone.steering, "values", 0.0)}
    return {**table, **stack, "flush": zone.flush, **steering}


def _grid_tables(grid: "ControlGrid", key: str, unchanged: float, **options: str) -> list[dict[str, Any]]:
    """Return a table for each set of plies that share their values, or have the opposite ones."""
    values, shared = np.moveaxis(np.asarray(grid.values), -1, 0), {"mirrored": grid.mirrored, **options}
    if (values == values[0]).all():
        return [{key: values[0].tolist(), **shared}]
    tables: list[dict[str, Any]] = []
    for ply, ply_values in enumerate(values, start=1):
        same, opposite = ply_values.tolist(), (-ply_values).tolist()
        if table := next((table for table in tables if table[key] in (same, opposite)), None):
            table["plies"].append(ply if table[key] == same else -ply)
        elif (ply_values != unchanged).any():
            tables.append({key: same, "plies": [ply], **shared})
    return tables
