"""The one section integral of the models that stretch through the thickness: refined and solid.

A displacement is a sum of shapes in z times amplitudes. A shape is a Legendre series in each ply, so arrays
end in (degree, plies). sigma_zz is a sum of given shapes too, and is condensed out. That mixed form keeps a
few shapes of stretch from locking against Poisson's contraction.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Inexact, Int
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._core.plain import Real
from jaxplate._core.polynomials import differentiate, legendre_values, padded
from jaxplate._section.forms import Forms, curling, flat_strains
from jaxplate._section.plies import PlyTensors, local_coordinate, plies_at
from jaxplate._section.warping import Warping, shape_coefficients

# The cubic slip of `_shear_share` has 42 / (k c)^2 times as much stiffness in shear as in stretch, for equal
# moduli and a core of thickness c. In the waves round the edge of a load, k c is 3.5.
_SLIP_STIFFNESS_RATIO = 3.5


class Shapes(NamedTuple):
    """The shapes that a model adds to u = u0 + z theta and a uniform w."""

    in_plane: Inexact[Array, "2 in_plane_shape degree ply"]  # in pairs, along x and along y
    normal_stress: Float[Array, "shape degree ply"]  # each also adds the stretch that it causes to w
    shear_share: Inexact[Array, "degree ply"] | float = 1.0  # the share of the slope of w that shears a ply


class SolidProfile(NamedTuple):
    """The stresses xx, yy, zz, yz, xz, xy for a unit value or slope of each amplitude."""

    series: Inexact[Array, "6 amplitude_w 3 degree ply"]

    def stress(
        self,
        plies: PlyTensors,
        local: Inexact[Array, "amplitude_w 3"],
        ply: Int[Array, ""],
        s: Float[Array, ""],
    ) -> Inexact[Array, "6"]:
        """Return the stresses at `s` in `ply`, where `local` holds each amplitude's value and two slopes."""
        unit_stress = small.pick(self.series, ply) @ legendre_values(s, self.series.shape[-2])
        return jnp.tensordot(unit_stress, local, 2)


def _weights(plies: PlyTensors, degrees: int) -> Float[Array, "degree ply"]:
    """Return the weights with which products of Legendre coefficients sum to an integral over z."""
    return plies.t / (2 * np.arange(degrees)[:, None] + 1)


def _linear_shapes(plies: PlyTensors, degrees: int) -> Float[Array, "2 degree ply"]:
    """Return the shapes 1 and z."""
    constant, linear = np.eye(degrees)[:2, :, None]
    return jnp.stack([constant * jnp.ones_like(plies.t), constant * plies.z + linear * plies.t / 2])


def _integrated(
    plies: PlyTensors, slopes: Inexact[Array, "*shape degree ply"]
) -> Inexact[Array, "*shape degree ply"]:
    """Return the shapes with these slopes and zero mean. The slopes' highest coefficient must be zero."""
    degrees = slopes.shape[-2]
    within_ply = (
        jnp.einsum("de,...ep->...dp", legendre.legint(np.eye(degrees), lbnd=-1)[:-1], slopes) * plies.t / 2
    )
    rises = slopes[..., 0, :] * plies.t
    constant = np.eye(degrees, 1)
    shapes = within_ply + constant * (jnp.cumsum(rises, axis=-1) - rises)[..., None, :]
    return shapes - constant * (shapes[..., :1, :] * plies.t).sum(-1, keepdims=True) / plies.h


def _stretches(
    plies: PlyTensors, normal_stress: Float[Array, "shape degree ply"]
) -> Inexact[Array, "shape degree ply"]:
    """Return the shape of w that each shape of sigma_zz causes, divided by the integral of 1 / C33."""
    return _integrated(plies, normal_stress * plies.s / (plies.s * plies.t).sum())


def _in_both_directions(
    shapes: Inexact[Array, "shape degree ply"],
) -> Inexact[Array, "2 in_plane_shape degree ply"]:
    """Return each shape twice: as a displacement along x, and as one along y."""
    return jnp.einsum("ij,sdp->isjdp", np.eye(2), shapes).reshape(2, -1, *shapes.shape[1:])


