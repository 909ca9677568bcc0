"""Von Kármán's large deflection, by Newton's method with steps of load.

The slopes of w add (w,i w,j) / 2 to the strain of the mid-plane, and nothing else changes. Only states
whose tangent is positive definite are accepted, so the path that is followed is a stable one.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve

from jaxplate._core import loops
from jaxplate._core.banded import SplitFactor
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import EdgeLoad, composite_rule, unit_gauss_rule
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._solvers.ritz import dense, graded
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.halves import stiffness_of
from jaxplate._solvers.ritz.operators import Operators
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.ritz.system import END_SLOPE, SLOPE, VALUE, Side, System

# Beyond these, an iteration takes some seconds: unknowns in all, and those of one field in a narrow band.
_MOST_UNKNOWNS, _MOST_SHAPES = 4000, 1800
# Of a Newton step, in the norm of the energy: on the way, and at the end.
_ON_THE_WAY, _AT_THE_END = 1e-2, 1e-6
_QUICK, _PATIENT, _MOST_ITERATIONS = 4, 14, 400
_LEAST_STEP = 2e-4  # of the load
_FAR_FROM_BUCKLING = 0.01  # a load below this share of the buckling load does not shape an imperfection
_LAYER_REACH, _LAYER_POINTS = 12.0, 10
_PEAK_GRID = np.linspace(0.0, 1.0, 97)

Factor = Array | SplitFactor


class Pushes(NamedTuple):
    forces: Array
    membrane: Array  # (2, 2) the uniform in-plane force of the flat plate


class Quadrature(NamedTuple):
    """Along one side."""

    tables: Array  # (field, table, term, point)
    functions: Array  # (2, coefficient, point) with their slopes
    weights: Array


class Stretching(NamedTuple):
    """From the *level* -1 to 0 the fixed loads come on. Above that, it multiplies the scaled ones."""

    system: System
    energy: Array
    along: tuple[Quadrature, Quadrature]
    fixed: Pushes
    scaled: Pushes
    bow: Array  # the series of the unloaded shape


class Stance(NamedTuple):
    """A stable equilibrium."""

    vector: Array
    level: Array


def _has_splines(system: System) -> bool:
    return isinstance(system.x.functions, Splines)


def is_affordable(system: System, is_plate_model: bool, is_bowed: bool) -> bool:
    """The shape of an imperfection has its derivatives only from full matrices."""
    is_narrow_band = _has_splines(system) and is_plate_model and not is_bowed
    return system.free[0].size <= _MOST_SHAPES if is_narrow_band else system.free.size <= _MOST_UNKNOWNS


def pushes(forces: Array, load: EdgeLoad | None) -> Pushes:
    load = load or EdgeLoad()
    return Pushes(forces, jnp.array([[load.Nx, load.Nxy], [load.Nxy, load.Ny]], float))


def _quadrature(side: Side, length: Array) -> Quadrature:
    functions, terms = side.functions, side.tables.shape[-1]
    nodes, weights = map(jnp.asarray, unit_gauss_rule(3 * terms // 2 + 8))
    if isinstance(functions, Splines):
        nodes, weights = composite_rule(functions.breaks, 5)
    elif len(functions.rates):
        depth = jnp.minimum(_LAYER_REACH / jnp.abs(functions.rates[0]), 0.25)
        near, share = composite_rule(jnp.stack([0.0, depth]), _LAYER_POINTS)
        nodes = jnp.concatenate([near, depth + (1 - 2 * depth) * nodes, 1 - near])
        weights = jnp.concatenate([share, (1 - 2 * depth) * weights, share])
    at_a_point = partial(functions.derivatives, smoothing=jnp.zeros(()), count=len(side.tables))
    derivatives = jax.vmap(at_a_point, out_axes=-1)(nodes)[0]
    # Splines keep only their first tables whole, so the others are found from those.
    count = side.tables.shape[2]
    bases = np.where(np.arange(count) < END_SLOPE, VALUE, END_SLOPE)
    tables = jnp.einsum("Ifpi,pIP->fpiP", side.tables[:, :, bases], derivatives[np.arange(count) - bases])
    return Quadrature(tables, jnp.stack([derivatives[VALUE], derivatives[SLOPE] / length]), weights)


@stage
def stretching_of(
    system: System, fixed: Pushes, scaled: Pushes, imperfection: Real, leaning: Array
) -> Stretching:
    """The forces `leaning` bend nothing, and only help to decide which way the imperfection lies."""
    energy = system.stiffness()
    energy = graded._anchored(system, energy) if _has_splines(system) else energy
    bow = jnp.zeros((len(system.x.tables), len(system.y.tables)))
    if imperfection is not None:
        loads = jax.tree.map(jnp.add, fixed, scaled)
        bow = _buckled_shape(system, energy, loads._replace(forces=loads.forces + leaning), imperfection)
    along = _quadrature(system.x, system.sides.a), _quadrature(system.y, system.sides.b)
    return Stretching(replace(system, has_halves=False, groups=()), energy, along, fixed, scaled, bow)


def _buckled_shape(system: System, energy: Array, loads: Pushes, height: Array) -> Array:
    """The first buckling mode: under equal compression both ways, if the loads are far from buckling.

    A positive `height` lies the way that the loads push.
    """
    (xx, xy), (_, yy) = loads.membrane

    def first_mode(system: System, energy: Array, membrane: Array) -> tuple[Array, Array]:
        softening = system._energy(-membrane, system.weights[-1:, 1:])
        return dense._lowest(Operators.of(system, energy, softening, system.momenta(())), 1, True)

    membrane = jnp.where((xx < 0) | (yy < 0) | (xx * yy < xy**2), loads.membrane, -np.eye(2))
    share_of_buckling = first_mode(*lax.stop_gradient((system, energy, membrane)))[0][0]
    mode = first_mode(
        system, energy, jnp.where(share_of_buckling > _FAR_FROM_BUCKLING, membrane, -np.eye(2))
    )[1]
    surface = system.surfaces(mode[..., 0])[0]
    heights = surface.at(*jnp.stack([_PEAK_GRID] * 2)).ravel()
    peak = heights[jnp.argmax(jnp.abs(heights) >= (1 - 1e-9) * jnp.abs(heights).max())]
    mode *= jnp.abs(height) / peak
    is_against = (loads.forces * mode[..., 0]).sum() < -1e-9 * (mode * system.times(energy, mode)).sum()
    return surface.coefficients * height / peak * jnp.where(is_against, -1.0, 1.0)


def _loads(problem: Stretching, level: Array) -> Pushes:
    shares = jnp.where(level < 0, 1 + level, 1.0), jnp.where(level < 0, 0.0, level)
    return jax.tree.map(
        lambda fixed, scaled: shares[0] * fixed + shares[1] * scaled, problem.fixed, problem.scaled
    )


class _MidPlane(NamedTuple):
    """At the points of the quadrature, which are the last two axes."""

    slopes: Array  # (2, ...) of the whole shape, with its imperfection
    forces: Array  # (2, 2, ...)
    energy: Array  # what the slopes add, per unit area


def _on_tables(system: System) -> tuple[Array, Array, Array]:
    """The in-plane forces and the slopes of w, on (field, x table, y table); and the membrane stiffness."""
    stretch = system.kinematics.role("stretch")
    rows = system.forms.stiffness[stretch, 1:]
    return jnp.tensordot(rows, system.weights, 2), system.weights[-1, 1:], rows[:, :, stretch, 1:]


def _mid_plane(problem: Stretching, membrane: Array, vector: Array) -> _MidPlane:
    (x, y), (to_forces, to_slopes, stiffness) = problem.along, _on_tables(problem.system)
    values = jnp.einsum("fpiP,fij,fqjQ->fpqPQ", x.tables, vector, y.tables)
    linear, slopes = (jnp.tensordot(own, values, 3) for own in (to_forces, to_slopes))
    bowed = jnp.einsum("sIP,IJ,sJQ->sPQ", x.functions[::-1], problem.bow, y.functions)
    strain = slopes[:, None] * (slopes / 2 + bowed)
    stretched, flat = jnp.tensordot(stiffness, strain, 2), membrane[..., None, None] + linear
    energy = x.weights @ ((flat + stretched / 2) * strain).sum((0, 1)) @ y.weights
    return _MidPlane(slopes + bowed, flat + stretched, energy)


def _residual(problem: Stretching, vector: Array, level: Array) -> Array:
    system, loads = problem.system, _loads(problem, level)
    linear = system.times(problem.energy, vector[..., None])[..., 0]
    added = jax.grad(lambda own: _mid_plane(problem, loads.membrane, own).energy)(vector)
    return (linear + added - loads.forces) * system.free


def _tangent_factor(problem: Stretching, linear: Array | None, vector: Array, level: Array) -> Factor:
    """The added energy is linear in every field but w, so only the rows of w change in the lower triangle.

    `linear` is the full matrix of the flat plate, or None for splines, whose tangent is a band.
    """
    (x, y), (to_forces, to_slopes, stiffness) = problem.along, _on_tables(problem.system)
    slopes, forces, _ = _mid_plane(problem, _loads(problem, level).membrane, vector)
    tautness = forces + jnp.einsum("kjmn,jPQ,nPQ->kmPQ", stiffness, slopes, slopes)
    # Against each slope of w. The block of w itself gains its transpose below, hence the half.
    links = jnp.einsum("kjfpq,jPQ->kfpqPQ", to_forces, slopes) + jnp.einsum(
        "mfpq,kmPQ->kfpqPQ", to_slopes / 2, tautness
    )
    a, b = problem.system.sides
    of_x = jnp.stack([x.tables[-1, SLOPE] / a, x.tables[-1, VALUE]]) * x.weights
    of_y = jnp.stack([y.tables[-1, VALUE], y.tables[-1, SLOPE] / b]) * y.weights
    along_y = jnp.einsum("kfpqPQ,kfqQbj->fkpPbj", links, jnp.einsum("kbQ,fqjQ->kfqQbj", of_y, y.tables))
    rows = jnp.einsum("fkpPai,fkpPbj->abfij", jnp.einsum("kaP,fpiP->fkpPai", of_x, x.tables), along_y)
    if linear is None:
        free = problem.system.free
        return graded._factor(problem.system, problem.energy, rows * free[-1][..., None, None, None] * free)
    count = vector[-1].size
    rows = rows.reshape(count, -1)
    rows += linear[-count:] + jnp.pad(rows[:, -count:].T, ((0, 0), (len(linear) - count, 0)))
    return jnp.linalg.cholesky(jnp.concatenate([linear[:-count], rows]), symmetrize_input=False)


def _substitute(system: System, factor: Factor, right: Array) -> Array:
    if isinstance(factor, SplitFactor):
        rows = factor.backward(factor.forward(graded._to_band(system, right[..., None])))
        return graded._from_band(system, rows)[..., 0]
    return cho_solve((factor, True), right.ravel()).reshape(right.shape) * system.free


class _Attempt(NamedTuple):
    accepted: Stance
    vector: Array
    step: Array  # of the level
    heading: Array  # the forces that would hold the first correction, in a linear plate
    tries: Array  # iterations in this step
    iterations: Array


def _walk(problem: Stretching, start: Stance, target: Array) -> tuple[Stance, Factor]:
    """As far towards `target` as there is a stable state, with the factor of its tangent."""
    system = problem.system
    linear = None if _has_splines(system) else stiffness_of(system, problem.energy, jnp.asarray(0))

    def holding(vector: Array) -> Array:
        return system.times(problem.energy, vector[..., None])[..., 0]

    def iterate(state: _Attempt) -> _Attempt:
        accepted, vector, step, heading, tries, iterations = state
        level, is_first = jnp.minimum(accepted.level + step, target), tries == 0
        # The first correction takes the last stable tangent.
        factor = _tangent_factor(problem, linear, vector, jnp.where(is_first, accepted.level, level))
        residual = _residual(problem, vector, level)
        change = -_substitute(system, factor, residual)
        vector, heading = vector + change, jnp.where(is_first, holding(change), heading)
        tolerance = jnp.where(level == target, _AT_THE_END, _ON_THE_WAY)
        is_met = ~is_first & (
            jnp.abs((change * residual).sum()) <= tolerance**2 * (vector * holding(vector)).sum()
        )
        # Past buckling there is a mirror image, to which a long step may jump.
        has_turned = (heading * (vector - accepted.vector)).sum() < -1e-9 * (vector * holding(vector)).sum()
        fails = jnp.isnan(change.sum()) | (is_met & has_turned) | (~is_met & (tries >= _PATIENT))
        is_met &= ~fails
        taken = level - accepted.level
        step = jnp.where(
            fails, taken / 3, jnp.where(is_met, taken * jnp.where(tries < _QUICK, 3.0, 1.5), step)
        )
        accepted = jax.tree.map(lambda new, old: jnp.where(is_met, new, old), Stance(vector, level), accepted)
        vector, tries = jnp.where(fails, accepted.vector, vector), jnp.where(fails | is_met, 0, tries + 1)
        return _Attempt(accepted, vector, step, heading, tries, iterations + 1)

    def unfinished(state: _Attempt) -> Array:
        level = state.accepted.level
        has_room = state.step > jnp.minimum(
            _LEAST_STEP * jnp.maximum(jnp.abs(level), 1e-3 * target), (target - level) / 2
        )
        return (level < target) & has_room & (state.iterations < _MOST_ITERATIONS)

    zero = jnp.asarray(0)
    first = _Attempt(start, start.vector, target - start.level, start.vector, zero, zero)
    reached = loops.while_loop(unfinished, iterate, first).accepted
    return reached, _tangent_factor(problem, linear, *reached)


def unloaded(problem: Stretching, has_fixed_loads: bool) -> Stance:
    return Stance(np.zeros(problem.system.free.shape), np.float64(-1.0 if has_fixed_loads else 0.0))  # type: ignore[arg-type]


@stage
def follow(
    problem: Stretching, start: Stance, target: Array
) -> tuple[Stance, tuple[SeriesSurface, ...], Array]:
    """The state that is reached, its surfaces and its amplitudes. First derivatives are the equation's."""
    reached, factor = one_at_a_time(_walk)(*lax.stop_gradient((problem, start, target)))
    level = jnp.where(reached.level == target, target, reached.level)
    substitute, fixed = one_at_a_time(_substitute), lax.stop_gradient(problem)
    residual = _residual(problem, reached.vector, level)
    change = lax.custom_linear_solve(
        lambda own: jax.jvp(lambda at: _residual(fixed, at, reached.level), (reached.vector,), (own,))[1],
        residual,
        lambda _, right: substitute(fixed.system, factor, right),
        symmetric=True,
    )
    # Where the path was lost the tangent is all but singular, and a further step would only stray.
    vector = reached.vector - (change - lax.stop_gradient(change))
    return Stance(vector, level), problem.system.surfaces(vector), problem.system.amplitudes(vector)
