"""The arguments of `jaxplate analyze`, and its course from a case file to an exit code."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from jaxplate._app import cards, exit_codes, terminal
from jaxplate._app.output import Document, add_strict_argument, print_json
from jaxplate._app.runtime import start_jax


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
    from jaxplate._case.requests import requests_of

    case = load_case(args.case)
    requests = requests_of(case)
    if args.sensitivity and not requests:
        raise case.error("--sensitivity needs a load case, or densities for mass and frequency")
    if args.compare and not case.has_plate:
        raise case.error("missing: --compare solves a plate with every model", "plate")
    cards.check_outputs(args, case)
    terminal.warn(case.warnings)
    with terminal.progress(args) as progress:
        progress.stage("starting")
        start_jax(args, quick_compile=True)
        from jaxplate._app.analyze import pictures, studies, tables
        from jaxplate._app.analyze.document import document_of, unused_by
        from jaxplate._app.analyze.outcome import Analysed, analyse, analyses_of
        from jaxplate._app.analyze.screening import governing_cases, screened
        from jaxplate._report.page import write_report

        progress.stage("analysing")
        analyses = analyses_of(case)
        case, requests, others = screened(case, requests, analyses)
        outcome = analyse(case, requests, analyses)
        document = document_of(outcome, args.plies)
        document |= {"governing": governing_cases(document["responses"]), "screened": others}
        document["unused"] = unused_by(outcome, document, args.sensitivity)
        document["files"] = cards.write_cards(args, case, outcome.laminate, case.plies.distinct_materials)
        if args.nastran:
            terminal.warn(_beyond_the_cards(document))
        compared: dict[str, Analysed] = {}
        study = None
        if args.compare:
            document["comparison"], compared = studies.compare_models(outcome, progress.stage)
        if args.sensitivity and document["converged"]:
            progress.stage("sensitivities")
            document["sensitivity"], study = studies.study_sensitivity(outcome)
        if args.report:
            progress.stage("drawing the report")
            drawn = list(pictures.draw(outcome, compared, study))
            drawn += pictures.draw_directions(outcome) if document["calculator"] else []
            blocks = tables.report_blocks(outcome, document, drawn)
            write_report(args.report, case.heading, blocks, case.text)
            document["files"]["report"] = str(args.report)
    if args.json:
        terminal.warn(outcome.assessment.doubts)
        print_json("analyze", document)
    else:
        terminal.show(tables.terminal_blocks(outcome, document))
    if not outcome.assessment.converged:
        return exit_codes.NO_ANSWER
    return (
        exit_codes.OK
        if outcome.assessment.passed and not (args.strict and document["unchecked"])
        else exit_codes.NOT_MET
    )
