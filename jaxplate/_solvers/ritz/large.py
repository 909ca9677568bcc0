"""Von Kármán's large deflection, by Newton's method with steps of load.

The slopes of w add (w,i w,j) / 2 to the strain of the mid-plane, and nothing else changes. Only states
whose tangent is positive definite are accepted, so the path that is followed is a stable one.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxplate._core import loops
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import EdgeLoad, composite_rule, unit_gauss_rule
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import UNIT_FORCES
from jaxplate._solvers.ritz.eigen import largest_modes
from jaxplate._solvers.ritz.energy import Energy, Vector
from jaxplate._solvers.ritz.fields import SeriesSurface
from jaxplate._solvers.ritz.matrices import Rows
from jaxplate._solvers.ritz.membrane import straight_edges
from jaxplate._solvers.ritz.pencil import Pencil
from jaxplate._solvers.ritz.side import SLOPE, VALUE, Side, tables_at
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.ritz.storage import Factor, substitute, tangent_factoriser
from jaxplate._solvers.ritz.system import System, load_weights, on_tables

# Beyond these, an iteration takes some seconds.
_MOST_UNKNOWNS = 4000
_MOST_SHAPES_IN_A_NARROW_BAND = 1800  # the unknowns of one field
# Of a Newton step, in the norm of the energy.
_TOLERANCE_ON_THE_WAY = 1e-2
_TOLERANCE_AT_THE_END = 1e-6
_ITERATIONS_TO_GROW_STEP = 4  # a step that took fewer is tripled
_ITERATIONS_TO_CUT_STEP = 14
_MAX_ITERATIONS = 400  # along the whole path
_LEAST_STEP = 2e-4  # of the load
_FAR_FROM_BUCKLING = 0.01  # a load below this share of the buckling load does not shape an imperfection
_LAYER_REACH = 12.0  # decay lengths of a clamp's layer that get their own Gauss points
_LAYER_POINTS = 10
_PEAK_GRID = np.linspace(0.0, 1.0, 97)

Scalar = Float[Array, ""]
Bow = Float[Array, "x_coefficient y_coefficient"]  # the series of the unloaded shape


class Loads(NamedTuple):
    forces: Vector | np.ndarray
    edge_load: EdgeLoad


class Quadrature(NamedTuple):
    """The Gauss points along one side."""

    points: Float[Array, "point"]  # as fractions of the side
    weights: Float[Array, "point"]
    tables: Float[Array, "field table term point"]
    functions: Float[Array, "2 coefficient point"]  # and their slopes


class Problem(NamedTuple):
    """From the *level* -1 to 0 the fixed loads come on. Above that, the level multiplies the scaled ones."""

    system: System
    stiffness: Energy
    quadrature: tuple[Quadrature, Quadrature]
    fixed: Loads
    scaled: Loads
    bow: Bow


class PathPoint(NamedTuple):
    """A stable equilibrium."""

    vector: Vector
    level: Scalar


def is_affordable(system: System) -> bool:
    if system.has_splines and not system.kinematics.stretches:
        return system.free[0].size <= _MOST_SHAPES_IN_A_NARROW_BAND
    return system.free.size <= _MOST_UNKNOWNS


def _quadrature(side: Side, length: Scalar) -> Quadrature:
    functions, terms = side.functions, side.tables.shape[-1]
    points, weights = map(jnp.asarray, unit_gauss_rule(3 * terms // 2 + 8))
    if isinstance(functions, Splines):
        points, weights = composite_rule(functions.breaks, 5)
    elif len(functions.rates):
        depth = jnp.minimum(_LAYER_REACH / jnp.abs(functions.rates[0]), 0.25)
        near, near_weights = composite_rule(jnp.stack([0.0, depth]), _LAYER_POINTS)
        points = jnp.concatenate([near, depth + (1 - 2 * depth) * points, 1 - near])
        weights = jnp.concatenate([near_weights, (1 - 2 * depth) * weights, near_weights])
    tables, derivatives = tables_at(side, points)
    return Quadrature(points, weights, tables, jnp.stack([derivatives[VALUE], derivatives[SLOPE] / length]))


@stage
def problem_of(
    system: System,
    fixed: Loads,
    scaled: Loads,
    imperfection: Real,
    leaning: Vector,
    on_straight_edges: EdgeLoad | None,
) -> Problem:
    """Return the problem. The forces `leaning` bend nothing, and only choose the imperfection's side."""
    stiffness, bow = system.stiffness(), jnp.zeros((len(system.x.tables), len(system.y.tables)))
    if imperfection is not None:
        loads = Loads(fixed.forces + scaled.forces + leaning, fixed.edge_load + scaled.edge_load)
        bow = _imperfection(system, stiffness, loads, imperfection)
    if on_straight_edges is not None:
        stiffness += straight_edges(system, on_straight_edges)
    quadrature = _quadrature(system.x, system.sides.a), _quadrature(system.y, system.sides.b)
    return Problem(system, stiffness, quadrature, fixed, scaled, bow)


