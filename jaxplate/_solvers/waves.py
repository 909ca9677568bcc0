"""A plate model under the two waves of one harmonic.

Each wave has w = W cos(k.x) and all other unknowns in sin(k.x). The unknowns are the fields of the
kinematics, and arrays end in an axis of waves.
"""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact

from jaxplate._core import small
from jaxplate._core.eigen import dominant_mode
from jaxplate._section.integrals import Integrals
from jaxplate._section.kinematics import Kinematics


@cache
def _selection(kinematics: Kinematics, tied: bool) -> Float[np.ndarray, "amplitude unknown 2"]:
    """Return ones where an amplitude of each of the two waves is an unknown. The rotations have none.

    Tied waves keep their own u0 and gamma and share W. This is what the paper's multiplier enforces.
    """
    per_wave = len(kinematics.fields) - 1
    selection = np.zeros((len(kinematics.amplitudes), per_wave * (1 + tied) + 1, 2))
    for index, amplitude in enumerate(kinematics.amplitudes):
        for wave in range(2) if amplitude.slope is None else ():
            selection[index, kinematics.field(amplitude.field) + per_wave * wave * tied, wave] = 1
    return selection


def _transform(
    kinematics: Kinematics, k: Float[Array, "2 wave"], tied: bool
) -> tuple[Float[Array, "amplitude unknown wave"], Float[np.ndarray, "unknown 1"]]:
    """Return the amplitudes per unit of each unknown, and a one at the unknown that is the deflection."""
    selection = _selection(kinematics, tied)
    is_deflection = np.eye(selection.shape[1])[-1, :, None]
    rotations = jnp.pad(k, (kinematics.padding("rotation"), (0, 0)))[:, None] * is_deflection
    return selection + rotations, is_deflection


def _on_unknowns(
    kinematics: Kinematics,
    matrix: Inexact[Array, "amplitude amplitude #wave"],
    k: Float[Array, "2 wave"],
    on_deflection: Inexact[Array, ""] | float,
    tied: bool,
) -> Inexact[Array, "unknown unknown wave"]:
    """Return a matrix on the amplitudes, whose rotations are k W, as one on the unknowns of each wave.

    `on_deflection` is added to the diagonal entry of W.
    """
    transform, is_deflection = _transform(kinematics, k, tied)
    product = small.matmul(small.transpose(transform), small.matmul(matrix, transform))
    return product + on_deflection * is_deflection[:, None] * is_deflection


def _stiffness(integrals: Integrals, k: Float[Array, "2 wave"]) -> Inexact[Array, "amplitude amplitude wave"]:
    in_plane = (integrals.stiffness[..., None] * (k[:, None] * k[None])).sum((2, 3))
    return in_plane + jnp.pad(integrals.shear, integrals.kinematics.padding("shear"))[..., None]


def respond(
    integrals: Integrals, k: Float[Array, "2 wave"]
) -> tuple[Inexact[Array, "wave"], Inexact[Array, "amplitude wave"]]:
    """Return each wave's pressure per unit deflection, and its amplitudes at that deflection."""
    kinematics = integrals.kinematics
    stiffness, unknowns = small.condense(_on_unknowns(kinematics, _stiffness(integrals, k), k, 0.0, False))
    before = kinematics.role("rotation").start
    return stiffness, jnp.concatenate([unknowns[:before], k, unknowns[before : kinematics.deflection]])


def respond_to_forces(
    integrals: Integrals,
    k: Float[Array, "2 wave"],
    forces: Float[Array, "amplitude wave"],
    stiffening: Float[Array, ""],
) -> tuple[Float[Array, "wave"], Float[Array, "amplitude wave"]]:
    """Return each wave's deflection and amplitudes, under `forces` on the amplitudes."""
    kinematics = integrals.kinematics
    stiffness = _on_unknowns(kinematics, _stiffness(integrals, k), k, stiffening, False)
    transform, compliance = (
        _transform(kinematics, k, False)[0],
        jax.vmap(small.definite_inverse, -1, -1)(stiffness),
    )
    unknowns = small.matvec(compliance, small.matvec(small.transpose(transform), forces))
    return unknowns[kinematics.deflection], small.matvec(transform, unknowns)


def dynamic_stiffness(
    integrals: Integrals, k: Float[Array, "2 wave"], omega_squared: Inexact[Array, ""]
) -> Inexact[Array, "wave"]:
    """Return each wave's pressure per unit deflection in harmonic motion."""
    on_amplitudes = _stiffness(integrals, k) - omega_squared * integrals.inertia[..., None]
    return small.condense(
        _on_unknowns(integrals.kinematics, on_amplitudes, k, -omega_squared * integrals.density, False)
    )[0]


def lowest_vibration(
    integrals: Integrals, k: Float[Array, "2 wave"], stiffening: Float[Array, ""], tied: bool
) -> tuple[Float[Array, "*wave"], Float[Array, "*wave"]]:
    """Return 1 / omega^2 of the lowest mode, and the share of its kinetic energy that is in w.

    Both are scalars if the waves are `tied`, and otherwise have a value for each wave.
    """
    kinematics, density = integrals.kinematics, integrals.density
    K = _on_unknowns(kinematics, _stiffness(integrals, k), k, stiffening, tied)
    M = _on_unknowns(kinematics, integrals.inertia[..., None], k, density, tied)

    def lowest(K: Array, M: Array) -> tuple[Array, Array]:
        values, vectors = dominant_mode(K, M)
        return values[0], (1 + tied) * density * vectors[-1, 0] ** 2 / values[0]

    return lowest(K.sum(-1), M.sum(-1)) if tied else jax.vmap(lowest, in_axes=-1)(K, M)
