"""Legendre polynomials, and the modes in which a warping function is expanded inside each ply."""

from functools import cache, partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.polynomial import legendre

from jaxplate._core import loops


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def legendre_values(s: Float[Array, "*point"], count: int) -> Float[Array, "degree *point"]:
    """Return the Legendre polynomials P_0(s) to P_{count-1}(s)."""

    def step(pair: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        previous, current = pair
        return (current, ((2 * j + 1) * s * current - j * previous) / (j + 1)), current

    start = jnp.zeros(jnp.shape(s)), jnp.ones(jnp.shape(s))
    return loops.scan(step, start, jnp.arange(count, dtype=float))[1]


@legendre_values.defjvp
def _legendre_values_jvp(count: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Each slope is a sum of the lower values, which spares a gradient the recurrence in reverse.
    values = legendre_values(*primals, count)
    return values, jnp.tensordot(differentiate(np.eye(count)) / 2, values, (0, 0)) * tangents[0]


def padded(coefficients: Float[np.ndarray, "_ *series"], count: int) -> Float[np.ndarray, "degree *series"]:
    """Return Legendre coefficients padded with zeros to `count`."""
    return np.pad(coefficients, [(0, count - len(coefficients))] + [(0, 0)] * (coefficients.ndim - 1))


def differentiate(coefficients: Float[np.ndarray, "degree *series"]) -> Float[np.ndarray, "degree *series"]:
    """Return the derivative of Legendre series on an interval of unit length, with as many coefficients."""
    return padded(2 * legendre.legder(coefficients), len(coefficients))


def mean_products(
    left: Float[np.ndarray, "degree ..."], right: Float[np.ndarray, "degree ..."]
) -> Float[np.ndarray, "..."]:
    """Return the mean over the interval of each Legendre series in `left` times each in `right`."""
    weights = 1 / (2 * np.arange(len(left)) + 1)
    return np.tensordot(np.moveaxis(left, 0, -1) * weights, right, 1)


class PlyModes(NamedTuple):
    """A basis for slopes of degree below n on a ply's local coordinate, -1 <= s <= 1.

    It spans the same space as values at n Gauss nodes. Slope 0 is the constant 1. The other n - 1 are the
    slopes of bubbles, which vanish at both faces. Slopes are orthonormal and bubbles are orthogonal, so every
    integral over a ply is a plain sum.
    """

    nodes: Float[np.ndarray, "node"]  # the Gauss nodes
    from_nodes: Float[np.ndarray, "mode node"]  # turns slopes at the nodes into coefficients
    slopes: Float[np.ndarray, "mode mode"]  # each column holds the Legendre coefficients of a slope
    shapes: Float[np.ndarray, "mode+1 mode+1"]  # likewise of 1, s and the bubbles
    squares: Float[np.ndarray, "mode"]  # the mean square of each slope's bubble; slope 0 has none
    overlaps: Float[np.ndarray, "2 mode"]  # the mean of each bubble, and of s times it


@cache
def ply_modes(count: int) -> PlyModes:
    """Return the basis of `count` modes."""
    slopes = np.diag(np.sqrt(2.0 * np.arange(count) + 1))
    for parity in (1, 2)[: count - 1]:
        bubbles = legendre.legint(slopes[:, parity::2], lbnd=-1)
        slopes[:, parity::2] = slopes[:, parity::2] @ np.linalg.eigh(mean_products(bubbles, bubbles))[1]
    bubbles = legendre.legint(slopes, lbnd=-1) * (np.arange(count) > 0)
    nodes, weights = legendre.leggauss(count)
    return PlyModes(
        nodes=nodes,
        from_nodes=legendre.legval(nodes, slopes) * weights / 2,
        slopes=slopes,
        shapes=np.hstack([np.eye(count + 1, 2), bubbles[:, 1:]]),
        squares=np.diag(mean_products(bubbles, bubbles)),
        overlaps=bubbles[:2] / [[1], [3]],
    )


def polyval(x: Any, coefficients: tuple[float, ...]) -> Any:
    """Return the power series with these `coefficients`, lowest first, at an `x` of NumPy's or JAX's."""
    return reduce(lambda value, coefficient: value * x + coefficient, coefficients[::-1])
