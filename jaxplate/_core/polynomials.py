"""Legendre polynomials, and the modes in which a warping function is expanded inside each ply."""

from functools import cache, partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from jaxplate._core import loops


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def legendre_values(s: Array, count: int) -> Array:
    """P_0(s) to P_{count-1}(s), on a new first axis."""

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


def padded(coefficients: np.ndarray, count: int) -> np.ndarray:
    """Legendre coefficients (first axis) filled up with zeros to `count`."""
    return np.pad(coefficients, [(0, count - len(coefficients))] + [(0, 0)] * (coefficients.ndim - 1))


def differentiate(coefficients: np.ndarray) -> np.ndarray:
    """d/dxi on the unit interval, keeping the number of Legendre coefficients."""
    return padded(2 * legendre.legder(coefficients), len(coefficients))


def mean_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Mean over the interval of each product of two sets of Legendre series (coefficients first)."""
    weights = 1 / (2 * np.arange(len(left)) + 1)
    return np.tensordot(np.moveaxis(left, 0, -1) * weights, right, 1)


class PlyModes(NamedTuple):
    """A basis for slopes of degree below n on a ply's own coordinate, -1 <= s <= 1.

    It spans the same space as values at n Gauss nodes. Slope 0 is the constant 1. The other n - 1 are the
    slopes of bubbles that vanish at both faces. Slopes are
    orthonormal and bubbles are orthogonal, so every integral over a ply is a plain sum.
    """

    nodes: np.ndarray  # (n,) Gauss nodes
    from_nodes: np.ndarray  # (n, n) slopes at the nodes to coefficients
    slopes: np.ndarray  # (n, n) Legendre coefficients of each slope
    shapes: np.ndarray  # (n + 1, n + 1) Legendre coefficients of 1, s and the bubbles
    squares: np.ndarray  # (n,) mean square of each slope's bubble; slope 0 has none
    overlaps: np.ndarray  # (2, n) mean of each bubble, and of s times it


@cache
def ply_modes(count: int) -> PlyModes:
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
