"""The one section integral of the models that stretch through the thickness: refined and solid.

A displacement is a sum of shapes in z times amplitudes. A shape is a Legendre series in each ply, so arrays
end in (degree, plies). sigma_zz is a sum of given shapes too, and is condensed out. That mixed form keeps a
few shapes of stretch from locking against Poisson's contraction.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._core.polynomials import differentiate, legendre_values, padded
from jaxplate._section.forms import Forms, curling, flat_strains
from jaxplate._section.plies import PlyTensors, local_coordinate, plies_at
from jaxplate._section.warping import Warping, shape_coefficients

# Of that slip in shear over in stretch, 42 / (k c)^2, in the waves round a load's edge, where k c is 3.5.
_SLIP_STIFFNESS = 3.5


class Shapes(NamedTuple):
    """What a model adds to u0 + z theta and a uniform w."""

    in_plane: Array  # (2, columns, degree, plies); columns come in pairs, along x and along y
    normal_stress: Array  # (shapes, degree, plies); each brings the stretch that it causes
    unrelieved: Array | float = 1.0  # (degree, plies): the share of the slope of w that shears a ply


class SolidProfile(NamedTuple):
    """The stresses xx, yy, zz, yz, xz, xy for a unit value or slope of each amplitude."""

    series: Array  # (6, amplitudes, 3, degree, plies)

    def stress(self, plies: PlyTensors, local: Array, ply: Array, s: Array) -> Array:
        unit = small.pick(self.series, ply) @ legendre_values(s, self.series.shape[-2])
        return jnp.tensordot(unit, local, 2)


def _weights(plies: PlyTensors, degrees: int) -> Array:
    """The integral through the thickness of a product is the sum of products of coefficients, so weighted."""
    return plies.t / (2 * np.arange(degrees)[:, None] + 1)


def _lines(plies: PlyTensors, degrees: int) -> Array:
    """The shapes 1 and z."""
    constant, linear = np.eye(degrees)[:2, :, None]
    return jnp.stack([constant * jnp.ones_like(plies.t), constant * plies.z + linear * plies.t / 2])


def _integrated(plies: PlyTensors, slopes: Array) -> Array:
    """The shapes with these slopes and no mean. The highest degree of the slopes must be empty."""
    degrees = slopes.shape[-2]
    within = (
        jnp.einsum("de,...ep->...dp", legendre.legint(np.eye(degrees), lbnd=-1)[:-1], slopes) * plies.t / 2
    )
    rises = slopes[..., 0, :] * plies.t
    constant = np.eye(degrees, 1)
    shapes = within + constant * (jnp.cumsum(rises, axis=-1) - rises)[..., None, :]
    return shapes - constant * (shapes[..., :1, :] * plies.t).sum(-1, keepdims=True) / plies.h


def _stretches(plies: PlyTensors, normal_stress: Array) -> Array:
    return _integrated(plies, normal_stress * plies.s / (plies.s * plies.t).sum())


def _in_both_directions(shapes: Array) -> Array:
    return jnp.einsum("ij,sdp->isjdp", np.eye(2), shapes).reshape(2, -1, *shapes.shape[1:])


def refined_shapes(plies: PlyTensors, warpings: list[Warping]) -> Shapes:
    """Each pair of warping functions, and a uniform and a linear sigma_zz.

    One more pair is the integral of the uniform stretch. With it the faces of a sandwich can bend apart,
    as under a local load; without it they would have to shear.
    """
    degrees = max(len(warping.modes.shapes) for warping in warpings)
    lines, weights = _lines(plies, degrees), _weights(plies, degrees)
    normal_stress = lines * jnp.stack([1.0, 1 / plies.h])[:, None, None]

    def as_series(warping: Warping) -> Array:
        """With a column for a unit shear force along each axis, so that an edge knows which to hold."""
        forces = (small.matmul(plies.C, warping.slopes[:, :, 0]) * plies.t).sum(-1)
        columns = shape_coefficients(plies, warping)[:, warping.kinematics.role("shear")]
        return jnp.einsum(
            "dm,icmp,ce->iedp", padded(warping.modes.shapes, degrees), columns, small.inverse(forces)
        )

    # In a thin homogeneous plate the pairs are nearly dependent, and are kept apart by Gram-Schmidt.
    weights = weights * jnp.einsum("ababp->p", plies.Q)
    pairs = [_in_both_directions(line[None]) for line in lines]
    pairs += [
        *map(as_series, warpings),
        _in_both_directions(_integrated(plies, _stretches(plies, normal_stress[:1]))),
    ]
    apart: list[Array] = []
    for pair in pairs:
        for earlier in apart:
            gram, overlap = (jnp.einsum("iadp,ibdp,dp->ab", earlier, own, weights) for own in (earlier, pair))
            pair -= jnp.einsum("iadp,ab->ibdp", earlier, small.inverse(gram) @ overlap)
        apart.append(pair * plies.h * jnp.sqrt(weights[0].sum() / (pair**2 * weights).sum()))
    return Shapes(jnp.concatenate(apart[len(lines) :], axis=1), normal_stress, _unrelieved(plies, degrees))


def _unrelieved(plies: PlyTensors, degrees: int) -> Array:
    """A core that bulges through its thickness escapes shear by a cubic slip, which no field provides.

    The slip is resisted by the core's in-plane stiffness alone, so a honeycomb escapes all of it.
    """
    stretching, shear = jnp.einsum("aaaap->p", plies.Q), jnp.einsum("aap->p", plies.C)
    share = jnp.sqrt(stretching / (stretching + _SLIP_STIFFNESS * shear))
    return jnp.where((np.arange(degrees)[:, None] >= 2) & (plies.core > 0), share, 1.0)


def layerwise_shapes(plies: PlyTensors, orders: tuple[int, ...]) -> Shapes:
    """Every polynomial up to each ply's order. The rotation stands for the first ply's constant slope."""
    slopes = np.zeros((sum(orders), max(orders) + 1, len(orders)))
    for shape, (ply, degree) in enumerate((p, d) for p, order in enumerate(orders) for d in range(order)):
        slopes[shape, degree, ply] = 1.0
    return Shapes(_in_both_directions(_integrated(plies, jnp.asarray(slopes[1:]))), jnp.asarray(slopes))


def integrate_solid(plies: PlyTensors, shapes: Shapes) -> tuple[Forms, SolidProfile]:
    degrees = shapes.normal_stress.shape[-2]
    lines, weights = _lines(plies, degrees), _weights(plies, degrees)
    u = jnp.concatenate([_in_both_directions(lines), shapes.in_plane], axis=1)
    w = jnp.concatenate([_stretches(plies, shapes.normal_stress), lines[:1]])
    u, w = jnp.pad(u, ((0, 0), (0, len(w)), (0, 0), (0, 0))), jnp.pad(w, ((u.shape[1], 0), (0, 0), (0, 0)))

    # Strains, with axes (amplitude, its value or slope) before (degree, plies).
    value, slopes = np.eye(3)[0, :, None, None], np.eye(3)[1:, None, :, None, None]
    du, dw = (jnp.einsum("de,...ep->...dp", differentiate(np.eye(degrees)), own) / plies.t for own in (u, w))
    in_plane = u[:, None, :, None] * slopes
    shear = du[:, :, None] * value + (w * shapes.unrelieved)[:, None] * slopes
    thickening = dw[:, None] * value + jnp.einsum("ijp,ijasdp->asdp", plies.r, in_plane)

    stress = jnp.einsum("ijklp,klasdp->ijasdp", plies.Q, in_plane)
    shear_stress = jnp.einsum("ijp,jasdp->iasdp", plies.C, shear)
    tested = shapes.normal_stress * weights
    compliance = jnp.einsum("mdp,ndp->mn", tested * plies.s, shapes.normal_stress)
    amounts = jnp.einsum("mn,ndp,asdp->mas", small.definite_inverse(compliance), tested, thickening)
    normal = jnp.einsum("mas,mdp->asdp", amounts, shapes.normal_stress)

    def work(left: Array, right: Array) -> Array:
        left, right = (own.reshape(-1, *own.shape[-4:]) for own in (left, right))
        return jnp.einsum("casdp,cbtdp->asbt", left * weights, right)

    along, across = (
        jnp.einsum("iadp,ibdp->abp", u * weights, u),
        jnp.einsum("adp,bdp->abp", w * weights, w),
    )
    prestress = jnp.einsum("ijklp,nkl->nijp", plies.Q, flat_strains(plies))
    left_over = jnp.einsum("ijklp,znkl,zdp->nijdp", plies.Q, jnp.stack(curling(plies)), lines)
    forms = Forms(
        stiffness=work(stress, in_plane) + work(shear_stress, shear) + work(normal, thickening),
        in_plane_inertia=along @ plies.rho,
        transverse_inertia=across @ plies.rho,
        geometric=jnp.einsum("nijp,abp->naibj", prestress, along + across),
        eccentric=jnp.einsum("nijdp,iadp->naj", left_over * weights, u),
        surfaces=jnp.stack([_at_height(plies, w, share * plies.h) for share in (0.0, 0.5, -0.5)]),
    )
    stress += plies.r[:, :, None, None, None] * normal
    series = [stress[0, 0], stress[1, 1], normal, shear_stress[1], shear_stress[0], stress[0, 1]]
    return forms, SolidProfile(jnp.stack(series))


def _at_height(plies: PlyTensors, shapes: Array, z: Array) -> Array:
    """A shape kinks at an interface. The mean of both sides has the derivative of central differences."""
    sides = plies_at(plies, z)
    values = legendre_values(local_coordinate(plies, sides, z), shapes.shape[-2])
    return (shapes[..., sides] * values).sum(-2).mean(-1)
