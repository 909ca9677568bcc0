"""The stresses of a bent plate without details, on a grid of lines."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.bending import Bending
from jaxplate._analysis.grid import CORNER, FOUNDATION_OVERSHOOT, HEIGHTS, Grid, lines_of
from jaxplate._analysis.stress import Tensor
from jaxplate._core.checks import is_traced
from jaxplate._core.laminate import Laminate, soft_plies
from jaxplate._core.loads import Load
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import as_float64
from jaxplate._core.staging.stage import stage
from jaxplate._section.kinematics import X, Y
from jaxplate._section.models import Refined, SolidModel
from jaxplate._section.plies import PlyData, classical_stiffness, plies_of, stack_of
from jaxplate._section.wrinkling import faces_of
from jaxplate._solvers.ritz.fields import SeriesStresses, WarpedProfile
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.setup import Line, Profile, StressField, Surface

DEFAULT_POINTS = 17
_FEW_POINTS = 9
_GRADED_LINES = 27


def sample_stresses(
    bent: Bending, points: int = DEFAULT_POINTS, is_nominal: bool = False
) -> tuple[Array, Grid]:
    """Return the stresses of the bending, shape (6, x, y, heights, plies), and their grid.

    The grid has `points` a side, and more lines where peaks are narrow. For nominal stresses, a plate model's
    transverse shear comes from equilibrium in every layer, so that it adds up to the shear force.
    """
    plate, field = bent.plate, bent._stresses
    counts = line_counts(bent, points)
    assert bent._regional is None
    functions = field.functions if isinstance(field, SeriesStresses) else ()
    is_graded = any(isinstance(series, Splines) for series in functions)
    has_layers = points >= _FEW_POINTS or "C" in plate.edges or "R" in plate.edges
    graded = _graded_lines(bent._surface) if is_graded else ()
    x, y, away, pressure, is_inside, load_lines = _places(
        plate._sides, bent._load, bent._layer, _margins(bent), graded, *counts, has_layers
    )
    counted = away if is_graded else _with_corners(away, x, y) if functions else np.ones(away.shape, bool)
    profile = field.profile
    if is_nominal and isinstance(profile, WarpedProfile):
        profile = WarpedProfile(profile.warping, has_true_shear=False)
    stress = _through_the_thickness(profile, bent._setup.stack, _on_grid(field, x, y, plate._sides))
    if isinstance(bent._setup.model, Refined) and bent._load._local_parts():
        is_soft = np.array(soft_plies(bent.laminate))
        stress = _with_dents(stress, is_soft, plate._sides, bent._load, bent._top_share, x, y)
    return stress, Grid(x, y, counted, pressure, is_inside, load_lines)


def line_counts(bent: Bending, points: int) -> tuple[int, int]:
    """Return the number of even lines along x and along y. Compression makes waves all along a long plate."""
    a, b = bent.plate._sides
    if bent._case.edge_load is None or points < _FEW_POINTS or is_traced(a, b):
        return points, points
    along_x, along_y = ((points - 1) * min(math.ceil(aspect / 3), 8) + 1 for aspect in (a / b, b / a))
    return along_x, along_y


@stage
def _graded_lines(surface: Surface) -> tuple[Array, ...]:
    even = jnp.linspace(0.0, 1.0, _GRADED_LINES + 2)[1:-1]
    return surface.graded(even, even)


class Margins(NamedTuple):
    """Shape (axis, end): how far from each edge a model that stretches through the thickness is read.

    Its stresses have no bound at a clamp, so all are read in the middle of a gauge that lies against it, as
    long as a face is thick or a tenth of a solid plate. At other edges, unlike plies pull on each other in
    a layer with peaks that have no bound either. In-plane stresses are read beyond it.
    """

    at_clamps: Real
    at_others: Real


def clamped_edges(laminate: Laminate, plate: Plate) -> Real:
    """Return for each edge whether it is a clamp, or has a spring that takes a real share of the moment."""
    is_clamp = np.array([edge == "C" for edge in plate.edges])
    if plate.rotational_stiffness is None:
        return is_clamp
    given = stack_of(laminate), plate._sides, plate.rotational_stiffness
    return is_clamp | _are_stiff(*as_float64(given))


@stage
def _are_stiff(stack: PlyData, sides: Sides, springs: tuple[Array, ...]) -> Array:
    """A strip between two springs k has the share 1 / (1 + 2 D / k b) of a clamp's moment."""
    rigidities = jnp.tile(jnp.diag(classical_stiffness(plies_of(stack)))[3:5], 2)
    return jnp.stack(springs) * jnp.minimum(*sides) > 2 * rigidities


def _margins(bent: Bending) -> Margins | None:
    return edge_margins(bent.laminate, bent.plate) if isinstance(bent._setup.model, SolidModel) else None


def thickest_face(laminate: Laminate) -> Real:
    """Return the thickness of the thickest run of plies that are not soft."""
    return (faces_of(soft_plies(laminate)).plies @ laminate.thicknesses).max(initial=0.0)


