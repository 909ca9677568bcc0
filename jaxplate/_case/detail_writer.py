"""Turns the zones, stiffeners, steering and taper of a built plate into the tables of a case file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxplate._case.case import Case
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.tables.stacks import StackTable
from jaxplate._case.tables.stiffeners import StiffenerSpec
from jaxplate._case.writer import laminate_table, typed_length
from jaxplate._formats.layup import layer_names

if TYPE_CHECKING:
    from jaxplate._core.details import Zone
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.plate import Plate
    from jaxplate._core.ply_fields import ControlGrid
    from jaxplate._core.stiffeners import Stiffener


def with_details(
    document: dict[str, Any], case: Case, plate: "Plate", materials: Sequence[MaterialSpec] = ()
) -> dict[str, Any]:
    """Return a case file's tables, with the zones, stiffeners, steering and taper of `plate` for its own.

    The [laminate] of `document` must have straight plies, as `laminate_table` writes them. Each material of a
    zone or a stiffener is built from one of `materials`, or of the case's own stacks.
    """
    laminate = {key: value for key, value in document["laminate"].items() if key not in ("steering", "taper")}
    if plate.steering is not None:
        laminate["steering"] = _grid_tables(plate.steering, "values", 0.0)
    if plate.taper is not None:
        laminate["taper"] = _grid_tables(plate.taper, "factors", 1.0, flush=plate.taper.flush)
    specs = [*materials, *case.zone_materials, *(case.plies.distinct_materials if case.laminate else ())]
    details = {
        "zones": _named([_zone_table(case, zone, specs) for zone in plate.zones], case.zone_tables),
        "stiffeners": _named(
            [_stiffener_table(case, stiffener, specs) for stiffener in plate.stiffeners],
            case.stiffener_tables,
        ),
    }
    others = {key: value for key, value in document.items() if key not in details}
    return others | {"laminate": laminate} | {key: tables for key, tables in details.items() if tables}


def _named(tables: Sequence[dict[str, Any]], typed: Sequence[StackTable]) -> list[dict[str, Any]]:
    """Give the first of `tables` the names of those that were `typed`. Designed ones come after them."""
    names = {index: {"name": table.name} for index, table in enumerate(typed) if table.name}
    return [names.get(index, {}) | table for index, table in enumerate(tables)]


def _plies(laminate: "Laminate", specs: Sequence[MaterialSpec]) -> Layup:
    # JAX rebuilds a material that passes through it, so the name is what is left to know it by.
    by_name = {spec.name: spec for spec in specs}
    materials = tuple(by_name[material.name] for material in laminate.materials)
    angles, thicknesses = (tuple(np.asarray(row).tolist()) for row in (laminate.angles, laminate.thicknesses))
    return Layup(materials, angles, thicknesses, tuple(layer_names(materials)))


def _stiffener_table(case: Case, stiffener: "Stiffener", specs: Sequence[MaterialSpec]) -> dict[str, Any]:
    spec = StiffenerSpec.of("", stiffener, _plies(stiffener.laminate, specs))
    return {
        **{key: getattr(spec, key) for key in ("type", "along", "side")},
        "at": [typed_length(case, at) for at in spec.at],
        **{key: typed_length(case, size) for key, size in spec.sizes.items()},
        **laminate_table(case, spec.plies),
    }


def _zone_table(case: Case, zone: "Zone", specs: Sequence[MaterialSpec]) -> dict[str, Any]:
    table = {axis: [typed_length(case, float(end)) for end in getattr(zone, axis)] for axis in "xy"}
    stack = laminate_table(case, _plies(zone.laminate, specs))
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
