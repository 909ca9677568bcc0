"""The answer of `jaxplate optimize`: the design, its margins and the verdict. Each value appears once."""

import math
from collections.abc import Iterator, Sequence

from jaxplate._app.optimize.cells import MARGIN_HEADER, margin_cells, without_empty_columns
from jaxplate._app.optimize.document import Documents
from jaxplate._app.optimize.findings import alternatives_table, concessions_table, sides_text, spreads_table
from jaxplate._core.laminate import Laminate
from jaxplate._design.result.optimum import Candidate, Optimum, ParetoFront
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Table
from jaxplate._report.inputs import stack_table


def answer_blocks(documents: Documents, result: Optimum | ParetoFront) -> Iterator[Block]:
    """Yield what both the terminal and the report show, apart from the title and the verdict."""
    if isinstance(result, ParetoFront):
        yield candidates_table(documents, f"Pareto front: mass against {result.name}", result.optima)
        yield Notes("Notes", list(dict.fromkeys(note for optimum in result.optima for note in optimum.notes)))
        return
    yield _design_table(documents, result)
    if needs_ply_table(result.laminate):
        yield stack_table(documents.plies(result.laminate), documents.case.units)
    yield _margins_table(documents, result)
    yield alternatives_table(documents, result)
    yield spreads_table(documents, result)
    yield concessions_table(documents, result)
    yield Notes("Notes", result.notes)


def verdict_of(documents: Documents, result: Optimum | ParetoFront, seconds: float) -> Outcome:
    passed = (
        result.feasible if isinstance(result, Optimum) else bool(result.optima) and not result.interrupted
    )
    return Outcome(f"{result.message} ({seconds:.1f} s, seed {documents.seed})", passed)


def candidates_table(
    documents: Documents, title: str, candidates: Sequence[Candidate], note: str = ""
) -> Table:
    """Tabulate designs, one a row, with the responses that all of them have."""
    if not candidates:
        return Table(title, (), [])
    units = documents.case.units
    names = [
        name
        for name in candidates[0].values
        if name != "thickness" and all(name in candidate.values for candidate in candidates)
    ]
    sides = [side for side in documents.sides(candidates[0]) if side not in names]
    rows: list[list[Cell]] = []
    for candidate in candidates:
        lengths = [candidate.laminate.thicknesses.sum(), *map(documents.sides(candidate).get, sides)]
        values = [documents.value(name, candidate.values[name]) for name in names]
        rows.append([documents.layup(candidate.laminate), *units.from_si(lengths, "length"), *values])
    sizes = [units.heading(name, "length") for name in ("h", *sides)]
    return Table(title, ["layup", *sizes, *map(documents.heading, names)], rows, note)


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


def _margins_table(documents: Documents, result: Optimum) -> Table:
    units, kinds = documents.case.units, documents.study.kinds
    rows = [margin_cells(margin, units, kinds[margin.name]) for margin in result.margins]
    rows += [
        [documents.heading(name), documents.value(name, result.values[name]), None, None, None, ""]
        for name in _unlimited(result)
        if name != _shown_as_objective(documents, result)
    ]
    allowances = ["the error of the analysis"] * any(check.decisive for check in result.verification[1:])
    allowances += ["scatter, where the limit is robust"] * bool(result.spreads)
    note = f"A limited value allows for {' and for '.join(allowances)}."
    title = "Margins" if result.margins else "Responses"
    return without_empty_columns(
        Table(title, MARGIN_HEADER, rows, note if result.margins and allowances else "")
    )
