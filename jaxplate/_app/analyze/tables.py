"""The data of `jaxplate analyze` as tables."""

import math
from collections.abc import Iterator

from jaxplate._app.analyze.outcome import Analysed
from jaxplate._app.output import Document
from jaxplate._assess.margins import without_stand_in
from jaxplate._case.requests import Request
from jaxplate._case.units.system import Units
from jaxplate._report.blocks import Block, Cell, Figures, Table, cell_text, without_empty_columns
from jaxplate._report.margins import FAILURE_KEYS

_STRONGEST = 12


def results_table(outcome: Analysed, data: Document) -> Table:
    """List every response with its error and its method. Limits are in the table of margins."""
    rows: list[list[Cell]] = []
    for row, request in zip(data["responses"], outcome.requests, strict=True):
        error = f"{row['error']:.2%}" if request.definition._analysis and row["error"] >= 0 else ""
        rows.append([*_result_cells(row, request), Figures(error), row["method"] or ""])
    note = "The error is an estimate. A limit is met only if its margin is larger."
    header = ("", "load case", "value", "unit", "error", "method")
    return without_empty_columns(Table("Results", header, rows, note * (data["limits_met"] is not None)))


def other_results_table(outcome: Analysed, data: Document) -> Table:
    """List the responses that the table of margins lacks: first the worst of each kind, then the others."""
    kinds: dict[str, list[tuple[float, list[Cell]]]] = {}
    for row, request in zip(data["responses"], outcome.requests, strict=True):
        if row["limit"] is None and request.key not in FAILURE_KEYS:
            size = -row["value"] if request.definition._is_upper else row["value"]
            entry = -math.inf if math.isnan(size) else size, _result_cells(row, request)
            kinds.setdefault(request.key, []).append(entry)
    ranked = [
        (rank, cells)
        for entries in kinds.values()
        for rank, (_, cells) in enumerate(sorted(entries, key=lambda entry: entry[0]))
    ]
    rows = [cells for _, cells in sorted(ranked, key=lambda entry: entry[0])]
    for load in data["load_cases"]:
        for part, key, label in (("harmonic", "peak", "peak"), ("random", "rms", "RMS")):
            if (acceleration := (load[part] or {}).get(f"{key}_acceleration")) is not None:
                rows.append([f"{label} acceleration", load["name"], acceleration, "g"])
    return without_empty_columns(Table("Results with no limit", ("", "load case", "value", "unit"), rows))


def _result_cells(row: Document, request: Request) -> list[Cell]:
    label, value, unit = request.definition._label or request.key, row["value"], row["unit"]
    if request.key == "strain":
        label, value, unit = f"mechanical {label}", value * 1e6, "µε"
    return [label + request.clause.label, row["load_case"] or "", _value(value, request.key), unit]


def _value(value: float, name: str) -> float:
    return without_stand_in(value) if name.startswith("buckling") else value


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


def accelerations_table(data: Document, units: Units) -> Table:
    rows = [
        [load["name"], gauge["of"], gauge["x"], gauge["y"], gauge["value"], measure]
        for load in data["load_cases"]
        for part, measure in (("harmonic", "peak"), ("random", "RMS"))
        for gauge in (load[part] or {}).get("accelerations", ())
    ]
    header = ["load case", "of a", *(units.heading(axis, "length") for axis in "xy"), "acceleration (g)", ""]
    return Table("Accelerations", header, rows, "Along z, with the motion of the supports.")


def modes_tables(data: Document, units: Units) -> Iterator[Table]:
    """Modes have the numbers by which limits and pictures know them."""
    loaded = ((f": {load['name']}", load["vibration"]) for load in data["load_cases"])
    for under, modes in [("", data["vibration"]), *loaded]:
        if modes and modes["converged"]:
            yield _vibration_table(f"Frequencies{under}", modes, units)
    rows: list[list[Cell]] = []
    for load in data["load_cases"]:
        modes = load["buckling"] or {}
        factors = enumerate(map(without_stand_in, modes.get("factors", ())))
        rows += [
            [load["name"], at + 1, factor, *_of_a_shell(data, modes, at), _waves(modes, at)]
            for at, factor in factors
            if factor != math.inf
        ]
    header = ("load case", "mode", "factor", "perfect factor", "kind", "half-waves (m, n)")
    note = "Of the whole plate. Any buckling in short waves is in the table of margins."
    yield without_empty_columns(Table("Buckling factors", header, rows, note))


