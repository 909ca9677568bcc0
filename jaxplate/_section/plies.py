"""Ply stiffnesses in plate axes. Plies are the last axis of every array."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Inexact, Int

from jaxplate._core import small
from jaxplate._core.admissible import ELASTIC_CONSTANTS, MODULI, compliance_minors, has_major_ratios
from jaxplate._core.laminate import Laminate, per_ply
from jaxplate._core.plain import Real

# Index pairs of the in-plane tensor components xx, yy, xy.
VOIGT = (np.array([0, 1, 0]), np.array([0, 1, 1]))

# A basis of the symmetric 2 x 2 tensors.
_IDENTITY = np.eye(2)[..., None]
_STRETCH = np.array([[1.0, 0.0], [0.0, -1.0]])[..., None]
_SHEAR = np.array([[0.0, 1.0], [1.0, 0.0]])[..., None]
_INTERFACE_TOLERANCE = 1e-12  # as a share of the laminate's thickness


class PlyData(NamedTuple):
    """A laminate as bare arrays, so that all laminates with as many plies share compiled code."""

    constants: dict[str, Inexact[Real, "ply"]]  # `ELASTIC_CONSTANTS`, "rho" and "core"
    angles: Float[Real, "ply"]  # in degrees
    thicknesses: Float[Real, "ply"]


def stack_of(laminate: Laminate) -> PlyData:
    """Return the laminate as arrays. A constant that a material lacks is zero."""

    def constant(name: str) -> Float[Real, "ply"]:
        return per_ply(laminate, lambda m: 0.0 if getattr(m, name) is None else getattr(m, name))

    constants = {name: constant(name) for name in (*ELASTIC_CONSTANTS, "rho")}
    constants["core"] = np.array([float(material.core) for material in laminate.materials])
    return PlyData(constants, laminate.angles, laminate.thicknesses)


def is_physical(stack: PlyData) -> Bool[Array, ""]:
    """Return whether the stack passes the checks of `Material` and `Laminate`, which skip traced values."""
    constants = stack.constants
    is_valid = jnp.isfinite(sum(constants.values())) & (constants["rho"] >= 0)
    in_plane_minor, determinant = compliance_minors(constants)
    is_valid &= (in_plane_minor > 0) & ((determinant > 0) | has_major_ratios(constants))
    for name in MODULI:
        is_valid &= constants[name] > 0
    return jnp.all(is_valid & (stack.thicknesses > 0) & jnp.isfinite(stack.thicknesses + stack.angles))


class PlyTensors(NamedTuple):
    """The stiffness of each ply in plate axes, with its density and position."""

    Q: Inexact[Array, "2 2 2 2 ply"]  # plane-stress stiffness
    C: Inexact[Array, "2 2 ply"]  # transverse shear stiffness
    S: Inexact[Array, "2 2 ply"]  # the inverse of C
    r: Inexact[Array, "2 2 ply"]  # in-plane stress per unit sigma_zz, at no in-plane strain
    s: Inexact[Array, "ply"]  # 1 / C33
    rho: Float[Array, "ply"]
    t: Float[Array, "ply"]  # thickness
    z: Float[Array, "ply"]  # height of the centre above the mid-plane
    core: Float[Array, "ply"]  # 1 for a core, else 0

    @property
    def h(self) -> Float[Array, ""]:
        return self.t.sum()


def reduced_stiffness(constants: dict[str, Real]) -> tuple[Real, Real, Real]:
    """Return Q11, Q22 and Q12 in ply axes."""
    E1, E2, nu12 = constants["E1"], constants["E2"], constants["nu12"]
    scale = 1 / (1 - nu12 * nu12 * E2 / E1)
    return E1 * scale, E2 * scale, nu12 * E2 * scale


def normal_coupling(constants: dict[str, Real]) -> tuple[Real, Real, Real]:
    """Return C13 / C33, C23 / C33 and 1 / C33 in ply axes."""
    Q11, Q22, Q12 = reduced_stiffness(constants)
    thinning1, thinning2 = constants["nu13"] / constants["E1"], constants["nu23"] / constants["E2"]
    r1, r2 = Q11 * thinning1 + Q12 * thinning2, Q12 * thinning1 + Q22 * thinning2
    return r1, r2, 1 / constants["E3"] - thinning1 * r1 - thinning2 * r2


def plies_of(stack: PlyData) -> PlyTensors:
    """Return the plies' tensors in plate axes."""
    constants, t = stack.constants, jnp.asarray(stack.thicknesses)
    double_angle = stack.angles * (np.pi / 90)
    cos, sin = jnp.cos(double_angle), jnp.sin(double_angle)
    # With the identity, these two span the symmetric tensors in ply axes.
    stretch, shear = cos * _STRETCH + sin * _SHEAR, cos * _SHEAR - sin * _STRETCH

    def along_axes(first: Inexact[Real, "ply"], second: Inexact[Real, "ply"]) -> Inexact[Array, "2 2 ply"]:
        """Return the tensor that is diag(first, second) in ply axes."""
        return (first + second) / 2 * _IDENTITY + (first - second) / 2 * stretch

    Q11, Q22, Q12 = reduced_stiffness(constants)
    Q = (
        _IDENTITY[:, :, None, None] * along_axes((Q11 + Q12) / 2, (Q12 + Q22) / 2)
        + stretch[:, :, None, None] * along_axes((Q11 - Q12) / 2, (Q12 - Q22) / 2)
        + shear[:, :, None, None] * (constants["G12"] * shear)
    )
    G13, G23 = constants["G13"], constants["G23"]
    r1, r2, s = normal_coupling(constants)
    z = small.sum_to_centre(t) - t.sum() / 2
    return PlyTensors(
        Q,
        along_axes(G13, G23),
        along_axes(1 / G13, 1 / G23),
        along_axes(r1, r2),
        s,
        constants["rho"],
        t,
        z,
        jnp.asarray(constants["core"]),
    )


