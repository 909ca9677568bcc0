"""A plate's curvature, stiffeners, zones and other details as they were given, in words and as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from jaxplate._case.case import Case
from jaxplate._case.tables.details import HoleTable, SupportTable, ZoneSpec
from jaxplate._case.tables.specs import Grid, Layup
from jaxplate._case.tables.stiffeners import StiffenerSpec
from jaxplate._case.units.system import Units

DEFAULT_KNOCKDOWN = "NASA SP-8007"
_BRIEF_ROWS = 4  # of each kind
_LOADED_EDGES = {"straight": "stay straight under Nx and Ny", "uniform": "bear an even traction"}


def detail_rows(case: Case, in_full: bool) -> list[tuple[str, str]]:
    """Return the rows that follow the layup in the summary of a case."""
    units = case.units
    if case.lone_hole is not None:
        width = case.lone_hole.width
        strip = f"a strip {units.show(width, 'length')} wide" if width else "an endless laminate"
        return [("hole", f"{_diameter(case.lone_hole, units)} in {strip}; {_rule(case.lone_hole, units)}")]
    if not case.has_plate:
        return []
    plate, variation = case.plate, case.plate.variation
    rows = [("steering", _steering(case.plies))] if variation.steering else []
    rows += [("taper", _taper(variation.taper))] if variation.taper else []
    listed = {
        "stiffener": [f"{each.name}: {_stiffener(each, units, in_full)}" for each in variation.stiffeners],
        "zone": [f"{zone.name}: {_zone(zone, units)}" for zone in variation.zones],
        "hole": [
            f"{_diameter(hole, units)} at {_places([hole], units)}; {_rule(hole, units)}"
            for hole in variation.holes
        ],
        "supports": list(_supports(plate.supports, units, in_full)),
    }
    for label, texts in listed.items():
        if len(texts) > _BRIEF_ROWS and not in_full:
            texts = [*texts[: _BRIEF_ROWS - 1], f"{len(texts) - _BRIEF_ROWS + 1} more: see --details"]
        rows += [(label, text) for text in texts]
    is_pulled = any(
        force and not isinstance(force, tuple) for load in case.load_cases for force in (load.Nx, load.Ny)
    )
    if plate.loaded_edges or (variation and is_pulled):
        rows.append(("loaded edges", _LOADED_EDGES[plate.loaded_edges or "straight"]))
    return rows


def curvature_rows(case: Case) -> list[tuple[str, str]]:
    """Return the rows that follow the sides in the summary of a case."""
    if (radius := case.plate.radius) is None:
        return []
    arc = f"b is an arc of {_arc(case):.4g} deg, with its centre on the -z side"
    rows = [("curvature", f"radius {case.units.show(radius, 'length')}; {arc}")]
    if any(load.can_buckle for load in case.load_cases):
        given = case.analysis.buckling_knockdown
        size = f"by {DEFAULT_KNOCKDOWN}" if given is None else f"{given:g}, as given"
        rows.append(("knock-down", f"{size}, on what the curvature adds to a buckling load"))
    return rows


def _arc(case: Case) -> float | None:
    """Return the angle that a curved plate spans, in degrees."""
    return case.plate.radius and math.degrees(case.plate.b / case.plate.radius)


def details_json(case: Case) -> dict[str, Any]:
    """Return the keys that the details add to `plate`."""
    units, plate, variation = case.units, case.plate, case.plate.variation
    return {
        "loaded_edges": plate.loaded_edges or ("straight" if variation else None),
        "radius": units.from_si(plate.radius, "length"),
        "arc": _arc(case),
        "stiffeners": [_stiffener_json(stiffener, units) for stiffener in variation.stiffeners],
        "zones": [_zone_json(zone, units) for zone in variation.zones],
        "holes": [hole_json(hole, units) for hole in variation.holes],
        "supports": [
            {
                key: units.from_si(value, "line_load" if key == "stiffness" else "length")
                for key, value in support
            }
            for support in plate.supports
        ],
        "steering": _steering_json(variation.steering),
        "taper": variation.taper
        and {
            "factors": variation.taper.values,
            "mirrored": variation.taper.mirrored,
            "flush": variation.taper.flush,
        },
    }


def hole_json(hole: HoleTable, units: Units) -> dict[str, Any]:
    rule = "point" if hole.point_distance else "average" if hole.average_distance else "peak"
    sizes = {key: units.from_si(value, "length") for key, value in hole if key != "width"}
    return sizes | {"rule": rule}


def _zone_json(zone: ZoneSpec, units: Units) -> dict[str, Any]:
    return {
        "name": zone.name,
        **{axis: units.from_si(getattr(zone, axis), "length") for axis in "xy"},
        "flush": zone.flush,
        **_stack_json(zone.plies, units),
        "steering": _steering_json(zone.plies.steering),
    }


def _stiffener_json(stiffener: StiffenerSpec, units: Units) -> dict[str, Any]:
    return {
        **{key: getattr(stiffener, key) for key in ("name", "type", "along", "side")},
        **{
            key: units.from_si(getattr(stiffener, key), "length") for key in ("at", "height", "width", "base")
        },
        **_stack_json(stiffener.plies, units),
    }


def _stack_json(plies: Layup, units: Units) -> dict[str, Any]:
    return {
        "layup": plies.code,
        "angles": plies.angles,
        "thicknesses": units.from_si(plies.thicknesses, "length"),
        "materials": [material.name for material in plies.materials],
        "thickness": units.from_si(sum(plies.thicknesses), "length"),
    }


def _steering_json(steering: Grid | None) -> dict[str, Any] | None:
    return None if steering is None else {"values": steering.values, "mirrored": steering.mirrored}


def _zone(zone: ZoneSpec, units: Units) -> str:
    spans = ", ".join(
        "{} = {:.5g} to {:.5g}".format(axis, *units.from_si(getattr(zone, axis), "length")) for axis in "xy"
    )
    plies, surface = (
        zone.plies,
        "centred on the mid-plane" if zone.flush == "mid-plane" else f"flush with the {zone.flush}",
    )
    stack = f"{plies.code}, {units.show(sum(plies.thicknesses), 'length')} thick, {surface}"
    return f"{spans} {units.label('length')}; {stack}" + (f"; {_steering(plies)}" if plies.steering else "")


def _stiffener(stiffener: StiffenerSpec, units: Units, in_full: bool) -> str:
    length, count, plies = units.label("length"), len(stiffener.at), stiffener.plies
    places = [f"{at:.5g}" for at in units.from_si(stiffener.at, "length")]
    if count > 2 * _BRIEF_ROWS and not in_full:
        places[2:-1] = ["..."]
    kind = f"{count} × {stiffener.type} along {stiffener.along} on the {stiffener.side}"
    across = f"at {'y' if stiffener.along == 'x' else 'x'} = {', '.join(places)} {length}"
    sizes = ", ".join(f"{key} {units.show(size, 'length')}" for key, size in stiffener.sizes.items())
    return f"{kind}, {across}; {sizes}; {plies.code}, {units.show(sum(plies.thicknesses), 'length')} thick"


def _steering(plies: Layup) -> str:
    assert plies.steering is not None
    if plies.steered_code:
        along = "x" if len(plies.steering.values) > 1 else "y"
        return f"angles run from the middle of the plate to its edges, along {along}"
    return f"the layup's angles turn by {_range(plies.steering)} deg, {_control_points(plies.steering)}"


def _taper(taper: Grid) -> str:
    return f"plies are {_range(taper)} times as thick, {_control_points(taper)}; the {taper.flush} is flat"


def _range(grid: Grid) -> str:
    values = [value for ply in grid.plies for row in ply for value in row]
    return f"{min(values):.4g} to {max(values):.4g}"


def _control_points(grid: Grid) -> str:
    rows = grid.plies[0]
    return f"at {len(rows)} × {len(rows[0])} control points" + " from the middle to the edges" * grid.mirrored


def _diameter(hole: HoleTable, units: Units) -> str:
    sizes = " × ".join(dict.fromkeys(f"{size:.5g}" for size in units.from_si(hole.diameter, "length")))
    return f"diameter {sizes} {units.label('length')}"


def _rule(hole: HoleTable, units: Units) -> str:
    if hole.point_distance:
        return f"judged by the stress {units.show(hole.point_distance, 'length')} from its edge"
    if hole.average_distance:
        return f"judged by the mean stress over {units.show(hole.average_distance, 'length')} from its edge"
    return "judged by the peak stress at its edge"


def _places(discs: Sequence[HoleTable | SupportTable], units: Units) -> str:
    places = ("({:.5g}, {:.5g})".format(*units.from_si([disc.x, disc.y], "length")) for disc in discs)
    return f"{', '.join(places)} {units.label('length')}"


def _supports(supports: Sequence[SupportTable], units: Units, in_full: bool) -> Iterator[str]:
    """Yield a text for each group of supports that are alike."""
    groups: dict[tuple[float, float | None], list[SupportTable]] = {}
    for support in supports:
        groups.setdefault((support.diameter, support.stiffness), []).append(support)
    for (diameter, stiffness), members in groups.items():
        kind = "rigid" if stiffness is None else f"of stiffness {units.show(stiffness, 'line_load')}"
        places = f", at {_places(members, units)}" * (in_full or len(members) <= _BRIEF_ROWS)
        yield f"{len(members)} of diameter {units.show(diameter, 'length')}, {kind}{places}"
