"""Graded splines as Ritz terms.

A field that points along a side is one degree lower along it. It then holds every slope of the deflection,
so that thin plates do not lock, whichever fields a model has.
"""

from dataclasses import replace
from functools import partial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxplate._core.checks import is_traced
from jaxplate._core.details import Span
from jaxplate._core.loads import Load
from jaxplate._core.names import STIFFENER_SIDES
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import Forms
from jaxplate._section.kinematics import Kinematics, X, Y, plate_kinematics
from jaxplate._solvers.ritz.cross_section import Scales
from jaxplate._solvers.ritz.energy import UNIFORM
from jaxplate._solvers.ritz.grading import Budget, grading_of
from jaxplate._solvers.ritz.groups import uncoupled_groups
from jaxplate._solvers.ritz.marks import Marks, knots_at, marks_of
from jaxplate._solvers.ritz.rigid import pinned_unknowns, rigid_motions_of
from jaxplate._solvers.ritz.side import END_SLOPE, Side, SideWeights, integrated_side
from jaxplate._solvers.ritz.splines import DEGREE, Splines, graded_splines
from jaxplate._solvers.ritz.system import System
from jaxplate._solvers.ritz.walls import Walls, wall_elements, with_more_terms

# With fewer, two factors take longer to compile than they save.
_SPLIT_FROM_SPLINES = 18
# Up to about these, two full halves are less work than a band, and fit in memory.
_MOST_FOLDED_SHAPES = 200
_MOST_FOLDED_UNKNOWNS = 7000
# How each kind of edge holds the end of a stiffener. A hinge that held all of it lengthwise would clamp it.
_WALL_ENDS = {"C": "C", "S": "S", "R": "S", "H": "F", "F": "F"}


def spline_system(
    forms: Forms,
    kinematics: Kinematics,
    plate: Plate,
    weights: tuple[SideWeights, ...],
    hinged_slope: bool,
    allowances: list[Budget],
    scales: Scales,
    load: Load | None,
    is_symmetric: bool,
) -> System:
    """Return the system, graded towards the edges and towards the local parts of `load`.

    If it is small and its energies will be symmetric, the splines are folded into even and odd ones.
    """
    sides, edges, local_loads = plate._sides, plate.edges, () if load is None else load._local_parts()
    rigid = rigid_motions_of(kinematics, plate)
    unheld = [_unheld(kinematics, edges, axis, allowances[axis].size, hinged_slope) for axis in (X, Y)]
    shapes = unheld[X].sum(1).max() * unheld[Y].sum(1).max()
    is_small = shapes <= _MOST_FOLDED_SHAPES and shapes * len(kinematics.fields) <= _MOST_FOLDED_UNKNOWNS
    folds = bool(is_symmetric and is_small and edges[:2] == edges[2:] and not (local_loads or rigid.size))
    built = []
    for axis, allowed in enumerate(allowances):
        spans = [part._region(sides)[axis] for part in local_loads]
        counts = tuple(part._edges[axis] for part in local_loads)
        counts_apart = (
            allowed._replace(size=0, terms=0),
            spans,
            marks_of(plate, axis),
            sides[axis],
            sides,
            scales,
        )
        splines = _splines(*counts_apart, allowed.size, allowed.terms, counts)
        is_lower = np.array([field.axis == axis for field in kinematics.fields])
        clamped = np.array([end == "C" for end in edges[axis::2]]) if hinged_slope else None
        pairs = _mirrored_pairs(unheld[axis]) if folds else None
        smoothness = max(field.smoothness for field in kinematics.fields)
        built.append(_side(splines, is_lower, clamped, pairs, weights[axis], smoothness))
        unheld[axis] = unheld[axis] if pairs is None else np.abs(pairs).sum(1) > 0
    groups: tuple[tuple[int, ...], ...] = ()
    if (
        not (folds or is_traced(forms) or plate._varies or plate._is_curved)
        and min(side.shape[1] for side in unheld) >= _SPLIT_FROM_SPLINES
    ):
        groups = uncoupled_groups(forms, kinematics, built[X].tables.shape[2], scales[1])
    reach = (0, 0) if folds else (DEGREE, DEGREE)
    return System(
        forms,
        built[X],
        built[Y],
        sides,
        _free(unheld, kinematics, rigid, plate._is_curved),
        rigid,
        kinematics,
        folds,
        reach,
        groups,
    )


