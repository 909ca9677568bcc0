"""The data of `jaxplate analyze` as tables."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from jaxplate._app.analyze_doubts import solved_analyses
from jaxplate._app.blocks import Block, Cell, Table, Verdict, cell_text
from jaxplate._case.responses import Response
from jaxplate._case.units import Units

Data = dict[str, Any]
_STRONGEST = 12
_LABELS = {
    "deflection": "largest deflection",
    "frequency": "lowest frequency",
    "buckling": "buckling factor",
    "strength": "strength ratio",
}


def verdict(data: Data) -> list[Block]:
    rows = data["responses"]
    if not data["converged"]:
        return [Verdict(f"No answer for {_names(r for r in rows if r['value'] != r['value'])}.", False)]
    if data["limits_met"] is None:
        return []
    if data["limits_met"]:
        least = min((row for row in rows if row["met"]), key=lambda row: row["margin"])
        return [
            Verdict(
                f"Every limit is met. The least margin is {least['margin']:+.1%} ({least['name']}).", True
            )
        ]
    return [Verdict(f"Limits not met: {_names(row for row in rows if row['met'] is False)}.", False)]


def _names(rows: Iterator[Data]) -> str:
    return "; ".join(row["name"] for row in rows)


def results_table(data: Data, responses: Sequence[Response]) -> Table:
    rows: list[list[Cell]] = []
    for row, response in zip(data["responses"], responses, strict=True):
        cells: list[Cell] = [
            _LABELS.get(row["quantity"], row["quantity"]),
            row["load_case"] or "",
            row["value"],
        ]
        cells.append(row["unit"])
        if row["limit"] is not None:
            bound = f"{'at most' if response.has_upper_limit else 'at least'} {cell_text(row['limit'])}"
            margin = f"{row['margin']:+.1%}" if row["margin"] == row["margin"] else "no answer"
            cells += [bound, Verdict(margin if row["met"] else f"{margin} NOT MET", row["met"])]
        elif data["limits_met"] is not None:
            cells += ["", ""]
        rows.append(cells)
    header = ("", "load case", "value", "unit", "limit", "margin")
    if data["limits_met"] is None:
        return Table("Results", header[:4], rows)
    note = "A margin is value / limit - 1, or limit / value - 1 under an upper limit."
    return Table("Results and margins", header, rows, note)


def stiffness_tables(laminate: Data, units: Units) -> list[Block]:
    force, length = units.label("force"), units.label("length")
    labels = {"A": f"{force}/{length}", "B": force, "D": f"{force} {length}"}
    entries = {"11": (0, 0), "12": (0, 1), "22": (1, 1), "66": (2, 2), "16": (0, 2), "26": (1, 2)}
    stiffness: list[list[Cell]] = [
        [f"{name} ({label})", *(laminate[name][i][j] for i, j in entries.values())]
        for name, label in labels.items()
    ]
    names, constants = ("Ex", "Ey", "Gxy", "nu_xy", "nu_yx"), laminate["engineering_constants"]
    header = ["", *(units.heading(name, None if name.startswith("nu") else "stress") for name in names)]
    moduli: list[list[Cell]] = [
        [label, *(constants[name + suffix] for name in names)]
        for label, suffix in (("in plane", ""), ("bending", "_bending"))
    ]
    return [
        Table("Laminate stiffness", ["", *entries], stiffness),
        Table("Engineering constants", header, moduli),
    ]


def modes_table(data: Data, units: Units) -> Table:
    header, columns = ["mode"], list[list[Cell]]()
    for name, result in solved_analyses(data):
        if values := result.get("frequencies") or result.get("factors"):
            header.append(
                units.heading(
                    name.replace("vibration", "frequency"), "frequency" if "frequencies" in result else None
                )
            )
            columns.append(values)
            if result["harmonics"]:
                header.append("(m, n)")
                columns.append([f"({m}, {n})" for m, n in result["harmonics"]])
    return Table(
        "Modes", header, [[mode, *cells] for mode, cells in enumerate(zip_longest(*columns), start=1)]
    )


def stress_table(load: Data, units: Units) -> Table:
    stresses = (load["bending"] or {}).get("stresses", {})
    rows = [
        [f"sigma_{name}", *(peak[key] for key in ("value", "ply", "x", "y", "z"))]
        for name, peak in stresses.items()
    ]
    header = [
        "",
        units.heading("largest", "stress"),
        "ply",
        *(units.heading(axis, "length") for axis in "xyz"),
    ]
    note = "In plate axes, from the transverse load alone."
    return Table(f"Stresses: {load['name']}", header, rows, note)


def strength_table(data: Data, units: Units) -> Table:
    failures = {
        load["name"]: load["strength"] for load in data["load_cases"] if "ratio" in (load["strength"] or {})
    }
    rows = [
        [name, *(f[key] for key in ("ratio", "mode", "ply", "x", "y", "z"))] for name, f in failures.items()
    ]
    header = ["load case", "ratio", "mode", "ply", *(units.heading(axis, "length") for axis in "xyz")]
    criteria = ", ".join(next((failure["criteria"] for failure in failures.values()), ()))
    return Table(
        "First failure", header, rows, f"The ratio is the factor on the load at first failure, by {criteria}."
    )


def accuracy_table(data: Data) -> Table:
    keys = {"truncation_error": "truncation", "grid_error": "z-grid"}
    keys |= {"coupling": "hidden coupling"} if data["solver"] == "navier" else {}
    rows = [
        [name, *(f"{r[key]:.0e}" if r[key] > 1e-12 else "0" if r[key] >= 0 else None for key in keys)]
        for name, r in solved_analyses(data)
        if r["converged"]
    ]
    return Table("Estimated relative errors", ["", *keys.values()], rows)


def comparison_table(data: Data) -> Table:
    comparison, units = data["comparison"], {row["name"]: row["unit"] for row in data["responses"]}
    reference: Data = next(
        (m["values"] for m in comparison["models"] if m["model"] == comparison["reference"]), {}
    )
    rows: list[list[Cell]] = []
    for model in comparison["models"]:
        rows.append([model["model"] + (" (Navier)" if model["solver"] != data["solver"] else "")])
        for name, value in model["values"].items():
            difference = (
                value / reference[name] - 1 if value is not None and reference[name] else float("nan")
            )
            differs = model["values"] is not reference and difference == difference
            rows[-1].append(cell_text(value) + (f" ({round(difference, 4) + 0.0:+.2%})" if differs else ""))
    header = ["model", *(f"{name} ({units[name]})" if units[name] else name for name in reference)]
    note = f"Differences are from {comparison['reference']}."
    if data["solver"] == "ritz" and comparison["reference"] != "exact":
        note += " The exact models need a simply supported plate with no shear load, and hide any coupling."
    return Table("Models compared", header, rows, note)


def sensitivity_tables(study: Data, most: int | None = _STRONGEST) -> list[Block]:
    responses, variables = study["responses"], study["variables"]
    order = sorted(
        range(len(variables)), key=lambda at: -max(round(abs(r["normalized"][at]), 9) for r in responses)
    )
    rows: list[list[Cell]] = [
        [variables[at]["name"], *(round(response["normalized"][at], 3) for response in responses)]
        for at in order[:most]
    ]
    note = "Per cent of the response, for one degree of an angle or one per cent of any other variable."
    if len(rows) < len(order):
        note += f" The {len(rows)} strongest of {len(order)}; --json has all, with the raw derivatives."
    blocks: list[Block] = [Table("Sensitivities", ["variable", *(r["name"] for r in responses)], rows, note)]
    if scatter := study["scatter"]:
        keys = ("name", "value", "unit", "std", "sampled_std", "sampled_mean")
        header = ("", "nominal", "unit", "std, first order", "std, sampled", "mean, sampled")
        note = (
            f"Standard deviations of {scatter['angle']:g} deg in each angle, "
            f"{scatter['thickness'] * 100:g} % in each thickness and {scatter['material'] * 100:g} % in each "
            f"material constant; {scatter['samples']} samples, {scatter['failed_samples']} with no answer."
        )
        blocks.append(
            Table("Manufacturing scatter", header, [[r[key] for key in keys] for r in responses], note)
        )
    return blocks
