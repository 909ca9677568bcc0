"""Ritz with graded splines, whose matrices are large and banded.

A field that points along a side is one degree lower along it. It then holds every slope of the deflection,
so that thin plates do not lock, whichever fields a model has.
"""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxplate._core.banded import (
    BUCKLING_STEPS,
    VIBRATION_STEPS,
    BandFactor,
    SplitFactor,
    band_cholesky,
    largest_modes,
)
from jaxplate._core.checks import is_traced
from jaxplate._core.eigen import share_ties
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import EdgeLoad, Load, Span
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass, Sides
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import Forms
from jaxplate._section.kinematics import Kinematics, X, Y
from jaxplate._solvers.ritz.grading import Budget, budgets, grading_of
from jaxplate._solvers.ritz.groups import uncoupled_groups
from jaxplate._solvers.ritz.operators import Operators
from jaxplate._solvers.ritz.splines import DEGREE, Splines, graded_splines
from jaxplate._solvers.ritz.system import Side, System

# Springs this much softer than the plate stop it from drifting in its plane, where no edge does.
_ANCHOR = 1e-9
# The same across the plate, as a share of the lowest omega^2.
_SUSPENSION = 1e-5
# With fewer, two factors take longer to compile than they save.
_SPLIT_FROM_SPLINES = 18
# Up to about these, two full halves are less work than a band, and fit in memory.
_MOST_FOLDED_SHAPES, _MOST_FOLDED_UNKNOWNS = 200, 7000


def system(
    forms: Forms,
    kinematics: Kinematics,
    sides: Sides,
    edges: str,
    terms: tuple[int, int],
    load: Load | None,
    is_wavy: bool,
    scales: tuple[Array, Array],
    hinged_slope: bool,
    may_fold: bool,
) -> System:
    """`scales` are the width of the section's boundary layer and its thickness.

    A small system that `may_fold` gets splines that are even and odd in turn, and is solved in two halves.
    """
    parts, built = () if load is None else load._local_parts(), []
    allowances = budgets(terms, edges, load, is_wavy, kinematics)
    free = [_unheld(kinematics, edges, axis, own.size, hinged_slope) for axis, own in enumerate(allowances)]
    shapes = free[X].sum(1).max() * free[Y].sum(1).max()
    is_small = shapes <= _MOST_FOLDED_SHAPES and shapes * len(kinematics.fields) <= _MOST_FOLDED_UNKNOWNS
    folds = bool(may_fold and is_small and not parts and edges[:2] == edges[2:])
    for axis, allowed in enumerate(allowances):
        ends, counts = edges[axis::2], tuple(part._edges[axis] for part in parts)
        spans = [part._region(sides)[axis] for part in parts]
        splines = _splines(allowed._replace(size=0), spans, sides[axis], sides, *scales, allowed.size, counts)
        is_lower = np.array([field.axis == axis for field in kinematics.fields])
        clamped = np.array([end == "C" for end in ends]) if hinged_slope else None
        pairs = _mirrored_pairs(free[axis]) if folds else None
        built.append(
            _side(splines, is_lower, clamped, pairs, max(own.smoothness for own in kinematics.fields))
        )
        free[axis] = free[axis] if pairs is None else np.abs(pairs).sum(1) > 0
    groups: tuple[tuple[int, ...], ...] = ()
    if not (folds or is_traced(forms)) and min(own.shape[1] for own in free) >= _SPLIT_FROM_SPLINES:
        groups = uncoupled_groups(forms, kinematics, built[X].tables.shape[2], scales[1])
    unheld = free[X][:, :, None] & free[Y][:, None]
    return System(
        forms, built[X], built[Y], sides, unheld, kinematics, groups if len(groups) > 1 else (), folds
    )


def _unheld(kinematics: Kinematics, edges: str, axis: int, size: int, hinged_slope: bool) -> np.ndarray:
    """Shape (field, spline)."""
    fields, place = kinematics.fields, np.arange(size)
    start, end = (np.array([f.zeros(own, axis, hinged_slope) for f in fields]) for own in edges[axis::2])
    is_lower = np.array([field.axis == axis for field in fields])
    return (place >= start[:, None]) & (place < (size - is_lower - end)[:, None])


