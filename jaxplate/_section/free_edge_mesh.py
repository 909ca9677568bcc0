"""Shape functions for the cross-section at a free edge: one set along its normal, and one in each ply.

Their number is static. Their lengths follow the laminate smoothly, so results are differentiable.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.polynomial import legendre

from jaxplate._core.plain import Real
from jaxplate._section.plies import PlyTensors

_NORMAL_DEGREE = 3
_PLY_DEGREE = 5  # odd, for as many even shapes as odd ones
_NEAR = 3  # elements within the averaging distance
_FAR = 4  # elements beyond it
# The length of the element at the edge, over the smaller of the averaging distance and a thin ply.
_FIRST_ELEMENT_SHARE = 0.2
# Above 1, the ratio of neighbouring far elements grows too: the stresses out there matter least.
_GROWTH_EXPONENT = 1.5


class NormalShapes(NamedTuple):
    """Continuous piecewise polynomials that vanish far from the edge.

    At the edge the first is 1, and the others are 0. `window` weights a stress as would a step, from 1 within
    the averaging distance to 0 beyond it.
    """

    products: Float[Array, "2 2 normal_shape normal_shape"]  # integrals of (slope, value) x (slope, value)
    window: Float[Array, "normal_shape"]  # coefficients of the shapes


class PlyShapes(NamedTuple):
    """The shapes in a ply's local coordinate s: 1 and the even bubbles (parity 0), s and the odd ones (1).

    The axes of size 2 in `products` are the parities of the two factors, then (value, slope) of each.
    """

    products: Float[Array, "ply 2 2 2 2 shape shape"]  # integrals through the ply
    moments: Float[Array, "ply 2 shape"]  # integrals of each shape times the first of its parity


def _element_shapes(degree: int) -> Float[np.ndarray, "degree shape"]:
    """Return the Legendre coefficients of the falling line, the bubbles and the rising line."""
    unit = np.eye(degree + 1)
    return np.column_stack([unit[0] - unit[1], *(unit[:-2] - unit[2:]), unit[0] + unit[1]]) / 2


def _element_lengths(
    plies: PlyTensors, normal: int, distance: Real, near: int, far: int
) -> Float[Array, "element"]:
    """Return the lengths of the `near` elements within `distance` of the edge, then of the `far` ones."""
    thin_ply = jnp.mean((plies.h / plies.t) ** 2) ** -0.5 * plies.h  # min() would kink at equal plies
    first = _FIRST_ELEMENT_SHARE ** (near / _NEAR) * thin_ply / (thin_ply + distance)
    # Shear lag bounds the decay length by this root over pi. A soft core makes it many times h.
    stiffness = jnp.trace(plies.Q[:, normal, :, normal]) @ plies.t
    decay_bound = jnp.sqrt(stiffness * (jnp.trace(plies.S) @ plies.t))
    near_ends = first ** np.linspace(1, 0, near)
    far_ends = (2 + decay_bound / distance) ** (np.arange(1, far + 1) / far) ** _GROWTH_EXPONENT
    return distance * jnp.diff(jnp.concatenate([near_ends, far_ends]), prepend=0.0)


def normal_shapes(plies: PlyTensors, normal: int, distance: Real, refinement: int) -> NormalShapes:
    """Return the integrals of the shapes along the edge's normal, and the averaging window."""
    degree, near, far = _NORMAL_DEGREE + (refinement + 1) // 2, _NEAR + refinement, _FAR + refinement
    lengths, count = _element_lengths(plies, normal, distance, near, far), (near + far) * degree
    series, (nodes, weights) = _element_shapes(degree), legendre.leggauss(degree + 1)
    # Neighbours share an end, and the far end of the last element is held.
    assembly = np.stack([np.eye(degree + 1, count, degree * element) for element in range(near + far)])
    local = np.stack([legendre.legval(nodes, c) for c in (2 * legendre.legder(series), series)])
    tables = np.einsum("amq,emi->aeiq", local, assembly)
    unit_products = np.einsum("aeiq,bejq,q->abeij", tables, tables, weights / 2)
    scales = jnp.stack([1 / lengths, jnp.ones_like(lengths), lengths])[np.add.outer([0, 1], [0, 1])]

    # The window must be continuous, so it departs from a step in the two elements that meet there. It does so
    # by the polynomials that are orthogonal to the most others, so the error is of high order in a
    # smooth stress.
    lower, highest = np.linalg.inv(series).T[-2:]
    rising, falling = (highest + lower) / 2, (highest - lower) / 2 * (-1) ** degree
    is_node = np.arange(count) % degree == 0
    up_to_step = is_node * (np.arange(count) <= near * degree) - rising @ assembly[near - 1]
    jump = rising[:-1] @ assembly[near - 1, :-1] + falling @ assembly[near]
    value_at_step = lengths[near - 1] / (lengths[near - 1] + lengths[near])
    return NormalShapes(
        jnp.einsum("abe,abeij->abij", scales, unit_products), up_to_step + value_at_step * jump
    )


def ply_shapes(plies: PlyTensors, distance: Real, refinement: int) -> PlyShapes:
    """Return the integrals of the shapes through each ply.

    The bubbles are polynomials in a coordinate that crowds towards the faces of a thick ply or a core.
    """
    degree = _PLY_DEGREE + 2 * refinement
    nodes, weights = legendre.leggauss(2 * degree + 8)
    series = _element_shapes(degree)[:, 1:-1].reshape(degree + 1, -1, 2).swapaxes(1, 2)
    # The first shape of each parity is a straight line in z, or a ply could not rotate without strain.
    series = np.concatenate([np.eye(degree + 1, 2)[..., None], series], axis=-1)
    is_line = np.outer([0, 1], np.eye(series.shape[-1])[0])[..., None] > 0

    half = plies.t[:, None, None, None] / 2
    crowding = jnp.log1p(2 * half / distance) / 2
    s = jnp.tanh(crowding * nodes) / jnp.tanh(crowding)
    jacobian = half * crowding / (jnp.tanh(crowding) * jnp.cosh(crowding * nodes) ** 2)  # dz / d(node)
    values = jnp.where(is_line, s, legendre.legval(nodes, series))
    slopes = jnp.where(is_line, 1 / half, legendre.legval(nodes, legendre.legder(series)) / jacobian)
    tables = jnp.stack([values, slopes])
    products = jnp.einsum("apemq,bpfnq->pefabmn", tables * (weights * jacobian), tables)
    return PlyShapes(products, jnp.stack([products[:, parity, parity, 0, 0, 0] for parity in (0, 1)], axis=1))
