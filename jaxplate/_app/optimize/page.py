"""The report of `jaxplate optimize`: the answer, then the case, the evidence and the course of the search."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from jaxplate._app.optimize.cells import percent, rules_text, stated_rules
from jaxplate._app.optimize.document import Documents
from jaxplate._app.optimize.tables import answer_blocks, candidates_table, needs_ply_table
from jaxplate._design.result.optimum import Optimum, ParetoFront
from jaxplate._plots.design import plot_history, plot_pareto
from jaxplate._plots.stack import plot_stack
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Picture, Table
from jaxplate._report.inputs import assumption_notes, materials_table, stack_table, summary_table
from jaxplate._report.page import write_report


def write_page(path: Path, documents: Documents, result: Optimum | ParetoFront, verdict: Outcome) -> None:
    case = documents.case
    blocks = [
        verdict,
        *answer_blocks(documents, result),
        *(_of_front(documents, result) if isinstance(result, ParetoFront) else _of_design(documents, result)),
        materials_table(case.used_materials, case.units),
        assumption_notes(case, case.used_materials),
        Notes("Warnings", case.warnings, "warning"),
    ]
    write_report(path, case.heading, blocks, source=case.text)


def _of_front(documents: Documents, front: ParetoFront) -> Iterator[Block]:
    units, kind = documents.case.units, documents.objective_kind
    mass, values = front.mass / units.size("mass"), front.values / units.size(kind)
    figure = plot_pareto(replace(front, name=units.heading(front.name, kind), mass=mass, values=values))
    figure.axes[0].set_xlabel(units.heading("mass", "mass"))
    yield Picture("Pareto front", figure)
    lightest = next(iter(front.optima), None)
    if lightest is not None:
        yield Picture("The lightest stack", plot_stack(lightest.laminate, length=units.for_plots("length")))
        yield stack_table(documents.plies(lightest.laminate), units)
    yield _case_table(documents, lightest)


def _of_design(documents: Documents, result: Optimum) -> Iterator[Block]:
    units, kind = documents.case.units, documents.objective_kind
    yield Picture("The stack", plot_stack(result.laminate, length=units.for_plots("length")))
    if not needs_ply_table(result.laminate):  # or else the answer has it
        yield stack_table(documents.plies(result.laminate), units)
    yield _case_table(documents, result)
    yield _verification_table(documents, result)
    if result.continuous is not None and result.rule_cost is not None:
        has_rules = bool(stated_rules(dict(documents.case.optimize.rules)))
        continuous = units.show(result.continuous.objective, kind)
        title = "Cost of rules" if has_rules else "Cost of whole plies and listed sizes"
        yield Notes(title, [f"{result.rule_cost:.1%}, against {continuous} with every variable continuous."])
    yield candidates_table(
        documents, "Runners-up", result.runners_up, "By the search's analysis; not verified."
    )
    if result.start is not None:
        note = "The random design that the search began with, by the search's analysis."
        yield candidates_table(documents, "Start", [result.start], note)
    history, size = result.history, units.size(kind)
    history = replace(history, objective=history.objective / size, starts=history.starts / size)
    history = replace(history, name=units.heading(history.name, kind))
    yield Picture("History", plot_history(replace(result, history=history)))


def _case_table(documents: Documents, best: Optimum | None) -> Table:
    table, show = documents.case.optimize, documents.case.units.show
    summary = summary_table(documents.case)
    rows = [row for row in summary.rows if row[0] != "method"]
    for side, given in table.plate:
        if given is not None:
            lengths = [show(length, "length") for length in given.values]
            rows.append((f"side {side}", f"varies: {(' to ' if given.is_range else ' or ').join(lengths)}"))
    goal = "the trade against mass" if table.pareto else f"{table.sense} {documents.objective_name}"
    rows += [("objective", goal), ("rules", rules_text(table))]
    if best is not None and best.verification:
        rows.append(("search", best.verification[0].analysis.removeprefix("search: ")))
    return replace(summary, rows=rows)


def _verification_table(documents: Documents, result: Optimum) -> Table:
    checks = result.verification
    names = [name for name in result.values if any(name in check.values for check in checks[1:])]
    header = ["response"]
    rows: list[list[Cell]] = [[documents.heading(name)] for name in names]
    for check, error_heading in zip(checks, ("", "error (%)", "coupling (%)"), strict=False):
        header += filter(None, (check.analysis, error_heading))
        for name, row in zip(names, rows, strict=True):
            row.append(documents.value(name, check.values.get(name)))
            if error_heading:
                row.append(percent(check.errors.get(name)))
    deciding = [f"“{check.analysis}”" for check in checks if check.decisive]
    note = f"Limits are judged on {'the least favourable of ' * (len(deciding) > 1)}{' and '.join(deciding)}."
    if len(checks) > 2:
        note += " The exact solution leaves out coupling, and decides only beyond what that explains."
    return Table("Verification", header, rows, note)