def wave_stiffness(
    Q: Inexact[Array, "2 2 2 2 ply"], k: Float[Array, "2 wave"]
) -> Inexact[Array, "2 2 wave ply"]:
    """Return P = L^T Q L, with L = [[k1, 0], [0, k2], [k2, k1]]."""
    pairs = (k[:, None] * k[None])[None, :, None, :, :, None]
    return (Q[:, :, :, :, None] * pairs).sum((1, 3))


def to_voigt(tensor: Inexact[Array, "2 2 2 2 *batch"]) -> Inexact[Array, "3 3 *batch"]:
    """Return a stiffness tensor as a matrix on the strains xx, yy and engineering xy."""
    return tensor[VOIGT][:, VOIGT[0], VOIGT[1]]


def classical_stiffness(plies: PlyTensors) -> Inexact[Array, "6 6"]:
    """Return the matrix [[A, B], [B, D]]."""
    Q, t, z = to_voigt(plies.Q), plies.t, plies.z
    A, B, D = ((Q * t * weight).sum(-1) for weight in (1.0, z, z * z + t * t / 12))
    return jnp.block([[A, B], [B, D]])


def plies_at(plies: PlyTensors, z: Float[Array, ""]) -> Int[Array, "2"]:
    """Return the plies just below and just above height z: the same one twice, except on an interface."""
    margin = _INTERFACE_TOLERANCE * plies.h * np.array([[-1.0], [1.0]])
    return ((plies.z - plies.t / 2)[1:] < z + margin).sum(-1)


def local_coordinate(
    plies: PlyTensors, ply: Int[Array, "*point"], z: Float[Array, ""]
) -> Float[Array, "*point"]:
    """Return height z in the ply's local coordinate s, which is -1 at its bottom and 1 at its top."""
    return 2 * (z - plies.z[ply]) / plies.t[ply]