def with_walls(system: System, plate: Plate, thickness: Real, terms: int) -> System:
    """Return the system with the terms of the stiffeners' walls, on a skin of that `thickness`."""
    kinematics, sizes, every = system.kinematics, list(system.free.shape[1:]), []
    clamped = np.zeros(2, bool) if system.x.tables.shape[2] > END_SLOPE else None
    for stiffener in plate.stiffeners:
        across, splines = (
            1 - stiffener._axis,
            Splines(jnp.linspace(0.0, 1.0, wall_elements(stiffener, terms) + 1)),
        )
        is_lower = np.array([field.axis == across for field in kinematics.fields])
        walls = Walls(
            stiffener.at,
            stiffener._foot_offsets,
            stiffener._walls(thickness, 0.0 if plate._curvature is None else plate._curvature),
            STIFFENER_SIDES[stiffener.side] * thickness / 2,
            _side(splines, is_lower, clamped, None, {UNIFORM: None}, 2),
            stiffener.type,
            stiffener._axis,
            sizes[across],
        )
        every.append(walls)
        sizes[across] = walls.terms.stop
    x, y = (
        _with_more_terms(side, size - side.tables.shape[-1])
        for side, size in zip((system.x, system.y), sizes, strict=True)
    )
    return with_kinematics(replace(system, x=x, y=y, walls=tuple(every)), kinematics, plate, True)


_with_more_terms = stage(with_more_terms, static=("count",))