def edge_margins(laminate: Laminate, plate: Plate) -> Margins:
    is_clamped, thickest = 1.0 * clamped_edges(laminate, plate).reshape(2, 2).T, thickest_face(laminate)
    gauge, layer = (thickest, thickest) if any(soft_plies(laminate)) else (thickest / 10, thickest / 2)
    return Margins(is_clamped * gauge / 2, (1 - is_clamped) * layer)


@partial(stage, static=("along_x", "along_y", "has_layers"))
def _places(
    sides: Sides,
    load: Load,
    layer: Real,
    margins: Margins | None,
    graded: tuple[Array, ...],
    along_x: int,
    along_y: int,
    has_layers: bool,
) -> tuple[Real, ...]:
    shorter, lines, inside, load_lines = jnp.minimum(*sides), [], [], []
    is_fine = min(along_x, along_y) >= _FEW_POINTS
    for axis, (side, count) in enumerate(zip(sides, (along_x, along_y), strict=True)):
        places = lines_of(sides, load, layer, axis, count, is_fine, has_layers, bool(graded))
        if graded and is_fine:
            places.append(side * graded[axis])
        (start, end), (first, last) = np.zeros((2, 2)) if margins is None else (m[axis] for m in margins)
        places += [] if margins is None else [jnp.stack([first, side - last])]
        lines.append(jnp.clip(jnp.concatenate(places), start, side - end))
        inside.append((lines[-1] >= first) & (lines[-1] <= side - last))
        # Splines leave out the corners, and margins the edges.
        reach = 1.01 * jnp.maximum(jnp.array([start + first, end + last]), CORNER * shorter) * bool(graded)
        inner = jnp.where(lines[-1] > side - reach[1], 1.0, lines[-1] / side)
        load_lines.append(jnp.where(lines[-1] < reach[0], 0.0, inner))
    x, y = lines
    from_x, from_y = (
        jnp.minimum(line, side - line) > 0.99 * CORNER * shorter
        for line, side in zip(lines, sides, strict=True)
    )
    pressure = load._pressure(sides, *jnp.meshgrid(x, y, indexing="ij"))
    return x, y, from_x[:, None] | from_y, pressure, inside[X][:, None] & inside[Y], tuple(load_lines)


@stage
def _with_corners(away: Array, x: Array, y: Array) -> Array:
    """Polynomials give a corner itself the value of a fit over its neighbourhood."""
    return away | (((x == 0) | (x == x.max()))[:, None] & ((y == 0) | (y == y.max())))


@stage
def _on_grid(field: StressField, x: Array, y: Array, sides: Sides) -> object:
    def local(x: Array, y: Array) -> object:
        return field.local(Line(x / sides.a, jnp.asarray(True)), Line(y / sides.b, jnp.asarray(True)))

    return jax.vmap(jax.vmap(local, (None, 0)), (0, None))(x, y)


@stage
def _through_the_thickness(profile: Profile, stack: PlyData, local: object) -> Array:
    plies = plies_of(stack)
    every_ply, heights = (jnp.ravel(index) for index in np.meshgrid(np.arange(len(plies.t)), HEIGHTS))
    grid = jax.tree.leaves(local)[0].shape[:2]
    in_a_row = jax.tree.map(lambda array: array.reshape(-1, *array.shape[2:]), local)
    at = jax.vmap(jax.vmap(partial(profile.stress, plies), (None, 0, 0), 1), (0, None, None), 1)
    return at(in_a_row, every_ply, heights).reshape(-1, *grid, len(HEIGHTS), len(plies.t))


@stage
def _with_dents(
    stress: Array, is_soft: Array, sides: Sides, load: Load, top_share: Array, x: Array, y: Array
) -> Array:
    """Under a small load, sigma_zz fades fast through a foam. The refined model has only its straight line.

    That line shows tension at the far face, where there is none. The parabola with the same mean and moment
    that takes it away adds as much to the compression under the load. One line cannot serve two cores, so
    the one beside the load is taken to bear all of its pressure.
    """
    grid = jnp.meshgrid(x, y, indexing="ij")
    pressure = jnp.stack([part._pressure(sides, *grid) for part in load._local_parts()]).sum(0)
    pressure, found = pressure[..., None, None], Tensor(*stress)
    on_top, on_bottom = (pressure < 0) & (top_share > 0), (pressure > 0) & (top_share < 1)
    # Of a load on both faces, half is added to the compression in any case.
    counted = (top_share == 0.5) * jnp.abs(pressure) / 2
    normal = found.zz - ((on_top | on_bottom) & is_soft) * jnp.maximum(jnp.flip(found.zz, -2) - counted, 0.0)
    order, cores = jnp.cumsum(is_soft), is_soft.sum()
    is_beside = is_soft & (cores > 1) & ((on_top & (order == cores)) | (on_bottom & (order == 1)))
    borne = FOUNDATION_OVERSHOOT * jnp.abs(pressure) - counted
    return jnp.stack(found._replace(zz=jnp.where(is_beside, jnp.minimum(normal, -borne), normal)))
