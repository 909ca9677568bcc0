"""Load cases and limits as they were given, in words and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from jaxplate._assess.registry import RESPONSES
from jaxplate._case.case import Case
from jaxplate._case.tables.clauses import clauses_of
from jaxplate._case.tables.loads import MOMENTS, SHEAR_FORCES, LoadCase, LoadSettings
from jaxplate._case.tables.settings import LimitsTable
from jaxplate._case.units.system import Units
from jaxplate._core.names import STANDARD_GRAVITY


def load_text(load: LoadCase, units: Units, with_limits: bool = True) -> str:
    """Describe the loads before their factor, and then how they are judged."""
    return "; ".join([_loads(load, units), *settings_text(load, units, with_limits)])


def settings_text(load: LoadSettings, units: Units, with_limits: bool = True) -> Iterator[str]:
    if load.factor != 1:
        yield f"load factor {load.factor:g}"
    if load.condition is not None:
        yield f"materials {load.condition}"
    if load.stability is not None:
        yield "must not buckle first" if load.stability else "may buckle first"
    if with_limits and (limits := limits_text(load.limits, units)):
        yield f"its own limits: {limits}"


def limits_text(limits: LimitsTable, units: Units) -> str:
    parts = []
    for limit in _limits_json(limits, units):
        bound = limit.get("at_most", limit.get("at_least"))
        if bound is None:
            parts += [f"none on {limit['name']}"]
            continue
        size = f"{bound:.5g} {limit['unit']}".rstrip()
        if limit["share_of"]:
            size = f"{limit['share_of']}/{1 / bound:.5g}"
        elif limit["quantity"] == "strain":
            size = f"{bound * 1e6:.5g} µε"
        parts.append(f"{limit['name']} at {'most' if 'at_most' in limit else 'least'} {size}")
    return ", ".join(parts)


def settings_json(case: Case) -> dict[str, Any]:
    """Return how the case is judged. The rows of a load table share one entry."""
    units, analysis, table = case.units, case.analysis, case.load_table
    return {
        "limits": _limits_json(case.limits, units),
        "sandwich_stress": analysis.sandwich_stress,
        "buckling_knockdown": analysis.buckling_knockdown,
        "sigma": analysis.sigma,
        "response_points": [
            {axis: units.from_si(getattr(point, axis), "length") for axis in "xy"}
            for point in analysis.response_points
        ],
        "load_cases": [
            {"name": load.name, "acceleration": load.acceleration / STANDARD_GRAVITY}
            | _load_settings_json(load, units)
            for load in case.load_cases
            if not load._is_a_row
        ],
        "load_table": None if table is None else _load_settings_json(table, units),
    }


def _load_settings_json(load: LoadSettings, units: Units) -> dict[str, Any]:
    settings = {key: getattr(load, key) for key in ("factor", "condition", "stability")}
    return settings | {"limits": _limits_json(load.limits, units)}


def _limits_json(limits: LimitsTable, units: Units) -> list[dict[str, Any]]:
    entries = []
    for key, limit in limits:
        for clause in () if limit is None else clauses_of(RESPONSES[key], limit):
            kind = None if clause.side else RESPONSES[key]._unit
            entries.append(
                {
                    "name": key + clause.label,
                    "quantity": key,
                    "at_most" if clause.upper else "at_least": units.from_si(clause.bound, kind),
                    "unit": units.label(kind),
                    "share_of": clause.side,
                }
            )
    return entries


def _loads(load: LoadCase, units: Units) -> str:
    def lengths(values: Sequence[float], joint: str) -> str:
        return joint.join(f"{units.from_si(value, 'length'):.5g}" for value in values)

    parts = [f"uniform {units.show(load.pressure, 'pressure')}"] if load.pressure else []
    if load.sine:
        parts.append(f"sine ({load.sine.m}, {load.sine.n}) of {units.show(load.sine.pressure, 'pressure')}")
    for patch in load.patches:
        region = f"x = {lengths(patch.x, ' to ')}, y = {lengths(patch.y, ' to ')} {units.label('length')}"
        parts.append(f"{units.show(patch.pressure, 'pressure')} on {region}")
    for line in load.lines:
        region = f"x = {lengths(line.x, ' to ')}, y = {lengths(line.y, ' to ')} {units.label('length')}"
        parts.append(f"{units.show(line.load, 'line_load')} on {region}")
    for point in load.points:
        place = f"({lengths([point.x, point.y], ', ')}) {units.label('length')}"
        parts.append(f"{units.show(point.force, 'force')} at {place}")
    if load.acceleration:
        size = f"{load.acceleration / STANDARD_GRAVITY:.5g} g"
        parts.append(f"supports shaken at {size}" if load.band else f"mass times {size} along +z")
    if load.bends and load.face != "both":
        parts.append(f"on the {load.face} face")
    if load.band:
        parts.append("as a sine from " + " to ".join(units.show(end, "frequency") for end in load.band))
    if load.spectrum:
        ends = " to ".join(units.show(load.spectrum[at][0], "frequency") for at in (0, -1))
        parts.append(f"random acceleration of the supports from {ends}")
    parts += [
        f"{key} {units.show(value, 'temperature')}"
        for key in ("temperature", "gradient")
        if (value := getattr(load, key))
    ]
    parts += [f"moisture {load.moisture * 100:.5g} %"] * bool(load.moisture)
    for name in ("Nx", "Ny", "Nxy", *SHEAR_FORCES):
        if isinstance(force := getattr(load, name), tuple):
            (start, end), (axis, side) = (
                (units.show(f, "line_load") for f in force),
                "yb" if name == "Nx" else "xa",
            )
            parts.append(f"{name} = {start} at {axis} = 0 to {end} at {axis} = {side}")
        elif force:
            parts.append(f"{name} = {units.show(force, 'line_load')}")
    if load.bears:
        forces = ", ".join(f"{units.from_si(force, 'force'):.5g}" for force in load.bearing)
        parts.append(f"bearing ({forces}) {units.label('force')}")
    moments = {name: value / units.size("force") for name in MOMENTS if (value := getattr(load, name))}
    return ", ".join(
        [*parts, *(f"{name} = {value:.5g} {units.moment_label}" for name, value in moments.items())]
    )
