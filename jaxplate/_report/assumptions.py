"""What the results of a case rest on, in sentences."""

from collections.abc import Iterator, Sequence

from jaxplate._case.case import Case
from jaxplate._case.tables.specs import MaterialSpec
from jaxplate._core.capabilities import Detail
from jaxplate._report.blocks import Notes
from jaxplate._report.details import DEFAULT_KNOCKDOWN


def assumption_notes(case: Case, materials: Sequence[MaterialSpec], *more: str) -> Notes:
    """What the results rest on that the user did not type."""
    lines = [
        *_theory_notes(case, materials),
        "Ply 1 is at the bottom. Angles run counter-clockwise from x, seen from +z.",
        "A positive pressure acts along +z. Tension is positive.",
        *_load_notes(case, materials),
        *_detail_notes(case),
        *_curvature_notes(case),
        *_stiffener_notes(case),
    ]
    if any(load.acts_on_section for load in case.load_cases):
        lines.append(
            "A positive moment stretches the top face. Moments and shear forces add to the stresses "
            "everywhere, and not to the deflection."
        )
    if case.has_plate and any(load.can_buckle and not load.prestress for load in case.load_cases):
        lines.append(
            "Frequencies are those of the unloaded plate, except in a load case with prestress = true."
        )
    for material in materials:
        if material.source:
            lines.append(f"{material.name}: {material.source}.")
        if material.assumptions:
            lines.append(f"{material.name}, assumed: {'; '.join(material.assumptions)}.")
    if case.analysis.model == "fosdt" and case.analysis.shear_correction is None:
        lines.append("fosdt has no shear correction unless analysis.shear_correction gives one.")
    if case.load_cases and any(material.core for material in materials):
        factor = case.analysis.wrinkling_knockdown
        hint = " (a perfect panel; handbooks take 0.55 to 0.85)" * (factor == 1)
        lines.append(f"Wrinkling has a knock-down factor of {factor:g}{hint}: analysis.wrinkling_knockdown.")
        if any(load.bends and load.face == "both" for load in case.load_cases):
            lines.append("For core crushing, a pressure with no `face` pushes wholly on one face.")
    return Notes("Assumptions", [*lines, *more])


def _theory_notes(case: Case, materials: Sequence[MaterialSpec]) -> Iterator[str]:
    is_heated, is_large = any(load.heats for load in case.load_cases), case.analysis.large_deflection
    theory = "von Kármán's large deflections under steady loads" if is_large else "small deflections"
    yield f"Linear elasticity and {theory}" + ("." if is_heated else ", with no thermal or moisture stress.")
    if is_heated:
        yield (
            "Temperature and moisture are changes from the stress-free state, and change no modulus or "
            "strength: only a `condition` does. They stay as they are while a strength ratio or a buckling "
            "factor multiplies the other loads; alone, they are multiplied."
        )
    if (is_heated or is_large) and case.has_plate and case.plate.in_plane == "free":
        yield 'The edges are free to expand and to draw in. If a frame stops that, set in_plane = "held".'
    if (
        is_large
        and case.has_plate
        and case.plate.in_plane != "free"
        and any(load.stretches for load in case.load_cases)
    ):
        yield "Nx, Ny and Nxy are those of the flat plate: between held edges, they fall as it bends."
    if (is_heated or is_large) and case.has_plate and isinstance(case.plate.in_plane, tuple):
        held, free = "xy" if case.plate.in_plane[0] == "held" else "yx"
        yield f"The edges stop the plate from expanding or drawing in along {held}, and not along {free}."
    undamped = [material.name for material in materials if material.loss_factor is None]
    if 0 < len(undamped) < len(materials):
        yield f"{', '.join(undamped)}: no loss_factor is given, so none is taken."