def refined_shapes(plies: PlyTensors, warpings: list[Warping]) -> Shapes:
    """Return the shapes of `refined`: each pair of warping functions, and a uniform and a linear sigma_zz.

    One more pair is the integral of the uniform stretch. With it the faces of a sandwich can bend apart, as
    under a local load; without it they would have to shear.
    """
    degrees = max(len(warping.modes.shapes) for warping in warpings)
    lines, weights = _linear_shapes(plies, degrees), _weights(plies, degrees)
    normal_stress = lines * jnp.stack([1.0, 1 / plies.h])[:, None, None]

    def as_series(warping: Warping) -> Inexact[Array, "2 2 degree ply"]:
        """Return phi with a column for a unit shear force along each axis, so an edge knows which to hold."""
        forces = (small.matmul(plies.C, warping.slopes[:, :, 0]) * plies.t).sum(-1)
        columns = shape_coefficients(plies, warping)[:, warping.kinematics.role("shear")]
        return jnp.einsum(
            "dm,icmp,ce->iedp", padded(warping.modes.shapes, degrees), columns, small.inverse(forces)
        )

    # In a thin homogeneous plate the pairs are nearly dependent, so Gram-Schmidt makes them orthogonal.
    weights = weights * jnp.einsum("ababp->p", plies.Q)
    pairs = [_in_both_directions(line[None]) for line in lines]
    pairs += [
        *map(as_series, warpings),
        _in_both_directions(_integrated(plies, _stretches(plies, normal_stress[:1]))),
    ]
    orthogonal: list[Array] = []
    for pair in pairs:
        for earlier in orthogonal:
            gram, overlap = (
                jnp.einsum("iadp,ibdp,dp->ab", earlier, other, weights) for other in (earlier, pair)
            )
            pair -= jnp.einsum("iadp,ab->ibdp", earlier, small.inverse(gram) @ overlap)
        orthogonal.append(pair * plies.h * jnp.sqrt(weights[0].sum() / (pair**2 * weights).sum()))
    return Shapes(
        jnp.concatenate(orthogonal[len(lines) :], axis=1), normal_stress, _shear_share(plies, degrees)
    )


def _shear_share(plies: PlyTensors, degrees: int) -> Inexact[Array, "degree ply"]:
    """Return the share of the slope of w that shears each ply. It is below 1 only in a core, from degree 2.

    A core that bulges through its thickness escapes shear by a cubic slip, which no field provides. The slip
    is resisted by the core's in-plane stiffness alone, so a honeycomb escapes all of that shear.
    """
    stretching, shear = jnp.einsum("aaaap->p", plies.Q), jnp.einsum("aap->p", plies.C)
    share = jnp.sqrt(stretching / (stretching + _SLIP_STIFFNESS_RATIO * shear))
    return jnp.where((np.arange(degrees)[:, None] >= 2) & (plies.core > 0), share, 1.0)


def layerwise_shapes(plies: PlyTensors, orders: tuple[int, ...]) -> Shapes:
    """Return the shapes of `solid`: every polynomial up to each ply's order.

    The first ply's constant slope is left out of u, since the rotation takes its place.
    """
    slopes = np.zeros((sum(orders), max(orders) + 1, len(orders)))
    for shape, (ply, degree) in enumerate((p, d) for p, order in enumerate(orders) for d in range(order)):
        slopes[shape, degree, ply] = 1.0
    return Shapes(_in_both_directions(_integrated(plies, jnp.asarray(slopes[1:]))), jnp.asarray(slopes))


def _times_radius(plies: PlyTensors, curvature: Real, power: int, series: Array) -> Array:
    """Return the `series` times (1 + curvature z) to that `power`, or as it is if there is no curvature."""
    if curvature is None:
        return series
    degrees = series.shape[-2]
    nodes, weights = legendre.leggauss(degrees + 2)
    values = legendre.legvander(nodes, degrees - 1)
    factors = (1 + curvature * (plies.z + nodes[:, None] * plies.t / 2)) ** power
    projection = (np.arange(degrees) + 0.5) * weights[:, None] * values
    return jnp.einsum("dep,...ep->...dp", jnp.einsum("nd,ne,np->dep", projection, values, factors), series)


