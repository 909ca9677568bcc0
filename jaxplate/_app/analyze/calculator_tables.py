"""The laminate calculator's data as tables."""

from collections.abc import Iterator, Sequence

from jaxplate._app.analyze.calculator import PLACES, POINTS_A_QUADRANT
from jaxplate._app.output import Document
from jaxplate._case.case import Case
from jaxplate._case.units.system import Units
from jaxplate._report.blocks import Block, Cell, Table

_IN_PLANE = ("xx", "yy", "xy"), ("11", "22", "12")
_TRANSVERSE = ("xz", "yz"), ("13", "23")
_MICROSTRAIN = 1e6
_FAR_FROM_THE_HOLE = " This is far from the hole."
_WITHOUT_THE_PLATE = " This is the laminate alone. Limits are judged on the plate, which may bend or buckle."


def calculator_tables(data: Document, case: Case) -> Iterator[Block]:
    yield _uniaxial_table(data, case.units)
    loads = {load.name: load for load in case.load_cases}
    for result in data["load_cases"]:
        load = loads[result["name"]]
        yield _deformation_table(result, case.units)
        places = ["bottom", "top"] if any(result["curvature"]) else ["middle"]
        yield from _ply_tables(result, case.units, "Ply", _IN_PLANE, places)
        if load.shears:
            yield from _ply_tables(result, case.units, "Transverse shear", _TRANSVERSE, list(PLACES))
        yield _ratio_table(result, case)
        yield _sequence_table(result, case)


def _uniaxial_table(data: Document, units: Units) -> Table:
    rows: dict[str, list[Cell]] = {}
    for envelope in data["envelopes"]:
        on_axes = envelope["points"][::POINTS_A_QUADRANT]
        for axis, name in enumerate(envelope["axes"]):
            rows[name] = [units.heading(name, "line_load"), *(point[axis] for point in on_axes[axis::2])]
    note = f"First-ply failure under one force alone, by {', '.join(data['criteria'])}."
    return Table("Laminate strength", ("", "positive", "negative"), list(rows.values()), note)


def _deformation_table(result: Document, units: Units) -> Table:
    rows = [
        ["total mid-plane strain (microstrain)", *(e * _MICROSTRAIN for e in result["mid_plane_strain"])],
        [f"total curvature (1/{units.label('length')})", *result["curvature"]],
    ]
    return Table(
        f"Deformation: {result['name']}",
        ("", "xx", "yy", "xy"),
        rows,
        "Total values include any free expansion by heat or moisture.",
    )


def _ply_tables(
    result: Document, units: Units, title: str, components: tuple[Sequence[str], ...], places: list[str]
) -> Iterator[Table]:
    """Stresses, then strains. `components` are those in plate axes, and those in ply axes."""
    note = "x and y are the plate's axes, 1 and 2 the ply's. Shear strains are engineering ones."
    note += " Mechanical strains leave out the free expansion of the ply."
    for kind, heading, scale in (
        ("stress", units.heading("stresses", "stress"), 1.0),
        ("strain", "mechanical strains (microstrain)", _MICROSTRAIN),
    ):
        keys = [
            (key, name) for key, own in zip((kind, f"ply_{kind}"), components, strict=True) for name in own
        ]
        rows: list[list[Cell]] = [
            [ply["ply"], float(ply["angle"]), place, *(ply[place][key][name] * scale for key, name in keys)]
            for ply in result["plies"]
            for place in places
        ]
        header = ["ply", "angle", "at", *(name for _, name in keys)]
        yield Table(f"{title} {heading}: {result['name']}", header, rows[::-1], note * (kind == "strain"))


def _ratio_table(result: Document, case: Case) -> Table:
    rows: list[list[Cell]] = [
        [ply["ply"], float(ply["angle"]), material.name, ply["ratio"], ply["mode"]]
        for ply, material in zip(result["plies"], case.plies.materials, strict=True)
        if result["first_ply"]
    ]
    note = "The factor on the load at which each ply would fail, with the others whole."
    note += _WITHOUT_THE_PLATE * case.has_plate + _FAR_FROM_THE_HOLE * bool(case.lone_hole)
    return Table(
        f"Ply strength: {result['name']}", ("ply", "angle", "material", "ratio", "mode"), rows[::-1], note
    )


def _sequence_table(result: Document, case: Case) -> Table:
    last = result["last_ply"]
    if last is None:
        return Table("", (), [])
    rows = [[step["ratio"], ", ".join(map(str, step["plies"])), step["mode"]] for step in last["sequence"]]
    note = f"The last ply fails at {last['ratio']:.5g} times the load. A failed ply carries nothing."
    note += _WITHOUT_THE_PLATE if case.has_plate else " Limits are judged on the first."
    note += _FAR_FROM_THE_HOLE * bool(case.lone_hole)
    return Table(f"Ply by ply to the last: {result['name']}", ("ratio", "plies", "mode"), rows, note)
