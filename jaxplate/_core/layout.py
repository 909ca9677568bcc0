"""The rules for where a plate's details may lie, and how far it may curve. Free of JAX, for case files."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxplate._core.names import LEAST_RADIUS_OF_CURVATURE

Pair = tuple[float, float]
_ROUNDING = 1e-9  # as a share of a side
_RIM_POINTS = 360  # at which one ellipse is tried against another
# Supports that lie nearer to one line than this share of their spread let the plate tip over.
_NEARLY_IN_LINE = 1e-3


class Ellipse(NamedTuple):
    centre: Pair
    radii: Pair

    def contains(self, x: float, y: float) -> bool:
        return math.hypot((x - self.centre[0]) / self.radii[0], (y - self.centre[1]) / self.radii[1]) <= 1

    def meets(self, other: "Ellipse") -> bool:
        (x, y), (along_x, along_y) = self
        turns = (2 * math.pi * step / _RIM_POINTS for step in range(_RIM_POINTS))
        rim = ((x + along_x * math.cos(turn), y + along_y * math.sin(turn)) for turn in turns)
        return self.contains(*other.centre) or any(other.contains(*point) for point in rim)

    def meets_rectangle(self, x: Pair, y: Pair) -> bool:
        nearest = (min(max(at, low), high) for at, (low, high) in zip(self.centre, (x, y), strict=True))
        return self.contains(*nearest)


class StiffenerLine(NamedTuple):
    """One stiffener, as seen from above."""

    axis: int  # along which it runs
    side: str
    at: float
    height: float
    base: float  # between its feet
    width: float  # of its flange or crown
    thickness: float

    def breadth(self, radius: float) -> float:
        """Return the length of the skin's arc that it takes up. Inside a curve, its top takes more."""
        share = 1 - self.height / radius * (self.side == "bottom")
        top = max(self.width, self.thickness)
        return max(self.base + self.thickness, top / share if share > 0 else top)

    def overlaps(self, other: "StiffenerLine", radius: float) -> bool:
        reach = (self.breadth(radius) + other.breadth(radius)) / 2
        return self[:2] == other[:2] and abs(self.at - other.at) < reach * (1 - _ROUNDING)

    def cuts_the_skin(self, radius: float) -> bool:
        """Return whether its flange or its crown does, which is flat."""
        rise = self.width**2 / (8 * radius) * (self.side == "bottom")
        return self.width > self.thickness and self.height < self.thickness / 2 + rise


class LayoutFault(NamedTuple):
    """What is wrong with the member at `place` in "zones", "holes", "supports" or "stiffeners"."""

    kind: str
    place: int
    text: str

    def __str__(self) -> str:
        return f"{self.kind}[{self.place}] {self.text}"


def layout_faults(
    sides: Pair,
    edges: str,
    zones: Sequence[tuple[Pair, Pair]],
    holes: Sequence[Ellipse],
    supports: Sequence[Ellipse],
) -> Iterator[LayoutFault]:
    """Yield every breach of the rules. Each zone is its spans along x and along y."""
    slack = _ROUNDING * max(sides)
    for index, zone in enumerate(zones):
        for axis, (start, end), side in zip("xy", zone, sides, strict=True):
            if end <= start:
                yield LayoutFault("zones", index, f"must run from low to high along {axis}")
            if start < -slack or end > side + slack:
                yield LayoutFault("zones", index, f"reaches beyond the plate along {axis}")
        for other in zones[:index]:
            if all(min(a[1], b[1]) - max(a[0], b[0]) > slack for a, b in zip(zone, other, strict=True)):
                text = (
                    "overlaps an earlier zone. Each has a whole stack, so split them into separate rectangles"
                )
                yield LayoutFault("zones", index, text)
    for index, hole in enumerate(holes):
        for axis, at, radius, side in zip("xy", *hole, sides, strict=True):
            if not radius < at < side - radius:
                text = f"crosses or touches an edge along {axis}: a hole must lie inside the plate"
                yield LayoutFault("holes", index, text)
        if any(hole.meets(other) for other in holes[:index]):
            yield LayoutFault("holes", index, "overlaps an earlier hole")
    for index, support in enumerate(supports):
        if not all(-slack <= at <= side + slack for at, side in zip(support.centre, sides, strict=True)):
            yield LayoutFault("supports", index, "has its centre off the plate")
        if any(support.meets(hole) for hole in holes):
            yield LayoutFault("supports", index, "reaches into a hole")
        if any(support.meets(other) for other in supports[:index]):
            yield LayoutFault("supports", index, "overlaps an earlier support")
    if supports and not holds_the_plate(sides, edges, [support.centre for support in supports]):
        text = (
            f"and the others are too few to hold a plate with the edges {edges}: "
            "it needs three that are not in one line, or one beside a supported edge"
        )
        yield LayoutFault("supports", 0, text)


