"""What a verdict must say of a plate's details and curvature: the limits of the method, and what it omits."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np

from jaxplate._analysis.efforts import FailureMode
from jaxplate._analysis.failure import Failure
from jaxplate._assess.analyses import Analyses
from jaxplate._assess.doubts import Doubt
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.memo import key_of
from jaxplate._core.names import FLUSH_FACES, STIFFENER_SIDES
from jaxplate._core.outlines import is_in_disc
from jaxplate._core.plain import Real
from jaxplate._section.wrinkling import faces_of
from jaxplate._solvers.ritz.marks import LEAST_RADIUS

if TYPE_CHECKING:
    from jaxplate._assess.quantity import Quantity

# Of a plate model with details, which nothing compares with the refined one. See docs/validation.md.
_SANDWICH_ERROR = 0.01
# A section stays plane across a step, where the real one yields over about a thickness. This is the error
# per unit of the step's height over the shorter side.
_STEP_ERROR = 1.0
# A potting is stiffer than the core that stands for it, and the faces bend sharply at its rim.
_POTTING_ERROR = 0.1
_SHALLOW_FOOT, _BURIED = 0.1, 0.5  # of the height of a stiffener, inside a zone
_TOUCHING = 1e-6  # of a side


def _faces(laminate: Laminate) -> int:
    return len(faces_of(soft_plies(laminate)).plies)


def allowance_for_details(analyses: Analyses, failure: Failure | None) -> Real:
    """Return the relative error that the plate model may have beyond that of its clamps."""
    plate, stacks = analyses.plate, analyses.laminates
    is_sandwich = any(_faces(stack) > 1 for stack in stacks)
    error: Real = _SANDWICH_ERROR * is_sandwich
    solid = [stack.thicknesses @ ~np.array(soft_plies(stack)) for stack in stacks[: 1 + len(plate.zones)]]
    steps = jnp.abs(jnp.array(solid) - solid[0]).max() if plate.zones else 0.0
    if failure is not None:
        for support in plate.supports if is_sandwich else ():
            is_in_a_face = failure._mode != FailureMode.INSERT_PULL_OUT
            is_potted = is_in_disc(support, failure.x, failure.y, support.diameter / 4)
            error = jnp.maximum(error, _POTTING_ERROR * (is_in_a_face & is_potted))
    return error + _STEP_ERROR * steps / jnp.minimum(plate.a, plate.b)


def detail_doubts(analyses: Analyses, judges_stress: bool) -> Iterator[Doubt]:
    plate = analyses.plate
    if any(_faces(stack) > 2 for stack in analyses.laminates):
        text = (
            "one set of warping functions cannot serve two soft layers, and the refined model does not take "
            "zones, holes or supports: the real plate may be far more flexible"
        )
        yield Doubt("two cores", text, voids=True)
    covers = [zone for zone in plate.zones if _faces(zone.laminate) > _faces(analyses.laminate)]
    for cover in covers:
        gaps = jnp.array([cover.x[0], cover.y[0], plate.a - cover.x[1], plate.b - cover.y[1]])
        is_held = (gaps < _TOUCHING * plate.a) & np.array([edge != "F" for edge in plate.edges])
        text = "a patch reaches an edge, which holds its cover too: if the cover ends free, stop it short"
        yield Doubt("held cover", text, is_held.any())
    for first, second in itertools.combinations(covers, 2):
        if key_of(first.laminate) != key_of(second.laminate):
            spans = zip((first.x, first.y), (second.x, second.y), plate._sides, strict=True)
            shared = jnp.stack(
                [(jnp.minimum(a[1], b[1]) - jnp.maximum(a[0], b[0])) / side for a, b, side in spans]
            )
            text = (
                "two unlike sandwiches touch on a laminate that is none, and their outer faces may not be "
                "joined: make one of them the plate's own laminate"
            )
            yield Doubt(
                "joined covers", text, (shared.min() > -_TOUCHING) & (shared.max() > _TOUCHING), voids=True
            )
    for hole in plate.holes if judges_stress else ():
        share = jnp.minimum(hole._radii[0] / plate.a, hole._radii[1] / plate.b)
        text = (
            f"a hole below {2 * LEAST_RADIUS:.1%} of the side is too small for the terms to show its "
            "stresses: leave it out, and check it with the calculator"
        )
        yield Doubt("small hole", text, share < 0.999 * LEAST_RADIUS, voids=True)


def stiffener_doubts(analyses: Analyses, is_heated: bool) -> Iterator[Doubt]:
    plate, skin = analyses.plate, analyses.laminate.thickness
    for stiffener in plate.stiffeners:
        ends, is_held = plate.edges[stiffener._axis :: 2], plate._held_axes[stiffener._axis]
        if is_heated and (ends != "CC" if is_held else "C" in ends):
            text = (
                "under heat, the end of a stiffener is clamped only at a C edge that in_plane holds: at "
                "other edges the skin alone holds it, and a firmer fitting would stress it more"
            )
            yield Doubt("stiffener ends", text)
        feet = stiffener._feet
        for zone in plate.zones:
            start, end = (zone.y, zone.x)[stiffener._axis]
            share_on_its_side = 0.5 - STIFFENER_SIDES[stiffener.side] * FLUSH_FACES[zone.flush]
            depth = share_on_its_side * (zone.laminate.thickness - skin) / stiffener.height
            depth = depth * jnp.any((feet >= start) & (feet <= end))
            text = "{:.0%} of the height of a stiffener lies inside a zone, and counts twice"
            yield Doubt("foot in a zone", text, (depth > _SHALLOW_FOOT) & (depth < _BURIED), depth)
            yield Doubt("buried stiffener", text, depth >= _BURIED, depth, voids=True)


def unjudged_details(quantity: "Quantity", analyses: Analyses) -> Iterator[tuple[str, bool]]:
    """Yield what is not checked, each with whether that is for want of a method."""
    plate, case = analyses.plate, quantity._load_case
    if plate.holes and case.pressure is not None and not case.moves_masses:
        yield "the load of any cover over a hole, as pressure acts on the plate alone", False
    if plate.stiffeners and (case.is_mechanical or case.environment is not None):
        yield "separation of the stiffeners from the skin", False
    if plate.stiffeners and quantity._analysis == "buckling":
        yield "how modes at nearly one load weaken each other", False
    if quantity._analysis not in ("strength", "strain"):
        return
    if any(hole._distance is None for hole in plate.holes):
        text = "notched strength, so a hole is judged by its peak stress"
        text += ": needs `point_distance` or `average_distance`"
        yield text, False
    if quantity._analysis == "strain":
        return
    is_sandwich = any(_faces(stack) > 1 for stack in analyses.laminates)
    may_peel = analyses.laminate.ply_count > 1 and not analyses.under(case).is_flat
    if plate._is_curved and is_sandwich:
        yield "tension through the core, which bending brings in a curved sandwich", False
    elif plate._is_curved and may_peel and "delamination" not in getattr(quantity, "criteria", ()):
        yield "tension between the plies of a curved plate: needs 'delamination' in `criteria`", False
    if plate.zones:
        yield "delamination at ply drops, and the peak stress in the very corner of a zone", False
    if plate.supports:
        rest = "an insert's potting, and its core in tension and compression"
        yield rest if is_sandwich else "pull-through at a support", False
    if is_sandwich and plate._details and case.pressure is not None and case.pressure._local_parts():
        yield "how a local load dents a face, as the refined model does not take this plate", True
