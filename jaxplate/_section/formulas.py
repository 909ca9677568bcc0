"""The comparison models, whose warping functions have closed forms of degree three at most."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact

from jaxplate._core import small
from jaxplate._core.polynomials import ply_modes
from jaxplate._section.plies import PlyTensors, classical_stiffness, to_voigt
from jaxplate._section.warping import Warping, from_samples, from_slopes, grid_heights

_NODES = 3  # exact for slopes of degree two
_IDENTITY = np.eye(2)[:, :, None, None]


def _integral_to_nodes(
    plies: PlyTensors, constant: Inexact[Array, "... ply"], linear: Inexact[Array, "... ply"]
) -> Inexact[Array, "... node ply"]:
    """Return the integral of `constant + z linear` from the bottom face to each node."""
    z, t, bottom = grid_heights(plies, _NODES), plies.t, plies.z - plies.t / 2
    over_ply = t * (constant + plies.z * linear)
    below = (jnp.cumsum(over_ply, axis=-1) - over_ply)[..., None, :]
    return below + (z - bottom) * (constant[..., None, :] + (z + bottom) / 2 * linear[..., None, :])


def classical(plies: PlyTensors) -> Warping:
    """Return the warping of classical theory, which has no columns."""
    return Warping(jnp.zeros((2, 0, 1, len(plies.t))), jnp.zeros((2, 0, len(plies.t))))


def first_order(plies: PlyTensors) -> Warping:
    """Return the warping with phi' = I."""
    return from_slopes(plies, jnp.ones_like(plies.t) * _IDENTITY)


def third_order(plies: PlyTensors) -> Warping:
    """Return the warping with phi' = (1 - 4 z^2 / h^2) I."""
    return from_samples(plies, (1 - (2 * grid_heights(plies, _NODES) / plies.h) ** 2) * _IDENTITY)


def first_order_zigzag(plies: PlyTensors) -> Warping:
    """Return the warping with phi' = S, whose shear stress is constant through the thickness."""
    return from_slopes(plies, plies.S[:, :, None])


def third_order_zigzag(plies: PlyTensors) -> Warping:
    """Return a zig-zag plus one cubic, whose shear stress tau is continuous.

    phi' = S tau, with tau' = C (a - z I) and tau = 0 on both faces.
    """
    weighted = plies.C * plies.t
    a = small.matmul(small.inverse(weighted.sum(-1)), (weighted * plies.z).sum(-1))
    stress = _integral_to_nodes(plies, small.matmul(plies.C, a[..., None]), -plies.C)
    return from_samples(plies, small.matmul(plies.S[:, :, None], stress))


def third_order_zigzag_as_tabulated(plies: PlyTensors) -> Warping:
    """Return the warping behind the paper's tables: phi' = S + a z + b z^2, which is zero on both faces.

    The cubic is added after the zig-zag, so the shear stress jumps at the interfaces.
    """
    S, height = plies.S[:, :, None], 2 * grid_heights(plies, _NODES) / plies.h
    bottom, top = S[..., :1], S[..., -1:]
    return from_samples(plies, S - (top - bottom) / 2 * height - (top + bottom) / 2 * height**2)


FORMULAS: dict[str, Callable[[PlyTensors], Warping]] = {
    "clt": classical,
    "tosdt": third_order,
    "fozz4": first_order_zigzag,
    "tozz4": third_order_zigzag,
    "tozz4-tabulated": third_order_zigzag_as_tabulated,
}


def equilibrium_shear_stiffness(plies: PlyTensors) -> Inexact[Array, "2 2"]:
    """Return Rohwer's H, which stores the shear energy of cylindrical bending along x and along y."""
    per_moment = small.definite_inverse(classical_stiffness(plies))[:, 3:5, None]
    Q = to_voigt(plies.Q)
    integrated_stress = _integral_to_nodes(
        plies, small.matmul(Q, per_moment[:3]), small.matmul(Q, per_moment[3:])
    )
    stress = integrated_stress[np.array([[0, 2], [2, 1]]), np.array([[0, 1], [0, 1]])]
    energy = small.matmul(small.transpose(stress), small.matmul(plies.S[:, :, None], stress))
    return small.inverse((energy * ply_modes(_NODES).from_nodes[0][:, None] * plies.t).sum((2, 3)))
