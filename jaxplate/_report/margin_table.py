"""The table of margins, which every command shows: for one panel or a part, analysed or designed."""

import math
from collections.abc import Iterator, Mapping, Sequence

from jaxplate._case.case import Case
from jaxplate._report.blocks import Cell, Figures, Outcome, Table, without_empty_columns
from jaxplate._report.margins import Row, severity

BRIEF_ROWS = 12
_MICROSTRAIN = 1e6
_PLAIN_RATIO = 2e-3  # a ratio this near to allowable / applied needs no remark
_MARK = "*"
_NOT_A_QUOTIENT = (
    f"{_MARK} Not allowable / applied: stresses interact (as in Tsai-Wu), "
    "or do not grow in step (heat, bending)."
)
_HEADER = (
    "",
    "panel",
    "load case",
    "way to fail",
    "criterion",
    "place",
    "applied",
    "allowable",
    "ratio",
    "required",
    "margin",
    "judged",
    "",
)


def margins_table(
    rows: Sequence[Row], case: Case, in_full: bool, note: str = "", judged_note: str = ""
) -> Table:
    """Tabulate `rows`, or the worst of them.

    Those of a part have a `panel`. Those of a design may have a `judged_margin`, and be `active`.
    """
    ranked = [row for row in rows if row["margin"] is not None or not math.isnan(row["ratio"])]
    governing = min(ranked, key=severity, default=None)
    shown = list(rows) if in_full else _worst_rows(rows)
    has_judged = any(_percent(row["margin"]) != _judged(row) for row in shown if "judged_margin" in row)
    cells = [[">" * (row is governing), *_cells(row, in_full, has_judged)] for row in shown]
    cut = f"These are the worst {len(shown)} of {len(rows)} rows: --details has all." * (
        len(shown) < len(rows)
    )
    paragraphs = [
        _legend(shown),
        " ".join([*_conventions(shown, case, in_full), judged_note * has_judged]),
        _NOT_A_QUOTIENT * any(map(_is_marked, shown)),
        " ".join(_fine_print(shown, case)) * in_full,
        f"{note} {cut}",
    ]
    table = Table("Margins", _HEADER, cells, "\n".join(filter(None, map(str.strip, paragraphs))))
    return without_empty_columns(table)


def worst_of_each_panel(panels: Mapping[str, Sequence[Row]]) -> list[Row]:
    """Return one row for each panel that has any, worst first."""
    worst = [min(rows, key=severity) | {"panel": name} for name, rows in panels.items() if rows]
    return sorted(worst, key=severity)


def _worst_rows(rows: Sequence[Row]) -> list[Row]:
    """Keep the worst row of each panel, or else of each load case, then the next worst, in their order."""
    ways: dict[tuple[object, ...], Row] = {}
    leaders: dict[str, Row] = {}
    for row in sorted(rows, key=severity):
        # Two criteria may judge one way to fail, but two limits on one response are both of interest.
        ways.setdefault((row.get("panel"), row["load_case"], row["mode"], row["is_failure"] or id(row)), row)
        leaders.setdefault(row.get("panel") or row["load_case"], row)
    leading = set(map(id, leaders.values()))
    ranked = sorted(ways.values(), key=lambda row: (row["met"] is not False, id(row) not in leading))
    kept = set(map(id, ranked[:BRIEF_ROWS]))
    return [row for row in rows if id(row) in kept]


def _cells(row: Row, in_full: bool, has_judged: bool) -> list[Cell]:
    is_strain = row["criterion"] in ("strain", "max-strain")
    scale, unit = (_MICROSTRAIN, "µε") if is_strain else (1.0, row["unit"])
    applied, nominal, allowable = (_number(row[key], scale) for key in ("applied", "nominal", "allowable"))
    ratio = _ratio(row["ratio"])
    if _has_nominal(row):
        applied += f" ({nominal})" * bool(nominal)
        ratio += f" ({_ratio(row['nominal_ratio'])})" * in_full
    status: Cell = "active" * (in_full and row.get("active", False))
    return [
        row.get("panel", ""),
        row["load_case"],
        row["mode"],
        row["criterion"] * in_full,
        _place(row),
        # The unit stands once in a row, which keeps it within a terminal's width.
        Figures(f"{applied} {unit}".strip() if applied and not allowable else applied),
        Figures(f"{'min ' * _is_lower_limit(row)}{allowable} {unit}".strip() if allowable else ""),
        Figures(_MARK * _is_marked(row) + ratio),
        Figures(_number(row["factor"])),
        Figures(_percent(row["margin"])),
        Figures(_judged(row) * has_judged),
        Outcome("NOT MET", False) if row["met"] is False else status,
    ]