def with_kinematics(system: System, kinematics: Kinematics, plate: Plate, holds_walls: bool) -> System:
    """Return the same splines with edges that hold other fields. They must not be folded.

    Unless it `holds_walls`, the ends of stiffeners are free, except that a clamp which keeps the skin from
    sliding keeps them too.
    """
    hinged_slope, rigid = system.x.tables.shape[2] > END_SLOPE, rigid_motions_of(kinematics, plate)
    sides = system.x, system.y
    sizes = [len(side.tables) // 2 for side in sides]  # the tables have the splines of two degrees
    unheld = [_unheld(kinematics, plate.edges, axis, sizes[axis], hinged_slope) for axis in (X, Y)]
    free = np.zeros((len(kinematics.fields), *(side.tables.shape[-1] for side in sides)), bool)
    free[:, : sizes[X], : sizes[Y]] = _free(unheld, kinematics, rigid, plate._is_curved)
    ends = "".join(_WALL_ENDS[edge] if holds_walls else "F" for edge in plate.edges)
    for walls in system.walls:
        of_a_wall, (places, count, terms) = plate_kinematics(kinematics.has_shear), walls.shape
        along = _unheld(of_a_wall, ends, walls.axis, sizes[walls.axis], hinged_slope)
        axial, size = kinematics.role("stretch").start + walls.axis, sizes[walls.axis]
        is_at_a_clamp = np.where(
            np.arange(size) < size / 2, *(e == "C" for e in plate.edges[walls.axis :: 2])
        )
        along[axial] &= unheld[walls.axis][axial] | ~is_at_a_clamp
        across = np.tile(_unheld(of_a_wall, "FFFF", walls.across, terms, False), places * count)
        in_order = free if walls.axis == X else free.swapaxes(1, 2)
        in_order[:, : sizes[walls.axis], walls.terms] = along[:, :, None] & across[:, None]
    return replace(system, free=free, rigid=rigid)


def _free(
    unheld: list[np.ndarray], kinematics: Kinematics, rigid: np.ndarray, is_curved: bool
) -> Bool[np.ndarray, "field x_term y_term"]:
    """Return the unknowns that neither an edge nor a pin against `rigid` motion holds."""
    at_the_ends = []
    for axis, count in enumerate(own.shape[1] for own in unheld):
        # Only the first and the last spline are not zero at the ends.
        last = count - 1 - np.array([field.axis == axis for field in kinematics.fields])
        if is_curved and axis == Y:  # pins half a turn apart would not stop every motion
            last = np.full_like(last, count // 3)
        at_the_ends.append(np.arange(count)[:, None] == np.outer(last, [0, 1])[:, None])
    return unheld[X][:, :, None] & unheld[Y][:, None] & ~pinned_unknowns(rigid, *at_the_ends)


def _unheld(
    kinematics: Kinematics, edges: str, axis: int, size: int, hinged_slope: bool
) -> Bool[np.ndarray, "field spline"]:
    fields, place = kinematics.fields, np.arange(size)
    start, end = (
        np.array([f.held_orders(edge, axis, hinged_slope) for f in fields]) for edge in edges[axis::2]
    )
    is_lower = np.array([field.axis == axis for field in fields])
    return (place >= start[:, None]) & (place < (size - is_lower - end)[:, None])


def _mirrored_pairs(unheld: Bool[np.ndarray, "field spline"]) -> Float[np.ndarray, "field spline term"]:
    """Return the sum and the difference of each free spline and its mirror image."""
    pairs = np.zeros((*unheld.shape, unheld.sum(1).max()))
    for of_a_field, is_free in zip(pairs, unheld, strict=True):
        splines = np.flatnonzero(is_free)
        terms = np.arange(len(splines))
        of_a_field[splines[terms // 2], terms] += 1
        of_a_field[splines[::-1][terms // 2], terms] += (-1) ** terms
    return pairs


@partial(stage, static=("size", "terms", "counts"))
def _splines(
    allowed: Budget,
    spans: list[Span],
    marks: Marks,
    side: Float[Array, ""],
    sides: Sides,
    scales: Scales,
    size: int,
    terms: int,
    counts: tuple[int, ...],
) -> Splines:
    local = [(span, count == 2) for span, count in zip(spans, counts, strict=True)]
    grading = grading_of(allowed._replace(terms=terms), local, side, jnp.minimum(*sides), *scales, marks)
    if not (marks.borders or marks.kinks or marks.feet):
        return graded_splines(grading, size)
    knots = knots_at(marks, terms, side, scales[0])
    return Splines(jnp.sort(jnp.concatenate([graded_splines(grading, size - len(knots)).breaks, knots])))


@partial(stage, static=("smoothness",))
def _side(
    splines: Splines,
    is_lower: Bool[Array, "field"],
    clamped: Bool[Array, "2"] | None,
    pairs: Float[Array, "field spline term"] | None,
    weights: SideWeights,
    smoothness: int,
) -> Side:
    size = splines.size
    count = (smoothness + 2) * size
    slopes = splines.slopes(count)
    tables = [jnp.where(is_lower[:, None], np.eye(count, size, -size)[:, None], np.eye(count, size)[:, None])]
    if pairs is not None:
        tables = [jnp.einsum("cfs,fst->cft", *tables, pairs)]
    for _ in range(smoothness):
        tables.append(jnp.tensordot(slopes, tables[-1], 1))
    if clamped is not None:
        # The slope at a clamp is the coefficient of the one spline of lower degree that is not zero there.
        at_clamps = jnp.zeros(count).at[np.array([size, 2 * size - 2])].set(clamped.astype(float))
        tables.append(at_clamps[:, None, None] * tables[1])
        tables.append(jnp.tensordot(slopes, tables[-1], 1))
    # A rigid motion is constant along the side on which its field has the lower degree.
    exists = np.arange(size)[:, None] < size - is_lower[:, None, None]
    lines = jnp.stack([1 - splines.abscissae, splines.abscissae], -1) * exists
    side = integrated_side(splines, jnp.stack(tables, axis=2), lines, weights)
    # Amplitudes need only the first two degrees.
    return side._replace(tables=side.tables[: 2 * size], moments=None)
