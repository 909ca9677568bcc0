"""Meshes a plate with quadrilaterals that follow its zones, its holes and the feet of its stiffeners.

The seeds are triangulated, and pairs of triangles join into cells of four sides where those are well shaped.
Each cell then gives one element for each of its corners, so that no triangle is left.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import Delaunay

from jaxplate._core.layout import Pair
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._formats.shell_model.mesh import NATURAL, Mesh
from jaxplate._formats.shell_model.seeds import Curving, Rim, Seeds, require_few_elements, seeds_of

_MOST_SKEW = math.cos(math.radians(48))  # the cosine of the sharpest corner of a cell of four sides
_SPLITS_TO_CONFORM = 30
_SPLITS_OF_AN_ARC = 4  # after which an arc that still folds its element is left straight
_LEAST_JACOBIAN = 0.05  # in an element on a hole, as a share of its greatest

Link = frozenset[int]  # two points


class Arc(NamedTuple):
    rim: Rim
    start: float
    end: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Cells(NamedTuple):
    points: Float[np.ndarray, "point 2"]
    corners: list[list[int]]  # of each cell, counter-clockwise
    arcs: dict[tuple[int, int], Arc]  # by their first and last point


def mesh_of(
    plate: Plate, fineness: float = 1.0, spots: Sequence[Pair] = (), curving: Curving | None = None
) -> Mesh:
    """Return a mesh that is finer round holes, supports, the corners of zones and the places `spots`.

    A curved plate is meshed unrolled.
    """
    seeds = seeds_of(plate, fineness, spots, curving or Curving())
    for splits_left in reversed(range(_SPLITS_OF_AN_ARC + 1)):
        cells = _cells(seeds)
        mesh, folding = _elements(cells)
        if not folding:
            break
        for link in folding if splits_left else ():
            cells.arcs[link].rim.add(cells.arcs[link].middle)
    # Where a border touches a hole, the material ends in a cusp, which no element can fill.
    while folding:
        cells = cells._replace(arcs={link: arc for link, arc in cells.arcs.items() if link not in folding})
        mesh, folding = _elements(cells)
    require_few_elements(len(mesh.elements))
    if mesh.jacobians(NATURAL).min() <= 0:
        raise _too_close()
    return mesh


def _too_close() -> InputError:
    return InputError("The plate cannot be meshed: its holes, zones and edges come too close to one another.")


def _cells(seeds: Seeds) -> Cells:
    """Triangulate the seeds, and add to them until the triangles have every border and rim as sides."""
    for _ in range(_SPLITS_TO_CONFORM):
        require_few_elements(4 * len(seeds.points))
        points, hole_of, arcs = _numbered(seeds)
        triangles = _triangles(points)
        sides = {frozenset(side) for corners in triangles.tolist() for side in _sides(corners)}
        segments = list(_segments(seeds, points, hole_of))
        lost_arcs = [link for link in arcs if frozenset(link) not in sides]
        lost = {segment for segment in segments if frozenset(segment) not in sides}
        if not lost and not lost_arcs:
            holes = hole_of[triangles]
            is_void = (holes[:, 0] >= 0) & (holes == holes[:, :1]).all(1)
            return Cells(points, _joined(points, triangles[~is_void], set(map(frozenset, segments))), arcs)
        for link in lost_arcs:
            rim, start, end = arcs[link]
            rim.add(start + _split(points, *link) * (end - start))
        for first, second in sorted(lost):
            seeds.points.append(
                tuple(points[first] + _split(points, first, second) * (points[second] - points[first]))
            )
    raise _too_close()


def _split(points: Float[np.ndarray, "point 2"], first: int, second: int) -> float:
    """Return the share of its length at which to split a side that the triangles lack.

    That is opposite the point which is in its way. Where a border and a rim meet at a sharp angle, halving
    them would put each in the other's way without end.
    """
    side, others = points[second] - points[first], np.delete(points, [first, second], 0) - points[first]
    nearest = others[np.argmin(np.linalg.norm(others - side / 2, axis=1))]
    return float(np.clip(nearest @ side / (side @ side), 0.1, 0.9))


def _numbered(seeds: Seeds) -> tuple[np.ndarray, Int[np.ndarray, "point"], dict[tuple[int, int], Arc]]:
    """Return all points, the hole on whose rim each lies or else -1, and the arcs."""
    blocks, hole_of = [np.array(seeds.points)], [-1] * len(seeds.points)
    arcs: dict[tuple[int, int], Arc] = {}
    for hole, rim in enumerate(seeds.rims):
        numbers = list(range(len(hole_of), len(hole_of) + len(rim.points)))
        arcs |= {link: Arc(rim, *arc) for link, arc in zip(_sides(numbers), rim.arcs(), strict=True)}
        blocks.append(rim.ordered())
        hole_of += [hole] * len(numbers)
    return np.concatenate(blocks), np.array(hole_of), arcs


def _sides(corners: list[int]) -> list[tuple[int, int]]:
    return list(pairwise([*corners, corners[0]]))


def _triangles(points: Float[np.ndarray, "point 2"]) -> Int[np.ndarray, "triangle 3"]:
    """Return Delaunay's triangles, which run counter-clockwise, without the flat ones on straight edges."""
    scaled = points / points.max()
    triangles = Delaunay(scaled).simplices
    return triangles[np.linalg.det(scaled[triangles[:, 1:]] - scaled[triangles[:, :1]]) > 1e-15]