def _legend(rows: Sequence[Row]) -> str:
    if all(row["margin"] is None for row in rows):
        return "> fails first. Ratio: the factor on the loads at failure."
    return (
        "> governs. Ratio: the factor on the loads at failure, or the room to a limit. "
        "Margin: ratio / required - 1."
    )


def _conventions(rows: Sequence[Row], case: Case, in_full: bool) -> Iterator[str]:
    if any(row["load_factor"] not in (None, 1) for row in rows):
        yield "Applied values include the load factor."
    if any(row["x"] is not None for row in rows):
        origin = ", from the centre of the hole" * bool(case.lone_hole)
        yield f"Places are (x, y) in {case.units.label('length')}{origin}."
    if any(row["criterion"] in ("strain", "max-strain") for row in rows):
        yield "Strains are mechanical."
    if any(map(_has_nominal, rows)):
        yield "In brackets: by the nominal stresses of a sandwich, M / (t d) and Q / d."
    if case.analysis.sandwich_stress == "nominal":
        yield "Stresses are the nominal M / (t d) and Q / d, not the local peaks."
    random = {load.name for load in case.load_cases if load.spectrum}
    if any(row["load_case"] in random and row["is_failure"] for row in rows):
        yield f"Random stresses are {case.analysis.sigma:g} times their RMS."
    if any(row["met"] is False and row["margin"] >= 0 for row in rows):
        yield "A margin must exceed the error of the analysis, and its value must hold: see the verdict."


def _fine_print(rows: Sequence[Row], case: Case) -> Iterator[str]:
    if any(row["is_failure"] and row["ply"] is not None for row in rows):
        yield (
            "Applied values are magnitudes in the axes of the ply, and core shear is the mean through the "
            "core. After the first failure of a load case, stresses are taken to grow in proportion."
        )
    if any(row["criterion"] == "crippling" for row in rows):
        yield "Crippling is judged on the mean stress along a stiffener's wall."
    if any(row["x"] is not None for row in rows) and not case.lone_hole:
        yield "Edges are ideal: the peaks that 3D theory has in corners and at supports are left out."
    if any(row.get("active") for row in rows):
        yield "An active limit holds the design back."


def _has_nominal(row: Row) -> bool:
    return row["nominal_ratio"] is not None and _ratio(row["nominal_ratio"]) != _ratio(row["ratio"])


def _is_marked(row: Row) -> bool:
    if not (row["is_failure"] and row["allowable"] and row["applied"] is not None):
        return False
    if not math.isfinite(row["ratio"]):
        return False
    return abs(row["ratio"] * row["applied"] / row["allowable"] - 1) > _PLAIN_RATIO


def _is_lower_limit(row: Row) -> bool:
    if row["is_failure"] or row["applied"] in (None, row["allowable"]) or math.isnan(row["applied"]):
        return False
    return bool((row["applied"] > row["allowable"]) == (row["margin"] > 0))


def _place(row: Row) -> str:
    ply = "" if row["ply"] is None else f"ply {row['ply']}"
    for kind in ("zone", "stiffener"):
        if ply and row.get(kind):
            ply += f" of {kind} {row[kind]}"
    if row["criterion"] == "crippling":  # a whole wall cripples, and no one ply
        ply = f"stiffener {row['stiffener']}"
    if row["x"] is None:
        return ply
    x, y = (f"{row[axis]:.0f}" if abs(row[axis]) >= 100 else f"{row[axis]:.3g}" for axis in "xy")
    return f"{ply} ({x}, {y})".strip()


def _number(value: float | None, scale: float = 1.0) -> str:
    if value is None or math.isnan(value):
        return ""
    value *= scale
    return "infinite" if math.isinf(value) else f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def _ratio(ratio: float) -> str:
    return f"{ratio:.3f}" if ratio < 10 else _number(ratio)


def _percent(margin: float | None) -> str:
    if margin is None:
        return ""
    return (
        "no answer"
        if math.isnan(margin)
        else "infinite"
        if margin == math.inf
        else f"{margin:+.{int(margin < 10)}%}"
    )


def _judged(row: Row) -> str:
    return _percent(row.get("judged_margin"))
