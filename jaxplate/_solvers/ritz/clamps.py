"""One more Ritz term for each clamped edge: the boundary layer in which the shear strain builds up.

A clamp holds the shear strain at zero, so next to it the plies carry the shear force by bending on their
own. In a sandwich that strip is a few millimetres wide and has the highest stress in the plate. Polynomials
would need up to a hundred terms to resolve it.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._section.integrals import Integrals
from jaxplate._solvers.ritz.functions import Functions

# As a fraction of the side. Without it, a warping function that is a plain rotation has a layer of no width.
_MIN_WIDTH = 1e-6
# Up to this many terms, the least decay rate is the same, so that fewer terms give a subspace.
_NESTED_TERMS = 16


def clamp_functions(width_squared: Float[Array, ""], ends: str, terms: int) -> Functions:
    """Return the functions along a side of length 1, with a layer at each end with a clamp or a spring.

    The decay rate is a smooth maximum of 1 / width and a least rate.
    """
    signs = np.array([sign for sign, end in zip((1.0, -1.0), ends, strict=True) if end in "CR"])
    width_squared += _MIN_WIDTH**2
    # The polynomials match a wider layer so closely that what it adds would be lost in rounding.
    least_rate = (max(terms, _NESTED_TERMS) + 2) ** 2 / 10
    return Functions(signs * (width_squared**-8 + least_rate**16) ** (1 / 16))


def layer_widths_squared(integrals: Integrals) -> Float[Array, "axis"]:
    """Return the squared decay length of the layer at a clamp that is normal to x, and at one normal to y.

    A layer carries no force and no moment, so K gamma'' = H gamma, with u0 and the slope condensed out of K.
    Of the two decay lengths, this is the smaller. The other is that of a twist, which shear hardly excites.
    """
    role = integrals.kinematics.role
    moved = [np.r_[role("stretch"), role("rotation").start + axis, role("shear")] for axis in (0, 1)]
    picks = np.eye(len(integrals.stiffness))[np.array(moved)]
    K = jnp.einsum("iac,cdii,ibd->abi", picks, integrals.stiffness, picks)  # on u0, v0, the slope, then gamma
    relief = small.matmul(small.inverse(K[:3, :3]), K[:3, 3:])
    condensed = K[3:, 3:] - small.matmul(K[3:, :3], relief)
    squares = small.matmul(small.inverse(integrals.shear)[..., None], condensed)
    # The eigenvalues are the squared decay lengths, and the smaller is the determinant over the larger. A
    # 4-norm stands in for the larger, since it stays smooth where the two cross.
    trace, determinant = small.trace(squares), small.determinant(squares)
    ratio = determinant / trace**2
    return determinant / (trace * (1 - 4 * ratio + 2 * ratio**2) ** 0.25)


@cache
def _legendre_integration(count: int) -> Float[np.ndarray, "count count"]:
    """Return the matrix that integrates a Legendre series from xi = 0, truncated to `count` coefficients."""
    return legendre.legint(np.eye(count), lbnd=-1)[:count] / 2


def with_layers(
    tables: Float[np.ndarray, "coefficient field 3 term"],
    functions: Functions,
    orders: Int[np.ndarray, "field"],
    spanned: Int[np.ndarray, "field"],
) -> Float[Array, "coefficient_or_layer field 3 term_or_layer"]:
    """Return `tables` with one more term in every field, and one more coefficient, for each layer.

    The highest derivative of a field's polynomials, of order `orders`, spans `spanned` Legendre polynomials.
    That of the new term is the exponential less its projection on those. So it is orthogonal to them, and the
    term is zero at both ends. Two layers enter as their sum and their difference, so that terms stay even and
    odd in turn.
    """
    count, fields, layers = len(tables), tables.shape[1], len(functions.rates)
    is_spanned = np.arange(count)[:, None] < jnp.maximum(spanned, orders)
    projections = functions.gram(count + layers, (1.0,))[:count, count:] * (2 * np.arange(count)[:, None] + 1)
    exponentials = np.broadcast_to(np.eye(layers)[:, None], (layers, fields, layers))
    highest = jnp.concatenate([-projections[:, None] * is_spanned[:, :, None], exponentials])

    if layers == 2:
        signs = (-1.0) ** (tables.shape[-1] + orders[:, None] + np.arange(layers))
        highest = highest[..., :1] + signs * highest[..., 1:]

    at_start = functions.values(jnp.zeros(()), count + layers)[count:]
    constants = np.eye(count, 1) * at_start / functions.rates
    integration = jnp.hstack(
        [
            np.pad(_legendre_integration(count), [(0, layers), (0, 0)]),
            jnp.vstack([constants, jnp.diag(-1 / functions.rates)]),
        ]
    )
    integral = jnp.tensordot(integration, highest, 1)
    is_deflection = (orders == 2)[:, None]
    # The energy has no second derivative of the other fields, so that table is zero.
    other_fields = jnp.stack([integral, highest, jnp.zeros_like(integral)], axis=2)
    deflection = jnp.stack([jnp.tensordot(integration, integral, 1), integral, highest], axis=2)
    layer_terms = jnp.where(is_deflection[:, None], deflection, other_fields)
    return jnp.concatenate([np.pad(tables, [(0, layers), (0, 0), (0, 0), (0, 0)]), layer_terms], axis=3)
