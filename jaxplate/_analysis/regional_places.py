"""The points at which each region of a plate with details is judged."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._analysis.grid import CORNER, Grid, lines_of
from jaxplate._core.details import Hole, Zone
from jaxplate._core.loads import Load, unit_gauss_rule
from jaxplate._core.outlines import is_in_disc, is_in_window, is_material, onto_material, rim_of
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.regions import ON_THE_EDGE
from jaxplate._solvers.ritz.marks import Marks

# Strains jump at a border, and sections do not stay plane within a thickness of it. Each side is read that
# far away, and at least this share of the plate's side.
BESIDE_A_BORDER = 0.002
# Stresses have no bound in the corner of a zone, so they are judged from this share of the shorter side away.
ZONE_CORNER = 0.02
# So that a small zone is judged too, those distances are at most this share of its width and its length.
_SHARE_OF_A_ZONE = 0.25
_ALONG_A_BORDER = np.linspace(0.1, 0.9, 5)
_BESIDE_A_FOOT = 0.0015  # of the side. Strains jump under a stiffener too.
RIM_POINTS = 120  # steps of 3 degrees miss the peak of a unidirectional laminate by under 2 %
MEAN_POINTS = 6  # over the distance of the average-stress rule
_SUPPORT_POINTS, _ROUND_SUPPORTS = 16, np.array([0.5, 1.0, 1.4, 2.0])  # the latter in radii
_POTTED = (
    1.99  # in radii of a support. Within that, the shear of a core is judged as the pull-out of an insert.
)
_LINES_IN_A_ZONE = 9


class Places(NamedTuple):
    """The stresses at the points of `grid` are read at `x` and `y`.

    Those are the same points, and then `MEAN_POINTS` more for each of the grid's last points that stands
    for a mean.
    """

    grid: Grid
    x: Float[Array, "read"]
    y: Float[Array, "read"]


class Layers(NamedTuple):
    """The lengths over which stresses change near the edges and the borders."""

    width: Real  # of a clamp's
    at_edges: Real  # (axis, end) from an edge that is not clamped, beyond which in-plane stresses are read
    faces: list[Real]  # the thickest of each region


class _Points(NamedTuple):
    x: Real
    y: Real
    counts: Real = True
    is_ruled: Real = False  # whether it is the place of a hole's rule for strength
    is_insert: Real = False
    rim_angle: Real = np.nan  # of the normal, in degrees, if it lies on the rim of a hole
    clearance: Real = 0.99  # that it needs from a border, as a share of the usual gap


def mean_rule() -> tuple[Float[np.ndarray, "node"], Float[np.ndarray, "node"]]:
    """Return the nodes and weights of a mean from 0 to 1. They crowd towards 0, where the stress peaks."""
    nodes, weights = unit_gauss_rule(MEAN_POINTS)
    return nodes**3, 3 * nodes**2 * weights


@partial(stage, static=("index", "counts"))
def places_in(
    plate: Plate, marks: tuple[Marks, Marks], load: Load, layers: Layers, index: int, counts: tuple[int, int]
) -> Places:
    """Return the places in the plate's own laminate, at `index` 0, or in a zone."""
    gaps = [jnp.hypot(BESIDE_A_BORDER * side, jnp.stack(layers.faces).min()) for side in plate._sides]
    groups, means = [_on_lines(plate, marks, load, layers, gaps, index, counts)], []
    if plate.zones:
        groups.append(_in_the_middle(plate.zones[index - 1]) if index else _between_zones(plate))
    for support in plate.supports:
        offsets = rim_of(support, _SUPPORT_POINTS)[1][..., None] * _ROUND_SUPPORTS * support.diameter / 2
        x, y = (
            jnp.append(offset.ravel(), 0.0) + centre
            for offset, centre in zip(offsets, (support.x, support.y), strict=True)
        )
        groups.append(_Points(jnp.clip(x, 0.0, plate.a), jnp.clip(y, 0.0, plate.b)))
    for hole in plate.holes:
        (x, y), normals = rim_of(hole, RIM_POINTS)
        groups.append(_Points(x, y, rim_angle=jnp.degrees(jnp.arctan2(normals[1], normals[0]))))
        if hole.point_distance is not None:
            groups.append(_Points(*_out_from(plate, hole, hole.point_distance * np.ones(1)), is_ruled=True))
        if hole.average_distance is not None:
            means.append(
                (_Points(x, y, is_ruled=True), _out_from(plate, hole, hole.average_distance * mean_rule()[0]))
            )
    # An insert counts on both sides of a border that runs through it.
    groups += [
        _Points(jnp.full(1, own.x), jnp.full(1, own.y), False, is_insert=True, clearance=-1.0)
        for own in plate.supports
    ]
    groups += [points for points, _ in means]
    columns = zip(*(jnp.broadcast_arrays(*group) for group in groups), strict=True)
    x, y, is_counted, is_ruled, is_insert, rim_angles, clearances = map(jnp.concatenate, columns)
    is_inside = _is_in_region(plate, gaps, index, x, y, clearances)
    judges_plies = jnp.ones(len(x), bool)
    for hole in (hole for hole in plate.holes if hole._distance is not None):
        judges_plies &= is_ruled | ~is_in_disc(hole, x, y, hole._distance)
    judges_core = jnp.ones(len(x), bool)
    for support in plate.supports:
        # Its pull-out stands for the core of its own region alone.
        is_here = _is_in_region(plate, gaps, index, support.x, support.y, -1.0)
        judges_core &= ~is_in_disc(support, x, y, is_here * (_POTTED - 1) * support.diameter / 2)
    is_counted &= is_inside & is_material(plate.holes, x, y)
    (left, right), (front, back) = 0.99 * layers.at_edges
    grid = Grid(
        x,
        y[:, None],
        is_counted[:, None],
        load._pressure(plate._sides, x, y)[:, None],
        is_in_window(((left, plate.a - right), (front, plate.b - back)), x, y)[:, None],
        (x / plate.a, y[:, None] / plate.b),
        judges_plies[:, None],
        judges_core[:, None],
        (is_insert & is_inside)[:, None] if plate.supports else None,
        rim_angles[:, None],
    )
    return Places(
        grid, *(jnp.concatenate([own, *(read[axis] for _, read in means)]) for axis, own in enumerate((x, y)))
    )


