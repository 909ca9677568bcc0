"""Polynomials over the whole plate as Ritz terms, with a boundary layer at each clamp."""

from functools import partial

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._section.forms import Forms
from jaxplate._section.kinematics import Kinematics, X, Y
from jaxplate._solvers.ritz.clamps import clamp_functions, with_layers
from jaxplate._solvers.ritz.functions import Functions
from jaxplate._solvers.ritz.polynomials import (
    linear_terms,
    reach_of,
    side_tables,
    smoothness_of,
    spanned_degrees,
)
from jaxplate._solvers.ritz.rigid import pinned_unknowns, rigid_motions_of
from jaxplate._solvers.ritz.side import Side, SideWeights, integrated_side
from jaxplate._solvers.ritz.system import System

# With fewer terms in both directions together, halves cost more to set up than they save.
_HALVES_FROM_TERMS = 36


def polynomial_system(
    forms: Forms,
    kinematics: Kinematics,
    plate: Plate,
    weights: tuple[SideWeights, ...],
    hinged_slope: bool,
    terms: tuple[int, int],
    layers: tuple[Float[Array, ""] | None, ...],
    room: tuple[int, int],
) -> System:
    """Return the system. `layers` has the squared width of a clamp's layer along each axis, or None.

    Terms that are held fill each side up to its `room`.
    """
    sides, edges, built = plate._sides, plate.edges, []
    for axis, count in enumerate(terms):
        ends, layer = edges[axis::2], layers[axis] if set(edges[axis::2]) & set("CR") else None
        # Without layers or springs, no integral depends on the design.
        build = _side if layer is None and not jax.tree.leaves(weights[axis]) else _staged_side
        built.append(build(kinematics, ends, axis, count, hinged_slope, weights[axis], layer, sides[axis]))
    rigid, spare = rigid_motions_of(kinematics, plate), np.maximum(np.subtract(room, terms), 0)
    lines = (
        _lines(kinematics, edges[axis::2], axis, side.tables.shape[-1]) for axis, side in enumerate(built)
    )
    free = np.pad(~pinned_unknowns(rigid, *lines), [(0, 0), (0, spare[X]), (0, spare[Y])])
    has_parity = edges[:2] == edges[2:] and free[0].size >= _HALVES_FROM_TERMS
    x, y = map(_padded, built, spare)
    reach_x, reach_y = (
        reach_of(kinematics, edges[axis::2], axis, hinged_slope)
        + max(len(w.polynomial) for w in weights[axis])
        - 1
        for axis in (X, Y)
    )
    return System(forms, x, y, sides, free, rigid, kinematics, has_parity, (reach_x, reach_y))


def _lines(kinematics: Kinematics, ends: str, axis: int, terms: int) -> Float[np.ndarray, "field term 2"]:
    return np.pad(linear_terms(kinematics, ends, axis), [(0, 0), (0, terms - 2), (0, 0)])


def _side(
    kinematics: Kinematics,
    ends: str,
    axis: int,
    terms: int,
    hinged_slope: bool,
    weights: SideWeights,
    layer: Float[Array, ""] | None,
    length: Float[Array, ""],
) -> Side:
    tables: Real
    functions, tables = Functions(), side_tables(kinematics, terms, ends, axis, hinged_slope)
    if layer is not None:
        functions = clamp_functions(layer / length**2, ends, terms)
        spanned = spanned_degrees(kinematics, terms, ends, axis)
        tables = with_layers(tables, functions, smoothness_of(kinematics), spanned)
    return integrated_side(functions, tables, _lines(kinematics, ends, axis, tables.shape[-1]), weights)


_staged_side = stage(_side, static=("kinematics", "ends", "axis", "terms", "hinged_slope"))


def _padded(side: Side, spare: int) -> Side:
    """Return `side` with `spare` terms that are zero, and with room for their coefficients."""
    if not spare:
        return side

    def with_more_terms(array: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
        return np.pad(array, [(0, spare * (axis in axes)) for axis in range(array.ndim)])

    def with_more_coefficients(tables: np.ndarray) -> np.ndarray:
        before_the_layers = len(tables) - len(side.functions[0])
        return np.insert(with_more_terms(tables, (3,)), [before_the_layers] * spare, 0.0, axis=0)

    tables, moments = jax.tree.map(with_more_coefficients, (side.tables, side.moments))
    lines, means, products = (
        jax.tree.map(partial(with_more_terms, axes=axes), arrays)
        for arrays, axes in ((side.lines, (1,)), (side.means, (2,)), (side.products, (2, 5)))
    )
    return Side(side.functions, tables, lines, means, products, moments)
