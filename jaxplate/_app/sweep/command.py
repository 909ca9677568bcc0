"""`jaxplate sweep`: streams a table, a grid or a random sample of designs to a CSV file."""

import argparse
import time
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._app import exit_codes, terminal
from jaxplate._app.output import check_destinations, print_json
from jaxplate._app.runtime import start_jax
from jaxplate._core.capabilities import Feature
from jaxplate._core.interrupts import stop_if_interrupted, watching_interrupts
from jaxplate._report.blocks import Block, Cell, Notes, Outcome, Table

if TYPE_CHECKING:
    from jaxplate._app.sweep.batches import Batches
    from jaxplate._app.sweep.results import Results, SweepRecord, Tally
    from jaxplate._case.sweep.rows import Source
    from jaxplate._case.sweep.schema import SweepCase

_FIRST_BATCH, _LARGEST_BATCH = 64, 16_384
_LARGEST_BATCH_PLIES = 2**21
_BATCH_SECONDS = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, help="a TOML case file")
    parser.add_argument(
        "--table", type=Path, metavar="FILE", help="a CSV table of designs, in place of the case's"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the results (default: CASE_results.csv in this folder)",
    )
    parser.add_argument("--restart", action="store_true", help="replace existing results instead of resuming")


def run(args: argparse.Namespace) -> int:
    from jaxplate._app.sweep.batches import Batches
    from jaxplate._app.sweep.fingerprint import format_1_fingerprint
    from jaxplate._app.sweep.results import SweepRecord, open_results, record_path
    from jaxplate._case.case import load_case
    from jaxplate._case.requests import requests_of
    from jaxplate._case.sweep.schema import SweepCase
    from jaxplate._case.unused import unused_keys

    case = load_case(args.case, SweepCase)
    case.require_plate()
    case.require_built(Feature.SWEEP)
    case.require_few_load_cases("a sweep")
    named = args.case.parent / case.sweep.table.replace("\\", "/") if case.sweep.table else None
    table = args.table or named
    source, inputs = _source(case, table)
    varied = [variable.owner or "" for variable in source.variables if variable.kind == "line_load"]
    responses = requests_of(case, None, case.wanted, varied)
    if not responses:
        raise case.error("nothing to compute: add a load case, or densities for mass and frequency", "sweep")
    output = args.output or Path(f"{args.case.stem}_results.csv")
    check_destinations([output], [])
    check_destinations([output, record_path(output)], [*case.files, *([table] if table else [])])
    batches = Batches(case, source, responses)
    materials = [
        *case.plies.distinct_materials,
        *map(case.material, case.materials if source.has_layups else ()),
    ]
    case.warnings.extend(unused_keys(case, responses, materials))
    terminal.warn(case.warnings)

    fresh = SweepRecord(inputs=inputs, columns=batches.columns)
    with open_results(output, fresh, args.restart, format_1_fingerprint(case)) as results:
        batches.columns = results.record.columns  # those of an earlier release stay as they are
        resumed = results.record.tally.rows
        try:
            if not results.record.complete:
                _stream(args, case, source, batches, results)
        except KeyboardInterrupt as interrupt:
            again = "Run the same command, without --restart," if args.restart else "Run the same command"
            interrupt.add_note(f"{results.record.tally.rows:,} rows are saved in {output}. {again} to go on.")
            raise
    tally = results.record.tally
    doubts = _doubts(results.record)
    terminal.warn(doubts)
    if args.json:
        body = {
            "title": case.heading,
            "units": dict(case.units.names),
            "output": output,
            "columns": batches.columns,
            "releases": [release.model_dump() for release in results.record.releases],
        }
        print_json(
            "sweep",
            {
                **body,
                "table": source.account or None,
                "resumed_rows": resumed,
                **tally.model_dump(),
                "warnings": case.warnings + doubts,
            },
        )
    else:
        summary = _summary(tally, output, resumed, batches.response_columns, "limits_met" in batches.columns)
        terminal.show([Notes("Table", [source.account] * bool(source.account)), *summary])
    return exit_codes.NOT_MET if tally.bad_rows else exit_codes.OK


