"""The stresses in the walls of a stiffener, and those that stand for their crippling."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._analysis.grid import HEIGHTS, Grid
from jaxplate._analysis.regional_stress import Samples, through_the_stack
from jaxplate._core.loads import UniformLoad
from jaxplate._core.plate import Sides
from jaxplate._core.staging.stage import stage
from jaxplate._core.stiffeners import HAS_A_FREE_EDGE, Stiffener
from jaxplate._section.forms import flat_strains
from jaxplate._section.kinematics import X
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._solvers.ritz.fields import SeriesStresses
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.ritz.walls import WallSeries, widths_of

_ACROSS, _SIMPSON = np.array([0.0, 0.5, 1.0]), np.array([1.0, 4.0, 1.0]) / 6
_POINTS_PER_ELEMENT = 2
# The crippling stress over the compressive strength is c (b / t)^-n, by whether a wall has a free edge.
# These are c and n of the design curves for carbon laminates, after MIL-HDBK-17.
_CRIPPLING = {True: (1.63, 0.717), False: (11.0, 1.124)}


def crippling_shares(kind: str, widths: Float[Array, "wall"], thickness: Array) -> Float[Array, "wall"]:
    """Return the share of its laminate's compressive strength at which each wall cripples."""
    factors, exponents = np.transpose([_CRIPPLING[is_free] for is_free in HAS_A_FREE_EDGE[kind]])
    return jnp.minimum(factors * (widths / thickness) ** -exponents, 1.0)


@partial(stage, static=("index",))
def wall_samples(regional: Regional, stiffener: Stiffener, series: WallSeries, index: int) -> Samples:
    """Return the stresses on three lines along each wall of region `index`, and on a fourth for crippling.

    That one has the stresses of the wall's mean force along the stiffener, divided by its crippling share. So
    the laminate's own criteria say when the wall cripples.
    """
    axis, sides, widths = stiffener._axis, regional.stacks.sides, widths_of(series.outline)
    stack, splines = (regional.damped or regional.stacks).regions[index].stack, series.functions[axis]
    along = splines.graded(jnp.linspace(0.0, 1.0, _POINTS_PER_ELEMENT * (len(splines.breaks) - 1) + 1))
    profile = regional.stacks.sections[index].profile

    def in_a_wall(amplitudes: Array, width: Array) -> tuple[Array, Array | None]:
        lengths = Sides(sides.a, width) if axis == X else Sides(width, sides.b)
        field = SeriesStresses(amplitudes, series.functions, profile, lengths, UniformLoad(0.0), 0.5)

        def at(lengthwise: Array, across: Array) -> tuple[Array, Array | None]:
            place = (lengthwise, across) if axis == X else (across, lengthwise)
            return through_the_stack(field, regional, index, *place, False)[:2]

        return jax.vmap(jax.vmap(at, (None, 0)), (0, None))(along, jnp.asarray(_ACROSS))

    # The axes are (place, wall, along, across, component, height, ply).
    stress, locked = jax.vmap(jax.vmap(in_a_wall), (0, None))(series.amplitudes, widths)
    forces = jnp.einsum("swic,c->swi", stress[..., axis, len(HEIGHTS) // 2, :] @ stack.thicknesses, _SIMPSON)
    shares = crippling_shares(stiffener.type, widths, stack.thicknesses.sum())
    forces /= shares[:, None]
    stress = jnp.concatenate(
        [stress, forces[..., None, None, None, None] * _under_a_unit_force(stack, axis)], 3
    )
    if locked is not None:  # measured strengths hold the stresses of the cure already
        locked = jnp.concatenate([locked, jnp.zeros_like(locked[:, :, :, :1])], 3)
    stress, locked = jax.tree.map(
        lambda values: jnp.moveaxis(values.reshape(-1, 1, *values.shape[-3:]), 2, 0), (stress, locked)
    )
    return Samples(stress, locked, _grid(stiffener, series, along * sides[axis], shares, sides), stack)


def _under_a_unit_force(stack: PlyData, axis: int) -> Float[Array, "6 height ply"]:
    plies = plies_of(stack)
    (xx, xy), (_, yy) = jnp.einsum("ijklp,kl->ijp", plies.Q, flat_strains(plies)[axis])
    return jnp.stack([xx, yy, *[jnp.zeros_like(xx)] * 3, xy])[:, None] * np.ones((len(HEIGHTS), 1))


def _grid(stiffener: Stiffener, series: WallSeries, along: Array, crippling: Array, sides: Sides) -> Grid:
    shares = np.append(_ACROSS, 0.5)[:, None]
    in_the_section = series.outline[:, None, :1] * (1 - shares) + series.outline[:, None, 1:] * shares
    lengthwise, across, z, crippling = (
        values.ravel()
        for values in jnp.broadcast_arrays(
            along[:, None],
            stiffener.at[:, None, None, None] + in_the_section[..., 0],
            in_the_section[..., 1],
            crippling[:, None, None] * (np.arange(len(shares)) == len(_ACROSS)),
        )
    )
    x, y = (lengthwise, across) if stiffener._axis == X else (across, lengthwise)
    everywhere = jnp.ones((len(x), 1), bool)
    lines = x / sides.a, y[:, None] / sides.b
    grid = Grid(x, y[:, None], everywhere, jnp.zeros(everywhere.shape), everywhere, lines)
    return grid._replace(mid_planes=z[:, None], crippling_shares=crippling[:, None])
