"""The data of `jaxplate analyze` as tables."""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from jaxplate._app.analyze.calculator_tables import calculator_tables
from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.analyze.screening import governing_table
from jaxplate._app.output import Document
from jaxplate._case.case import Case
from jaxplate._case.units.system import Units
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Picture, Table, cell_text
from jaxplate._report.inputs import input_blocks, stack_table

_STRONGEST = 12


def terminal_blocks(outcome: Analysed, data: Document) -> list[Block]:
    """What matters most comes last, where the reader is when the output stops."""
    case = outcome.case
    return [
        *input_blocks(case, case.plies.distinct_materials, case.plies),
        Notes("Assumptions", data["assumptions"]),
        Notes("Not used", data["unused"]),
        *_details(data, case),
        *governing_table(data),
        _results_table(outcome, data),
        Notes("Warnings", data["warnings"], "warning"),
        Notes("Files written", list(data["files"].values())),
        *_verdict(outcome, data),
    ]


def report_blocks(outcome: Analysed, data: Document, pictures: Sequence[Picture]) -> list[Block]:
    case, (stack, *others) = outcome.case, pictures
    return [
        *_verdict(outcome, data),
        Notes("Warnings", data["warnings"], "warning"),
        _results_table(outcome, data),
        *governing_table(data),
        *input_blocks(case, case.plies.distinct_materials, case.plies),
        stack,
        Notes("Assumptions", data["assumptions"]),
        Notes("Not used", data["unused"]),
        *_details(data, case),
        *others,
        stack_table(case.plies, case.units),
    ]


def _verdict(outcome: Analysed, data: Document) -> list[Block]:
    is_judged = data["limits_met"] is not None or not data["converged"] or bool(data["unchecked"])
    return [Outcome(data["verdict"], bool(outcome.assessment.passed))] * is_judged


def _details(data: Document, case: Case) -> list[Block]:
    units = case.units
    return [
        *stiffness_tables(data["laminate"], units),
        *(calculator_tables(data["calculator"], case) if data["calculator"] else []),
        *(stress_table(load, units) for load in data["load_cases"]),
        strength_table(data, units),
        modes_table(data, units),
        *band_tables(data, units),
        *([comparison_table(data)] if data["comparison"] else []),
        *(sensitivity_tables(data["sensitivity"]) if data["sensitivity"] else []),
    ]


def _results_table(outcome: Analysed, data: Document) -> Table:
    rows: list[list[Cell]] = []
    for row, request in zip(data["responses"], outcome.requests, strict=True):
        definition = request.definition
        error = f"{row['error']:.2%}" if definition._analysis and row["error"] >= 0 else ""
        cells: list[Cell] = [
            (definition._label or request.key) + request.clause.label,
            row["load_case"] or "",
            row["value"],
        ]
        cells += [row["unit"], error, row["method"] or ""]
        if row["limit"] is not None:
            bound = f"{'at most' if request.clause.upper else 'at least'} {cell_text(row['limit'])}"
            margin = "no answer" if math.isnan(row["margin"]) else f"{row['margin']:+.1%}"
            cells += [bound, Outcome(margin if row["met"] else f"{margin} NOT MET", row["met"])]
        elif data["limits_met"] is not None:
            cells += ["", ""]
        rows.append(cells)
    header = ("", "load case", "value", "unit", "error", "method")
    if data["limits_met"] is None:
        return Table("Results", header, rows)
    note = (
        "A margin is value / limit - 1, or limit / value - 1 under an upper limit. It must exceed the error. "
        "That of a factor is for buckling, or for heat alone, where one of those comes first."
    )
    return Table("Results and margins", (*header, "limit", "margin"), rows, note)


def _modal_analyses(data: Document) -> Iterator[tuple[str, Document]]:
    if data["vibration"]:
        yield "vibration", data["vibration"]
    for load in data["load_cases"]:
        yield from (
            (f"{kind}: {load['name']}", load[kind]) for kind in ("vibration", "buckling") if load[kind]
        )


def stiffness_tables(laminate: Document, units: Units) -> list[Block]:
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
        expansion_table(laminate.get("expansion") or {}, units),
    ]


def expansion_table(expansion: Document, units: Units) -> Table:
    degree, length = units.label("temperature"), units.label("length")
    labels = {
        "alpha": f"strain (1/{degree})",
        "alpha_curvature": f"curvature (1/{length}/{degree})",
        "beta": "strain, per unit of moisture",
        "beta_curvature": f"curvature (1/{length}), per unit of moisture",
    }
    rows = [[label, *expansion[key]] for key, label in labels.items() if expansion.get(key)]
    return Table("Expansion of the free laminate", ("", "xx", "yy", "xy"), rows)