def _source(case: "SweepCase", table: Path | None) -> tuple["Source", dict[str, str]]:
    """Where the rows come from, and a fingerprint of everything that the results depend on."""
    from jaxplate._app.sweep.fingerprint import case_fingerprint
    from jaxplate._case.sweep.csv_table import CsvTable
    from jaxplate._case.sweep.rows import Generated
    from jaxplate._case.sweep.variables import Catalogue
    from jaxplate._case.tables.fields import collecting_warnings

    inputs = {"case_file": case_fingerprint(case)}
    if table:
        with collecting_warnings() as doubts:
            rows = CsvTable(table, case, Catalogue(case))
        case.warnings.extend(doubts)
        return rows, {**inputs, "table": rows.digest()}
    if case.sweep.grid is None and case.sweep.random is None:
        raise case.error("no designs: give `table`, [sweep.grid] or [sweep.random], or use --table", "sweep")
    return Generated(case, Catalogue(case)), inputs


def _stream(
    args: argparse.Namespace, case: "SweepCase", source: "Source", batches: "Batches", results: "Results"
) -> None:
    """Batches grow until one takes about half a second, or fills its share of memory."""
    from jaxplate._app.sweep.checks import magnitude_doubts

    done, plies = results.record.tally.rows, len(case.plies.angles)
    largest = max(_FIRST_BATCH, min(_LARGEST_BATCH, _LARGEST_BATCH_PLIES // plies))
    with terminal.progress(args) as progress, watching_interrupts(postponed=True):
        progress.stage(f"resuming after row {done:,}" if done else "analysing designs", source.total, done)
        start_jax(args)
        source.skip(done, results.record.rows_with_comments)
        stop_if_interrupted()
        if not results.record.size:
            results.append(batches.header(), results.record.tally)
        size, began = _FIRST_BATCH, time.monotonic()
        while rows := source.take(size):
            if rows.first == done:
                doubts = magnitude_doubts(case, source.variables, rows.values)
                case.warnings.extend(doubts)
                terminal.warn(doubts)
            results.append(*batches.analyse(rows, results.record.tally))
            progress.update(results.record.tally.rows, f"{results.record.tally.rows:,} rows")
            stop_if_interrupted()
            if time.monotonic() - began < _BATCH_SECONDS / 2:
                size = min(2 * size, largest)
            began = time.monotonic()
    results.finish()


def _doubts(record: "SweepRecord") -> list[str]:
    tally = record.tally
    return [
        *(
            f"rows from {new.first_row:,} on were computed by jaxplate {new.jaxplate}, "
            f"and those before by {old.jaxplate}"
            for old, new in pairwise(record.releases)
        ),
        *(
            f"{count:,} of {tally.rows:,} rows are in doubt ({tag}): `jaxplate analyze` on one says more"
            for tag, count in tally.doubts.items()
        ),
    ]


def _summary(
    tally: "Tally", output: Path, resumed: int, columns: Sequence[str], limited: bool
) -> list[Block]:
    rows: list[list[Cell]] = [
        [name, least.value, least.row, tally.greatest[name].value, tally.greatest[name].row]
        for name in columns
        if (least := tally.least.get(name))
    ]
    counts = [f"{tally.rows:,} rows in {output}"]
    counts += [f"{resumed:,} of them from an earlier run"] if resumed else []
    counts += [f"{tally.rows_within_limits:,} within the limits"] if limited else []
    counts += [f"{tally.bad_rows:,} bad (see the status column)"] if tally.bad_rows else []
    title = "Range of the rows within the limits" if limited else "Range of the results"
    return [
        Table(title, ("", "least", "in row", "greatest", "in row"), rows),
        Notes("First bad rows", tally.first_faults, "warning"),
        Outcome(", ".join(counts) + ".", not tally.bad_rows),
    ]
