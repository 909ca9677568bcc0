"""The arguments of `jaxplate fit`, and its course from a case file and a table to an exit code."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._app import exit_codes, terminal
from jaxplate._app.output import print_json
from jaxplate._app.runtime import start_jax
from jaxplate._core.capabilities import Feature
from jaxplate._errors import InputError
from jaxplate._text import listed

if TYPE_CHECKING:
    from jaxplate._case.case import Case
    from jaxplate._case.measured import Measurement
    from jaxplate._fitting.measurements import Peaks
    from jaxplate._fitting.shape_names import Shape

_NUMBER_OR_BLANK = re.compile(r"\d*(\.\d*)?|[-?]")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case", type=Path, help="a TOML case file: the plate, and the constants to start from"
    )
    parser.add_argument(
        "table", type=Path, help="a CSV or .xlsx table with a column such as `frequency (Hz)`"
    )
    parser.add_argument(
        "--constants",
        type=_names,
        action="extend",
        metavar="NAMES",
        help="those to fit, as in E1,G12,core.G13 (default: in-plane ones of plies, shear of a core)",
    )
    parser.add_argument(
        "--uncertainty",
        type=_percentage,
        metavar="PERCENT",
        help="a frequency's standard deviation, as in 0.5%% (default: the table's, or from the residuals)",
    )
    parser.add_argument("--strict", action="store_true", help="exit 1 if a constant is not determined")
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="COLUMN", help="a column of numbers to pass over"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the table's, in a workbook that has several")
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the table's: . or ,")
    parser.add_argument("--encoding", metavar="NAME", help="the table's, if it is not Unicode")


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not names:
        raise argparse.ArgumentTypeError("expected names such as E1,G12")
    return names


def _percentage(text: str) -> float:
    from jaxplate._case.units.numbers import split_quantity
    from jaxplate._fitting.measurements import checked_uncertainty

    try:
        size, unit = split_quantity(text)
        if unit != "%":
            raise InputError(f"expected a percentage with its sign, such as 0.5%, got {text!r:.40}")
        return checked_uncertainty(size / 100)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _shapes(rows: Sequence["Measurement"], case: "Case") -> list["Shape | None"]:
    """Return the shape that each row's label names. Text that names none joins the case's warnings."""
    from jaxplate._fitting.measurements import shapes_of

    names = [None if _NUMBER_OR_BLANK.fullmatch(row.label) else row.label for row in rows]
    plies = zip(case.plies.angles, case.plies.materials, strict=True)
    shapes, causes = shapes_of(names, case.plate.edges, [angle for angle, ply in plies if not ply.core])
    for cause in dict.fromkeys(causes.values()):
        labels = list(dict.fromkeys(f"{names[row]!r:.40}" for row in causes if causes[row] == cause))
        subject = "each of " * (len(labels) > 1) + listed(labels)
        case.warnings.append(f"{subject} is only a label, and its mode is paired by frequency: {cause}")
    return shapes


def _peaks(
    rows: Sequence["Measurement"], shapes: Sequence["Shape | None"], args: argparse.Namespace
) -> "Peaks":
    from jaxplate._fitting.measurements import peaks_of

    spreads = [row.uncertainty or args.uncertainty for row in rows]
    try:
        if any(spreads) and not all(spreads):
            raise InputError("some rows have no uncertainty: fill them in, or give --uncertainty for them")
        hertz, ranks = [row.hertz for row in rows], [row.rank for row in rows]
        return peaks_of(hertz, spreads if any(spreads) else None, ranks, shapes)
    except InputError as error:
        raise InputError(f"{args.table}: {error}") from None


def run(args: argparse.Namespace) -> int:
    from jaxplate._case.case import load_case
    from jaxplate._case.measured import read_measurements
    from jaxplate._case.spreadsheet.sheet import SheetOptions
    from jaxplate._case.tables.fields import collecting_warnings

    if args.case.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"the case file comes first, then the table: jaxplate fit CASE {args.case}")
    case = load_case(args.case)
    case.require_plate()
    case.require_built(Feature.FITTING)
    for material in case.plies.distinct_materials:
        if material.rho is None:
            raise case.error("missing: frequencies need a density", "materials", material.name, "rho")
    options = SheetOptions("--", args.encoding, args.sheet, args.decimal, args.ignore)
    with collecting_warnings() as doubts:
        rows, account = read_measurements(args.table, case.units, options)
    case.warnings.extend(doubts)
    peaks = _peaks(rows, _shapes(rows, case), args)
    terminal.warn(case.warnings)
    if any(load.prestress for load in case.load_cases):
        terminal.warn(["the fit is of the unloaded plate: it leaves out the prestress of the load cases"])
    with terminal.progress(args) as progress:
        progress.stage("starting")
        start_jax(args, quick_compile=True)
        from jaxplate._app.fit.document import document_of
        from jaxplate._app.fit.tables import blocks_of
        from jaxplate._assess.method import Method
        from jaxplate._fitting.identification import identify

        progress.stage("fitting")
        method = Method(case.analysis.build_model(), case.analysis.build_solver())
        found = identify(case.plies.build(), case.plate.build(), peaks, args.constants, method)
    document = document_of(case, rows, found) | {"table": account}
    if args.json:
        terminal.warn(found.doubts)
        print_json("fit", document)
    else:
        terminal.show(blocks_of(document))
    if not found.converged:
        return exit_codes.NO_ANSWER
    return exit_codes.OK if found.trusted and not (args.strict and found.undetermined) else exit_codes.NOT_MET
