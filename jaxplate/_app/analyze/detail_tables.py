"""The tables of `jaxplate analyze` that only a plate with details has."""

import math
from collections.abc import Iterator

from jaxplate._app.output import Document
from jaxplate._assess.margins import without_stand_in
from jaxplate._case.units.system import Units
from jaxplate._report.blocks import Cell, Figures, Table

_LOAD_CASES_ABREAST = 5


def reaction_tables(data: Document, units: Units) -> Iterator[Table]:
    """Yield the force on each support, with a column for each load case that bends the plate."""
    bent = {
        load["name"]: forces
        for load in data["load_cases"]
        if (forces := (load["bending"] or {}).get("reactions"))
    }
    for start in range(0, len(bent), _LOAD_CASES_ABREAST):
        names = list(bent)[start : start + _LOAD_CASES_ABREAST]
        rows: list[list[Cell]] = [
            [at + 1, support["x"], support["y"], *(bent[name][at] for name in names)]
            for at, support in enumerate(data["plate"]["supports"])
        ]
        header = ["support", *(units.heading(axis, "length") for axis in "xy"), *names]
        note = "The force along +z that each support exerts on the plate."
        yield Table(units.heading("Reactions", "force"), header, rows, note)


def knockdown_table(data: Document) -> Table:
    """List a curved plate's lowest buckling factor in each load case, before and after knock-down."""
    rows: list[list[Cell]] = []
    for load in data["load_cases"]:
        modes = load["buckling"] or {}
        if (knockdown := modes.get("knockdown")) and math.isfinite(without_stand_in(modes["factors"][0])):
            perfect, size, source = knockdown["perfect_factors"][0], knockdown["value"], knockdown["source"]
            rows.append([load["name"], perfect, Figures(f"{size:.3g}"), source, modes["factors"][0]])
    header = ("load case", "perfect factor", "knock-down", "source", "factor used")
    note = "The knock-down acts only on what the curvature adds to the factor of the flat panel."
    return Table("Buckling of the curved panel", header, rows, note)


def manufacture_table(data: Document, units: Units) -> Table:
    found, rows = data["manufacture"] or {}, list[list[Cell]]()
    if (radius := found.get("least_steering_radius")) is not None:
        rows.append(["least steering radius", f"{radius:.4g} {units.label('length')}"])
    if (slope := found.get("steepest_taper")) is not None:
        rows.append(["steepest taper", f"1 in {1 / slope:.4g}" if slope else "none"])
    return Table("Manufacture", (), rows, "These are not judged: set them against what your process allows.")