def _detail_notes(case: Case) -> Iterator[str]:
    if case.lone_hole is not None:
        yield (
            "The hole is judged on Lekhnitskii's stresses in the plane, so delamination at its edge is not "
            "checked. Nx, Ny and Nxy act far from it, and the other results are those of the plain laminate."
        )
        if any(load.bears for load in case.load_cases):
            yield (
                "A fastener presses on half of the rim as a cosine, evenly through the thickness, with no "
                "friction, clearance or clamping. The hole is far from any end, so shear-out is not checked."
            )
        if case.lone_hole.width:
            yield "For the width, the far forces are raised by Heywood's factor for an isotropic strip."
    if not case.has_plate:
        return
    if case.zones:
        yield "A zone's border is a sharp step, with no ramp."
    if case.holes and any(load.pushes for load in case.load_cases):
        yield "A hole is open: no pressure acts on it, and no cover passes any to its edge."
    if case.plate.supports:
        yield "A support holds the mean deflection of its disc, and lets the plate tilt and slide there."


def _curvature_notes(case: Case) -> Iterator[str]:
    if case.is_shell and any(load.bends for load in case.load_cases):
        yield (
            "In buckling, a pressure grows with the edge load of its load case. The forces that the pressure "
            "brings in the plane do not amplify the bending."
        )
    if not case.is_curved:
        return
    yield (
        "The shell follows Sanders' theory. y runs along the arc, and z and the deflection are along the "
        "outward normal, so a positive pressure acts outwards."
    )
    spreads = "S" in case.plate.edges[1::2] and not case.plate.is_held_along_y
    if spreads and any(load.bends for load in case.load_cases):
        yield (
            "A straight edge that is simply supported gives way along the arc, so it takes no hoop force "
            "from a pressure. If the skin goes on beyond it, give Ny as the pressure times the radius."
        )
    if any(load.can_buckle for load in case.load_cases):
        given = case.analysis.buckling_knockdown
        source = f"that of {DEFAULT_KNOCKDOWN} for a whole cylinder in compression"
        size = source if given is None else f"{given:g}" + " (a perfect panel)" * (given == 1)
        yield (
            "A buckling factor is that of the flat panel, plus a share of what the curvature adds. "
            f"That knock-down is {size}: analysis.buckling_knockdown."
        )


def _stiffener_notes(case: Case) -> Iterator[str]:
    if Detail.STIFFENERS not in case.details:
        return
    yield (
        "The walls of a stiffener are plates, with 0° along it. They are perfectly joined to the skin, and "
        "each end is held as its edge of the plate is."
    )
    if any(load.stretches for load in case.load_cases):
        yield "Nx and Ny are mean forces per length, which the skin and the stiffeners share."
    if any(load.gradient for load in case.load_cases):
        yield "Under a gradient, a stiffener has the temperature of the face that it stands on."
    if case.load_cases:
        yield "Where strength is found, walls cripple by the design curves for carbon in MIL-HDBK-17."


def _load_notes(case: Case, materials: Sequence[MaterialSpec]) -> Iterator[str]:
    loads = case.load_cases
    if any(load.factor != 1 for load in loads):
        yield (
            "A load factor multiplies the mechanical loads of its load case, and not temperature or "
            "moisture. All results are under the factored loads."
        )
    for condition in dict.fromkeys(load.condition for load in loads if load.condition):
        changed = ", ".join(material.name for material in materials if condition in material.conditions)
        yield (
            f"The condition {condition} changes {changed}, in the load cases that name it. Results with no "
            "load case, such as the laminate's stiffness, are without it."
        )
    if any(load.acceleration and not load.band for load in loads):
        yield (
            "A positive acceleration is a force of mass times that along +z, on the plate and on all that it "
            "carries: the load of supports that accelerate along -z."
        )
    if any(load.spectrum or (load.acceleration and load.band) for load in loads):
        yield "Where the supports shake, they move together along z, and deflections are measured from them."
    if any(load.spectrum for load in loads):
        yield f"Random stresses are judged at {case.analysis.sigma:g} times their RMS: analysis.sigma."
    if any(load.is_dynamic for load in loads):
        yield "Vibrating stresses are set against static strengths. Fatigue is not checked."
    if case.has_plate and case.plate.point_masses:
        yield "A mass is spread evenly over its footprint, and does not stiffen the plate."
    if case.analysis.sandwich_stress == "nominal":
        yield (
            "The sandwich is judged on the nominal stresses M / (t d) and Q / d, which leave out the local "
            "bending of the faces: analysis.sandwich_stress."
        )
