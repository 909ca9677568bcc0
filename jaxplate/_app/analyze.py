"""`jaxplate analyze`: every analysis that one case file calls for."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxplate._app import cards, exit_codes, terminal
from jaxplate._app.blocks import Block, Notes, Picture
from jaxplate._app.output import print_json
from jaxplate._app.runtime import start_jax

if TYPE_CHECKING:
    from jaxplate._case.case import Case
    from jaxplate._case.responses import Response

Data = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, help="a TOML case file; `jaxplate example panel` writes one")
    parser.add_argument("--compare", action="store_true", help="also solve the case with every other model")
    parser.add_argument(
        "--sensitivity",
        action="store_true",
        help="derivatives to every angle, thickness and material constant, and the effect of [scatter]",
    )
    cards.add_output_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from jaxplate._case.case import read_case
    from jaxplate._case.responses import responses_of

    case = read_case(args.case)
    responses = responses_of(case)
    if args.sensitivity and not responses:
        raise case.error("--sensitivity needs a load case, or densities for mass and frequency")
    cards.check_outputs(args, case)
    terminal.warn(case.warnings)
    with terminal.progress(args) as progress:
        progress.stage("starting")
        start_jax(args, quick_compile=True)
        data = _analyse(args, case, responses, progress)
    if args.json:
        terminal.warn(data["warnings"][len(case.warnings) :])
        print_json("analyze", data)
    else:
        terminal.show(_terminal_blocks(case, responses, data))
    if not data["converged"]:
        return exit_codes.NO_ANSWER
    return exit_codes.NOT_MET if data["limits_met"] is False else exit_codes.OK


def _analyse(
    args: argparse.Namespace, case: "Case", responses: Sequence["Response"], progress: terminal.Progress
) -> Data:
    """Solve, write the files asked for, and return the JSON document's body."""
    from jaxplate._app import analyze_results as results
    from jaxplate._app.analyze_doubts import result_doubts, solved_analyses
    from jaxplate._app.analyze_solve import solve
    from jaxplate._app.analyze_studies import compare_models, study_sensitivity
    from jaxplate._app.inputs import assumption_notes, inputs_json
    from jaxplate._case.criteria import strength_gaps

    analysis, materials = case.analysis, case.plies.distinct_materials
    model, solver = analysis.build_model(), analysis.build_solver()
    solution = solve(case, responses, model, solver, max(analysis.modes, 1), progress.stage)
    progress.stage("stresses and error estimates")
    rows = [results.response_data(case, response, solution.value(response)) for response in responses]
    met = [row["met"] for row in rows if row["met"] is not None]
    data: Data = {
        **inputs_json(case, materials),
        "laminate": results.laminate_data(case, solution.laminate),
        **results.analyses_data(case, responses, solution),
        "responses": rows,
        "converged": all(bool(result.converged) for result in solution.results.values()),
        "limits_met": all(met) if met else None,
        "comparison": None,
        "sensitivity": None,
    }
    omitted = strength_gaps(case, materials) if case.load_cases else []
    omitted += [
        f"Mass and frequencies are left out: {m.name!r} has no density." for m in materials if m.rho is None
    ]
    failures = [
        f"{name}: {result['message']}" for name, result in solved_analyses(data) if not result["converged"]
    ]
    data["assumptions"] = assumption_notes(case, materials, *case.plies.notes, *omitted).lines
    data["warnings"] = [*case.warnings, *failures, *result_doubts(case, data)]
    data["files"] = cards.write_cards(args, case, solution.laminate)

    compared: Data = {}
    study = None
    if args.compare:
        data["comparison"], compared = compare_models(case, responses, solution, progress.stage)
    if args.sensitivity and data["converged"]:
        progress.stage("sensitivities")
        data["sensitivity"], study = study_sensitivity(case, responses, solution)
    if args.report:
        import jaxplate as jp
        from jaxplate._app.analyze_pictures import result_pictures, stack_picture
        from jaxplate._app.report import write_report

        progress.stage("drawing the report")
        pictures = [
            stack_picture(case, solution.laminate),
            *result_pictures(case, responses, solution, compared),
        ]
        pictures += [Picture("Strongest variables", jp.plot_sensitivity(study))] if study else []
        write_report(args.report, case.heading, _report_blocks(case, responses, data, pictures), case.text)
        data["files"]["report"] = str(args.report)
    return data


def _detail_blocks(case: "Case", data: Data) -> list[Block]:
    from jaxplate._app import analyze_tables as tables

    return [
        *tables.stiffness_tables(data["laminate"], case.units),
        *(tables.stress_table(load, case.units) for load in data["load_cases"]),
        tables.strength_table(data, case.units),
        tables.modes_table(data, case.units),
        tables.accuracy_table(data),
        *([tables.comparison_table(data)] if data["comparison"] else []),
        *(tables.sensitivity_tables(data["sensitivity"]) if data["sensitivity"] else []),
    ]


def _terminal_blocks(case: "Case", responses: Sequence["Response"], data: Data) -> list[Block]:
    """What matters most comes last, where the reader is when the output stops."""
    from jaxplate._app.analyze_tables import results_table, verdict
    from jaxplate._app.inputs import input_blocks

    return [
        *input_blocks(case, case.plies.distinct_materials, case.plies),
        Notes("Assumptions", data["assumptions"]),
        *_detail_blocks(case, data),
        results_table(data, responses),
        Notes("Warnings", data["warnings"], "warning"),
        Notes("Files written", list(data["files"].values())),
        *verdict(data),
    ]


def _report_blocks(
    case: "Case", responses: Sequence["Response"], data: Data, pictures: Sequence[Picture]
) -> list[Block]:
    from jaxplate._app.analyze_tables import results_table, verdict
    from jaxplate._app.inputs import input_blocks, stack_table

    stack, *others = pictures
    return [
        *verdict(data),
        Notes("Warnings", data["warnings"], "warning"),
        results_table(data, responses),
        *input_blocks(case, case.plies.distinct_materials, case.plies),
        stack,
        Notes("Assumptions", data["assumptions"]),
        *_detail_blocks(case, data),
        *others,
        stack_table(case.plies, case.units),
    ]
