"""The tables of `jaxplate analyze` that only a plate with details has."""

from collections.abc import Iterator

from jaxplate._app.output import Document
from jaxplate._case.units.system import Units
from jaxplate._report.blocks import Cell, Table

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


def manufacture_table(data: Document, units: Units) -> Table:
    found, rows = data["manufacture"] or {}, list[list[Cell]]()
    if (radius := found.get("least_steering_radius")) is not None:
        rows.append(["least steering radius", f"{radius:.4g} {units.label('length')}"])
    if (slope := found.get("steepest_taper")) is not None:
        rows.append(["steepest taper", f"1 in {1 / slope:.4g}" if slope else "none"])
    return Table("Manufacture", (), rows, "These are not judged: set them against what your process allows.")