def _is_in_region(plate: Plate, gaps: list[Array], index: int, x: Real, y: Real, clearance: Real) -> Array:
    """Return whether the points lie in the region, and that share of the `gaps` from any border."""

    def is_in(zone: Zone, share: Real) -> Array:
        spans = zip((zone.x, zone.y), gaps, plate._sides, strict=True)
        along_x, along_y = (_narrowed(span, gap, side, share) for span, gap, side in spans)
        return is_in_window((along_x, along_y), x, y)

    if index:
        return is_in(plate.zones[index - 1], clearance)
    is_inside = jnp.ones(jnp.shape(x), bool)
    for zone in plate.zones:
        is_inside &= ~is_in(zone, -clearance)
    return is_inside


def _in_the_middle(zone: Zone) -> _Points:
    """Return the centre of a zone, which counts even in a corner of the plate."""
    return _Points(*(jnp.array(span).mean(keepdims=True) for span in (zone.x, zone.y)))


def _between_zones(plate: Plate) -> _Points:
    """Return points midway from each border to the next zone or edge, so that a narrow strip is judged."""
    spans, found = jnp.array([(zone.x, zone.y) for zone in plate.zones]), []  # (zone, axis, end)
    for axis, end in np.ndindex(2, 2):
        (low, high), sign = spans[:, 1 - axis].T, 2 * end - 1
        along, borders = low[:, None] + (high - low)[:, None] * _ALONG_A_BORDER, spans[:, axis, end, None]
        apart = sign * (spans[:, axis, 1 - end] - borders)[:, None]  # (zone, 1, other zone)
        is_facing = (along[..., None] >= low) & (along[..., None] <= high) & (apart >= 0)
        to_the_edge = sign * (end * plate._sides[axis] - borders)
        across = borders + sign * jnp.where(is_facing, apart, to_the_edge[..., None]).min(-1) / 2
        found.append(jnp.stack((along, across) if axis else (across, along)).reshape(2, -1))
    x, y = jnp.hstack(found)
    return _Points(x, y, clearance=1e-3)


