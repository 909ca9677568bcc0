"""The stress at any point of a plate with details."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.points import fraction
from jaxplate._analysis.stress import Tensor, converted, stress_at, with_locked
from jaxplate._core.outlines import is_material
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.regions import is_in_region
from jaxplate._solvers.ritz.regional import Regional
from jaxplate._solvers.setup import StressField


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
        tensors = [in_a_region(index, *at) for index in range(len(regional.stacks.regions))]
        return jnp.stack(tensors).sum(0) * nan_unless(is_material(plate.holes, *at[:2]))

    spread = jnp.broadcast_arrays(*place)
    tensors = jax.vmap(anywhere, out_axes=1)(*(own.ravel() for own in spread))
    return Tensor(*tensors.reshape(6, *spread[0].shape))