def _of_a_shell(data: Document, modes: Document, at: int) -> list[Cell]:
    """Return a buckling mode's perfect factor if the plate is curved, and its kind if it is stiffened."""
    perfect = modes["knockdown"] and modes["knockdown"]["perfect_factors"][at]
    return [perfect, modes["kinds"][at] * bool(data["plate"]["stiffeners"])]


def _vibration_table(title: str, modes: Document, units: Units) -> Table:
    numbers = modes["mode_numbers"]
    losses = modes["loss_factors"] or [None] * len(numbers)
    columns = zip(numbers, modes["frequencies"], losses, modes["in_plane"], strict=True)
    rows: list[list[Cell]] = [
        [number, frequency, loss, _waves(modes, at), "mainly in plane" * is_in_plane]
        for at, (number, frequency, loss, is_in_plane) in enumerate(columns)
    ]
    header = ("mode", units.heading("frequency", "frequency"), "loss factor", "half-waves (m, n)", "")
    note = ""
    if None in numbers:
        note = (
            "Limits count bending modes only, so the others have no number. Those above an in-plane mode "
            "are judged without in-plane inertia, which may raise them a little."
        )
    elif any(modes["in_plane"]) and modes["loss_factors"]:
        note = "A limit on the loss factor counts bending modes only."
    return without_empty_columns(Table(title, header, rows, note))


def _waves(modes: Document, at: int) -> str:
    return "({}, {})".format(*modes["harmonics"][at]) if modes["harmonics"] else ""


def stress_tables(load: Document, units: Units, has_details: bool) -> Iterator[Table]:
    header = [
        "",
        units.heading("largest", "stress"),
        "zone",
        "ply",
        *(units.heading(a, "length") for a in "xyz"),
    ]
    for part in ("bending", "harmonic", "random"):
        result = load[part] or {}
        of_stiffeners = result.get("stiffener_stresses", ())
        peaks = {f"sigma_{name}": peak for name, peak in result.get("stresses", {}).items()}
        peaks |= {f"along stiffener {peak['stiffener']}": peak for peak in of_stiffeners}
        rows = [
            [label, peak["value"], peak["zone"] or "", *(peak[key] for key in ("ply", "x", "y", "z"))]
            for label, peak in peaks.items()
        ]
        if part == "bending" and has_details:
            note = (
                "Local peaks in plate axes, under all the loads, with z from the laminate's mid-plane. The "
                "table of margins differs: it is in ply axes, at the place that fails first, with the mean "
                "shear of a core and the rule of each hole, and it may have needed a finer analysis."
            )
        elif part == "bending":
            note = (
                "Local peaks in plate axes, without the uniform stresses of the forces and moments per "
                "length. The table of margins differs: it has those too, in ply axes, at the place that "
                "fails first, with the mean shear of a core, and it may have needed a finer analysis."
            )
        elif sigma := result.get("sigma"):
            note = f"In plate axes, at {sigma:g} times their RMS."
        else:
            note = "Amplitudes in plate axes, each at the frequency where it is largest."
        note += " The six components are those of the skin." * bool(of_stiffeners)
        yield without_empty_columns(Table(f"Stresses: {load['name']}", header, rows, note))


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
        for name, given in model["values"].items():
            value = given and _value(given, name)
            difference = (
                value / reference[name] - 1 if value is not None and reference.get(name) else float("nan")
            )
            differs = model["values"] is not reference and math.isfinite(difference)
            rows[-1].append(cell_text(value) + (f" ({round(difference, 4) + 0.0:+.2%})" if differs else ""))
    header = ["model", *(f"{name} ({units[name]})" if units[name] else name for name in reference)]
    note = f"Differences are from {comparison['reference']}."
    if comparison["reference"] == "ite-wf":
        note += (
            " The exact and the solid models take no stiffeners, zones, holes, supports, steering or taper."
        )
    elif data["plate"]["radius"] is not None:
        note += " The exact models take no curvature."
    elif data["solver"] == "ritz" and comparison["reference"] != "exact":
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
