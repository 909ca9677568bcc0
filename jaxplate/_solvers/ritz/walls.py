"""The walls of stiffeners, as further terms of a plate on splines.

A wall is a narrow plate with the same fields as the skin. It shares the skin's terms along the stiffener, and
its own terms across follow those of the skin. So the walls lie unfolded beside the skin, in the same arrays,
and every energy treats them as more regions. `ties.py` joins them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from jaxplate._core.loads import composite_rule
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate, Sides
from jaxplate._core.pytree import pytree, static
from jaxplate._core.stiffeners import HAS_A_FREE_EDGE, Stiffener
from jaxplate._section.kinematics import X
from jaxplate._solvers.ritz.side import TABLE_ORDERS, Side, tables_at
from jaxplate._solvers.ritz.splines import DEGREE, Splines
from jaxplate._solvers.ritz.stencil import Axis

# Terms of the solver for each element across a wall. One with a free edge bends across in a simpler shape.
_TERMS_PER_ELEMENT = {True: 8.0, False: 4.0}


def wall_elements(stiffener: Stiffener, terms: int) -> int:
    return max(round(terms / _TERMS_PER_ELEMENT[all(HAS_A_FREE_EDGE[stiffener.type])]), 1)


def wall_terms(plate: Plate, axis: int, terms: int) -> int:
    """Return how many terms the walls add along `axis`, which runs across them."""
    return sum(
        len(stiffener.at) * len(HAS_A_FREE_EDGE[stiffener.type]) * (wall_elements(stiffener, terms) + DEGREE)
        for stiffener in plate.stiffeners
        if stiffener._axis != axis
    )


class WallSeries(NamedTuple):
    """A solution in the walls of one `Stiffener`. The solutions of several modes have a leading axis."""

    amplitudes: Inexact[Array, "*mode place wall amplitude_w x_coefficient y_coefficient"]
    functions: tuple[Splines, Splines]
    outline: Float[Array, "*mode wall 2 2"]


@pytree
@dataclass(frozen=True, eq=False)
class Walls:
    """The walls of one `Stiffener`, at all its places. Their terms run place by place, and wall by wall."""

    places: Float[Array, "place"]
    foot_offsets: Float[Array, "foot"]
    outline: Float[Array, "wall 2 2"]  # as `Stiffener._walls` gives it
    surface: Float[Array, ""]  # the height of the skin's surface under the feet
    unit: Side  # the terms across a wall of unit width
    kind: str = static()
    axis: int = static()  # along which they run
    first_term: int = static()

    @property
    def across(self) -> int:
        return 1 - self.axis

    @property
    def widths(self) -> Float[Array, "wall"]:
        return widths_of(self.outline)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of places, of walls at each, and of terms across each wall."""
        return len(self.places), len(self.outline), self.unit.tables.shape[-1]

    @property
    def terms(self) -> slice:
        return slice(self.first_term, self.first_term + int(np.prod(self.shape)))

    def scales(self, sides: Sides) -> Float[Array, "wall table"]:
        """Return the factors that turn the tables of `unit` into those on the side of the plate."""
        orders = TABLE_ORDERS[: self.unit.tables.shape[2]]
        return jnp.stack([(sides[self.across] / self.widths) ** int(order) for order in orders], -1)

    def series(self, along: Side, sides: Sides, values: Array, vector: Array) -> WallSeries:
        """Return the solution in `vector`. `values` gives each amplitude from the tables of the fields."""
        if self.axis != X:
            values, vector = values.swapaxes(2, 3), vector.swapaxes(1, 2)
        unknowns = vector[..., self.terms].reshape(*vector.shape[:2], *self.shape)
        amplitudes = jnp.einsum(
            "afpq,Ifpi,fiswj,wq,Jfqj->swaIJ",
            values,
            along.tables,
            unknowns,
            self.scales(sides),
            self.unit.tables,
        )
        assert isinstance(along.functions, Splines) and isinstance(self.unit.functions, Splines)
        if self.axis == X:
            return WallSeries(amplitudes, (along.functions, self.unit.functions), self.outline)
        return WallSeries(amplitudes.swapaxes(3, 4), (self.unit.functions, along.functions), self.outline)


def widths_of(outline: Float[Array, "wall 2 2"]) -> Float[Array, "wall"]:
    return jnp.linalg.norm(outline[:, 1] - outline[:, 0], axis=-1)


def with_wall_points(
    axes: tuple[Axis, Axis], every: Sequence[Walls], sides: Sides
) -> tuple[tuple[Axis, Axis], list[Float[Array, "x_point y_point"]]]:
    """Return the grid with the Gauss points of all the walls, and the weights over each of `every`."""
    tables, weights = [axis.tables for axis in axes], list[tuple[int, Array]]()
    for walls in every:
        assert isinstance(walls.unit.functions, Splines)
        points, shares = composite_rule(walls.unit.functions.breaks, DEGREE + 1)
        (places, count, _), known = walls.shape, tables[walls.across]
        scales = jnp.tile(walls.scales(sides), (places, 1))
        added = jnp.einsum(
            "fqjP,wq,wv->fqwjvP", tables_at(walls.unit, points)[0], scales, np.eye(places * count)
        ).reshape(*known.shape[:2], -1, places * count * len(points))
        room = [(0, 0), (0, 0), (walls.terms.start, known.shape[2] - walls.terms.stop), (0, 0)]
        tables[walls.across] = jnp.concatenate([known, jnp.pad(added, room)], -1)
        widths = jnp.tile(walls.widths, places) / sides[walls.across]
        weights.append((known.shape[-1], jnp.outer(widths, shares).ravel()))
    x, y = (axis._replace(tables=more) for axis, more in zip(axes, tables, strict=True))

    def on_the_grid(walls: Walls, first: int, across: Array) -> Array:
        along, size = (x, y)[walls.axis], (x, y)[walls.across].size
        product = jnp.outer(along.padded(along.weights), jnp.pad(across, (first, size - first - len(across))))
        return product if walls.axis == X else product.T

    return (x, y), [on_the_grid(walls, *own) for walls, own in zip(every, weights, strict=True)]


def with_more_terms(side: Side, count: int) -> Side:
    """Return `side` with `count` more terms, which are zero on the skin."""

    def padded(axes: tuple[int, ...], arrays: Real) -> Real:
        def pad(array: Array) -> Array:
            return jnp.pad(array, [(0, count * (axis in axes)) for axis in range(array.ndim)])

        return jax.tree.map(pad, arrays)

    return side._replace(
        tables=padded((3,), side.tables),
        lines=padded((1,), side.lines),
        means=padded((2,), side.means),
        products=padded((2, 5), side.products),
    )
