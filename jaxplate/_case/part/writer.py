"""Writes a designed part for `jaxplate analyze`: as one case file, or as one for each panel."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jaxplate._case.part.study import PartCase
from jaxplate._case.tables.specs import Layup
from jaxplate._case.writer import _lines, design_tables, laminate_table, tables_for_analysis, write_tables

_OF_THE_PART = ("name", "neighbours", "load_cases", "limits", "laminate", "layup")


def write_part_case(path: Path, part: PartCase, designs: Sequence[tuple[Layup, bool]]) -> None:
    """Write all panels, each with its stack. `designs` has each panel's plies, and whether they passed."""
    document = tables_for_analysis(path, part)
    document.pop("laminate", None)  # the panels would inherit its keys
    for table, (plies, _) in zip(document["panels"], designs, strict=True):
        table.pop("layup", None)
        table["laminate"] = laminate_table(part, plies)
    write_tables(path, document, is_feasible=all(passed for _, passed in designs))


def panel_paths(path: Path, count: int) -> list[Path]:
    """By number, since a name need not be fit for a file."""
    return [path.with_name(f"{path.stem}_{number}{path.suffix}") for number in range(1, count + 1)]


def write_panel_cases(paths: Sequence[Path], part: PartCase, designs: Sequence[tuple[Layup, bool]]) -> None:
    """`designs` has each panel's plies, and whether they passed."""
    shared = tomllib.loads(part.text)
    tables = shared.pop("panels")
    for path, table, own, (plies, passed) in zip(paths, tables, part.panel_cases, designs, strict=True):
        limits = shared.get("limits", {}) | table.get("limits", {})
        document = shared | {
            "title": f"{part.heading}: panel {own.name}",
            "plate": {key: value for key, value in table.items() if key not in _OF_THE_PART},
            "load_cases": [*_listed(shared.get("load_cases", [])), *_listed(table.get("load_cases", []))],
            "limits": {key: limits[key] for key in own.case.limits.model_dump(exclude_none=True)},
        }
        alone = own.case.model_copy()
        alone._reading = replace(part._reading, text="\n".join(_lines(document)))
        write_tables(path, design_tables(path, alone, plies, {}), passed)


def _listed(tables: list[dict] | dict) -> list[dict]:
    return tables if isinstance(tables, list) else [tables]
