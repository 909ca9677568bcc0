"""The --shell-model option: a deck for the modes of a case's plate, and for each of its load cases."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jaxplate._app.terminal import warn
from jaxplate._errors import InputError
from jaxplate._formats.limits import FINENESS, SHELL_FORMATS

if TYPE_CHECKING:
    from jaxplate._case.case import Case
    from jaxplate._case.tables.loads import LoadCase
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.plate import Plate

_NASTRAN_SUFFIXES = (".bdf", ".dat", ".nas")


class Deck(NamedTuple):
    path: Path
    label: str  # what its name adds to that of --shell-model
    analysis: str
    load: "LoadCase | None"


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--shell-model", type=Path, metavar="FILE", help="whole finite-element decks, named after FILE"
    )
    group.add_argument("--shell-format", choices=SHELL_FORMATS, help="their program; for FILE.bdf, nastran")
    group.add_argument("--fineness", type=_fineness, metavar="X", help="of their mesh: 2 halves the elements")


def _fineness(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not FINENESS[0] <= value <= FINENESS[1]:
        raise argparse.ArgumentTypeError(
            f"expected a number from {FINENESS[0]:g} to {FINENESS[1]:g}, got {text!r}"
        )
    return value


def destinations(args: argparse.Namespace, case: "Case") -> list[Path]:
    """Check the options, and return the files that they may write."""
    if args.shell_model is None:
        if args.shell_format or args.fineness:
            raise InputError("--shell-format and --fineness go with --shell-model FILE")
        return []
    if hasattr(case, "panels"):
        raise InputError("--shell-model is for a file with one [plate]: give the panel a file of its own")
    if not case.has_plate:
        raise case.error("missing: --shell-model meshes a plate", "plate")
    if args.shell_model.is_dir():
        raise InputError(f"{args.shell_model} is a folder: give a file name")
    case.require_few_load_cases("--shell-model")
    _format(args)
    return [deck.path for deck in _decks(args.shell_model, case)]


def _format(args: argparse.Namespace) -> str:
    if args.shell_format is None and args.shell_model.suffix.lower() not in _NASTRAN_SUFFIXES:
        raise InputError(
            f"--shell-model {args.shell_model} needs --shell-format {', '.join(SHELL_FORMATS[:-1])} or "
            f"{SHELL_FORMATS[-1]}: a deck for Abaqus gives wrong answers in CalculiX"
        )
    return args.shell_format or "nastran"


def _decks(file: Path, case: "Case") -> Iterator[Deck]:
    """Load cases go by number, as their names need not suit a file."""
    wanted: list[tuple[str, str, LoadCase | None]] = [("vibration", "vibration", None)] * bool(
        case.analysis.modes
    )
    for number, load in enumerate(case.load_cases, start=1):
        analyses = ["static", *["buckling"] * load.can_buckle, *["vibration"] * load.prestress]
        wanted += [(f"{number}-{analysis}", analysis, load) for analysis in analyses]
    for label, analysis, own in wanted:
        yield Deck(file.with_name(f"{file.stem}-{label}{file.suffix}"), label, analysis, own)


def write_shell_models(
    args: argparse.Namespace,
    case: "Case",
    laminate: "Laminate",
    plate: "Plate",
    title: str,
    criterion: str | None,
) -> dict[str, str]:
    """Write each deck that can be written, say why the others cannot, and return the paths."""
    from jaxplate._formats.text import write_atomically

    written = {}
    for deck in _decks(args.shell_model, case):
        try:
            text = _text(args, case, deck, laminate, plate, title, criterion)
        except InputError as error:
            owner = f", for {deck.load.name!r}," if deck.load else ""
            stale = " The file of that name is from an earlier run." * deck.path.exists()
            warn([f"{deck.path}{owner} is not written. {error}{stale}"])
        else:
            write_atomically(deck.path, text)
            written[f"shell-model-{deck.label}"] = str(deck.path)
    if not written:
        warn(["no shell model is written: it needs densities for the modes, or a steady load case"])
    elif case.analysis.large_deflection:
        warn(["the shell models are linear: for large deflection, make their static steps nonlinear"])
    return written


def _text(
    args: argparse.Namespace,
    case: "Case",
    deck: Deck,
    laminate: "Laminate",
    plate: "Plate",
    title: str,
    criterion: str | None,
) -> str:
    from jaxplate._app import card_units
    from jaxplate._formats.shell_model.writer import write_shell_model

    system, load = case.units.consistent(), deck.load
    if load and load.is_dynamic:
        raise InputError("A shell model has no response to a band or a spectrum.")
    if load and load.acts_on_section:
        raise InputError("A shell model takes loads on the plate, and no moments or shear forces per length.")
    condition = load.condition if load else None
    # A pressure stresses a curved or a stiffened plate in its surface, so it acts on the modes too.
    takes_pressure = deck.analysis == "static" or plate._is_shell
    return write_shell_model(
        card_units.in_units(laminate, system, condition),
        card_units.plate_in_units(plate, system, condition),
        format=_format(args),
        analysis=deck.analysis,
        load=card_units.load_in_units(load.transverse(), system) if load and takes_pressure else None,
        edge_load=card_units.edge_load_in_units(load.in_plane(), system) if load else None,
        environment=card_units.environment_in_units(load.environment(), system) if load else None,
        modes=max(case.analysis.modes, 1),
        fineness=args.fineness or 1.0,
        title=f"{title}. Load case: {load.name}" if load else title,
        criterion=criterion,
    )
