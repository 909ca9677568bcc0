"""One more Ritz term for each clamped edge: the boundary layer in which the shear strain builds up.

A clamp holds the shear strain at zero, so next to it the plies carry the shear force by bending on their
own. In a sandwich that strip is a few millimetres wide and has the highest stress in the plate. Polynomials
would need up to a hundred terms to see it.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._section.integrals import Integrals
from jaxplate._solvers.ritz.functions import Functions

# Of the side. A warping function that is a plain rotation has a layer of no width at all.
_NARROWEST = 1e-6
# Up to this many terms share one least steepness, so that fewer terms give a subspace.
_NESTED_TERMS = 16


def clamp_functions(width_squared: Array, ends: str, terms: int) -> Functions:
    """The functions along a side of 1, with a layer at each of its `ends` that is clamped or sprung."""
    signs = np.array([sign for sign, end in zip((1.0, -1.0), ends, strict=True) if end in "CR"])
    width_squared += _NARROWEST**2
    # The polynomials hold a wider layer already, so closely that it would be lost in rounding beside them.
    least = (max(terms, _NESTED_TERMS) + 2) ** 2 / 10
    return Functions(signs * (width_squared**-8 + least**16) ** (1 / 16))


def layer_width_squared(integrals: Integrals, axis: int) -> Array:
    """A layer carries no force and no moment, so K gamma'' = H gamma, with u0 and the slope condensed out.

    Of its two widths, this is the smaller. The other is that of a twist, which shear hardly excites.
    """
    kinematics, stiffness = integrals.kinematics, integrals.stiffness[:, :, axis, axis]
    shear = kinematics.role("shear")
    others = np.r_[kinematics.role("stretch"), kinematics.role("rotation").start + axis]
    link = stiffness[others, shear]
    condensed = stiffness[shear, shear] - link.T @ small.inverse(stiffness[others][:, others]) @ link
    squares = small.inverse(integrals.shear) @ condensed
    # A norm stands in for the larger eigenvalue, since it stays smooth where the two cross.
    fourth_powers = jnp.linalg.matrix_power(squares / small.trace(squares), 4)
    return small.determinant(squares) / (small.trace(squares) * small.trace(fourth_powers) ** 0.25)


@cache
def _polynomial_areas(count: int) -> np.ndarray:
    return legendre.legint(np.eye(count), lbnd=-1)[:count] / 2


def with_layers(
    tables: np.ndarray,
    functions: Functions,
    orders: np.ndarray,
    spanned: np.ndarray,
) -> Array:
    """`tables`, indexed (coefficient, field, table, term), with each layer as a last term of every field.

    The highest derivative of a field's polynomials, of order `orders`, spans `spanned` Legendre polynomials.
    That of its layer is the exponential less those, which makes it orthogonal to them, and
    zero at both ends. Two layers enter as their sum and their difference, so that terms stay even and odd
    in turn.
    """
    count, fields, layers = len(tables), tables.shape[1], len(functions.rates)
    removed = np.arange(count)[:, None] < jnp.maximum(spanned, orders)
    series = functions.gram(count + layers, (1.0,))[:count, count:] * (2 * np.arange(count)[:, None] + 1)
    exponentials = np.broadcast_to(np.eye(layers)[:, None], (layers, fields, layers))
    highest = jnp.concatenate([-series[:, None] * removed[:, :, None], exponentials])

    if layers == 2:
        signs = (-1.0) ** (tables.shape[-1] + orders[:, None] + np.arange(layers))
        highest = highest[..., :1] + signs * highest[..., 1:]

    at_start = functions.values(jnp.zeros(()), count + layers)[count:]
    constants = np.eye(count, 1) * at_start / functions.rates
    areas = jnp.hstack(
        [
            np.pad(_polynomial_areas(count), [(0, layers), (0, 0)]),
            jnp.vstack([constants, jnp.diag(-1 / functions.rates)]),
        ]
    )
    once = jnp.tensordot(areas, highest, 1)
    is_deflection = (orders == 2)[:, None]
    # The other fields have no use for a second derivative in the energy.
    own = jnp.stack([once, highest, jnp.zeros_like(once)], axis=2)
    deflection = jnp.stack([jnp.tensordot(areas, once, 1), once, highest], axis=2)
    added = jnp.where(is_deflection[:, None], deflection, own)
    return jnp.concatenate([np.pad(tables, [(0, layers), (0, 0), (0, 0), (0, 0)]), added], axis=3)