def integrate_solid(plies: PlyTensors, shapes: Shapes, curvature: Real = None) -> tuple[Forms, SolidProfile]:
    """Return the section's quadratic forms, and the stresses of each amplitude.

    With a `curvature`, the strains are those of a solid in cylindrical coordinates.
    """
    degrees = shapes.normal_stress.shape[-2]
    lines, weights = _linear_shapes(plies, degrees), _weights(plies, degrees)
    u = jnp.concatenate([_in_both_directions(lines), shapes.in_plane], axis=1)
    w = jnp.concatenate([_stretches(plies, shapes.normal_stress), lines[:1]])
    u, w = (array.astype(jnp.result_type(u, w)) for array in (u, w))  # damping may make either complex
    u, w = jnp.pad(u, ((0, 0), (0, len(w)), (0, 0), (0, 0))), jnp.pad(w, ((u.shape[1], 0), (0, 0), (0, 0)))

    # Strains, with axes (amplitude, its value or slope) before (degree, plies).
    value, slopes = np.eye(3)[0, :, None, None], np.eye(3)[1:, None, :, None, None]
    du, dw = (
        jnp.einsum("de,...ep->...dp", differentiate(np.eye(degrees)), array) / plies.t for array in (u, w)
    )
    in_plane, of_w = u[:, None, :, None] * slopes, (w * shapes.shear_share)[:, None] * slopes
    if curvature is not None:
        along_y = in_plane[:, 1].at[1].add(curvature * w[:, None] * value)
        in_plane = in_plane.at[:, 1].set(_times_radius(plies, curvature, -1, along_y))
        of_w = of_w.at[1].set(
            _times_radius(plies, curvature, -1, of_w[1] - curvature * u[1, :, None] * value)
        )
    shear = du[:, :, None] * value + of_w

    def weighed(series: Array) -> Array:
        return _times_radius(plies, curvature, 1, series) * weights

    thickening = dw[:, None] * value + jnp.einsum("ijp,ijasdp->asdp", plies.r, in_plane)

    stress = jnp.einsum("ijklp,klasdp->ijasdp", plies.Q, in_plane)
    shear_stress = jnp.einsum("ijp,jasdp->iasdp", plies.C, shear)
    weighted = weighed(shapes.normal_stress)
    compliance = jnp.einsum("mdp,ndp->mn", weighted * plies.s, shapes.normal_stress)
    coefficients = jnp.einsum("mn,ndp,asdp->mas", small.definite_inverse(compliance), weighted, thickening)
    sigma_zz = jnp.einsum("mas,mdp->asdp", coefficients, shapes.normal_stress)

    def work(left: Array, right: Array) -> Array:
        left, right = (array.reshape(-1, *array.shape[-4:]) for array in (left, right))
        return jnp.einsum("casdp,cbtdp->asbt", weighed(left), right)

    in_plane_products, transverse_products = (
        jnp.einsum("iadp,ibdp->abp", weighed(u), u),
        jnp.einsum("adp,bdp->abp", weighed(w), w),
    )
    prestress = jnp.einsum("ijklp,nkl->nijp", plies.Q, flat_strains(plies))
    curling_stress = jnp.einsum("ijklp,znkl,zdp->nijdp", plies.Q, jnp.stack(curling(plies)), lines)
    forms = Forms(
        stiffness=work(stress, in_plane) + work(shear_stress, shear) + work(sigma_zz, thickening),
        in_plane_inertia=in_plane_products @ plies.rho,
        transverse_inertia=transverse_products @ plies.rho,
        geometric=jnp.einsum("nijp,abp->naibj", prestress, in_plane_products + transverse_products),
        eccentric=jnp.einsum("nijdp,iadp->naj", curling_stress * weights, u),
        surfaces=jnp.stack([_at_height(plies, w, share * plies.h) for share in (0.0, 0.5, -0.5)]),
    )
    stress += plies.r[:, :, None, None, None] * sigma_zz
    series = [stress[0, 0], stress[1, 1], sigma_zz, shear_stress[1], shear_stress[0], stress[0, 1]]
    return forms, SolidProfile(jnp.stack(series))


def _at_height(
    plies: PlyTensors, shapes: Inexact[Array, "shape degree ply"], z: Float[Array, ""]
) -> Inexact[Array, "shape"]:
    """Return the value of each shape at height z.

    A shape kinks at an interface. The mean of both sides has the derivative that central differences see.
    """
    sides = plies_at(plies, z)
    values = legendre_values(local_coordinate(plies, sides, z), shapes.shape[-2])
    return (shapes[..., sides] * values).sum(-2).mean(-1)
