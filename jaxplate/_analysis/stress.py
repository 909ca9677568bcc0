"""Stresses and strains at a point, in plate or ply axes."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._analysis.points import fraction, is_within
from jaxplate._core.plain import Real
from jaxplate._core.plate import Plate
from jaxplate._core.staging.stage import stage
from jaxplate._core.status import nan_unless
from jaxplate._section.plies import PlyData, local_coordinate, normal_coupling, plies_at, plies_of
from jaxplate._section.swelling import six_stresses
from jaxplate._solvers.setup import Line, StressField

_IS_TRANSVERSE = np.array([False, False, True, True, True, False])  # in the order of `Tensor`


class Tensor(NamedTuple):
    """Stresses, or strains with engineering shears. In ply axes, x is along the fibres and y across."""

    xx: Array
    yy: Array
    zz: Array
    yz: Array
    xz: Array
    xy: Array


def rotated(tensor: Tensor, degrees: Real, shear_scale: float = 1.0) -> Tensor:
    """Return `tensor` in axes turned counter-clockwise. `shear_scale` is 2 for engineering strains."""
    cos, sin = jnp.cos(jnp.radians(degrees)), jnp.sin(jnp.radians(degrees))
    cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
    mean = (tensor.xx + tensor.yy) / 2
    half_difference = (tensor.xx - tensor.yy) / 2
    shear = tensor.xy / shear_scale
    along = half_difference * cos2 + shear * sin2
    return Tensor(
        xx=mean + along,
        yy=mean - along,
        zz=tensor.zz,
        yz=cos * tensor.yz - sin * tensor.xz,
        xz=cos * tensor.xz + sin * tensor.yz,
        xy=(shear * cos2 - half_difference * sin2) * shear_scale,
    )


def ply_strain(stress: Tensor, constants: dict[str, Real], solidity: Real) -> Tensor:
    """Return the strain in ply axes, by Hooke's law.

    At a `solidity` of 0, as in plate theory, sigma_zz strains no ply in its plane. At 1 the law is 3D.
    """
    r1, r2, s = normal_coupling(constants)
    along, across = stress.xx - solidity * r1 * stress.zz, stress.yy - solidity * r2 * stress.zz
    xx = (along - constants["nu12"] * across) / constants["E1"]
    yy = across / constants["E2"] - constants["nu12"] * along / constants["E1"]
    shears = stress.yz / constants["G23"], stress.xz / constants["G13"], stress.xy / constants["G12"]
    return Tensor(xx, yy, s * stress.zz - r1 * xx - r2 * yy, *shears)


@stage
def stress_at(
    field: StressField,
    stack: PlyData,
    plate: Plate,
    x: Array,
    y: Array,
    z: Array,
    ply: Array | None,
    smooth: Array,
) -> tuple[Tensor, Array]:
    """Return the stress in plate axes and the ply that it belongs to. The arguments broadcast."""
    plies = plies_of(stack)

    def in_ply(xi: Array, eta: Array, z: Array, ply: Array) -> Array:
        return field.profile.stress(
            plies, field.local(Line(xi, smooth), Line(eta, smooth)), ply, local_coordinate(plies, ply, z)
        )

    def in_given_ply(xi: Array, eta: Array, z: Array, ply: Array) -> tuple[Array, Array]:
        inside = is_within(local_coordinate(plies, ply, z), -1.0, 1.0) & (ply >= 0) & (ply < len(plies.t))
        return in_ply(xi, eta, z, ply) * nan_unless(inside), ply

    def anywhere(xi: Array, eta: Array, z: Array) -> tuple[Array, Array]:
        sides = plies_at(plies, z)
        below, above = jax.vmap(lambda ply: in_ply(xi, eta, z, ply))(sides)
        # Transverse stresses kink at an interface. Their mean has the derivative of central differences.
        stress = jnp.where(_IS_TRANSVERSE, (below + above) / 2, above)
        return stress * nan_unless(is_within(z, -plies.h / 2, plies.h / 2)), sides[1]

    place = fraction(x, plate.a), fraction(y, plate.b), z
    if ply is None:
        stress, ply = jnp.vectorize(anywhere, signature="(),(),()->(c),()")(*place)
    else:
        stress, ply = jnp.vectorize(in_given_ply, signature="(),(),(),()->(c),()")(*place, ply)
    return Tensor(*jnp.moveaxis(stress, -1, 0)), ply


@partial(stage, static=("as_strain", "in_ply_axes"))
def converted(
    stress: Tensor, ply: Array, stack: PlyData, as_strain: bool, in_ply_axes: bool, solidity: Real
) -> Tensor:
    """Turn the stress of `ply`, in plate axes, into a stress or a strain in plate or ply axes."""
    constants, angle, _ = jax.tree.map(lambda values: jnp.asarray(values)[ply], stack)
    tensor = rotated(stress, angle)
    if as_strain:
        tensor = ply_strain(tensor, constants, solidity)
    return tensor if in_ply_axes else rotated(tensor, -angle, 2.0 if as_strain else 1.0)


@stage
def with_locked(stress: Tensor, locked: Array, stack: PlyData, z: Array, ply: Array) -> Tensor:
    """Add stresses that are linear through each ply, such as those of heat."""
    return Tensor(
        *(jnp.stack(stress) + six_stresses(locked[..., ply], local_coordinate(plies_of(stack), ply, z)))
    )