def _narrowed(span: tuple[Real, Real], gap: Real, side: Real, share: Real = 1.0) -> tuple[Array, Array]:
    """Return a zone's span with each border moved in by a `share` of `gap`. An edge stays where it is."""
    start, end = span
    gap = share * jnp.where(share > 0, jnp.minimum(gap, _SHARE_OF_A_ZONE * (end - start)), gap)
    return (
        jnp.where(start > ON_THE_EDGE * side, start + gap, 0.0),
        jnp.where(end < (1 - ON_THE_EDGE) * side, end - gap, side),
    )


def _out_from(plate: Plate, hole: Hole, distances: Float[Array, "distance"]) -> tuple[Array, Array]:
    """Return the points at these distances from the rim, or as far as the material goes."""
    rim, normals = rim_of(hole, RIM_POINTS)
    x, y = (rim[..., None] + normals[..., None] * distances).reshape(2, -1)
    return onto_material(plate.holes, jnp.clip(x, 0.0, plate.a), jnp.clip(y, 0.0, plate.b))


def _on_lines(
    plate: Plate,
    marks: tuple[Marks, Marks],
    load: Load,
    layers: Layers,
    gaps: list[Array],
    index: int,
    counts: tuple[int, int],
) -> _Points:
    """Return the points of a grid, with more lines beside each border. Corners do not count."""
    sides, lines = plate._sides, []
    shorter = jnp.minimum(*sides)
    corner = jnp.hypot(ZONE_CORNER * shorter, 2 * jnp.maximum(*gaps))
    for axis, side in enumerate(sides):
        gap, count = gaps[axis], _LINES_IN_A_ZONE if index else counts[axis]
        offsets = jnp.stack([-corner, -gap, gap, corner])
        usual = lines_of(
            sides, load, layers.width, axis, count, is_fine=True, has_layers=True, is_graded=False
        )
        usual.append(jnp.stack([layers.at_edges[axis, 0], side - layers.at_edges[axis, 1]]))
        usual += [jnp.array((zone.x, zone.y)[axis]).mean(keepdims=True) for zone in plate.zones]
        if marks[axis].feet:
            feet = jnp.sort(jnp.array([0.0, *marks[axis].feet, side]))
            usual += [
                (feet[1:] + feet[:-1]) / 2,
                *(feet[1:-1] + sign * _BESIDE_A_FOOT * side for sign in (-1, 1)),
            ]
        line = jnp.concatenate([*usual, *(place + offsets for place, _ in marks[axis].borders)])
        low, high = jnp.zeros(()), side
        if index:  # the even lines come first, and span the zone
            low, high = _narrowed(getattr(plate.zones[index - 1], "xy"[axis]), gap, side)
            line = jnp.concatenate([low + (high - low) * np.linspace(0.0, 1.0, count), line[count:]])
        lines.append(jnp.clip(line, low, high))
    x, y = (own.ravel() for own in jnp.meshgrid(*lines, indexing="ij"))

    def is_near(along_x: tuple[Real, Real], along_y: tuple[Real, Real], reach: Real) -> Array:
        apart = (jnp.abs(own[:, None] - jnp.array(ends)).min(1) for own, ends in ((x, along_x), (y, along_y)))
        return jnp.maximum(*apart) < 0.99 * reach

    is_left_out = is_near((0.0, sides.a), (0.0, sides.b), CORNER * shorter)
    for zone in plate.zones:
        length = jnp.maximum(zone.x[1] - zone.x[0], zone.y[1] - zone.y[0])
        is_left_out |= is_near(zone.x, zone.y, jnp.minimum(corner, _SHARE_OF_A_ZONE * length))
    for places, side, along in zip((x, y), sides, marks, strict=True):
        for foot in along.feet:
            is_left_out |= jnp.abs(places - foot) < 0.99 * _BESIDE_A_FOOT * side
    for part in load._local_parts():
        is_left_out &= ~is_in_window(part._region(sides), x, y)
    return _Points(x, y, ~is_left_out)
