"""Which tables `jaxplate analyze` shows, and in what order: briefly, in detail, and in the report."""

from collections.abc import Sequence
from dataclasses import replace

from jaxplate._app.analyze import tables
from jaxplate._app.analyze.calculator import LAYUP_ALONE
from jaxplate._app.analyze.calculator_tables import calculator_tables
from jaxplate._app.analyze.detail_tables import knockdown_table, manufacture_table, reaction_tables
from jaxplate._app.analyze.lone_hole import hole_table
from jaxplate._app.analyze.outcome import Analysed, plate_of
from jaxplate._app.analyze.screening import governing_table
from jaxplate._app.output import Document
from jaxplate._case.case import Case
from jaxplate._report.blocks import Block, Notes, Outcome, Picture, Table, first_rows
from jaxplate._report.drawings import field_drawings, margin_maps, panel_drawing
from jaxplate._report.inputs import materials_table, stack_table, summary_table
from jaxplate._report.margin_table import BRIEF_ROWS, margins_table

_BRIEF_RESULTS = 6


def brief_blocks(outcome: Analysed, data: Document, has_plies_flag: bool) -> list[Block]:
    """Return the panel, its margins and the verdict, with the tables that a flag or a key asks for."""
    case, reactions = outcome.case, list(reaction_tables(data, outcome.case.units))
    asked: list[Block] = [
        first_rows(knockdown_table(data), _BRIEF_RESULTS),
        manufacture_table(data, case.units),
    ]
    for table in reactions[:1]:
        more = " --details has more load cases." * (len(reactions) > 1)
        asked.append(first_rows(replace(table, note=table.note + more), BRIEF_ROWS))
    if has_plies_flag or not case.has_plate:
        asked += _laminate_tables(data, case)
    if "modes" in case.analysis.model_fields_set and case.analysis.modes > 1:
        asked += tables.modes_tables(data, case.units)
    if case.analysis.response_points:
        asked.append(tables.accelerations_table(data, case.units))
    return [
        replace(summary_table(case, case.plies, in_full=False), title=case.heading),
        _margins(outcome, data, in_full=False),
        first_rows(tables.other_results_table(outcome, data), _BRIEF_RESULTS),
        *asked,
        *_studies(data),
        *_closing(outcome, data),
    ]


def detailed_blocks(outcome: Analysed, data: Document) -> list[Block]:
    case = outcome.case
    return [
        summary_table(case, case.plies),
        _margins(outcome, data, in_full=True),
        *governing_table(data),
        tables.results_table(outcome, data),
        materials_table(case.used_materials, case.units),
        Notes("Assumptions", data["assumptions"]),
        *_details(data, case),
        *_closing(outcome, data),
    ]


def report_blocks(outcome: Analysed, data: Document, pictures: Sequence[Picture]) -> list[Block]:
    case, plate = outcome.case, plate_of(outcome.case)
    count = 1 + len(case.detail_stacks)
    stacks, others = pictures[:count], pictures[count:]
    return [
        *_verdict(outcome, data),
        _margins(outcome, data, in_full=True),
        Notes("Warnings", data["warnings"], "warning"),
        Notes("Not used", data["unused"]),
        summary_table(case, case.plies),
        *panel_drawing(case, outcome.margin_rows, outcome.laminate),
        *(field_drawings(case, outcome.laminate, plate) if plate else ()),
        *margin_maps(case, outcome.assessment),
        tables.results_table(outcome, data),
        *governing_table(data),
        materials_table(case.used_materials, case.units),
        *stacks,
        Notes("Assumptions", data["assumptions"]),
        *_details(data, case),
        *others,
        stack_table(case.plies, case.units),
        *(stack_table(plies, case.units, owner) for owner, plies in case.detail_stacks),
    ]


def _margins(outcome: Analysed, data: Document, in_full: bool) -> Table:
    others = len({estimate["load_case"] for estimate in data["screened"]})
    note = f"{others} other load cases cannot govern, by a bound on the safe side." * bool(others)
    return margins_table(outcome.margin_rows, outcome.case, in_full, note)


def _closing(outcome: Analysed, data: Document) -> list[Block]:
    """What matters most comes last, where the reader is when the output stops."""
    return [
        Notes("Not used", data["unused"]),
        Notes("Warnings", data["warnings"], "warning"),
        Notes("Files written", [", ".join(data["files"].values())] * bool(data["files"])),
        *_verdict(outcome, data),
    ]


def _verdict(outcome: Analysed, data: Document) -> list[Block]:
    is_judged = data["limits_met"] is not None or not data["converged"] or bool(data["unchecked"])
    return [Outcome(data["verdict"], bool(outcome.assessment.passed))] * is_judged


def _laminate_tables(data: Document, case: Case) -> list[Block]:
    blocks = [
        *tables.stiffness_tables(data["laminate"], case.units),
        *(calculator_tables(data["calculator"], case) if data["calculator"] else []),
    ]
    if not data["laminate"]["is_uniform"]:
        blocks = [
            replace(block, note=f"{block.note} {LAYUP_ALONE}".strip()) if isinstance(block, Table) else block
            for block in blocks
        ]
    return [hole_table(data, case), *blocks]


def _studies(data: Document) -> list[Block]:
    return [
        *([tables.comparison_table(data)] if data["comparison"] else []),
        *(tables.sensitivity_tables(data["sensitivity"]) if data["sensitivity"] else []),
    ]


def _details(data: Document, case: Case) -> list[Block]:
    units = case.units
    return [
        knockdown_table(data),
        manufacture_table(data, units),
        *reaction_tables(data, units),
        *_laminate_tables(data, case),
        *(
            table
            for load in data["load_cases"]
            for table in tables.stress_tables(load, units, bool(case.details))
        ),
        *tables.modes_tables(data, units),
        *tables.band_tables(data, units),
        tables.accelerations_table(data, units),
        *_studies(data),
    ]