def _imperfection(system: System, stiffness: Energy, loads: Loads, height: Scalar) -> Bow:
    """Return the first buckling mode: under equal compression both ways, if the loads are far from buckling.

    A positive `height` lies the way that the loads push.
    """

    def first_mode(system: System, stiffness: Energy, load: EdgeLoad) -> tuple[Array, Array]:
        forces = jnp.tensordot(-load._coefficients, UNIT_FORCES, 1)
        forms = (on_tables(force, system.gradients[-1:, 1:]) for force in forces)
        softening = Energy(
            dict(zip(load_weights(load), forms, strict=True)), first_field=system.kinematics.deflection
        )
        return largest_modes(Pencil(system, stiffness, softening, is_load=True), 1)

    def load_if(is_wanted: Array) -> EdgeLoad:
        return loads.edge_load * is_wanted + EdgeLoad(-1.0, -1.0) * ~is_wanted

    compresses = jnp.asarray(loads.edge_load._compresses)
    share_of_buckling = first_mode(*lax.stop_gradient((system, stiffness, load_if(compresses))))[0][0]
    mode = first_mode(system, stiffness, load_if(compresses & (share_of_buckling > _FAR_FROM_BUCKLING)))[1]
    surface = system.surfaces(mode[..., 0])[0]
    heights = surface.at(*jnp.stack([_PEAK_GRID] * 2)).ravel()
    peak = heights[jnp.argmax(jnp.abs(heights) >= (1 - 1e-9) * jnp.abs(heights).max())]
    mode *= jnp.abs(height) / peak
    is_against = (loads.forces * mode[..., 0]).sum() < -1e-9 * (mode * system.times(stiffness, mode)).sum()
    return surface.coefficients * height / peak * jnp.where(is_against, -1.0, 1.0)


def _loads_at(problem: Problem, level: Scalar) -> Loads:
    shares = jnp.where(level < 0, 1 + level, 1.0), jnp.where(level < 0, 0.0, level)
    return jax.tree.map(
        lambda fixed, scaled: shares[0] * fixed + shares[1] * scaled, problem.fixed, problem.scaled
    )


class _MidPlane(NamedTuple):
    slopes: Float[Array, "2 x_point y_point"]  # of the whole shape, with its imperfection
    forces: Float[Array, "2 2 x_point y_point"]
    energy: Scalar  # that the slopes add, per unit area


def _membrane_operators(system: System) -> tuple[Array, Array, Float[Array, "2 2 2 2"]]:
    """Return the in-plane forces and the slopes of w as forms on the tables, and the membrane stiffness."""
    stretch = system.kinematics.role("stretch")
    rows = system.forms.stiffness[stretch, 1:]
    return jnp.tensordot(rows, system.gradients, 2), system.gradients[-1, 1:], rows[:, :, stretch, 1:]


def _mid_plane(problem: Problem, edge_load: EdgeLoad, vector: Vector) -> _MidPlane:
    (x, y), (to_forces, to_slopes, stiffness) = problem.quadrature, _membrane_operators(problem.system)
    values = jnp.einsum("fpiP,fij,fqjQ->fpqPQ", x.tables, vector, y.tables)
    linear, slopes = (jnp.tensordot(operator, values, 3) for operator in (to_forces, to_slopes))
    bowed = jnp.einsum("sIP,IJ,sJQ->sPQ", x.functions[::-1], problem.bow, y.functions)
    strain = slopes[:, None] * (slopes / 2 + bowed)
    flat = linear + jnp.tensordot(UNIT_FORCES, edge_load._on_grid(x.points, y.points), (0, 0))
    stretched = jnp.tensordot(stiffness, strain, 2)
    energy = x.weights @ ((flat + stretched / 2) * strain).sum((0, 1)) @ y.weights
    return _MidPlane(slopes + bowed, flat + stretched, energy)


def _linear_forces(problem: Problem, vector: Vector) -> Vector:
    return problem.system.times(problem.stiffness, vector[..., None])[..., 0]


def _residual(problem: Problem, vector: Vector, level: Scalar) -> Vector:
    loads = _loads_at(problem, level)
    added = jax.grad(lambda at: _mid_plane(problem, loads.edge_load, at).energy)(vector)
    return (_linear_forces(problem, vector) + added - loads.forces) * problem.system.free