def _mirrored_pairs(free: np.ndarray) -> np.ndarray:
    """The sum and the difference of each free spline and its mirror image, shape (field, spline, term)."""
    pairs = np.zeros((*free.shape, free.sum(1).max()))
    for own, is_free in zip(pairs, free, strict=True):
        splines = np.flatnonzero(is_free)
        terms = np.arange(len(splines))
        own[splines[terms // 2], terms] += 1
        own[splines[::-1][terms // 2], terms] += (-1) ** terms
    return pairs


@partial(stage, static=("size", "counts"))
def _splines(
    allowed: Budget,
    spans: list[Span],
    side: Array,
    sides: Sides,
    layer: Array,
    h: Array,
    size: int,
    counts: tuple[int, ...],
) -> Splines:
    local = [(span, count == 2) for span, count in zip(spans, counts, strict=True)]
    return graded_splines(grading_of(allowed, local, side, jnp.minimum(*sides), layer, h), size)


@partial(stage, static=("smoothness",))
def _side(
    splines: Splines, is_lower: Array, clamped: Array | None, pairs: Array | None, smoothness: int
) -> Side:
    size = splines.size
    count = (smoothness + 2) * size
    slopes, gram = splines.slopes(count), splines.gram(count)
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
    stacked = jnp.stack(tables, axis=2)
    weighted = jnp.tensordot(gram, stacked, 1)
    # The splines of the highest degree add up to one. Amplitudes need only the first two degrees.
    return Side(
        splines, stacked[: 2 * size], jnp.tensordot(stacked, weighted, (0, 0)), weighted[:size].sum(0)
    )


def _is_turned(system: System) -> bool:
    """The band runs along the side with more terms, so that its blocks are small."""
    return system.free.shape[1 + Y] > system.free.shape[1 + X]


def _order(system: System) -> np.ndarray | slice:
    return np.concatenate(system.groups) if system.groups else slice(None)


def _to_band(system: System, vectors: Array) -> Array:
    rows = jnp.moveaxis(vectors[_order(system)], 1 + _is_turned(system), 0)
    return rows.reshape(len(rows), -1, vectors.shape[-1])


def _from_band(system: System, rows: Array) -> Array:
    vectors = jnp.moveaxis(
        rows.reshape(len(rows), len(system.free), -1, rows.shape[-1]), 0, 1 + _is_turned(system)
    )
    return vectors[np.argsort(np.concatenate(system.groups))] if system.groups else vectors


def _without(products: Array, held: Array) -> Array:
    """`held` is (field, term)."""
    return products * ~(held[:, None, :, None, None, None] | held[:, None])


def _factor(system: System, energy: Array, links: Array | None = None) -> SplitFactor:
    """`links` are more rows for w, of shape (x term, y term, *unknowns). Their transpose adds too."""
    held = ~jnp.asarray(system.free)
    along, across = (
        _without(side.products, held.all(other)) for side, other in ((system.x, 1 + Y), (system.y, 1 + X))
    )
    if _is_turned(system):
        along, across, energy = across, along, energy.transpose(0, 2, 1, 3, 5, 4)
        held = held.swapaxes(1, 2)
        links = None if links is None else links.transpose(1, 0, 2, 4, 3)
    parts = []
    for group in map(np.array, system.groups or [range(len(held))]):
        own_energy, own_along, own_across = (own[group][:, :, :, group] for own in (energy, along, across))
        parts.append(_band_factor(own_energy, own_along, own_across, held[group], links))
    return SplitFactor(tuple(parts))


def _band_factor(energy: Array, along: Array, across: Array, held: Array, links: Array | None) -> BandFactor:
    held = held.swapaxes(0, 1).reshape(held.shape[1], -1)
    along = jnp.pad(along, [(0, 0), (0, 0), (0, DEGREE), *[(0, 0)] * 3])
    size = held.shape[1]

    def column(index: Array) -> list[Array]:
        near = lax.dynamic_slice_in_dim(along[..., index], index, DEGREE + 1, axis=2)
        mixed = jnp.einsum("fpqgrs,fpdgr->dfgqs", energy, near)
        diagonal, *below = (jnp.einsum("fgqs,fqjgsl->fjgl", own, across).reshape(size, size) for own in mixed)
        blocks = [diagonal + jnp.diag(held[index].astype(float)), *below]
        return (
            blocks
            if links is None
            else [own + linked(links, index + down, index) for down, own in enumerate(blocks)]
        )

    def linked(links: Array, row: Array, column: Array) -> Array:
        inside, across = jnp.minimum(row, len(links) - 1), links.shape[1]
        room = (size - across, 0), (0, 0)
        of_w, on_w = (
            jnp.pad(links[a, :, :, i].reshape(across, size), room)
            for a, i in ((inside, column), (column, inside))
        )
        return (of_w + on_w.T) * (row == inside)

    return band_cholesky(column, len(held))


def _anchored(system: System, energy: Array) -> Array:
    stretch = system.kinematics.role("stretch")
    own = np.zeros(len(system.forms.in_plane_inertia))
    own[stretch] = 1
    stiffness = (
        jnp.einsum("asas->", system.forms.stiffness[stretch, :, stretch]) / jnp.maximum(*system.sides) ** 2
    )
    return energy + system.on_values(_ANCHOR * stiffness * np.diag(own))


def solve(system: System, forces: Array, prestress: EdgeLoad | None) -> Array:
    energy = _anchored(system, system.stiffness(prestress))
    factor = one_at_a_time(_factor)(*lax.stop_gradient((system, energy)))

    def substitute(right: Array) -> Array:
        return _from_band(system, factor.backward(factor.forward(_to_band(system, right))))

    return system.solved(energy, forces, substitute)


def _modes(
    system: System, stiffness: Array, other: Array, momenta: Array, count: int, steps: int
) -> tuple[Array, Array]:
    """Eigenvalues have their first derivatives, from the Rayleigh quotient. Vectors have none."""

    def find(operators: Operators) -> tuple[Array, Array]:
        own = operators.system
        values, rows = largest_modes(
            _factor(own, operators.stiffness),
            lambda rows: _to_band(own, operators.times_other(_from_band(own, rows))),
            count,
            steps,
        )
        return values, _from_band(own, rows) * own.free[..., None]

    operators = Operators.of(system, stiffness, other, momenta)
    values, vectors = one_at_a_time(find)(lax.stop_gradient(operators))
    images = operators.times_other(vectors) - values * operators.times_stiffness(vectors)
    misfit = (vectors * images).sum((0, 1, 2))
    return share_ties(values + misfit - lax.stop_gradient(misfit)), vectors


def vibrate(
    system: System,
    rigid: int,
    shift: Array,
    prestress: EdgeLoad | None,
    masses: tuple[PointMass, ...],
    sliding: Real,
    modes: int,
) -> tuple[Array, Array]:
    """Where the plate has `rigid` motions, a `shift` near omega^2 makes its stiffness definite."""
    stiffness, mass = system.stiffness(prestress), system.mass(sliding)
    if not rigid:
        return _modes(system, stiffness, mass, system.momenta(masses), modes, VIBRATION_STEPS)
    if masses:
        # Point masses lie outside the band, so they cannot be shifted. Soft springs hold the plate instead.
        stiffness, shift = stiffness + _SUSPENSION * shift * system.mass(1.0), jnp.zeros(())
    inverses, vectors = _modes(
        system, stiffness + shift * mass, mass, system.momenta(masses), rigid + modes, VIBRATION_STEPS
    )
    elastic = 1 / (1 / inverses[rigid:] - shift)
    return elastic, vectors[..., rigid:] * jnp.sqrt(elastic / inverses[rigid:])


def buckle(system: System, load: EdgeLoad, restraint: EdgeLoad | None, modes: int) -> tuple[Array, Array]:
    return _modes(
        system,
        _anchored(system, system.stiffness(restraint)),
        -system.geometric(load),
        system.momenta(()),
        modes,
        BUCKLING_STEPS,
    )
