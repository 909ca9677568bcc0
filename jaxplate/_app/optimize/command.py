"""`jaxplate optimize`: design a layup to a case file, with progress, a verdict, and files."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._app import cards, exit_codes, terminal
from jaxplate._app.output import add_details_argument, add_strict_argument, print_json, whole_number
from jaxplate._report.blocks import Heading

if TYPE_CHECKING:
    from jaxplate._app.optimize.document import Documents
    from jaxplate._design.result.optimum import Progress

_CHECKPOINT_SECONDS = 0.5
_STAGES = {
    "gradient": "Gradient search",
    "finish": "Refining",
    "discrete": "Searching stacks",
    "verify": "Verifying",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, help="a case file with an [optimize] table")
    parser.add_argument("--seed", type=whole_number(0, 2**32 - 1), metavar="N", help="of the random starts")
    parser.add_argument("--starts", type=whole_number(1, 10_000), metavar="N", help="how many of them")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the JSON result; until then, the best design so far"
    )
    parser.add_argument(
        "--write-case", type=Path, metavar="FILE", help="a case file of the result, for `jaxplate analyze`"
    )
    add_details_argument(parser)
    cards.add_output_arguments(parser)
    add_strict_argument(parser)


def run(args: argparse.Namespace) -> int:
    from jaxplate._app.runtime import start_jax
    from jaxplate._case.design.study import read_design_case
    from jaxplate._case.part.study import has_panels
    from jaxplate._report.title_block import title_block_of

    if has_panels(args.case):
        from jaxplate._app.optimize.part import run_part

        return run_part(args)
    began = time.perf_counter()
    case = read_design_case(args.case)
    cards.check_outputs(args, case, args.output, args.write_case)
    title_block = title_block_of(case)
    terminal.warn(case.warnings)
    start_jax(args)

    from jaxplate._app.optimize import tables
    from jaxplate._app.optimize.document import Documents
    from jaxplate._app.optimize.margins import Judged, judged_design
    from jaxplate._case.detail_writer import with_details
    from jaxplate._case.writer import design_tables, write_tables
    from jaxplate._design.driver import solve
    from jaxplate._design.front import pareto
    from jaxplate._design.result.optimum import ParetoFront
    from jaxplate._design.run import checked_settings
    from jaxplate._report.margins import failure_modes_json

    table, study = case.optimize, case.build()
    seed = table.seed if args.seed is None else args.seed
    documents = Documents(case, study, seed, title_block)
    with terminal.progress(args) as bar:
        starts, watcher = args.starts or table.starts, _Watcher(bar, documents, args.output)
        settings = checked_settings(seed, starts, None, None, watcher)
        settings = settings._replace(
            seeks_continuous=bool(args.json or args.output or args.report or args.details)
        )
        result = (
            pareto(
                study.problem,
                study.traded,
                points=table.pareto.points,
                seed=seed,
                starts=starts,
                progress=watcher,
            )
            if table.pareto
            else solve(study.problem, settings)
        )
    seconds = time.perf_counter() - began
    best = next(iter(result.optima), None) if isinstance(result, ParetoFront) else result
    feasible = best is not None and best.feasible
    document = documents.finished(result, best, seconds)
    if args.output:  # at once, in case a later step fails
        documents.write(args.output, document)
    judged = Judged([], None) if best is None else judged_design(case, study.problem, best)
    document["failure_modes"] = failure_modes_json(judged.rows)
    # A card is what gets built, so only a design that has passed becomes one.
    if best is not None and feasible:
        document["files"] = cards.write_cards(args, case, best.laminate, case.used_materials, best.plate)
    elif args.nastran or args.abaqus or args.shell_model:
        terminal.warn(["no solver card is written, since there is no verified, feasible design"])
    if args.write_case and best is not None:
        tables_of_design = design_tables(
            args.write_case, case, documents.plies(best.laminate), documents.sides(best)
        )
        if best.plate is not None and best.plate._has_many_stacks:
            tables_of_design = with_details(tables_of_design, case, best.plate, case.used_materials)
        write_tables(args.write_case, tables_of_design, feasible)
        document["files"]["case"] = str(args.write_case)
    verdict = tables.verdict_of(documents, result, seconds)
    if args.report:
        from jaxplate._app.optimize.page import write_page

        write_page(args.report, documents, result, judged, verdict)
        document["files"]["report"] = str(args.report)
    if args.output:
        documents.write(args.output, document)
    if args.json:
        print_json("optimize", document)
        terminal.warn([] if feasible else [result.message])
    else:
        blocks = tables.terminal_blocks(documents, result, judged, args.details)
        terminal.show([Heading(case.heading), *blocks, verdict])
    if result.interrupted:
        return exit_codes.INTERRUPTED
    return exit_codes.OK if feasible and not (args.strict and document["unchecked"]) else exit_codes.NOT_MET


class _Watcher:
    """Shows progress, and keeps the best design so far in the output file."""

    def __init__(self, bar: terminal.ProgressBar, documents: "Documents", output: Path | None) -> None:
        self._bar, self._documents, self._output = bar, documents, output
        self._stage, self._saved_at = "", 0.0
        bar.stage("Starting", 100)

    def __call__(self, progress: "Progress") -> None:
        is_new_stage, self._stage = progress.stage != self._stage, progress.stage
        self._bar.update(int(100 * progress.share), self._detail(progress), _STAGES[progress.stage])
        is_due = is_new_stage or time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS
        if self._output and progress.best is not None and is_due:
            self._documents.write(self._output, self._documents.running(progress))
            self._saved_at = time.monotonic()

    def _detail(self, progress: "Progress") -> str:
        documents, count = self._documents, f"{progress.evaluations} designs"
        if progress.best is None:
            return ""
        if documents.case.optimize.pareto:
            return count
        value = documents.case.units.show(progress.best.objective, documents.objective_kind)
        return f"best {value}{'' if progress.within_limits else ', outside the limits'}; {count}"
