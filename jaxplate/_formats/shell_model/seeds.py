"""The points from which a mesh grows: a graded grid, and rings round the holes.

Their spacing is that of two elements, as `mesher` splits each cell once more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxplate._core.layout import Ellipse, Pair
from jaxplate._core.plate import Plate
from jaxplate._errors import InputError
from jaxplate._formats.limits import MAX_SHELL_ELEMENTS

# At a fineness of 1:
_CELLS_A_SIDE = 10  # of a square plate
_CELLS_ACROSS = 4  # the least, across a narrow plate
_CELLS_A_BAY = 2.5  # the least, across the widest one between stiffeners
_CELL_BY_WALL = 2.0  # the longest, in widths of a stiffener's widest wall
_CELL_BY_WAVE = 1.3  # the longest, over sqrt(R h): a cylinder buckles in half-waves of 1.7 times that
_CELL_BY_TURN = math.radians(7)  # the longest arc
_MOST_ASPECT = 4  # of a cell that is made shorter along the arc alone
_CELLS_ROUND_A_HOLE = 16
_FINER_AT_A_RIM = 2  # times, at least: the skewed elements there are too stiff in a thin plate
_GROWTH = 0.5  # of a cell's size with its distance from a detail
_EDGE_LAYER = 0.25  # the width, in cells, of the strip that resolves the boundary layer of an edge C or F

_OVERSIZE = 1.4  # a cell is split if it exceeds the wanted size by this factor
_SAME_PLACE = 1e-6  # as a share of a side
_TOUCHING = 2e-3  # a border that is this near to a hole, as a share of its radius, is a tangent


class Border(NamedTuple):
    """A line that no element may cross. The coordinate `axis` is `at`, and the other runs over `span`."""

    axis: int
    at: float
    span: Pair

    def distance(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "point"]:
        along = points[:, 1 - self.axis]
        return np.hypot(points[:, self.axis] - self.at, along - np.clip(along, *self.span))


@dataclass
class Rim:
    """The points on the edge of a hole, by their angle on the circle of which the ellipse is a stretch."""

    ellipse: Ellipse
    points: dict[float, Pair] = field(default_factory=dict)

    def at(self, angle: float) -> Pair:
        (x, y), (along_x, along_y) = self.ellipse
        return x + along_x * math.cos(angle), y + along_y * math.sin(angle)

    def add(self, angle: float) -> None:
        self.points[angle % math.tau] = self.at(angle)

    def arcs(self) -> list[Pair]:
        angles = sorted(self.points)
        return list(pairwise([*angles, angles[0] + math.tau]))

    def ordered(self) -> Float[np.ndarray, "point 2"]:
        return np.array([self.points[angle] for angle in sorted(self.points)])

    def spacing(self) -> Float[np.ndarray, "point"]:
        """Return the longer of the two chords at each point."""
        chords = np.linalg.norm(np.roll(self.ordered(), -1, 0) - self.ordered(), axis=1)
        return np.maximum(chords, np.roll(chords, 1))

    def holds(self, points: Float[np.ndarray, "point 2"]) -> np.ndarray:
        return np.linalg.norm((points - self.ellipse.centre) / self.ellipse.radii, axis=1) < 1

    def nearness(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "point"]:
        """Return the distance from the rim's points in units of their spacing, and 0 inside the hole."""
        distances = np.linalg.norm(points[:, None] - self.ordered(), axis=-1) / self.spacing()
        return np.where(self.holds(points), 0.0, distances.min(1))


class Curving(NamedTuple):
    """What limits the size of a curved plate's elements."""

    thickness: float = math.inf  # which sets the length of its waves
    longest_turn: float = math.inf  # of an element at a fineness of 1, in radians


class Seeds(NamedTuple):
    points: list[Pair]  # all but those of the rims
    rims: list[Rim]
    borders: list[Border]


