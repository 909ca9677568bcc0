"""A case's inputs, as blocks and as JSON, in the case's own units."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from jaxplate._case.case import Case
from jaxplate._case.tables.settings import PointMassTable
from jaxplate._case.tables.specs import Layup, MaterialSpec
from jaxplate._case.units.system import Units
from jaxplate._core.admissible import MODULI, POISSON_RATIOS
from jaxplate._core.allowables import SLOPES, STRAINS, STRENGTHS
from jaxplate._core.names import DEFAULT_FOOTPRINT, Kind
from jaxplate._core.service_data import ALPHAS, BETAS
from jaxplate._report.blocks import Cell, Table
from jaxplate._report.details import curvature_rows, detail_rows, details_json
from jaxplate._report.loads import limits_text, load_text, settings_json, settings_text

PROPERTY_KINDS: dict[str, Kind | None] = {
    **dict.fromkeys(MODULI, "stress"),
    **dict.fromkeys(POISSON_RATIOS),
    "rho": "density",
    "cell_size": "length",
    **dict.fromkeys(STRENGTHS, "stress"),
    **dict.fromkeys((*STRAINS, "F12", *SLOPES)),
    **dict.fromkeys(ALPHAS, "expansion"),
    **dict.fromkeys(BETAS),
    "reference_temperature": None,  # a point on a scale, where the kind "temperature" is a difference
}
_EDGE_NAMES = {
    "S": "simply supported",
    "H": "simply supported, held normal to the edge",
    "C": "clamped",
    "F": "free",
    "R": "simply supported, with a spring",
}
_MOST_LOADS_LISTED = 100
_BRIEF_LOADS = 4


def summary_table(case: Case, plies: Layup | None = None, in_full: bool = True) -> Table:
    """Describe the plate and its loads, and in full the method and the limits. `plies` adds the stack."""
    units, rows = case.units, _plate_rows(case) if case.has_plate else []
    if plies is not None:
        thickness = sum(plies.thicknesses)
        layers = f"{len(plies.angles)} layer" + "s" * (len(plies.angles) > 1)
        size = f"{layers}, {units.show(thickness, 'length')} thick" + " before its taper" * bool(plies.taper)
        if case.has_plate and in_full:
            size += f", shorter side / h = {min(case.plate.a, case.plate.b) / thickness:.4g}"
        elif not case.has_plate and plies.areal_mass is not None:
            size += f", {units.show(plies.areal_mass, 'areal_mass')}"
        rows.append(("layup", f"{plies.code}: {size}" + ", outside the zones" * bool(case.zones)))
    rows += detail_rows(case, in_full)
    rows += [("method", method(case))] * in_full
    if sound := case.sound:
        field = (
            f"diffuse up to {sound.limit:g} deg"
            if sound.angle is None
            else f"a plane wave at {sound.angle:g} deg"
        )
        rows.append(
            ("sound", f"{field}, in air of {units.show(sound.density, 'density')} and {sound.speed:g} m/s")
        )
    rows += [*table_rows(case), *_load_rows(case, in_full)]
    if in_full and (limits := limits_text(case.limits, units)):
        rows.append(("limits", limits))
    return Table("Panel" if case.has_plate else "Laminate", (), rows)


def table_rows(case: Case) -> list[tuple[str, str]]:
    """Say what was read from a load table, if there is one."""
    if case.table_read is None or case.load_table is None:
        return []
    settings = "; ".join(settings_text(case.load_table, case.units))
    return [("table", str(case.table_read) + f" Every row: {settings}." * bool(settings))]


def _load_rows(case: Case, in_full: bool) -> list[tuple[str, str]]:
    loads, most = case.load_cases, _MOST_LOADS_LISTED if in_full else _BRIEF_LOADS
    if len(loads) > most:
        loads = [load for load in loads if not load._is_a_row][: None if in_full else most - 1]
    rows = [("load", f"{load.name}: {load_text(load, case.units, in_full)}") for load in loads]
    if len(loads) < len(case.load_cases):
        source = f", with those of {case.load_table.file}" if case.load_table else " in all: see --details"
        rows.append(("loads", f"{len(case.load_cases)} load cases{source}"))
    return rows


def _plate_rows(case: Case) -> list[tuple[str, str]]:
    show, plate = case.units.show, case.plate
    carried = [show(plate.added_mass, "areal_mass")] * bool(plate.added_mass)
    carried += [_mass_text(case, mass) for mass in plate.point_masses]
    given = plate.rotational_stiffness
    stiffnesses = () if given is None else given if isinstance(given, tuple) else (given,)
    springs = ", ".join(f"{case.units.from_si(stiffness, 'force'):.5g}" for stiffness in stiffnesses)
    held = "all edges held"
    if isinstance(plate.in_plane, tuple):
        held = "{} along x and {} along y".format(*plate.in_plane)
    return [
        ("plate", f"a = {show(plate.a, 'length')} along x, b = {show(plate.b, 'length')} along y"),
        *curvature_rows(case),
        ("edges", f"{plate.edges}: {_edges(plate.edges)}"),
        *[("added mass", "; ".join(carried))] * bool(carried),
        *[("springs", f"{springs} {case.units.moment_label} for one radian")] * bool(springs),
        *[("in their plane", held + ", under heat or large deflection" * (not plate.is_shell))]
        * (plate.in_plane != "free"),
        *[("imperfection", show(plate.imperfection or 0.0, "length"))] * bool(plate.imperfection),
    ]


def _mass_text(case: Case, mass: PointMassTable) -> str:
    units, default = case.units, DEFAULT_FOOTPRINT * min(case.plate.a, case.plate.b)
    x, y, width, length = units.from_si([mass.x, mass.y, *(mass.footprint or [default] * 2)], "length")
    place = f"({x:.5g}, {y:.5g}) on {width:.5g} × {length:.5g} {units.label('length')}"
    return f"{units.show(mass.mass, 'mass')} at {place}" + " (assumed)" * (mass.footprint is None)


def materials_table(materials: Sequence[MaterialSpec], units: Units) -> Table:
    """Give a column to each material, and to each of its conditions."""
    named = [
        (f"{material.name}, {condition}" if condition else material.name, spec)
        for material in materials
        for condition, spec in [("", material), *material.conditions.items()]
    ]
    materials = [spec for _, spec in named]
    columns = [_properties(material, units) for material in materials]
    labels = {"F12": f"1/{units.label('stress')}^2", "reference_temperature": units.scale.name}
    rows: list[list[Cell]] = [
        [
            f"{name} ({labels[name]})" if name in labels else units.heading(name, kind),
            *(column.get(name) for column in columns),
        ]
        for name, kind in PROPERTY_KINDS.items()
        if any(name in column for column in columns)
    ]
    if any(material.loss_factor is not None for material in materials):
        rows.append(["loss factor", *(_losses(material.loss_factor) for material in materials)])
    return Table("Materials", ["", *(name for name, _ in named)], rows)


def _losses(given: Any) -> Cell:
    if not isinstance(given, dict):
        return given
    if "frequencies" in given:
        return f"a table of {len(given['frequencies'])} frequencies"
    return ", ".join(f"{name} {value:.4g}" for name, value in given.items())


def stack_table(plies: Layup, units: Units, owner: str | None = None) -> Table:
    """One row a ply, top first, as the stack is drawn. `owner` is the label of a zone or a stiffener."""
    bottoms = accumulate(plies.thicknesses, initial=-sum(plies.thicknesses) / 2)
    rows: list[list[Cell]] = [
        [number, material.name, float(angle), *units.from_si([thickness, round(z, 14)], "length")]
        for number, (material, angle, thickness, z) in enumerate(
            zip(plies.materials, plies.angles, plies.thicknesses, bottoms, strict=False), start=1
        )
    ]
    header = [
        "ply",
        "material",
        "angle (deg)",
        *(units.heading(n, "length") for n in ("thickness", "bottom z")),
    ]
    note = (
        "Ply 1 is at the bottom."
        if owner is None
        else "Ply 1 is at the bottom, and z is from the middle of this stack."
    )
    title = "Plies" if owner is None else f"Plies of {owner}"
    if plies.steering:
        note += (
            " Angles are those in the middle of the plate."
            if plies.steered_code
            else " The steering adds to these angles."
        )
    return Table(
        title, header, rows[::-1], note + " The taper multiplies these thicknesses." * bool(plies.taper)
    )


def inputs_json(case: Case, materials: Sequence[MaterialSpec]) -> dict[str, Any]:
    """Return the keys of a JSON document that repeat the inputs."""
    units = case.units
    return {
        "title": case.heading,
        "units": dict(units.names),
        "plate": _plate_json(case) if case.has_plate else None,
        "load_table": case.table_read._asdict() if case.table_read else None,
        "model": case.analysis.model if case.has_plate else "clt",
        "solver": case.analysis.solver_name if case.has_plate else None,
        "settings": settings_json(case),
        "materials": {
            material.name: {
                **_properties(material, units),
                "loss_factor": material.loss_factor,
                "core": material.core,
                "woven": material.woven,
                "assumed": material.assumptions,
                "source": material.source or None,
                "conditions": {
                    name: _properties(spec, units) | {"loss_factor": spec.loss_factor}
                    for name, spec in material.conditions.items()
                },
            }
            for material in materials
        },
    }


def _plate_json(case: Case) -> dict[str, Any]:
    plate, from_si = case.plate, case.units.from_si
    return {
        "a": from_si(plate.a, "length"),
        "b": from_si(plate.b, "length"),
        "edges": plate.edges,
        "rotational_stiffness": from_si(plate.rotational_stiffness, "force"),
        "in_plane": plate.in_plane,
        "imperfection": from_si(plate.imperfection, "length"),
        "added_mass": from_si(plate.added_mass, "areal_mass"),
        "point_masses": [
            {"mass": from_si(mass.mass, "mass")}
            | {key: from_si(getattr(mass, key), "length") for key in ("x", "y", "footprint")}
            for mass in plate.point_masses
        ],
        **details_json(case),
    }


def method(case: Case) -> str:
    if not case.has_plate:
        return "classical lamination theory, with no plate"
    analysis = case.analysis
    parts = [f"{analysis.model} model"]
    if isinstance(analysis.shear_correction, float):
        parts.append(f"shear correction {analysis.shear_correction:.5g}")
    elif analysis.shear_correction:
        parts.append("energy-based shear correction")
    parts.append(f"{analysis.solver_name.capitalize()} solver")
    if terms := analysis.terms:
        parts.append("{} x {} terms".format(*((terms, terms) if isinstance(terms, int) else terms)))
    if analysis.large_deflection:
        parts.append("large deflection")
    if analysis.constrained is False:
        parts.append("unconstrained")
    return ", ".join(parts)


def _properties(material: MaterialSpec, units: Units) -> dict[str, float]:
    values = {**material.constants, "rho": material.rho, "cell_size": material.cell_size, **material.strength}
    values |= material.expansion
    if (reference := material.expansion.get("reference_temperature")) is not None:
        values["reference_temperature"] = units.scale.reading(reference)
    if "F12" in material.strength:
        values["F12"] = material.strength["F12"] * units.size("stress") ** 2
    return {
        name: units.from_si(values[name], kind)
        for name, kind in PROPERTY_KINDS.items()
        if values.get(name) is not None
    }


def _edges(edges: str) -> str:
    if len(set(edges)) == 1:
        return f"all {_EDGE_NAMES[edges[0]]}"
    return "; ".join(
        f"{at} {_EDGE_NAMES[kind]}" for at, kind in zip(("x=0", "y=0", "x=a", "y=b"), edges, strict=True)
    )
