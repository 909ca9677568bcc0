"""Ritz with polynomials over the whole plate, whose matrices are small and full."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import block_diag, cho_solve

from jaxplate._core import loops
from jaxplate._core.banded import BUCKLING_STEPS, FullFactor, largest_modes
from jaxplate._core.eigen import Pair, mode_tangents, modes_by_factoring, share_ties
from jaxplate._core.lanes import one_at_a_time
from jaxplate._core.loads import EdgeLoad
from jaxplate._core.plain import Real
from jaxplate._core.plate import PointMass, Sides
from jaxplate._core.polynomials import mean_products
from jaxplate._core.small import definite_inverse
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.forms import Forms
from jaxplate._section.kinematics import Kinematics, X, Y
from jaxplate._solvers.ritz.clamps import clamp_functions, with_layers
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.halves import from_parts, matrix_of, part_count, stiffness_of, to_parts
from jaxplate._solvers.ritz.operators import Operators
from jaxplate._solvers.ritz.polynomials import rigid_modes, side_tables, smoothness_of, spanned_degrees
from jaxplate._solvers.ritz.system import Side, System

# With fewer terms in both directions together, halves cost more to set up than they save.
_HALVES_FROM_TERMS = 36


def system(
    forms: Forms,
    kinematics: Kinematics,
    sides: Sides,
    edges: str,
    terms: tuple[int, int],
    layers: tuple[Array | None, Array | None],
    hinged_slope: bool,
    room: tuple[int, int],
) -> System:
    """`layers` are the squared widths of a clamp's layer along each axis, where it gets a term."""
    x, y = (
        _side(kinematics, edges[axis::2], axis, terms[axis], hinged_slope, layers[axis], sides[axis])
        for axis in (X, Y)
    )
    free = ~rigid_modes(kinematics, edges, (x.tables.shape[-1], y.tables.shape[-1])).pinned
    spare = [max(allowed - own, 0) for allowed, own in zip(room, terms, strict=True)]
    free = np.pad(free, [(0, 0), (0, spare[X]), (0, spare[Y])])
    has_halves = edges[:2] == edges[2:] and free[0].size >= _HALVES_FROM_TERMS
    return System(forms, _padded(x, spare[X]), _padded(y, spare[Y]), sides, free, kinematics, (), has_halves)


def _padded(side: Side, spare: int) -> Side:
    """With `spare` terms that are zero, and room for their coefficients before those of the layers."""
    if not spare:
        return side
    none, more = (0, 0), (0, spare)
    tables, weighted = (
        np.insert(
            np.pad(own, [none, none, none, more]), [len(own) - len(side.functions[0])] * spare, 0.0, axis=0
        )
        for own in (side.tables, side.weighted)
    )
    products, means = np.pad(side.products, [none, none, more] * 2), np.pad(side.means, [none, none, more])
    return Side(side.functions, tables, products, means, weighted)


def _side(
    kinematics: Kinematics,
    ends: str,
    axis: int,
    terms: int,
    hinged_slope: bool,
    layer: Array | None,
    length: Array,
) -> Side:
    tables = side_tables(kinematics, terms, ends, axis, hinged_slope)
    if layer is None or not set(ends) & set("CR"):
        weighted = mean_products(np.eye(len(tables)), tables)
        return Side(Functions(), tables, mean_products(tables, tables), tables[0], weighted)
    return _layered_side(kinematics, ends, axis, terms, layer, length)


@partial(stage, static=("kinematics", "ends", "axis", "terms"))
def _layered_side(
    kinematics: Kinematics, ends: str, axis: int, terms: int, layer: Array, length: Array
) -> Side:
    tables, functions = (
        side_tables(kinematics, terms, ends, axis, False),
        clamp_functions(layer / length**2, ends, terms),
    )
    gram = functions.gram(len(tables) + len(functions.rates))
    spanned = spanned_degrees(kinematics, terms, ends, axis)
    layered = with_layers(tables, functions, gram, smoothness_of(kinematics), spanned)
    weighted = jnp.tensordot(gram, layered, 1)
    return Side(functions, layered, jnp.tensordot(layered, weighted, (0, 0)), weighted[0], weighted)


def _for_each_part(system: System, function: Callable[..., Any], *arrays: Array) -> Any:
    """In turn, as LAPACK is best given one matrix at a time."""
    return lax.map(lambda own: function(*own), (np.arange(part_count(system)), *arrays))


def solve(system: System, forces: Array, prestress: EdgeLoad | None) -> Array:
    def factorise(system: System, energy: Array) -> Array:
        def of_one(part: Array) -> Array:
            return jnp.linalg.cholesky(stiffness_of(system, energy, part), symmetrize_input=False)

        return _for_each_part(system, of_one)

    def in_parts(factors: Array, right: Array) -> Array:
        return _for_each_part(system, lambda _, factor, own: cho_solve((factor, True), own), factors, right)

    energy = system.stiffness(prestress)
    factors = one_at_a_time(factorise)(*lax.stop_gradient((system, energy)))
    return system.solved(
        energy,
        forces,
        lambda right: from_parts(system, one_at_a_time(in_parts)(factors, to_parts(system, right))),
    )


