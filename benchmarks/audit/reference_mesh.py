"""B-splines along each side, graded towards the edges and the rim of a patch."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline

from benchmarks.audit.panels import Panel
from benchmarks.audit.reference_stack import Stack

GROWTH = 1.0  # of the element size with distance: neighbours differ by a factor of up to e


class Axis:
    def __init__(self, breaks: np.ndarray, doubled: list[float], degree: int) -> None:
        self.breaks, self.degree = breaks, degree
        knots = np.sort(np.concatenate([breaks, doubled, np.repeat(breaks[[0, -1]], degree)]))
        self.size = len(knots) - degree - 1
        self.splines = BSpline(knots, np.eye(self.size), degree)
        nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
        half = np.diff(breaks)[:, None] / 2
        points, weights = (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
        sampled = np.array([self.splines(points), self.splines(points, 1)])
        # gram[m, n] pairs derivative m of the test spline with derivative n of the trial spline.
        self.gram = (sampled.transpose(0, 2, 1) * weights)[:, None] @ sampled
        self.integrals = weights @ sampled

    def points(self, per_element: int) -> np.ndarray:
        steps = np.linspace(0, len(self.breaks) - 1, per_element * (len(self.breaks) - 1) + 1)
        return np.interp(steps, np.arange(len(self.breaks)), self.breaks)


def mesh(panel: Panel, stack: Stack, refinement: float) -> tuple[Axis, Axis]:
    """The axes along x and y. Element sizes are inversely proportional to `refinement`."""
    h, short, patch = panel.thickness, min(panel.a, panel.b), panel.load.patch
    if panel.is_sandwich:
        degree, at_rim = 3, 0.45 * _indentation_length(stack)
        at_edge = {"C": 0.7 * clamp_offset(stack), "S": min(h / 2, short / 40), "F": h / 4}
        if panel.load.pressure:
            # The faces take a share of the shear beside a support, in a layer a few times their thickness.
            at_edge["S"] = min(at_edge["S"], 2 * support_layer(stack))
    else:
        degree, at_rim = 4, max(h / 3, short / 60)
        at_edge = {"C": 0.7 * clamp_offset(stack), "S": min(short / 50, h), "F": h / 2}
    at_edge["R"] = at_edge["C"]

    axes = []
    for i, length in enumerate((panel.a, panel.b)):
        sizes = {0.0: at_edge[panel.edges[i]], length: at_edge[panel.edges[i + 2]]}
        rim = (patch.x, patch.y)[i] if patch else ()
        sizes |= {place: min(at_rim, sizes.get(place, np.inf)) for place in rim}
        breaks = _graded(sizes, _largest_element(panel, i), refinement)
        # A jump in pressure makes the curvature jump.
        axes.append(Axis(breaks, [place for place in rim if 0 < place < length], degree))
    return axes[0], axes[1]


def clamp_offset(stack: Stack) -> float:
    """The middle of a gauge against a clamp, as long as a face is thick or a tenth of a solid plate."""
    return _thickest_face(stack) / (2 if stack.cores else 20)


def support_layer(stack: Stack) -> float:
    """How far from a simple support ply stresses are read."""
    return _thickest_face(stack) / (1 if stack.cores else 2)


def _thickest_face(stack: Stack) -> float:
    return max(stack.thickness[face].sum() for face in stack.faces)


def _indentation_length(stack: Stack) -> float:
    """The decay length of the top face as a beam on its core."""
    D, core = stack.face_bending(stack.faces[-1]), stack.cores[-1]
    return (2 * np.sqrt(D[0, 0] * D[1, 1]) * stack.thickness[core] / stack.C33[core]) ** 0.25


def _largest_element(panel: Panel, axis: int) -> float:
    length, short = (panel.a, panel.b)[axis], min(panel.a, panel.b)
    is_beam = panel.edges[1 - axis] == panel.edges[3 - axis] == "F"
    is_prestressed = any(panel.load.in_plane) or panel.in_plane == "held"
    if is_beam or not is_prestressed:
        return length / 10 if is_beam else min(length / 6, short)
    # Buckles must be resolved all along; those of a sandwich shorten towards crimping.
    per_width = 10 if panel.is_sandwich else 7
    return short / (per_width if length <= 2 * short else 0.65 * per_width)


def _graded(sizes: dict[float, float], largest: float, refinement: float) -> np.ndarray:
    """Element ends that include the keys of `sizes`, and grow from the sizes wanted there."""
    breaks = [0.0]
    for start, end in pairwise(sorted(sizes)):
        x = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        middles = (x[1:] + x[:-1]) / 2
        size = np.min([least + GROWTH * np.abs(middles - place) for place, least in sizes.items()], axis=0)
        count = np.concatenate([[0], np.cumsum(refinement * np.diff(x) / np.minimum(size, largest))])
        steps = np.linspace(0, count[-1], max(1, round(count[-1] + 0.2)) + 1)
        breaks += [*np.interp(steps[1:-1], count, x), end]
    return np.array(breaks)
