"""Legendre polynomials, and the modes in which a warping function is expanded inside each ply."""

from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre


def legendre_values(s: Array, count: int) -> Array:
    """P_0(s) to P_{count-1}(s), on a new first axis."""

    def step(pair: tuple[Array, Array], j: Array) -> tuple[tuple[Array, Array], Array]:
        previous, current = pair
        return (current, ((2 * j + 1) * s * current - j * previous) / (j + 1)), current

    start = jnp.zeros(jnp.shape(s)), jnp.ones(jnp.shape(s))
    return lax.scan(step, start, np.arange(count, dtype=float))[1]


def padded(coefficients: np.ndarray, count: int) -> np.ndarray:
    """Legendre coefficients (first axis) filled up with zeros to `count`."""
    return np.pad(coefficients, [(0, count - len(coefficients))] + [(0, 0)] * (coefficients.ndim - 1))


def mean_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Mean over the interval of each product of two sets of Legendre series (coefficients first)."""
    weights = 1 / (2 * np.arange(len(left)) + 1)
    return np.tensordot(np.moveaxis(left, 0, -1) * weights, right, 1)


class PlyModes(NamedTuple):
    """A basis for slopes of degree below n on a ply's own coordinate, -1 <= s <= 1.

    It spans the same space as values at n Gauss nodes. Slope 0 is the constant 1. The other n - 1 are the
    slopes of bubbles that vanish at both faces: first the even bubbles, then the odd ones. Slopes are
    orthonormal and bubbles are orthogonal, so every integral over a ply is a plain sum.
    """

    nodes: np.ndarray  # (n,) Gauss nodes
    from_nodes: np.ndarray  # (n, n) slopes at the nodes to coefficients
    slopes: np.ndarray  # (n, n) Legendre coefficients of each slope
    shapes: np.ndarray  # (n + 1, n + 1) Legendre coefficients of 1, s and the bubbles
    even: int  # how many bubbles are even
    squares: np.ndarray  # (n - 1,) mean square of each bubble
    means: np.ndarray  # (n - 1,) mean of each bubble: zero for odd ones
    moments: np.ndarray  # (n - 1,) mean of s times each bubble: zero for even ones


@cache
def ply_modes(count: int) -> PlyModes:
    orthonormal = np.diag(np.sqrt(2.0 * np.arange(count) + 1))
    groups = [orthonormal[:, :1]]
    for first in (1, 2):
        group = orthonormal[:, first::2]
        bubbles = legendre.legint(group, lbnd=-1) if group.size else group
        groups.append(group @ np.linalg.eigh(mean_products(bubbles, bubbles))[1])
    slopes = np.hstack(groups)
    bubbles = legendre.legint(slopes, lbnd=-1)[:, 1:]
    nodes, weights = legendre.leggauss(count)
    is_even = np.arange(count - 1) < groups[1].shape[1]
    return PlyModes(
        nodes=nodes,
        from_nodes=legendre.legval(nodes, slopes) * weights / 2,
        slopes=slopes,
        shapes=np.hstack([np.eye(count + 1, 2), bubbles]),
        even=int(is_even.sum()),
        squares=np.diag(mean_products(bubbles, bubbles)),
        means=np.where(is_even, bubbles[0], 0.0),
        moments=np.where(is_even, 0.0, bubbles[1] / 3),
    )