def band_tables(data: Document, units: Units) -> Iterator[Table]:
    length, hertz = (units.heading("{}", kind).format for kind in ("length", "frequency"))
    place = {"x": length("x"), "y": length("y")}
    columns = {
        "harmonic": {"peak": length("peak deflection"), "peak_frequency": hertz("at"), **place},
        "random": {
            "rms_deflection": length("RMS deflection"),
            **place,
            "rms_acceleration": "RMS acceleration (g)",
        },
    }
    for part, headings in columns.items():
        found = [load for load in data["load_cases"] if (load[part] or {}).get("converged")]
        rows = [[load["name"], *(load[part][key] for key in headings)] for load in found]
        yield Table(f"{part.capitalize()} response", ["load case", *headings.values()], rows)
    if sound := data["sound"]:
        rows = [list(pair) for pair in zip(sound["frequencies"], sound["transmission_loss"], strict=True)]
        yield Table(
            "Sound", [hertz("frequency"), "transmission loss (dB)"], rows, "Of a panel without edges."
        )


def modes_table(data: Document, units: Units) -> Table:
    header, columns = ["mode"], list[list[Cell]]()
    for name, result in _modal_analyses(data):
        if values := result.get("frequencies") or result.get("factors"):
            header.append(
                units.heading(
                    name.replace("vibration", "frequency"), "frequency" if "frequencies" in result else None
                )
            )
            labels = result.get("in_plane") or [False] * len(values)
            columns.append(
                [f"{cell_text(v)} (in plane)" if own else v for v, own in zip(values, labels, strict=True)]
            )
            if result.get("loss_factors"):
                header.append("loss factor")
                columns.append(result["loss_factors"])
            if result["harmonics"]:
                header.append("(m, n)")
                columns.append([f"({m}, {n})" for m, n in result["harmonics"]])
    return Table(
        "Modes", header, [[mode, *cells] for mode, cells in enumerate(zip_longest(*columns), start=1)]
    )


def stress_table(load: Document, units: Units) -> Table:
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
    note = "In plate axes, without the uniform stresses of the forces and moments per length."
    return Table(f"Stresses: {load['name']}", header, rows, note)


def strength_table(data: Document, units: Units) -> Table:
    failures = {
        load["name"]: load["strength"] for load in data["load_cases"] if "ratio" in (load["strength"] or {})
    }
    rows = [
        [name, *(f[key] for key in ("ratio", "mode", "ply", "x", "y", "z"))] for name, f in failures.items()
    ]
    header = ["load case", "ratio", "mode", "ply", *(units.heading(axis, "length") for axis in "xyz")]
    criteria = ", ".join(dict.fromkeys(name for failure in failures.values() for name in failure["criteria"]))
    note = (
        f"The ratio is the factor on the load at first failure, by {criteria}. Edges are ideal: "
        "the peaks that 3D theory has in corners, and within half a thickness of a support, are left out."
    )
    return Table("First failure", header, rows, note)


def comparison_table(data: Document) -> Table:
    comparison, units = data["comparison"], {row["name"]: row["unit"] for row in data["responses"]}
    reference: Document = next(
        (m["values"] for m in comparison["models"] if m["model"] == comparison["reference"]), {}
    )
    rows: list[list[Cell]] = []
    for model in comparison["models"]:
        rows.append(
            [
                model["model"]
                + (f" ({model['solver'].capitalize()})" if model["solver"] != data["solver"] else "")
            ]
        )
        for name, value in model["values"].items():
            difference = (
                value / reference[name] - 1 if value is not None and reference.get(name) else float("nan")
            )
            differs = model["values"] is not reference and difference == difference
            rows[-1].append(cell_text(value) + (f" ({round(difference, 4) + 0.0:+.2%})" if differs else ""))
    header = ["model", *(f"{name} ({units[name]})" if units[name] else name for name in reference)]
    note = f"Differences are from {comparison['reference']}."
    if data["solver"] == "ritz" and comparison["reference"] != "exact":
        note += " The exact models need a simply supported plate with no shear load, and hide any coupling."
    return Table("Models compared", header, rows, note)


def sensitivity_tables(study: Document, most: int | None = _STRONGEST) -> list[Block]:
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
