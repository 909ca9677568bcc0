"""The stress at any point of a plate with details."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._analysis.grid import HEIGHTS, Grid
from jaxplate._analysis.points import fraction
from jaxplate._analysis.stress import Tensor, converted, stress_at, with_locked
from jaxplate._core.outlines import is_material
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.plies import PlyData, plies_of
from jaxplate._section.regions import is_in_region, skin_of
from jaxplate._section.swelling import residual_stresses, six_stresses
from jaxplate._solvers.ritz.fields import WarpedProfile
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.setup import StressField

Stresses = Float[Array, "6 #x #y height ply"]


class Samples(NamedTuple):
    """The stresses of one region."""

    stress: Stresses  # of all that acts on the plate
    locked: Stresses | None  # by heat, which the laminate would have if it were free
    grid: Grid
    stack: PlyData | None  # of a region, with a leading axis of points if it varies


def through_the_stack(
    field: StressField, regional: Regional, index: int, xi: Array, eta: Array, is_nominal: bool
) -> tuple[Float[Array, "6 height ply"], Float[Array, "6 height ply"] | None, Array, Array, Array]:
    """Return the stress at one point of a region, the part that heat locks in, and the local stack.

    That stack is given by its angles, its thicknesses and the height of its mid-plane.
    """
    found = regional.at(field, index, xi, eta)
    (stack, _, _, height), profile, locked = found.local_stack, found.profile, None
    profile = WarpedProfile(profile.warping, has_true_shear=False) if is_nominal else profile
    every_ply, heights = (jnp.ravel(each) for each in np.meshgrid(np.arange(len(stack.angles)), HEIGHTS))
    stress = jax.vmap(partial(profile.stress, plies_of(stack), found.solution), out_axes=1)(
        every_ply, heights
    )
    stress = stress.reshape(6, len(HEIGHTS), -1)
    if regional.swellings is not None and found.of_swelling is not None:
        locked = residual_stresses(stack, regional.swellings[index], np.zeros(3), 1.0)
        stress += six_stresses(found.of_swelling - locked, HEIGHTS[:, None])
        locked = six_stresses(locked, HEIGHTS[:, None])
    return stress, locked, stack.angles, stack.thicknesses, height


@partial(stage, static=("as_strain", "in_ply_axes"))
def regional_tensor(
    field: StressField,
    regional: Regional,
    plate: Plate,
    locked: Array | None,
    place: tuple[Array, ...],
    as_strain: bool,
    in_ply_axes: bool,
) -> Tensor:
    """Return the stress or the strain at `place`: x, y, z and perhaps the ply, which broadcast.

    It is NaN where there is no material.
    """

    def in_a_region(index: int, x: Array, y: Array, z: Array, ply: Array | None = None) -> Array:
        is_there = is_in_region(regional.stacks.regions, index, x, y)
        found = regional.at(field, index, fraction(x, plate.a), fraction(y, plate.b))
        stack, _, _, height = found.local_stack
        # Elsewhere it is read at a place that every stack has, so that no NaN enters a derivative.
        z = jnp.where(
            is_there, z - height, 0.0 if ply is None else (stack.thicknesses[0] - stack.thicknesses.sum()) / 2
        )
        ply = None if ply is None else jnp.where(ply < 0, ply + len(stack.angles), ply) * is_there
        tensor, ply = stress_at(found, stack, plate, x, y, z, ply, np.False_)
        for thermal in (own for own in (locked, found.of_swelling) if own is not None):
            tensor = with_locked(tensor, thermal, stack, z, ply)
        return jnp.stack(converted(tensor, ply, stack, as_strain, in_ply_axes, 0.0)) * is_there

    def anywhere(*at: Array) -> Array:
        tensors = [in_a_region(index, *at) for index in range(len(skin_of(regional.stacks.regions)))]
        return jnp.stack(tensors).sum(0) * nan_unless(is_material(plate.holes, *at[:2]))

    spread = jnp.broadcast_arrays(*place)
    tensors = jax.vmap(anywhere, out_axes=1)(*(own.ravel() for own in spread))
    return Tensor(*tensors.reshape(6, *spread[0].shape))
