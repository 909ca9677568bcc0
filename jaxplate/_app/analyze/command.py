"""The arguments of `jaxplate analyze`, and its course from a case file to an exit code."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from jaxplate._app import cards, terminal
from jaxplate._app.output import Document, add_details_argument, add_strict_argument, print_json
from jaxplate._app.runtime import start_jax
from jaxplate._core.capabilities import Feature


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, help="a TOML case file; `jaxplate example panel` writes one")
    parser.add_argument("--compare", action="store_true", help="also solve the case with every other model")
    parser.add_argument(
        "--sensitivity",
        action="store_true",
        help="derivatives to every angle, thickness and material constant, and the effect of [scatter]",
    )
    parser.add_argument(
        "--plies",
        action="store_true",
        help="the laminate calculator's results too, as for a case with no plate",
    )
    add_details_argument(parser)
    cards.add_output_arguments(parser)
    add_strict_argument(parser)


def _beyond_the_cards(document: Document) -> Iterator[str]:
    for load in document["load_cases"]:
        failure = load["strength"] or {}
        if "fibre" in failure.get("criteria", ()) and failure["mode"].startswith("fibre"):
            yield (
                f"{load['name']}: the fibres fail first, and FT has no limit on their stress alone, "
                "so the FE run may show a higher margin"
            )


def run(args: argparse.Namespace) -> int:
    from jaxplate._case.case import load_case
    from jaxplate._case.part.study import has_panels
    from jaxplate._case.requests import requests_of
    from jaxplate._report.title_block import title_block_of

    if has_panels(args.case):
        from jaxplate._app.analyze.part import run_part

        return run_part(args)
    case = load_case(args.case)
    requests = requests_of(case)
    if args.sensitivity and not requests:
        raise case.error("--sensitivity needs a load case, or densities for mass and frequency")
    if args.sensitivity:
        case.require_built(Feature.SENSITIVITY)
    if args.compare and not case.has_plate:
        raise case.error("missing: --compare solves a plate with every model", "plate")
    cards.check_outputs(args, case)
    title_block = title_block_of(case)
    terminal.warn(case.warnings)
    with terminal.progress(args) as progress:
        progress.stage("starting")
        start_jax(args, quick_compile=True)
        from jaxplate._app.analyze.findings import findings_of
        from jaxplate._report.page import write_report

        progress.stage("analysing")
        findings = findings_of(case, requests, args, progress.stage)
        outcome, document = findings.outcome, findings.document
        document["files"] = cards.write_cards(args, case, outcome.laminate, case.plies.distinct_materials)
        if args.nastran:
            terminal.warn(_beyond_the_cards(document))
        if args.report:
            progress.stage("drawing the report")
            write_report(args.report, case, title_block, findings.report_blocks())
            document["files"]["report"] = str(args.report)
    if args.json:
        terminal.warn(outcome.assessment.doubts)
        print_json("analyze", {"title_block": title_block._asdict(), **document})
    else:
        terminal.show(findings.terminal_blocks(args.details))
    return findings.exit_code(args.strict)