def _tangent_rows(problem: Problem, vector: Vector, level: Scalar) -> Rows:
    """Return what the slopes add to the tangent. Their energy is linear in every field but w."""
    (x, y), (to_forces, to_slopes, stiffness) = problem.quadrature, _membrane_operators(problem.system)
    slopes, forces, _ = _mid_plane(problem, _loads_at(problem, level).edge_load, vector)
    on_slopes = forces + jnp.einsum("kjmn,jPQ,nPQ->kmPQ", stiffness, slopes, slopes)
    # Against each slope of w. The block of w itself gains its transpose, hence the half.
    links = jnp.einsum("kjfpq,jPQ->kfpqPQ", to_forces, slopes)
    links += jnp.einsum("mfpq,kmPQ->kfpqPQ", to_slopes / 2, on_slopes)
    a, b = problem.system.sides
    of_x = jnp.stack([x.tables[-1, SLOPE] / a, x.tables[-1, VALUE]]) * x.weights
    of_y = jnp.stack([y.tables[-1, VALUE], y.tables[-1, SLOPE] / b]) * y.weights
    along_y = jnp.einsum("kfpqPQ,kfqQbj->fkpPbj", links, jnp.einsum("kbQ,fqjQ->kfqQbj", of_y, y.tables))
    return jnp.einsum("fkpPai,fkpPbj->abfij", jnp.einsum("kaP,fpiP->fkpPai", of_x, x.tables), along_y)


class _Attempt(NamedTuple):
    accepted: PathPoint
    vector: Vector
    step: Scalar  # of the level
    direction: Vector  # the forces that would hold the step's first correction, in a linear plate
    tries: Int[Array, ""]  # iterations in this step
    iterations: Int[Array, ""]


def _walk(problem: Problem, start: PathPoint, target: Scalar) -> tuple[PathPoint, Factor]:
    """Go as far towards `target` as there is a stable state, and return it with the factor of its tangent."""
    factorise = tangent_factoriser(problem.system, problem.stiffness)

    def iterate(state: _Attempt) -> _Attempt:
        accepted, vector, step, direction, tries, iterations = state
        level, is_first = jnp.minimum(accepted.level + step, target), tries == 0
        # The first correction takes the last stable tangent.
        factor = factorise(_tangent_rows(problem, vector, jnp.where(is_first, accepted.level, level)))
        residual = _residual(problem, vector, level)
        change = -factor.solve(residual[..., None])[..., 0] * problem.system.free
        vector, direction = vector + change, jnp.where(is_first, _linear_forces(problem, change), direction)
        tolerance = jnp.where(level == target, _TOLERANCE_AT_THE_END, _TOLERANCE_ON_THE_WAY)
        energy = (vector * _linear_forces(problem, vector)).sum()
        has_converged = ~is_first & (jnp.abs((change * residual).sum()) <= tolerance**2 * energy)
        # Past buckling there is a mirror image, to which a long step may jump.
        has_turned = (direction * (vector - accepted.vector)).sum() < -1e-9 * energy
        fails = jnp.isnan(change.sum()) | jnp.where(
            has_converged, has_turned, tries >= _ITERATIONS_TO_CUT_STEP
        )
        succeeds, taken = has_converged & ~fails, level - accepted.level
        growth = jnp.where(tries < _ITERATIONS_TO_GROW_STEP, 3.0, 1.5)
        step = jnp.where(fails, taken / 3, jnp.where(succeeds, taken * growth, step))
        accepted = jax.tree.map(partial(jnp.where, succeeds), PathPoint(vector, level), accepted)
        vector, tries = jnp.where(fails, accepted.vector, vector), jnp.where(fails | succeeds, 0, tries + 1)
        return _Attempt(accepted, vector, step, direction, tries, iterations + 1)

    def unfinished(state: _Attempt) -> Array:
        level = state.accepted.level
        least = jnp.minimum(_LEAST_STEP * jnp.maximum(jnp.abs(level), 1e-3 * target), (target - level) / 2)
        return (level < target) & (state.step > least) & (state.iterations < _MAX_ITERATIONS)

    zero = jnp.asarray(0)
    first = _Attempt(start, start.vector, target - start.level, start.vector, zero, zero)
    reached = loops.while_loop(unfinished, iterate, first).accepted
    return reached, factorise(_tangent_rows(problem, *reached))


def unloaded(problem: Problem, has_fixed_loads: bool) -> PathPoint:
    return PathPoint(np.zeros(problem.system.free.shape), np.float64(-1.0 if has_fixed_loads else 0.0))  # type: ignore[arg-type]


@stage
def follow(
    problem: Problem, start: PathPoint, target: Scalar
) -> tuple[PathPoint, tuple[SeriesSurface, ...], Array]:
    """Return the state that is reached, its surfaces and its amplitudes. Derivatives are the equation's."""
    reached, factor = one_at_a_time(_walk)(*lax.stop_gradient((problem, start, target)))
    level, fixed = jnp.where(reached.level == target, target, reached.level), lax.stop_gradient(problem)
    change = lax.custom_linear_solve(
        lambda step: jax.jvp(lambda at: _residual(fixed, at, reached.level), (reached.vector,), (step,))[1],
        _residual(problem, reached.vector, level),
        lambda _, right: substitute(factor, right[..., None])[..., 0],
        symmetric=True,
    )
    # Where the path was lost the tangent is all but singular, and a further step would only stray.
    vector = reached.vector - (change - lax.stop_gradient(change))
    return PathPoint(vector, level), problem.system.surfaces(vector), problem.system.amplitudes(vector)
