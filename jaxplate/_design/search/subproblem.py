"""The approximate problem in the continuous variables: its rows and their slopes, for a batch of designs.

The rows are those of the goals, then the least shares of each direction, then the trust region.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._batch import machine
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import repeatable, stage
from jaxplate._design.approximation.features import Stacks, features_of
from jaxplate._design.approximation.goals import Rows
from jaxplate._design.approximation.surrogate import Design, Model, Shape
from jaxplate._design.search.context import Search
from jaxplate._design.search.variables import Variables, variables_of
from jaxplate._design.space.layout import Layout
from jaxplate._design.space.rules import StackBatch, lies_along


class Point(NamedTuple):
    x: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray  # (rows, variables)
    design: Design

    @property
    def is_sound(self) -> bool:
        return bool(np.isfinite(self.rows).all())


class TrustRegion(NamedTuple):
    """A ball in the features."""

    centre: Real
    radius: Real


class Frame(NamedTuple):
    """What the discrete genes of a design fix. Its inputs are `fixed + factors * values[columns]`."""

    fixed: Real
    factors: Real
    columns: Real
    surplus: Real  # (directions, slots): what a unit of each slot adds to a share, above the least share


class Numbers(NamedTuple):
    variables: Variables
    model: Model
    rows: Rows
    region: TrustRegion


class Subproblem:
    def __init__(
        self, search: Search, layout: Layout, model: Model, region: TrustRegion | None = None
    ) -> None:
        surrogate, self.search, self.layout = search.surrogate, search, layout
        self.variables = variables_of(layout)
        region = region or TrustRegion(np.zeros(surrogate.sizes[0]), np.float64(np.inf))
        self.numbers = Numbers(self.variables, model, surrogate.goals.rows, region)

    def frames(self, genes: np.ndarray) -> Frame:
        layout, (places, factors) = self.layout, self.layout.input_map(genes)
        inputs, varies = np.hstack(layout.inputs(genes)), layout.continuous[places]
        angles = inputs[:, : len(layout.materials)]
        shares, directed = (
            self.search.rules_for(layout)._shares(),
            np.broadcast_to(layout.directed, angles.shape),
        )
        along = lies_along(StackBatch(angles, angles, angles, directed), list(shares))
        surplus = along - np.outer(list(shares.values()), layout.directed)
        return Frame(
            inputs * ~varies,
            factors * varies,
            np.cumsum(layout.continuous)[places] * varies - varies,
            surplus,
        )

    def points(self, genes: np.ndarray) -> list[Point]:
        """Evaluate designs. All batches have one length, and so share one program."""
        search, x = self.search, self.variables.of(genes)
        frames, chunk = self.frames(genes), search.effort.chunk if machine.is_cpu() else search.effort.starts
        found = []
        with repeatable(search.effort.expected_runs):
            for first in range(0, len(genes), chunk):
                rows = np.minimum(np.arange(first, first + chunk), len(genes) - 1)
                frame = Frame(*(column[rows] for column in frames))
                found.append(_rows_and_slopes(search.surrogate.shape, self.numbers, x[rows], frame))
        all_rows, slopes, logarithms = (
            np.concatenate(column)[: len(genes)] for column in zip(*found, strict=True)
        )
        all_rows[~np.isfinite(slopes).all(axis=(1, 2))] = np.nan
        designs = search.designs(self.layout, genes, logarithms)
        return list(map(Point, x, all_rows, slopes, designs))

    def points_at(self, x: Sequence[np.ndarray] | np.ndarray, near: Sequence[Point]) -> list[Point]:
        """Evaluate the designs `near`, with their continuous genes moved to `x`."""
        return self.points(
            self.variables.genes(np.array(x), np.array([point.design.genes for point in near]))
        )


def rows_at(shape: Shape, numbers: Numbers, x: Array, frame: Frame) -> tuple[Array, Array]:
    """Return the rows of one design, and the logarithms of its responses."""
    inputs = frame.fixed + frame.factors * numbers.variables.values(x, jnp)[frame.columns]
    slots = len(numbers.model.runs)
    angles, thicknesses, sides = jnp.split(inputs[None], [slots, 2 * slots], axis=1)
    stacks = Stacks(angles, thicknesses[:, None], numbers.model.runs[None], sides)
    features = features_of(stacks, shape.is_oriented, jnp)
    logarithms = numbers.model.logarithms(stacks, features, shape((angles[0], thicknesses[0]))[None], jnp)[0]
    lacks = -frame.surplus @ thicknesses[0] / thicknesses.sum()
    outside = jnp.square((features - numbers.region.centre) / numbers.region.radius).sum() - 1
    # Near the edge, that row is then the distance beyond it.
    outside *= jnp.minimum(numbers.region.radius, 1.0) / 2
    return jnp.concatenate([numbers.rows(logarithms), lacks, outside[None]]), logarithms


@partial(stage, static=("shape",))
def _rows_and_slopes(shape: Shape, numbers: Numbers, x: Array, frames: Frame) -> tuple[Array, Array, Array]:
    def of_one(x: Array, frame: Frame) -> tuple[Array, Array, Array]:
        rows, pull_back, logarithms = jax.vjp(lambda x: rows_at(shape, numbers, x, frame), x, has_aux=True)
        return rows, jax.vmap(pull_back)(jnp.eye(len(rows)))[0], logarithms

    return jax.vmap(of_one)(x, frames)