def _matrices(operators: Operators, part: Array, on_w_alone: bool = False) -> Pair:
    system, stiffness, other, columns, links = operators
    M = matrix_of(system, other, part, slice(system.kinematics.deflection if on_w_alone else 0, None))
    if len(links):
        own = to_parts(system, columns)[part]
        M += own @ links @ own.T
    return stiffness_of(system, stiffness, part), M


def _search(operators: Operators, count: int, buckles: bool) -> Pair:
    system = operators.system

    def of_one(rival: Array, part: Array) -> tuple[Array, Pair]:
        if buckles and system.kinematics.stretches:
            # The load then acts on every field, and pulls on some shapes while it pushes on others.
            K, M = _matrices(operators, part)
            factor = FullFactor(jnp.linalg.cholesky(K, symmetrize_input=False))
            values, (vectors,) = largest_modes(factor, lambda own: M @ own, count, BUCKLING_STEPS)
            return rival, (values, vectors)
        found = modes_by_factoring(*_matrices(operators, part, on_w_alone=buckles), count, rival)
        return found[0].min(), found

    values, vectors = loops.scan(of_one, jnp.zeros(()), jnp.arange(part_count(system)))[1]
    best = jnp.argsort(-values.ravel())[:count]
    apart = jnp.einsum("pum,pq->puqm", vectors, np.eye(len(values))).reshape(*vectors.shape[:2], -1)
    return values.ravel()[best] * nan_unless(~jnp.isnan(values.sum())), from_parts(system, apart[..., best])


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def _modes(operators: Operators, count: int, buckles: bool) -> Pair:
    return one_at_a_time(partial(_search, count=count, buckles=buckles))(operators)


@_modes.defjvp
def _modes_jvp(count: int, buckles: bool, primals: tuple[Operators], tangents: Any) -> tuple[Pair, Pair]:
    (operators,), (values, vectors) = primals, _modes(*primals, count, buckles)
    changes = jax.jvp(
        lambda own: (own.times_stiffness(vectors), own.times_other(vectors)), primals, tangents
    )[1]
    whole = _matrices(operators._replace(system=replace(operators.system, has_halves=False)), jnp.asarray(0))
    of_values, of_vectors = mode_tangents(
        *whole, values, *(own.reshape(-1, count) for own in (vectors, *changes))
    )
    return (values, vectors), (of_values, of_vectors.reshape(vectors.shape))


def _lowest(operators: Operators, count: int, buckles: bool, can_split: bool = True) -> Pair:
    shapes = operators.system.free[0].size
    # One more mode shows whether the last one is repeated.
    found = count + int(
        count < shapes and (count > 1 or (buckles and not operators.system.kinematics.stretches))
    )
    if not can_split or 4 * found > shapes:
        operators = operators._replace(system=replace(operators.system, has_halves=False))
    values, vectors = _modes(operators, found, buckles)
    return share_ties(values)[:count], vectors[..., :count]


def vibrate(
    system: System,
    edges: str,
    prestress: EdgeLoad | None,
    masses: tuple[PointMass, ...],
    sliding: Real,
    modes: int,
) -> tuple[Array, Array]:
    """Pinning stops rigid motion. Taking its momentum out of the mass keeps the free plate's frequencies.

    `edges` are empty if the plate has no such motion.
    """
    kinematics, whole, stiffness = system.kinematics, system.unpinned(), system.stiffness(prestress)
    inertia = Operators.of(whole, stiffness, system.mass(sliding), whole.momenta(masses))
    free = system.free[..., None]
    if not edges:
        return _lowest(
            inertia._replace(system=system, columns=inertia.columns * free), modes, False, not masses
        )
    motions = rigid_modes(kinematics, edges, system.free.shape[1:]).vectors
    stretches = np.array([kinematics.field("u0"), kinematics.field("v0")])
    rigid = motions / jnp.ones(len(motions)).at[stretches].set(jnp.stack(system.sides))[:, None, None, None]
    momenta, over_unknowns = inertia.times_other(rigid), ((0, 1, 2),) * 2
    mobility = definite_inverse(jnp.tensordot(rigid, momenta, over_unknowns))
    columns, links = jnp.concatenate([inertia.columns, momenta], -1), block_diag(inertia.links, -mobility)
    elastic = Operators(system, stiffness, inertia.other, columns * free, links)
    inverses, vectors = _lowest(elastic, modes, False, not masses)
    return inverses, vectors - rigid @ (mobility @ jnp.tensordot(momenta, vectors, over_unknowns))


def buckle(system: System, load: EdgeLoad, restraint: EdgeLoad | None, modes: int) -> tuple[Array, Array]:
    return _lowest(
        Operators.of(system, system.stiffness(restraint), -system.geometric(load), system.momenta(())),
        modes,
        True,
    )
