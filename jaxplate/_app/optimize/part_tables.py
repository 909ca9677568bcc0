"""A ply book as tables for the terminal, and as a page with its picture."""

import math
from itertools import groupby
from pathlib import Path

from jaxplate._app.optimize.cells import (
    MARGIN_HEADER,
    margin_cells,
    percent,
    rules_text,
    stated_rules,
    without_empty_columns,
)
from jaxplate._case.part.study import PartCase
from jaxplate._design.blending.book import PlyBook, least_margin
from jaxplate._design.result.optimum import Margin
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Picture, Table
from jaxplate._report.inputs import assumption_notes, materials_table, method, summary_table


def answer_blocks(case: PartCase, book: PlyBook) -> list[Block]:
    """Return what both the terminal and the report show, apart from the title and the verdict."""
    return [
        _design_table(case, book),
        _layup_table(case, book),
        _ply_table(case, book),
        _least_margins_table(case, book),
        Notes("Broken rules", book.broken_rules, "warning"),
        Notes("Notes", book.notes),
    ]


def verdict_of(book: PlyBook, seed: int, seconds: float) -> Outcome:
    return Outcome(f"{book.message} ({seconds:.1f} s, seed {seed})", book.feasible)


def write_part_page(path: Path, case: PartCase, book: PlyBook, verdict: Outcome) -> None:
    from jaxplate._plots.ply_book import plot_ply_book
    from jaxplate._report.page import write_report

    inputs = [
        (own.name, *row)
        for own in case.panel_cases
        for row in summary_table(own.case).rows
        if row[0] != "method"
    ]
    assumed = [
        line for own in case.panel_cases for line in assumption_notes(own.case, case.used_materials).lines
    ]
    page = [
        verdict,
        *answer_blocks(case, book),
        Picture("Where each ply lies", plot_ply_book(book)),
        _limit_table(case, book),
        _case_table(case, book),
        Table("Plates and loads", ("panel", "", ""), inputs),
        materials_table(case.used_materials, case.units),
        Notes("Assumptions", list(dict.fromkeys(assumed))),
        Notes("Warnings", case.warnings, "warning"),
    ]
    write_report(path, case.heading, page, source=case.text)


def _design_table(case: PartCase, book: PlyBook) -> Table:
    show = case.units.show
    mass = show(book.mass, "mass")
    rows = [("part", f"{len(book.panels)} panels, {len(book.plies)} plies")]
    if case.optimize.minimizes_cost and book.cost is not None:
        rows += [("objective", f"minimize cost: {show(book.cost, None)}"), ("mass", mass)]
    else:
        rows.append(("objective", f"minimize mass: {mass}"))
    is_judged = all(panel.assessment is not None for panel in book.panels if panel.met)
    doubt = "not feasible" if is_judged else "not verified"
    return Table("Design" if book.feasible else f"Best design found ({doubt})", (), rows)


def _case_table(case: PartCase, book: PlyBook) -> Table:
    table = case.optimize
    judge = (
        "the same, as accepted" if table.accept_approximation else "the model and terms that each limit needs"
    )
    rows = [
        ("rules", rules_text(table, stated_rules(dict(table.blending)))),
        ("search", method(case.panel_cases[0].case)),
        ("verdict", judge),
    ]
    if math.isfinite(book.continuous_mass):
        mass = case.units.show(book.continuous_mass, "mass")
        rows.append(("continuous mass", f"{mass}, with each panel on its own and every variable continuous"))
    return Table("Case", (), rows)


def _layup_table(case: PartCase, book: PlyBook) -> Table:
    units = case.units
    rows: list[list[Cell]] = [
        [
            panel.name,
            panel.layup,
            len(panel.ply_ids),
            units.from_si(panel.laminate.thicknesses.sum(), "length"),
            units.from_si(panel.mass, "mass"),
        ]
        for panel in book.panels
    ]
    header = ("panel", "layup", "plies", units.heading("h", "length"), units.heading("mass", "mass"))
    return Table("Layups", header, rows)


def _ply_table(case: PartCase, book: PlyBook) -> Table:
    units, places = case.units, {name: place for place, name in enumerate(case.names)}
    rows: list[list[Cell]] = [
        [
            ply.id,
            ply.material.name,
            ply.angle,
            units.from_si(ply.thickness, "length"),
            _spans(ply.panels, places),
        ]
        for ply in reversed(book.plies)
    ]
    header = ("ply id", "material", "angle (deg)", units.heading("thickness", "length"), "panels")
    return Table(
        "Ply book", header, rows, "Ply 1 is at the bottom. A range of panels is in the file's order."
    )


def _spans(names: tuple[str, ...], places: dict[str, int]) -> str:
    if len(names) == len(places):
        return "all"
    runs = groupby(enumerate(names), key=lambda entry: places[entry[1]] - entry[0])
    spans = [[name for _, name in run] for _, run in runs]
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 2 else ", ".join(span) for span in spans)


def _least_margins_table(case: PartCase, book: PlyBook) -> Table:
    rows: list[list[Cell]] = []
    for panel, laid in zip(case.panel_cases, book.panels, strict=True):
        cells: list[Cell] = [None] * (len(MARGIN_HEADER) - 1)
        status: Cell = "not verified" if panel.requests else "no limit"
        if laid.margins:
            request, margin = min(
                zip(panel.requests, laid.margins, strict=True), key=lambda pair: _severity(pair[1])
            )
            *cells, status = margin_cells(margin, case.units, request.kind)
        real = None if laid.real_plate is None else percent(least_margin(laid.real_plate)[1])
        rows.append([laid.name, *cells, real, status])
    header = ("panel", *MARGIN_HEADER[:-1], "as a real plate (%)", "")
    return without_empty_columns(Table("Least margins", header, rows, _allowance(case)))


def _severity(margin: Margin) -> tuple[bool, float]:
    """Sort limits that are not met first, and among them those without an answer."""
    return margin.met, -math.inf if math.isnan(margin.margin) else margin.margin


def _limit_table(case: PartCase, book: PlyBook) -> Table:
    rows: list[list[Cell]] = []
    for panel, laid in zip(case.panel_cases, book.panels, strict=True):
        if (found := laid.assessment) is None:
            continue
        errors, methods = found.errors, found.methods
        for name, request, margin in zip(found.names, panel.requests, laid.margins, strict=True):
            *cells, status = margin_cells(margin, case.units, request.kind)
            rows.append([laid.name, *cells, percent(float(errors[name])), methods[name], status])
    header = ("panel", *MARGIN_HEADER[:-1], "error (%)", "by", "")
    return without_empty_columns(Table("Every limit", header, rows, _allowance(case)))


def _allowance(case: PartCase) -> str:
    return "" if case.optimize.accept_approximation else "Each value allows for the error of the analysis."
