"""The --report, --nastran and --abaqus options, and the writing of solver cards in the case's units."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from jaxplate._app import shell_models
from jaxplate._app.output import check_destinations, whole_number
from jaxplate._app.terminal import warn
from jaxplate._formats.limits import LARGEST_ID

if TYPE_CHECKING:
    from jaxplate._case.case import Case
    from jaxplate._case.tables.specs import MaterialSpec
    from jaxplate._core.laminate import Laminate
    from jaxplate._core.plate import Plate


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("files to write")
    group.add_argument("--report", type=Path, metavar="FILE", help="one self-contained HTML page")
    group.add_argument("--nastran", type=Path, metavar="FILE", help="PCOMP and MAT8 cards")
    group.add_argument(
        "--abaqus", type=Path, metavar="FILE", help="a composite section for Abaqus or CalculiX"
    )
    for flag, text in (("--property-id", "of the PCOMP"), ("--material-id", "of the first MAT8")):
        group.add_argument(flag, type=whole_number(1, LARGEST_ID), default=1, metavar="N", help=text)
    group.add_argument(
        "--wtmass", type=_positive, metavar="X", help="PARAM WTMASS of the deck that will include the cards"
    )
    group.add_argument("--element-set", default="PLATE", metavar="NAME", help="of the Abaqus section")
    shell_models.add_arguments(group)


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 1e-30 < value < 1e30:
        raise argparse.ArgumentTypeError(f"expected a number above zero, such as 0.00259, got {text!r}")
    return value


def check_outputs(args: argparse.Namespace, case: "Case", *others: Path | None) -> None:
    from jaxplate._formats.abaqus import check_set_name

    check_set_name(args.element_set)
    decks = shell_models.destinations(args, case)
    check_destinations([args.report, args.nastran, args.abaqus, *decks, *others], case.files)


def write_cards(
    args: argparse.Namespace,
    case: "Case",
    laminate: "Laminate",
    materials: Sequence["MaterialSpec"],
    plate: "Plate | None" = None,
) -> dict[str, str]:
    """Write the cards asked for, from a laminate in SI units, and return their paths by format.

    `plate` is for a design whose sides are not the case's.
    """
    from jaxplate._app.card_units import divided, in_units
    from jaxplate._formats.abaqus import write_abaqus
    from jaxplate._formats.nastran_writer import write_nastran

    decks = {}
    if args.shell_model:
        criterion = _failure_theory(case, materials)
        decks = shell_models.write_shell_models(
            args, case, laminate, plate or case.plate.build(), title_of(case), criterion
        )
    if not (args.nastran or args.abaqus):
        return decks
    system, deck = case.units.consistent(), case.plies if case.laminate else None
    converted, title = in_units(laminate, system), title_of(case)
    added_mass = case.plate.added_mass if case.has_plate else deck.added_mass if deck else 0.0
    added_mass = divided(added_mass, system.areal_mass) or 0.0
    # A designed laminate has another thickness than the deck's, so it is centred on the nodes.
    is_the_decks = deck is not None and laminate.thicknesses.tolist() == list(deck.thicknesses)
    offset = deck.offset / system.length if deck and is_the_decks else 0.0
    if args.nastran:
        write_nastran(
            converted,
            args.nastran,
            property_id=args.property_id,
            material_id=args.material_id,
            title=title,
            criterion=_failure_theory(case, materials),
            added_mass=added_mass,
            wtmass=args.wtmass or (deck.weight_to_mass if deck else 1.0),
            offset=offset,
            loss_factor=modal_damping(case, laminate, plate),
        )
    if args.abaqus:
        write_abaqus(converted, args.abaqus, element_set=args.element_set, title=title, offset=offset)
    left_out = ["the point masses"] * bool(case.has_plate and case.plate.point_masses)
    left_out += ["the added mass (Abaqus)"] * bool(args.abaqus and added_mass)
    left_out += ["the materials' conditions"] * any(material.conditions for material in materials)
    left_out += ["the deck's offset Z0"] * bool(
        not offset and ((deck and deck.offset) or (case.table_read and case.table_read.offset))
    )
    warn_of_omissions(args, case, laminate, left_out)
    if case.has_plate:
        _warn_of_details(plate or case.plate.build())
    return {name: str(path) for name in ("nastran", "abaqus") if (path := getattr(args, name))} | decks


def _warn_of_details(plate: "Plate") -> None:
    if plate._is_shell:
        warn(
            [
                "one PCOMP or section is not this panel: the cards hold the skin's own stack, without "
                "curvature, stiffeners or other details, and --shell-model has those"
            ]
        )
    elif plate._has_many_stacks:
        warn(
            [
                "the cards hold the plate's own stack, without zones, steering or "
                "taper: --shell-model has those"
            ]
        )


def title_of(case: "Case") -> str:
    system = case.units.consistent()
    return f"{case.heading}. Units: {system}, temperature {system.scale.name}"


def warn_of_omissions(
    args: argparse.Namespace, case: "Case", laminate: "Laminate", left_out: Sequence[str]
) -> None:
    """Say what the cards lack, which includes `left_out`, and which unit they assume."""
    is_damped = any(material.loss_factor is not None for material in laminate.materials)
    left_out = [*left_out, *["the damping (Abaqus)"] * bool(args.abaqus and is_damped)]
    warn(f"the cards leave out {what}: add it to the model" for what in left_out)
    is_thermal = any(
        material.alpha1 is not None or material.reference_temperature is not None
        for material in laminate.materials
    )
    if is_thermal and case.units.assumes_fahrenheit:
        warn(["the cards are in °F, as is usual with inches: `temperature` in [units] sets their unit"])


def modal_damping(case: "Case", laminate: "Laminate", plate: "Plate | None" = None) -> float | None:
    """Return the loss factor of the plate's lowest mode, where the plies have no one loss factor for GE."""
    from jaxplate._assess.service import LossFactor
    from jaxplate._assess.verdict import assess
    from jaxplate._formats.export import plain_stack
    from jaxplate._formats.nastran_service import damping

    is_mixed = bool(damping(plain_stack(laminate))[1])
    if not (is_mixed and case.has_plate) or any(material.rho is None for material in laminate.materials):
        return None
    model, solver = case.analysis.build_model(), case.analysis.build_solver()
    assessment = assess(
        laminate, plate or case.plate.build(), LossFactor(name="GE"), model=model, solver=solver
    )
    if not math.isfinite(loss_factor := float(assessment.values["GE"])):
        return None
    warn([f"Nastran has one loss factor for all plies: GE is {loss_factor:.4g}, that of the lowest mode"])
    return max(loss_factor, 0.0)


def _failure_theory(case: "Case", materials: Sequence["MaterialSpec"]) -> str | None:
    """FT takes one criterion: the first of the case's that Nastran has."""
    from jaxplate._case.criteria import chosen_criteria
    from jaxplate._core.allowables import PLY_CRITERIA
    from jaxplate._formats.nastran_writer import WRITTEN_THEORIES

    chosen = chosen_criteria(case, materials)
    # With the strengths of a metal, Tsai-Hill is von Mises.
    own = [name for name in chosen if name in PLY_CRITERIA] or ["tsai-hill"] * ("yield" in chosen)
    return next((name for name in own if name in WRITTEN_THEORIES), own[0] if own else None)