def seeds_of(plate: Plate, fineness: float, spots: Sequence[Pair], curving: Curving) -> Seeds:
    """Return the seeds of a mesh that is also finer round the places `spots`."""
    sides = plate.a, plate.b
    size = _cell_size(plate, curving.thickness) / fineness
    arc = 2 * curving.longest_turn * (plate.radius or math.inf) / fineness
    sizes = size, min(max(arc, size / _MOST_ASPECT), size)
    require_few_elements(4 * plate.a * plate.b / math.prod(sizes))
    breaks = [
        _breaks(sides[axis], [_feet(plate, axis), *((zone.x, zone.y)[axis] for zone in plate.zones)])
        for axis in (0, 1)
    ]
    borders = _borders(plate, breaks)
    rims = [_rim(Ellipse((hole.x, hole.y), hole._radii), borders[4:], size, fineness) for hole in plate.holes]
    ends = {_on(border, along) for border in borders for along in border.span}
    inner_ends = [(x, y) for x, y in sorted(ends) if 0 < x < plate.a and 0 < y < plate.b]
    sources = [(*spot, size / 2) for spot in (*spots, *inner_ends)]
    sources += [(disc.x, disc.y, disc.diameter / 4 / fineness) for disc in plate.supports]
    for rim in rims:
        sources += np.column_stack([rim.ordered(), rim.spacing()]).tolist()
    lines = [_grid_lines(breaks[axis], plate.edges[axis::2], sizes[axis]) for axis in (0, 1)]
    grid = _graded_grid(lines, np.reshape(sources, (-1, 3)), _GROWTH / fineness)
    is_on_border = np.any([border.distance(grid) == 0 for border in borders], axis=0)
    is_needed = np.array([point in ends for point in map(tuple, grid.tolist())])
    is_needed |= np.any([border.distance(grid) == 0 for border in borders[:4]], axis=0)
    # The grid gives way to the rings, though a border keeps all that it can.
    clearance = np.where(is_needed, 1e-4, np.where(is_on_border, 0.6, 1.6))
    is_kept = np.all([np.ones(len(grid), bool), *(rim.nearness(grid) > clearance for rim in rims)], axis=0)
    points = np.concatenate([grid[is_kept], *_rings(rims, borders, sides)])
    return Seeds([(x, y) for x, y in points.tolist()], rims, borders)


def _cell_size(plate: Plate, thickness: float) -> float:
    """Return the size at a fineness of 1, which suits the shortest waves in which the plate may buckle."""
    plain = min(math.sqrt(plate.a * plate.b) / _CELLS_A_SIDE, min(plate._sides) / _CELLS_ACROSS)
    sizes = [plain]
    if plate.radius is not None:
        sizes += [_CELL_BY_WAVE * math.sqrt(plate.radius * thickness), _CELL_BY_TURN * plate.radius]
    for axis, side in enumerate(plate._sides):
        sizes.append(float(np.diff(_breaks(side, [_feet(plate, axis)])).max()) / _CELLS_A_BAY)
    # A wall that is much narrower than the cells is too stout to buckle on its own.
    sizes += [
        max(_CELL_BY_WALL * float(each._wall_widths(0.0).max()), plain / 2) for each in plate.stiffeners
    ]
    return min(sizes)


def _feet(plate: Plate, axis: int) -> list[float]:
    """Return the coordinate `axis` of the feet of the stiffeners that run across it."""
    across = (stiffener for stiffener in plate.stiffeners if stiffener._axis != axis)
    return [float(foot) for each in across for foot in each._feet.ravel()]


def require_few_elements(count: float) -> None:
    if count > MAX_SHELL_ELEMENTS:
        raise InputError(f"The mesh would have over {MAX_SHELL_ELEMENTS:,} elements: lower its fineness.")


def _on(border: Border, along: float) -> Pair:
    return (along, border.at) if border.axis else (border.at, along)


def _breaks(side: float, spans: Sequence[Sequence[float]]) -> list[float]:
    """Return the ends of a side and the places in `spans`. Those that differ by rounding count once."""
    breaks = [0.0, side]
    for end in (end for span in spans for end in span):
        if min(abs(end - other) for other in breaks) > _SAME_PLACE * side:
            breaks.append(end)
    return sorted(breaks)


def _borders(plate: Plate, breaks: Sequence[Sequence[float]]) -> list[Border]:
    """Return the four edges, and then the borders of zones and the feet that are not on them."""
    sides = plate.a, plate.b
    borders = [Border(axis, end * sides[axis], (0.0, sides[1 - axis])) for end in (0, 1) for axis in (0, 1)]
    for zone in plate.zones:
        spans = [
            [min(own, key=lambda place: abs(place - end)) for end in span]
            for own, span in zip(breaks, (zone.x, zone.y), strict=True)
        ]
        for axis in (0, 1):
            start, end = spans[1 - axis]
            borders += [Border(axis, at, (start, end)) for at in spans[axis] if 0 < at < sides[axis]]
    for axis in (0, 1):
        feet = _breaks(sides[axis], [_feet(plate, axis)])[1:-1]
        borders += [Border(axis, at, (0.0, sides[1 - axis])) for at in feet]
    return borders