def _segments(seeds: Seeds, points: np.ndarray, hole_of: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield the neighbouring points along each border, except those that face each other across a hole."""
    for border in seeds.borders:
        on_it = np.flatnonzero(border.distance(points) <= 1e-12 * points.max())
        for first, second in pairwise(on_it[np.argsort(points[on_it, 1 - border.axis])].tolist()):
            if hole_of[first] < 0 or hole_of[first] != hole_of[second]:
                yield first, second


def _joined(points: np.ndarray, triangles: np.ndarray, borders: set[Link]) -> list[list[int]]:
    """Join triangles in pairs, the most nearly rectangular first, and never across a border."""
    beside = defaultdict(list)
    for index, (first, second, third) in enumerate(triangles.tolist()):
        for start, end, apex in ((first, second, third), (second, third, first), (third, first, second)):
            beside[frozenset((start, end))].append((index, start, apex))
    pairs = [both for link, both in beside.items() if len(both) == 2 and link not in borders]
    quadrilaterals = np.array([[one[1], other[2], other[1], one[2]] for one, other in pairs])
    sides = np.roll(points[quadrilaterals], -1, 1) - points[quadrilaterals]
    sides /= np.linalg.norm(sides, axis=-1, keepdims=True)
    skews = np.abs((sides * np.roll(sides, 1, 1)).sum(-1)).max(1)
    is_single, cells = np.ones(len(triangles), bool), []
    # Rounded, so that the choice among equals does not depend on the units.
    for index in np.argsort(skews.round(9), kind="stable")[: np.count_nonzero(skews < _MOST_SKEW)]:
        both = [triangle for triangle, _, _ in pairs[index]]
        if is_single[both].all():
            is_single[both] = False
            cells.append(quadrilaterals[index].tolist())
    return cells + triangles[is_single].tolist()


def _elements(cells: Cells) -> tuple[Mesh, set[tuple[int, int]]]:
    """Split each cell at its centre. Return the mesh, and the arcs that bulge too far into their cells."""
    nodes = list(cells.points)
    middles: dict[Link, int] = {}
    arcs = {frozenset(link): (link[0], arc) for link, arc in cells.arcs.items()}

    def middle(start: int, end: int) -> int:
        if (link := frozenset((start, end))) not in middles:
            middles[link] = new = len(nodes)
            if link in arcs:
                first, arc = arcs[link]
                nodes.append(np.array(arc.rim.at(arc.middle)))
                arcs[frozenset((first, new))] = first, arc._replace(end=arc.middle)
                arcs[frozenset((new, start + end - first))] = new, arc._replace(start=arc.middle)
            else:
                nodes.append((nodes[start] + nodes[end]) / 2)
        return middles[link]

    elements, parents = [], []
    for corners in cells.corners:
        halfway = [middle(*side) for side in _sides(corners)]
        centre = len(nodes)
        nodes.append(np.mean([nodes[node] for node in halfway], axis=0))
        for index, corner in enumerate(corners):
            own = [corner, halfway[index], centre, halfway[index - 1]]
            elements.append(own + [middle(*side) for side in _sides(own)])
            parents.append(corners)
    mesh = _in_order(np.array(nodes), np.array(elements))
    jacobians = mesh.jacobians(NATURAL)
    folded = np.flatnonzero(jacobians.min(1) < _LEAST_JACOBIAN * np.abs(jacobians).max(1))
    # A cell runs round a hole in the opposite sense to its rim.
    return mesh, {(end, start) for at in folded for start, end in _sides(parents[at])} & cells.arcs.keys()


def _in_order(nodes: np.ndarray, elements: np.ndarray) -> Mesh:
    """Number the nodes that are in use by rising x, and then y."""
    used = np.unique(elements)
    order = used[np.lexsort((nodes[used] / nodes.max()).round(9).T[::-1])]
    numbers = np.zeros(len(nodes), int)
    numbers[order] = np.arange(len(order))
    return Mesh(nodes[order], numbers[elements])
