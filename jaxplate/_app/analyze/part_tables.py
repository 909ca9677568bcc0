"""An analysed part as blocks: one row for each panel, and the panels' own tables."""

from collections.abc import Iterator, Sequence

from jaxplate._app.analyze.findings import Findings
from jaxplate._app.analyze.part_document import governing_response, has_passed, mass_of
from jaxplate._app.output import Document
from jaxplate._report.blocks import Block, Cell, Heading, Notes, Outcome, Table, cell_text


def terminal_blocks(part: Document, findings: Sequence[Findings], in_full: bool) -> Iterator[Block]:
    """Yield the summary last, where the reader is when the output stops."""
    if in_full:
        for panel, found in zip(part["panels"], findings, strict=True):
            yield Heading(f"Panel {panel['name']}")
            yield from found.terminal_blocks()
    yield Heading(part["title"])
    yield Notes("Assumptions", part["assumptions"])
    yield Notes("Not used", part["unused"])
    yield from _results(part)
    yield Notes("Files written", list(part["files"].values()))
    yield Outcome(part["verdict"], part["passed"])


def report_blocks(part: Document, findings: Sequence[Findings]) -> Iterator[Block]:
    """Draw each panel's pictures as the page takes them, so that few are in memory at a time."""
    yield Outcome(part["verdict"], part["passed"])
    yield from _results(part)
    yield Notes("Assumptions", part["assumptions"])
    yield Notes("Not used", part["unused"])
    for panel, found in zip(part["panels"], findings, strict=True):
        yield Heading(f"Panel {panel['name']}")
        yield from found.report_blocks()


def _results(part: Document) -> list[Block]:
    panels, unit = part["panels"], part["units"]["mass"]
    header = ("panel", "layup", f"mass ({unit})", "governing response", "margin (%)", "error (%)", "")
    note = "A limit is met if its margin is larger than its error."
    if part["mass"] is not None:
        note = f"The part's mass is {cell_text(part['mass'])} {unit}. {note}"
    failures = [f"panel {panel['name']}: {panel['verdict']}" for panel in panels if not has_passed(panel)]
    return [
        Table("Panels", header, [_row(panel) for panel in panels], note),
        Notes("Panels that do not pass", failures, "warning"),
        Notes("Warnings", part["warnings"], "warning"),
        Notes("Not checked", part["unchecked"]),
    ]


def _row(panel: Document) -> list[Cell]:
    cells: list[Cell] = [panel["name"], panel["laminate"]["layup"], mass_of(panel)]
    if (response := governing_response(panel)) is None:
        cells += [None, None, None]
    else:
        cells += [response["name"], _percent(response["margin"]), _percent(response["error"])]
    if not panel["converged"]:
        return [*cells, Outcome("NO ANSWER", False)]
    if response is None:
        return [*cells, "no limit"]
    return [*cells, Outcome("met" if panel["limits_met"] else "NOT MET", panel["limits_met"])]


def _percent(share: float) -> float:
    return round(100 * share, 2)
