"""The points at which each region of a plate with details is judged."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._analysis.grid import CORNER, Grid, lines_of
from jaxplate._core.details import Hole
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
    groups += [
        _Points(jnp.full(1, own.x), jnp.full(1, own.y), False, is_insert=True) for own in plate.supports
    ]
    groups += [points for points, _ in means]
    columns = zip(*(jnp.broadcast_arrays(*group) for group in groups), strict=True)
    x, y, is_counted, is_ruled, is_insert, rim_angles = map(jnp.concatenate, columns)

    def is_in_zone(zone: int, margin: Real) -> Array:
        spans = zip((plate.zones[zone].x, plate.zones[zone].y), gaps, plate._sides, strict=True)
        along_x, along_y = (_narrowed(span, margin * gap, side) for span, gap, side in spans)
        return is_in_window((along_x, along_y), x, y)

    # An insert counts on both sides of a border that runs through it.
    margin = jnp.where(is_insert, -1.0, 0.99)
    is_inside = is_in_zone(index - 1, margin) if index else jnp.ones(len(x), bool)
    for zone in range(0 if index else len(plate.zones)):
        is_inside &= ~is_in_zone(zone, -margin)
    judges_plies = jnp.ones(len(x), bool)
    for hole in (hole for hole in plate.holes if hole._distance is not None):
        judges_plies &= is_ruled | ~is_in_disc(hole, x, y, hole._distance)
    judges_core = jnp.ones(len(x), bool)
    for support in plate.supports:
        judges_core &= ~is_in_disc(support, x, y, (_POTTED - 1) * support.diameter / 2)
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


def _narrowed(span: tuple[Real, Real], gap: Real, side: Real) -> tuple[Array, Array]:
    """Return a zone's span with each border moved in by `gap`. An edge of the plate stays where it is."""
    start, end = span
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
        is_left_out |= is_near(zone.x, zone.y, corner)
    for part in load._local_parts():
        is_left_out &= ~is_in_window(part._region(sides), x, y)
    return _Points(x, y, ~is_left_out)
