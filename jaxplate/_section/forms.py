"""A section's energies as quadratic forms, which is all that the Ritz solver knows of a model.

They act on the amplitudes of the kinematics followed by the deflection, each with its value and its two
slopes.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxplate._core import small
from jaxplate._section.integrals import Integrals
from jaxplate._section.plies import PlyTensors, classical_stiffness

# Symmetric tensors for the three engineering components xx, yy, xy.
UNIT_STRAINS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 0.5], [0.5, 0]]])
UNIT_FORCES = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]], float)


class Forms(NamedTuple):
    """The first axis of `geometric` and `eccentric` is a unit Nx, Ny and Nxy."""

    stiffness: Array  # (amplitudes, 3, amplitudes, 3)
    in_plane_inertia: Array  # (amplitudes, amplitudes) the inertia of motion in the plane
    transverse_inertia: Array  # and across it
    geometric: Array  # (3, amplitudes, 2, amplitudes, 2) on the slopes
    eccentric: Array  # (3, amplitudes, 2) the work of what an edge load leaves over on a flat plate
    surfaces: Array  # (3, amplitudes) the deflection of the mid-plane, the top and the bottom


def flat_strains(plies: PlyTensors) -> Array:
    """The strain tensor of a plate that is held flat, under each unit edge load. Shape (3, 2, 2)."""
    return jnp.tensordot(small.inverse(classical_stiffness(plies)[:3, :3]), UNIT_STRAINS, 1)


def curling(plies: PlyTensors) -> tuple[Array, Array]:
    """The strain and the curvature that a plate gains when it is let free to curl, under each unit load.

    The stresses of the free plate are the ones that the edge load brings: they have no moment.
    """
    stretch, curvature = jnp.split(small.definite_inverse(classical_stiffness(plies))[:3], 2, axis=1)
    return jnp.tensordot(stretch, UNIT_STRAINS, 1) - flat_strains(plies), jnp.tensordot(
        curvature, UNIT_STRAINS, 1
    )


def plate_forms(plies: PlyTensors, integrals: Integrals) -> Forms:
    """In a plate model the section does not stretch, and prestress acts on the slopes of w alone."""
    kinematics = integrals.kinematics
    deflection = np.eye(len(kinematics.amplitudes) + 1)[-1]
    on_deflection = np.outer(deflection, deflection)
    on_values = jnp.pad(jnp.pad(integrals.shear, kinematics.padding("shear")), (0, 1))
    on_slopes = jnp.pad(integrals.stiffness.transpose(0, 2, 1, 3), ((0, 1), (1, 0), (0, 1), (1, 0)))
    classical = slice(kinematics.role("rotation").stop)
    left_over = jnp.einsum("abij,nbj->nai", integrals.stiffness[:, classical], jnp.hstack(curling(plies)))
    return Forms(
        stiffness=on_slopes + on_values[:, None, :, None] * np.diag([1.0, 0, 0])[:, None],
        in_plane_inertia=jnp.pad(integrals.inertia, (0, 1)),
        transverse_inertia=integrals.density * on_deflection,
        geometric=jnp.asarray(np.einsum("ab,nij->naibj", on_deflection, UNIT_FORCES)),
        eccentric=jnp.pad(left_over, ((0, 0), (0, 1), (0, 0))),
        surfaces=jnp.tile(deflection, (3, 1)),
    )
