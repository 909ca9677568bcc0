"""The answer of `jaxplate optimize`: the design, its margins and the verdict. Each value appears once."""

import math
from collections.abc import Iterator
from dataclasses import replace

from jaxplate._app.optimize.document import Documents
from jaxplate._app.optimize.evidence import input_blocks, search_blocks
from jaxplate._app.optimize.findings import (
    alternatives_table,
    candidates_table,
    concessions_table,
    sides_text,
    spreads_table,
)
from jaxplate._app.optimize.margins import Judged, judged_note
from jaxplate._core.laminate import Laminate
from jaxplate._design.result.optimum import Optimum, ParetoFront
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Table, first_rows
from jaxplate._report.details import detail_rows
from jaxplate._report.inputs import stack_table, summary_table
from jaxplate._report.margin_table import margins_table

_BRIEF_ROWS = 6


def terminal_blocks(
    documents: Documents, result: Optimum | ParetoFront, judged: Judged, in_full: bool
) -> Iterator[Block]:
    best = result if isinstance(result, Optimum) else next(iter(result.optima), None)
    if not in_full:
        # Designed details are listed with the design.
        is_sized = isinstance(result, Optimum) and not documents.case.optimize.details
        case = documents.case_of(result) if is_sized else documents.case  # type: ignore[arg-type]
        yield summary_table(case, in_full=False)
    yield from answer_blocks(documents, result, judged, in_full)
    if in_full:
        yield from input_blocks(documents, best)
        yield from search_blocks(documents, result) if isinstance(result, Optimum) else ()


def answer_blocks(
    documents: Documents, result: Optimum | ParetoFront, judged: Judged, in_full: bool
) -> Iterator[Block]:
    """Yield what both the terminal and the report show, apart from the title and the verdict."""
    case, most = documents.case, None if in_full else _BRIEF_ROWS
    note = judged_note(case.optimize.accept_approximation, bool(case.deviations))
    margins = margins_table(judged.rows, case, in_full, judged_note=note)
    if isinstance(result, ParetoFront):
        yield candidates_table(documents, f"Pareto front: mass against {result.name}", result.optima)
        if in_full:
            yield replace(margins, title="Margins of the lightest design")
        yield Notes("Notes", list(dict.fromkeys(note for optimum in result.optima for note in optimum.notes)))
        return
    yield _design_table(documents, result)
    yield margins
    yield first_rows(_responses_table(documents, result), most)
    if needs_ply_table(result.laminate):
        yield stack_table(documents.plies(result.laminate), case.units)
    if in_full:
        yield alternatives_table(documents, result)
    yield first_rows(spreads_table(documents, result), most)
    yield concessions_table(documents, result)
    yield Notes("Notes", result.notes)


def verdict_of(documents: Documents, result: Optimum | ParetoFront, seconds: float) -> Outcome:
    passed = (
        result.feasible if isinstance(result, Optimum) else bool(result.optima) and not result.interrupted
    )
    return Outcome(f"{result.message} ({seconds:.1f} s, seed {documents.seed})", passed)


def needs_ply_table(laminate: Laminate) -> bool:
    """Whether the layup code leaves out thicknesses that differ within a material."""
    distinct = set(zip(laminate.materials, laminate.thicknesses, strict=True))
    return len(distinct) > len(set(laminate.materials))


def _design_table(documents: Documents, result: Optimum) -> Table:
    units, laminate, name = documents.case.units, result.laminate, documents.objective_name
    # A size that is a response has its value as the objective, or among the margins.
    layers = [_layers(documents, laminate)]
    if "thickness" not in result.values:
        layers.append(f"{units.show(laminate.thicknesses.sum(), 'length')} thick")
    if "mass" not in result.values and (mass := documents.mass(result)) is not None:
        layers.append(units.show(mass, "mass"))
    objective = f"{documents.case.optimize.sense} {name}"
    if response := _shown_as_objective(documents, result):
        value = (
            f"{documents.objective(result.objective):.7g} {units.label(documents.objective_kind)}".rstrip()
        )
        objective += f": {value}" + f" ({response})" * (response != name)
    rows = [
        ("layup", documents.layup(laminate)),
        ("layers", "; ".join(layers)),
        ("objective", objective),
    ]
    if documents.case.optimize.details:
        designed = detail_rows(documents.case_of(result), in_full=True)
        rows[2:2] = [row for row in designed if row[0] in ("steering", "taper", "zone", "stiffener")]
        rows[-1:-1] = [
            (key.replace("_", " "), units.show(value, "length" if key.endswith("radius") else None))
            for key, value in documents.manufacture(result).items()
        ]
    if sides := {side: size for side, size in documents.sides(result).items() if side not in result.values}:
        rows.append(("sides", sides_text(units, sides)))
    doubt = "not feasible" if result.verification else "not verified"
    return Table("Design" if result.feasible else f"Best design found ({doubt})", (), rows)


def _layers(documents: Documents, laminate: Laminate) -> str:
    show, parts = documents.case.units.show, []
    for material in dict.fromkeys(laminate.materials):
        sizes = [t for m, t in zip(laminate.materials, laminate.thicknesses, strict=True) if m is material]
        is_uniform = len(set(sizes)) == 1
        size = f"× {show(sizes[0], 'length')}" if is_uniform else f"plies, {show(sum(sizes), 'length')}"
        parts.append(f"{len(sizes)} {size} of {material.name}")
    return ", ".join(parts)


def _unlimited(result: Optimum) -> list[str]:
    limited = {margin.name for margin in result.margins}
    return [name for name in result.values if name not in limited]


def _shown_as_objective(documents: Documents, result: Optimum) -> str | None:
    """Return the response that is the objective, or the worst of several, unless its value is a margin's."""
    unlimited = _unlimited(result)
    if documents.objective_name in result.values:
        return documents.objective_name if documents.objective_name in unlimited else None
    return next((name for name in unlimited if math.isclose(result.values[name], result.objective)), None)


def _responses_table(documents: Documents, result: Optimum) -> Table:
    rows: list[list[Cell]] = [
        [documents.heading(name), documents.value(name, result.values[name])]
        for name in _unlimited(result)
        if name != _shown_as_objective(documents, result)
    ]
    return Table("Results with no limit", ("", "value"), rows)