def stiffener_faults(
    sides: Pair, stiffeners: Sequence[Sequence[StiffenerLine]], holes: Sequence[Ellipse], radius: float | None
) -> Iterator[LayoutFault]:
    """Yield every breach of the rules. Each of `stiffeners` has a line for each of its places."""
    earlier, radius = list[StiffenerLine](), radius or math.inf
    for index, lines in enumerate(stiffeners):
        for number, line in enumerate(lines, start=1):
            across, which = 1 - line.axis, f", at place {number} of `at`" * (len(lines) > 1)
            feet = line.at - line.base / 2, line.at + line.base / 2
            if feet[0] < -_ROUNDING * sides[across] or feet[1] > (1 + _ROUNDING) * sides[across]:
                yield LayoutFault("stiffeners", index, f"lies off the plate{which}")
            for hole, foot in itertools.product(holes, feet):
                if abs(foot - hole.centre[across]) <= hole.radii[across] + line.thickness / 2:
                    yield LayoutFault("stiffeners", index, f"runs through a hole{which}")
            if line.cuts_the_skin(radius):
                yield LayoutFault("stiffeners", index, "is so low that its top cuts into the skin")
            if any(line.overlaps(other, radius) for other in earlier):
                yield LayoutFault("stiffeners", index, f"overlaps another stiffener{which}")
            earlier.append(line)


def curvature_fault(
    radius: float, arc: float, thickness: float = 0.0, inward_height: float = 0.0
) -> str | None:
    """Return what is wrong with `radius`, if anything. `inward_height` is that of bottom stiffeners."""
    if arc > 2 * math.pi * radius * (1 + _ROUNDING):
        return f"makes an arc of {math.degrees(arc / radius):.4g} degrees from b, which is beyond a full turn"
    if radius < LEAST_RADIUS_OF_CURVATURE * thickness * (1 - _ROUNDING):
        return (
            f"is {radius / thickness:.3g} times the thickness, and a shell theory needs at least "
            f"{LEAST_RADIUS_OF_CURVATURE:g} times: check its unit"
        )
    if radius <= thickness / 2 + inward_height:
        return "is so small that the stiffeners on the bottom reach the axis"
    return None


def edges_hold(edges: str) -> bool:
    """Return whether the edges alone stop every rigid motion out of the plane."""
    return "C" in edges or "R" in edges or edges.count("F") < 3


def holds_the_plate(sides: Pair, edges: str, supports: Sequence[Pair]) -> bool:
    """Return whether the edges and the supports at these points stop every rigid motion out of the plane."""
    if edges_hold(edges):
        return True
    a, b = sides
    ends = [[(0.0, 0.0), (0.0, b)], [(0.0, 0.0), (a, 0.0)], [(a, 0.0), (a, b)], [(0.0, b), (a, b)]]
    points = [
        *supports,
        *(end for edge, both in zip(edges, ends, strict=True) if edge != "F" for end in both),
    ]
    if len(points) < 3:
        return False
    (x0, y0), (x1, y1) = max(itertools.combinations(points, 2), key=lambda pair: math.dist(*pair))
    areas = (abs((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) for x, y in points)
    return max(areas) > _NEARLY_IN_LINE * math.dist((x0, y0), (x1, y1)) ** 2
