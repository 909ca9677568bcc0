"""The forms of a plate whose section varies, on a tensor grid, and the matrices that they add up to."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core.details import Hole
from jaxplate._core.loads import composite_rule
from jaxplate._core.plain import Real
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import Diagnostics, nan_unless
from jaxplate._section.curvature import Connection
from jaxplate._section.joints import JoinedForms, joined
from jaxplate._section.kinematics import Kinematics
from jaxplate._section.plies import is_physical
from jaxplate._section.regions import skin_of
from jaxplate._solvers.ritz.cover import (
    POINTS_WITH_HOLES,
    POINTS_WITHOUT_HOLES,
    OnGrid,
    covered_shares,
    hole_weights,
)
from jaxplate._solvers.ritz.side import Side, tables_at
from jaxplate._solvers.ritz.splines import Splines
from jaxplate._solvers.ritz.stacks import Stacks, over_samples
from jaxplate._solvers.ritz.stencil import Axis, Density, Stencil
from jaxplate._solvers.ritz.walls import Walls, with_wall_points

# A hole keeps this share of the stiffness, and no mass, so that the terms within it stay determined.
_FILL = 1e-4
_SAMPLES_PER_ELEMENT = 3  # at which a stack that varies is worked out


class Cover(NamedTuple):
    """One region on the grid."""

    material: OnGrid  # the weights that integrate over it, as shares of the plate's area
    filled: OnGrid  # with the fill of its holes
    samples: tuple[Float[Array, "x_sample"], Float[Array, "y_sample"]]  # where its stack is worked out
    joints: Float[Array, "x_sample y_sample amplitude_w amplitude_w"]
    forms: JoinedForms  # at each sample
    connection: Connection | None = None  # if the region is curved, and its forms are those of a flat one

    def felt(self, gradients: Float[Array, "amplitude_w 3 ..."]) -> Float[Array, "amplitude_w 3 ..."]:
        """Return the values and slopes on which the forms act."""
        return gradients if self.connection is None else jnp.tensordot(self.connection, gradients, 2)

    def stiffness_density(self) -> Density:
        form = self.forms.stiffness
        if self.connection is not None:
            form = jnp.einsum("asbt,xyascu,cudv->xybtdv", self.connection, form, self.connection)
        return Density(self.filled, form)

    def on_values(self, form: Inexact[Array, "x y amplitude_w amplitude_w"]) -> Array:
        """Return a `form` on the values that the section feels as one on the plate's amplitudes."""
        if self.connection is None:
            return form
        return self.connection[:, 0, :, 0].T @ form @ self.connection[:, 0, :, 0]


class Varying(NamedTuple):
    """All that the energies of a plate need if its section varies."""

    axes: tuple[Axis, Axis]
    stacks: Stacks
    covers: tuple[Cover, ...]
    stiffness: Stencil | None = None  # once it is assembled

    def with_forms(self, forms: Sequence[JoinedForms]) -> "Varying":
        covers = tuple(cover._replace(forms=own) for cover, own in zip(self.covers, forms, strict=True))
        return self._replace(covers=covers, stiffness=None)


def strain_pairs(kinematics: Kinematics, is_curved: bool) -> Bool[np.ndarray, "amplitude_w 3 amplitude_w 3"]:
    """Return which values and slopes a plate model's stiffness couples."""
    slopes, shears = np.zeros((2, len(kinematics.amplitudes) + 1, 3), bool)
    slopes[:-1, 1:], shears[kinematics.role("shear"), 0] = True, True
    slopes[-1, 0] = is_curved
    return np.multiply.outer(slopes, slopes) | np.multiply.outer(shears, shears)


@partial(stage, static=("count",))
def gauss_axis(side: Side, count: int) -> Axis:
    assert isinstance(side.functions, Splines)
    points, weights = composite_rule(side.functions.breaks, count)
    return Axis(side.functions.breaks, points, weights, tables_at(side, points)[0])


def varying_of(
    x: Side,
    y: Side,
    stacks: Stacks,
    holes: Sequence[Hole],
    walls: tuple[Walls, ...],
    turning: Connection | None,
    is_sound: Real,
) -> tuple[Varying, Diagnostics]:
    """Return the plate on the grid of these sides, and the worst diagnostics of its sections.

    `turning` is the connection of a curved skin.
    """
    count = POINTS_WITH_HOLES if holes else POINTS_WITHOUT_HOLES
    of_skin = gauss_axis(x, count), gauss_axis(y, count)
    axes, covers, diagnostics = _covers(of_skin, stacks, tuple(holes), walls, turning, is_sound)
    return Varying(axes, stacks, covers), diagnostics


@stage
def _covers(
    axes: tuple[Axis, Axis],
    stacks: Stacks,
    holes: tuple[Hole, ...],
    walls: tuple[Walls, ...],
    turning: Connection | None,
    is_sound: Array,
) -> tuple[tuple[Axis, Axis], tuple[Cover, ...], Diagnostics]:
    (own, *zones), whole = skin_of(stacks.regions), jnp.outer(axes[0].weights, axes[1].weights)
    in_holes = sum((hole_weights(axes, hole, own.window, stacks.sides) for hole in holes), jnp.zeros(()))
    shares = [covered_shares(axes, zone.window, stacks.sides) for zone in zones]
    axes, of_walls = with_wall_points(axes, walls, stacks.sides)
    weights = [
        [
            axes[0].padded(axes[1].padded(share * (whole - removed * in_holes), 1))
            for removed in (1, 1 - _FILL)
        ]
        for share in (1 - sum(shares), *shares)
    ]
    covers, diagnostics = [], []
    for index, (material, filled) in enumerate([*weights, *([own, own] for own in of_walls)]):

        def at(xi: Array, eta: Array, index: int = index) -> tuple[Array, JoinedForms, Diagnostics]:
            local = stacks.at(index, xi, eta)
            joint = local.joint * nan_unless(is_sound & is_physical(local.stack))
            return joint, joined(local.section.forms, joint), local.section.diagnostics

        x, y = (
            composite_rule(own.breaks, _SAMPLES_PER_ELEMENT)[0]
            if stacks.varies_along(index, axis)
            else jnp.full(1, 0.5)
            for axis, own in enumerate(axes)
        )
        joints, forms, of_sections = over_samples(at, (x, y))
        covers.append(
            Cover(material, filled, (x, y), joints, forms, turning if index < len(weights) else None)
        )
        diagnostics.append(of_sections)
    worst = jax.tree.map(lambda *each: jnp.stack([own.max() for own in each]).max(), *diagnostics)
    return axes, tuple(covers), worst
