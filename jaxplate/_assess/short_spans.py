"""The half-waves that curvature and stiffeners bring, which the terms must be able to follow."""

import numpy as np
from jaxtyping import Float

from jaxplate._analysis.load_case import LoadCase
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate
from jaxplate._core.plate import Plate
from jaxplate._core.stiffeners import HAS_A_FREE_EDGE

HalfWaves = Float[np.ndarray, "2"]  # along x and along y

# A cylinder in compression has many modes of about equal load. These are their shortest half-waves, and that
# of the bending beside a curved edge, in units of sqrt(R h).
_IN_COMPRESSION = np.array([1.9, 3.2])
_BESIDE_AN_EDGE = 5.0
# By whether a strip has a free edge: its buckling coefficients when hinged and when clamped, and the length
# of its half-waves over its width.
_STRIPS = {False: (4.0, 7.0, 0.8), True: (0.43, 1.3, 1.6)}
_UNLIKE_MATERIALS = 2.0  # by so much may the buckling strains of two laminates of one shape differ


def of_curvature(case: LoadCase, bends: bool, laminate: Laminate, plate: Plate) -> HalfWaves:
    """Return those of the lowest modes under `case`, and of the edges' layers if the plate `bends`."""
    if not plate._is_curved or is_traced(plate.radius, plate.a, plate.b, laminate.thicknesses):
        return np.ones(2)
    length, sides = np.sqrt(plate.radius * np.sum(laminate.thicknesses)), np.array([plate.a, plate.b])
    # In vibration and under pressure, one half-wave along the axis goes with this many round the arc.
    round_the_arc = 0.9 * plate.b / np.sqrt(plate.a * length)
    waves = np.array([plate.a / length / _BESIDE_AN_EDGE * bends, round_the_arc])
    load = case.edge_load
    if case.environment is not None or (load is not None and (is_traced(load) or load._compresses)):
        waves = np.maximum(waves, sides / length / _IN_COMPRESSION)
    return np.maximum(waves, 1.0)


def of_stiffeners(laminate: Laminate, plate: Plate) -> HalfWaves:
    """Return those along each bay of skin and each wall that may be the first to buckle.

    Terms that missed them would settle on a higher mode, and show no sign of their error.
    """
    sizes = [(each.at, each.height, each.width, each.base) for each in plate.stiffeners]
    if not sizes or is_traced(sizes, plate.a, plate.b):
        return np.ones(2)
    strips = []  # the axis, the width, the laminate, and whether it has a free edge
    for axis in {stiffener._axis for stiffener in plate.stiffeners}:
        feet = [each._feet.ravel() for each in plate.stiffeners if each._axis == axis]
        lines = np.sort(np.concatenate([[0.0, plate._sides[1 - axis]], *feet]))
        strips.append((axis, np.diff(lines).max(), laminate, False))
    for stiffener in plate.stiffeners:
        walls = zip(stiffener._wall_widths(0.0), HAS_A_FREE_EDGE[stiffener.type], strict=True)
        strips += [(stiffener._axis, width, stiffener.laminate, is_free) for width, is_free in walls]
    axes, widths, laminates, are_free = zip(*strips, strict=True)
    hinged, clamped, lengths = np.transpose([_STRIPS[is_free] for is_free in are_free])
    may_be_first = np.ones(len(strips), bool)
    if not is_traced(thicknesses := [stack.thicknesses.sum() for stack in laminates]):
        strains = np.square(np.divide(thicknesses, widths))
        # Each direction has its own strain, so its strips are compared only with each other.
        least = [(clamped * strains)[np.equal(axes, axis)].min() for axis in axes]
        may_be_first = hinged * strains < _UNLIKE_MATERIALS * np.array(least)
    counts = may_be_first * np.take(plate._sides, axes) / (lengths * widths)
    return np.array([counts[np.equal(axes, axis)].max(initial=1.0) for axis in range(2)])
