"""A section's energies as quadratic forms, which is all that the Ritz solver knows of a model.

They act on the amplitudes of the kinematics followed by the deflection, each with its value and its two
slopes.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact

from jaxplate._core import small
from jaxplate._section.integrals import Integrals
from jaxplate._section.plies import PlyTensors, classical_stiffness

# Symmetric tensors for the three engineering components xx, yy, xy.
UNIT_STRAINS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 0.5], [0.5, 0]]])
UNIT_FORCES = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]], float)


class Forms(NamedTuple):
    """A section's quadratic forms.

    The axis `amplitude_w` runs over the amplitudes and then w, and `load` over a unit Nx, Ny and Nxy.
    """

    stiffness: Inexact[Array, "amplitude_w 3 amplitude_w 3"]  # on each amplitude's value and two slopes
    in_plane_inertia: Inexact[Array, "amplitude_w amplitude_w"]
    transverse_inertia: Inexact[Array, "amplitude_w amplitude_w"]
    geometric: Inexact[Array, "load amplitude_w 2 amplitude_w 2"]  # on the slopes
    eccentric: Inexact[Array, "load amplitude_w 2"]  # the work of the stresses of `curling`
    surfaces: Inexact[Array, "3 amplitude_w"]  # the deflection of the mid-plane, the top and the bottom


def flat_strains(plies: PlyTensors) -> Inexact[Array, "3 2 2"]:
    """Return the strain tensor of a plate that is held flat, under a unit Nx, Ny and Nxy."""
    return jnp.tensordot(small.inverse(classical_stiffness(plies)[:3, :3]), UNIT_STRAINS, 1)


def curling(plies: PlyTensors) -> tuple[Inexact[Array, "3 2 2"], Inexact[Array, "3 2 2"]]:
    """Return the strain and the curvature that a flat plate gains when released, under a unit Nx, Ny and Nxy.

    An edge load brings the stresses of the released plate, which have no moment.
    """
    stretch, curvature = jnp.split(small.definite_inverse(classical_stiffness(plies))[:3], 2, axis=1)
    return jnp.tensordot(stretch, UNIT_STRAINS, 1) - flat_strains(plies), jnp.tensordot(
        curvature, UNIT_STRAINS, 1
    )


def plate_forms(plies: PlyTensors, integrals: Integrals) -> Forms:
    """Return the forms of a plate model. Its thickness is constant, and prestress acts on the slopes of w."""
    kinematics = integrals.kinematics
    deflection = np.eye(len(kinematics.amplitudes) + 1)[-1]
    on_deflection = np.outer(deflection, deflection)
    on_values = jnp.pad(jnp.pad(integrals.shear, kinematics.padding("shear")), (0, 1))
    on_slopes = jnp.pad(integrals.stiffness.transpose(0, 2, 1, 3), ((0, 1), (1, 0), (0, 1), (1, 0)))
    classical = slice(kinematics.role("rotation").stop)
    eccentric = jnp.einsum("abij,nbj->nai", integrals.stiffness[:, classical], jnp.hstack(curling(plies)))
    return Forms(
        stiffness=on_slopes + on_values[:, None, :, None] * np.diag([1.0, 0, 0])[:, None],
        in_plane_inertia=jnp.pad(integrals.inertia, (0, 1)),
        transverse_inertia=integrals.density * on_deflection,
        geometric=jnp.asarray(np.einsum("ab,nij->naibj", on_deflection, UNIT_FORCES)),
        eccentric=jnp.pad(eccentric, ((0, 0), (0, 1), (0, 0))),
        surfaces=jnp.tile(deflection, (3, 1)),
    )
