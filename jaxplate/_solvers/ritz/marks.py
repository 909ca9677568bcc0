"""The places along a side at which a plate's details make a solution change fast, and their elements."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.checks import is_traced
from jaxplate._core.memo import key_of
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._section.regions import ON_THE_EDGE

# Elements per term of the solver. Stresses may peak anywhere on a rim, and fade within a tenth of a radius
# in a laminate, so the elements are even across a disc and grow from just beyond it.
_AT_A_BORDER = 0.8
_ROUND_A_HOLE = 2.0
_ROUND_A_SUPPORT = 1.1
_PLATEAU = 1.1  # in radii
_GROWTH_AT_A_HOLE, _GROWTH_AT_A_SUPPORT = 0.15, 0.5  # the `width` of the grading, in radii
_PER_CONTROL_INTERVAL = 0.15
_ACROSS_A_BAY = 0.25
_ALONG_A_BAY = 0.3
# Along x and y. In the stretch v,y + w / R, the first part has the lower degree, so few splines would lock.
_FOR_CURVATURE = 0.3, 0.9
# With more marks of one kind along a side, each gets fewer elements.
_FULLY_GRADED = 2
# Knots so close together let strains and curvatures jump at a border, as repeated ones would. They are
# counted into the zone, in steps of this share of the side over the terms.
_BORDER_KNOTS = np.array([-1.0, 0.0, 1.0, 2.0])
_BORDER_STEP = 0.004
_WIDEST_FOOT_STEP = 0.03  # of the side
_KNOT_SHIFT = 1e-7  # of the side, for each mark, so that no two knots coincide
# Over the side. Elements round a smaller disc, or as fine at a free edge, would be so slender that rounding
# spoils the bending.
LEAST_RADIUS = 1e-3

Row = tuple[Real, Real, Real, float, Real]  # the place, width, reach, elements and plateau of `Grading`


class Marks(NamedTuple):
    """Along one side. Marks that are known to coincide are listed once."""

    borders: list[tuple[Real, float]]  # each with the direction into its zone
    holes: list[tuple[Real, Real]]  # the centre and the radius
    supports: list[tuple[Real, Real]]
    control_intervals: int  # of the finest field of angle or thickness
    kinks: list[float]  # as fractions of the side
    least_widths: list[float]  # likewise, of the grading at each end
    feet: list[Real]  # of the stiffeners that cross the side
    bays: int  # between the stiffeners that run along it, or 0
    for_curvature: float  # more elements per term


def marks_of(plate: Plate, axis: int) -> Marks:
    side, name = plate._sides[axis], "xy"[axis]
    borders = {
        key_of(place): (place, inwards)
        for zone in plate.zones
        for place, inwards in zip(getattr(zone, name), (1.0, -1.0), strict=True)
        if is_traced(place, side) or ON_THE_EDGE < place / side < 1 - ON_THE_EDGE
    }
    holes, supports = (
        {key_of(mark := (getattr(disc, name), disc._radii[axis])): mark for disc in discs}.values()
        for discs in (plate.holes, plate.supports)
    )
    given = plate.steering, plate.taper, *(zone.steering for zone in plate.zones)
    fields = [field for field in given if field is not None and field._varies_along(axis)]
    intervals = max(
        ((np.shape(field.values)[axis] - 1) * (1 + field.mirrored) for field in fields), default=0
    )
    kinks = [0.5] * any(field.mirrored for field in fields)
    widths = [2 * LEAST_RADIUS * (edge == "F" and bool(plate._details)) for edge in plate.edges[axis::2]]
    feet = [
        at + offset
        for stiffener in plate.stiffeners
        if stiffener._axis != axis
        for at in stiffener.at
        for offset in stiffener._foot_offsets
    ]
    along = sum(len(stiffener.at) for stiffener in plate.stiffeners if stiffener._axis == axis)
    bays = along + bool(along)
    for_curvature = _FOR_CURVATURE[axis] * plate._is_curved
    return Marks(
        list(borders.values()),
        list(holes),
        list(supports),
        intervals,
        kinks,
        widths,
        feet,
        bays,
        for_curvature,
    )


def _each(marks: Iterable[object], terms: int) -> float:
    """Return the factor on the elements of each of these marks."""
    return terms * math.sqrt(min(1.0, _FULLY_GRADED / max(len(list(marks)), 1)))


def elements_for(marks: Marks, terms: int, base: int) -> tuple[float, float, int]:
    """Return how many elements are graded towards the marks, spread evenly, and made by `knots_at`.

    A plain plate would have `base` elements.
    """
    graded = sum(
        len(own) * _each(own, terms) * elements
        for own, elements in (
            (marks.borders, _AT_A_BORDER),
            (marks.holes, _ROUND_A_HOLE),
            (marks.supports, _ROUND_A_SUPPORT),
        )
    )
    knots = (len(marks.borders) + len(marks.feet)) * len(_BORDER_KNOTS) + len(marks.kinks)
    # The skin buckles in each bay, in waves that are about as long as that is wide.
    for_bays = max((len(marks.feet) + 1) * _ACROSS_A_BAY, marks.bays * _ALONG_A_BAY) * terms
    even = (marks.control_intervals * _PER_CONTROL_INTERVAL + marks.for_curvature) * terms
    return graded, even + max(for_bays - base, 0.0), knots


def rows_for(marks: Marks, terms: int, side: Array, finest: Array, reach: Array) -> list[Row]:
    """Return the gradings. A boundary layer needs elements from `finest`, out to `reach`."""
    # The corners of a zone need a spread of elements too, however thin its layer is.
    width = jnp.hypot(finest, 0.01 * side)
    elements = _AT_A_BORDER * _each(marks.borders, terms)
    rows: list[Row] = [(place, width, reach + 0.25 * side, elements, 0.0) for place, _ in marks.borders]
    for discs, growth, per_term in (
        (marks.holes, _GROWTH_AT_A_HOLE, _ROUND_A_HOLE),
        (marks.supports, _GROWTH_AT_A_SUPPORT, _ROUND_A_SUPPORT),
    ):
        for centre, radius in discs:
            radius = jnp.maximum(radius, LEAST_RADIUS * side)
            rows.append(
                (
                    centre,
                    growth * radius,
                    0.3 * side + radius,
                    per_term * _each(discs, terms),
                    _PLATEAU * radius,
                )
            )
    return rows


def knots_at(marks: Marks, terms: int, side: Array, layer: Array) -> Float[Array, "knot"]:
    """Return the knots that lie on borders, kinks and the feet of stiffeners, as fractions of the side.

    Those of a foot spread over the skin's boundary `layer`, in which the faces of a sandwich bend.
    """
    step = _BORDER_STEP / terms
    knots = [jnp.array(marks.kinks) + _KNOT_SHIFT]
    for count, (place, inwards) in enumerate(marks.borders, start=2):
        centre = jnp.clip(place / side, 3 * step, 1 - 3 * step)
        knots.append(centre + inwards * (step * _BORDER_KNOTS + count * _KNOT_SHIFT))
    spread = jnp.hypot(step, 1 / (side / layer + 1 / _WIDEST_FOOT_STEP))
    for count, place in enumerate(marks.feet, start=2 + len(marks.borders)):
        centre = jnp.clip(place / side, 2 * spread, 1 - 2 * spread)
        knots.append(centre + spread * (_BORDER_KNOTS - _BORDER_KNOTS.mean()) + count * _KNOT_SHIFT)
    return jnp.concatenate(knots)
