"""`jaxplate optimize` for a case file with [[panels]]."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._app import cards, exit_codes, terminal
from jaxplate._app.output import check_destinations, json_text, print_json
from jaxplate._app.runtime import start_jax
from jaxplate._case.part.study import PartCase, read_part_case
from jaxplate._case.part.writer import panel_paths, write_panel_cases, write_part_case
from jaxplate._errors import InputError
from jaxplate._formats.abaqus import check_set_name, write_abaqus
from jaxplate._formats.nastran_book import book_cards
from jaxplate._formats.nastran_writer import _checked_id
from jaxplate._formats.text import write_atomically
from jaxplate._report.blocks import Heading
from jaxplate._report.title_block import title_block_of

if TYPE_CHECKING:
    from jaxplate._design.blending.book import PlyBook

# In the order of a run: the label of each stage, and roughly its time against the others.
_STAGES = {
    "gradient": ("Gradient search", 0.2),
    "discrete": ("Searching ply books", 0.5),
    "verify": ("Verifying every panel", 0.1),
    "regions": ("Refining the thick regions", 0.1),
    "real plates": ("Assessing the real plates", 0.2),
}


def run_part(args: argparse.Namespace) -> int:
    began = time.perf_counter()
    case = read_part_case(args.case)
    count = len(case.panels)
    if args.starts:
        raise InputError("--starts is for a single panel: with [[panels]], raise `effort` in [optimize]")
    case_paths = panel_paths(args.write_case, count) if args.write_case else []
    cards.check_outputs(args, case, args.output, *case_paths)
    check_set_name(f"{args.element_set}_{count}")
    _checked_id("--property-id", args.property_id, count)
    title_block = title_block_of(case)
    terminal.warn(case.warnings)
    part_path = _path_for_the_whole_part(args, case)
    start_jax(args)

    from jaxplate._app.optimize import part_tables
    from jaxplate._app.optimize.part_document import margin_rows, part_document, plies_of
    from jaxplate._design.blending.driver import blend
    from jaxplate._report.page import write_report

    arguments = case.arguments()
    seed = arguments["seed"] = case.optimize.seed if args.seed is None else args.seed
    with terminal.progress(args) as bar:
        book = blend(**arguments, progress=_StageWatcher(bar, case.optimize.accept_approximation))
    seconds = time.perf_counter() - began
    rows = margin_rows(case, book)
    document = {"title_block": title_block._asdict(), **part_document(case, book, rows, seed, seconds)}

    def save() -> None:
        if args.output:
            write_atomically(args.output, json_text("optimize", document) + "\n")

    save()  # at once, in case writing another file fails
    if book.feasible:  # a card is what gets built
        document["files"] = _write_cards(args, case, book)
    elif args.nastran or args.abaqus:
        terminal.warn(["no solver card is written, since there is no verified, feasible design"])
    if case_paths:
        designs = [(plies_of(case, panel.laminate), panel.passed) for panel in book.panels]
        write_panel_cases(case_paths, case, designs)
        document["files"]["cases"] = case_paths
        if part_path:
            write_part_case(part_path, case, designs)
            document["files"]["case"] = part_path
    verdict = part_tables.verdict_of(book, seed, seconds)
    if args.report:
        write_report(args.report, case, title_block, [verdict, *part_tables.report_blocks(case, book, rows)])
        document["files"]["report"] = args.report
    save()
    if args.json:
        print_json("optimize", document)
        terminal.warn([] if book.feasible else [book.message])
    else:
        blocks = part_tables.terminal_blocks(case, book, rows, args.details)
        terminal.show([Heading(case.heading), *blocks, verdict])
    if book.interrupted:
        return exit_codes.INTERRUPTED
    return exit_codes.OK if book.feasible and not (args.strict and book.unchecked) else exit_codes.NOT_MET


def _path_for_the_whole_part(args: argparse.Namespace, case: PartCase) -> Path | None:
    """Return the path of --write-case, unless it is taken: it names the panels' files even then."""
    try:
        check_destinations([args.report, args.nastran, args.abaqus, args.output, args.write_case], case.files)
    except InputError as error:
        terminal.warn([f"--write-case writes the file of each panel, but none of the whole part. {error}"])
        return None
    return args.write_case


def _write_cards(args: argparse.Namespace, case: PartCase, book: "PlyBook") -> dict[str, str]:
    from jaxplate._app.card_units import divided, in_units

    if not (args.nastran or args.abaqus):
        return {}
    system = case.units.consistent()
    title = cards.title_of(case)
    if args.nastran:
        zones = [
            replace(
                zone,
                added_mass=divided(zone.added_mass, system.areal_mass) or 0.0,
                loss_factor=cards.modal_damping(panel.case, design.laminate),
            )
            for zone, panel, design in zip(book._zones, case.panel_cases, book.panels, strict=True)
        ]
        criterion = cards._failure_theory(case, case.used_materials)
        plies, ids = in_units(book._all_plies, system), (args.property_id, args.material_id)
        write_atomically(args.nastran, book_cards(plies, zones, *ids, title, criterion, args.wtmass or 1.0))
    if args.abaqus:
        sections = [
            write_abaqus(
                in_units(own.laminate, system),
                element_set=f"{args.element_set}_{number}",
                title=f"Panel {own.name} of {title}",
            )
            for number, own in enumerate(book.panels, start=1)
        ]
        write_atomically(args.abaqus, "".join(sections))
    left_out = ["the point masses"] * any(panel.point_masses for panel in case.panels)
    left_out += ["the added mass (Abaqus)"] * bool(args.abaqus and any(p.added_mass for p in case.panels))
    cards.warn_of_omissions(args, case, book._all_plies, left_out)
    return {name: str(path) for name in ("nastran", "abaqus") if (path := getattr(args, name))}


class _StageWatcher:
    """Shows the stages of `blend` on one bar."""

    def __init__(self, bar: terminal.ProgressBar, has_real_plates: bool) -> None:
        self._bar, self._percent = bar, 0
        self._weights = {stage: weight for stage, (_, weight) in _STAGES.items()}
        if not has_real_plates:
            self._weights["real plates"] = 0.0
        bar.stage("Starting", 100)

    def __call__(self, stage: str, done: int, total: int) -> None:
        weights, place = list(self._weights.values()), list(self._weights).index(stage)
        share = (sum(weights[:place]) + weights[place] * done / max(total, 1)) / sum(weights)
        self._percent = max(self._percent, round(100 * share))  # the total of "regions" grows as it goes
        self._bar.update(self._percent, description=_STAGES[stage][0])
