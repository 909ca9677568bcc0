"""The report of `jaxplate optimize`: the answer, then the case, the evidence and the course of the search."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from jaxplate._app.optimize.document import Documents
from jaxplate._app.optimize.evidence import input_blocks, search_blocks
from jaxplate._app.optimize.margins import Judged
from jaxplate._app.optimize.tables import answer_blocks, needs_ply_table
from jaxplate._design.result.optimum import Optimum, ParetoFront
from jaxplate._plots.design import plot_history, plot_pareto
from jaxplate._plots.stack import plot_stack
from jaxplate._report.blocks import Block, Notes, Outcome, Picture
from jaxplate._report.drawings import field_drawings, margin_maps, panel_drawing
from jaxplate._report.inputs import stack_table
from jaxplate._report.page import write_report


def write_page(
    path: Path, documents: Documents, result: Optimum | ParetoFront, judged: Judged, verdict: Outcome
) -> None:
    blocks = [
        verdict,
        *answer_blocks(documents, result, judged, in_full=True),
        Notes("Warnings", documents.case.warnings, "warning"),
        *(
            _of_front(documents, result, judged)
            if isinstance(result, ParetoFront)
            else _of_design(documents, result, judged)
        ),
    ]
    write_report(path, documents.case, documents.title_block, blocks)


def _of_front(documents: Documents, front: ParetoFront, judged: Judged) -> Iterator[Block]:
    units, kind = documents.case.units, documents.objective_kind
    mass, values = front.mass / units.size("mass"), front.values / units.size(kind)
    figure = plot_pareto(replace(front, name=units.heading(front.name, kind), mass=mass, values=values))
    figure.axes[0].set_xlabel(units.heading("mass", "mass"))
    yield Picture("Pareto front", figure)
    lightest = next(iter(front.optima), None)
    if lightest is not None:
        yield Picture("The lightest stack", plot_stack(lightest.laminate, length=units.for_plots("length")))
        yield stack_table(documents.plies(lightest.laminate), units)
        yield from panel_drawing(documents.case_of(lightest), judged.rows)
    yield from input_blocks(documents, lightest)


def _of_design(documents: Documents, result: Optimum, judged: Judged) -> Iterator[Block]:
    units, kind = documents.case.units, documents.objective_kind
    case = documents.case_of(result)
    yield from panel_drawing(case, judged.rows, result.laminate)
    yield from field_drawings(case, result.laminate, result.plate or case.plate.build())
    if judged.assessment is not None:
        yield from margin_maps(case, judged.assessment)
    yield Picture("The stack", plot_stack(result.laminate, length=units.for_plots("length")))
    if not needs_ply_table(result.laminate):  # or else the answer has it
        yield stack_table(documents.plies(result.laminate), units)
    yield from input_blocks(documents, result)
    yield from search_blocks(documents, result)
    history, size = result.history, units.size(kind)
    history = replace(history, objective=history.objective / size, starts=history.starts / size)
    history = replace(history, name=units.heading(history.name, kind))
    yield Picture("History", plot_history(replace(result, history=history)))