def _rim(ellipse: Ellipse, borders: Sequence[Border], size: float, fineness: float) -> Rim:
    rim, longest = Rim(ellipse), max(ellipse.radii)
    count = max(
        _CELLS_ROUND_A_HOLE * fineness * math.sqrt(longest / min(ellipse.radii)),
        _FINER_AT_A_RIM * math.tau * longest / size,
        8,
    )
    count = 4 * math.ceil(count / 4)
    for border in borders:
        for point in _crossings(ellipse, border):
            if all(math.dist(point, other) > _SAME_PLACE * longest for other in rim.points.values()):
                x, y = (np.array(point) - ellipse.centre) / ellipse.radii
                rim.points[math.atan2(y, x) % math.tau] = point
    crossings, step = list(rim.points), math.tau / count
    for angle in (step * index for index in range(count)):
        if all(abs(math.remainder(angle - other, math.tau)) > 0.45 * step for other in crossings):
            rim.add(angle)
    return rim


def _crossings(ellipse: Ellipse, border: Border) -> list[Pair]:
    height = abs(border.at - ellipse.centre[border.axis]) / ellipse.radii[border.axis]
    if height > 1 + _TOUCHING:
        return []
    centre, radius = ellipse.centre[1 - border.axis], ellipse.radii[1 - border.axis]
    half = radius * math.sqrt(1 - height**2) if height < 1 - _TOUCHING else 0.0
    places = [
        (along, min(max(along, border.span[0]), border.span[1])) for along in (centre - half, centre + half)
    ]
    return [_on(border, within) for along, within in places if abs(along - within) <= _SAME_PLACE * radius]


def _grid_lines(breaks: Sequence[float], edges: str, size: float) -> list[float]:
    lines = [0.0]
    for start, end in pairwise(breaks):
        lines += np.linspace(start, end, math.ceil((end - start) / size - 1e-6) + 1)[1:].tolist()
    layers = [(edges[0], lines[0], lines[1]), (edges[1], lines[-1], lines[-2])]
    return sorted(lines + [at + _EDGE_LAYER * (inner - at) for edge, at, inner in layers if edge in "CF"])


def _graded_grid(
    lines: Sequence[Sequence[float]], sources: Float[np.ndarray, "source 3"], growth: float
) -> Float[np.ndarray, "point 2"]:
    """Return the corners of the grid's cells, after halving those that are too large near a source.

    A source is a place, and the size that is wanted there.
    """
    cells = list(product(pairwise(lines[0]), pairwise(lines[1])))
    corners: set[tuple[float, ...]] = set()
    while cells:
        cell = cells.pop()
        corners.update(product(*cell))
        require_few_elements(4 * len(corners))
        distances = np.linalg.norm(sources[:, :2] - np.mean(cell, axis=1), axis=1)
        longest = max(end - start for start, end in cell)
        wanted = np.min(sources[:, 2] + growth * distances, initial=np.inf)
        if longest > max(_OVERSIZE * wanted, 100 * _SAME_PLACE * max(lines[0][-1], lines[1][-1])):
            halves = [
                [(start, (start + end) / 2), ((start + end) / 2, end)]
                if end - start > longest / _OVERSIZE
                else [(start, end)]
                for start, end in cell
            ]
            cells += product(halves[0], halves[1])
    return np.array(sorted(corners))


def _rings(rims: Sequence[Rim], borders: Sequence[Border], sides: Pair) -> list[Float[np.ndarray, "point 2"]]:
    """Return a ring of points one cell out from each rim, where there is room for it."""
    rings: list[np.ndarray] = []
    for rim in rims:
        normals = (rim.ordered() - rim.ellipse.centre) / np.square(rim.ellipse.radii)
        spacing = rim.spacing()
        ring = rim.ordered() + 0.8 * normals * (spacing / np.linalg.norm(normals, axis=1))[:, None]
        has_room = ((ring > 0) & (ring < sides)).all(1)
        for border in borders:
            has_room &= border.distance(ring) > 0.45 * spacing
        for other in rims:
            has_room &= other is rim or other.nearness(ring) > 0.7
        for earlier in rings:
            has_room &= (np.linalg.norm(ring[:, None] - earlier, axis=-1) > 0.6 * spacing[:, None]).all(1)
        rings.append(ring[has_room])
    return rings
