"""The functions in which Ritz fields are expanded along one side, 0 <= xi <= 1."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from numpy.polynomial import legendre

from jaxplate._core import small
from jaxplate._core.loads import unit_gauss_rule
from jaxplate._core.polynomials import differentiate, legendre_values, polyval

# Past this many decay lengths an exponential is below rounding.
_REACH = 40.0
_EXTRA_NODES = 32


class Functions(NamedTuple):
    """Legendre polynomials, then an exponential for each of `rates`. A series has coefficients first.

    A positive rate r stands for exp(-r xi), and a negative one for its mirror image at xi = 1.
    """

    rates: Array | np.ndarray = np.zeros(0)

    def graded(self, even: Array) -> Array:
        """Places at which even steps resolve a series."""
        return even

    def values(self, xi: Array, count: int) -> Array:
        """All `count` functions, on a new first axis."""
        if not len(self.rates):
            return legendre_values(2 * xi - 1, count)
        # Points may lie just outside the plate, where a steep exponential would overflow.
        margin = lax.stop_gradient(0.01 / jnp.abs(self.rates[0]))
        xi, rates = jnp.clip(xi, -margin, 1 + margin), self.rates.reshape(-1, *[1] * xi.ndim)
        layers = jnp.exp(rates * ((rates < 0) - xi))
        return jnp.concatenate([legendre_values(2 * xi - 1, count - len(rates)), layers])

    def slopes(self, count: int) -> Array | np.ndarray:
        """The matrix that differentiates a series."""
        layers = len(self.rates)
        polynomials = np.pad(differentiate(np.eye(count - layers)), (0, layers))
        return polynomials - jnp.diag(jnp.pad(self.rates, (count - layers, 0))) if layers else polynomials

    def near_edges(self, count: int) -> tuple[Array, Array]:
        """Nodes and weighted values, each (layers, nodes), that integrate a smooth function times a layer."""
        nodes, weights = unit_gauss_rule(count // 2 + _EXTRA_NODES)
        steepness = jnp.abs(self.rates)[:, None]
        span = jnp.minimum(_REACH / steepness, 1.0)
        depth = span * nodes
        return jnp.where(self.rates[:, None] > 0, depth, 1 - depth), span * weights * jnp.exp(
            -steepness * depth
        )

    def derivatives(self, xi: Array, smoothing: Array, count: int) -> Array:
        """The functions and three derivatives, (2, 4, count): at `xi`, then fitted over `smoothing`."""
        pointwise, slopes = self.values(xi, count), self.slopes(count)
        fitted = self._fitted_values(xi, jnp.where(smoothing > 0, smoothing, 1.0), count)
        rows = [jnp.stack([pointwise, jnp.where(smoothing > 0, fitted, pointwise)])]
        for _ in range(3):
            rows.append(rows[-1] @ slopes)
        return jnp.stack(rows, axis=1)

    def _fitted_values(self, xi: Array, width: Array, count: int) -> Array:
        """Each function's value at `xi`, as a parabola fitted to its neighbourhood gives it.

        Derivatives of a Ritz solution converge on average, but not point by point on the edges: at a corner
        they grow with the terms. The fit's weight vanishes at the edges, so that it sees averages only.
        """

        def powers(nodes: Array | np.ndarray) -> tuple[Array, Array]:
            distance = (nodes - xi) / width
            plain = jnp.stack([jnp.ones_like(distance), distance, distance**2])
            return plain, plain * (nodes * (1 - nodes)) ** 2 * jnp.exp(-(distance**2) / 2)

        layers, points = len(self.rates), 4 * count + 40
        nodes, weights = unit_gauss_rule(points)
        plain, weighted = powers(nodes)
        moments = (weighted * weights) @ legendre.legvander(2 * nodes - 1, count - layers - 1)
        if layers:
            close, decay = self.near_edges(count + 40)
            moments = jnp.hstack([moments, (powers(close)[1] * decay).sum(-1)])
        return small.inverse((weighted * weights) @ plain.T)[0] @ moments

    @property
    def parts_of_one(self) -> int:
        """How many of the first functions add up to one."""
        return 1

    def gram(self, count: int, weight: tuple[float, ...]) -> Float[Array | np.ndarray, "count count"]:
        """Return the mean product of each two functions, times the polynomial `weight` of xi."""
        degrees = count - len(self.rates)
        nodes, weights = unit_gauss_rule(degrees + len(weight))
        values = legendre.legvander(2 * nodes - 1, degrees - 1)
        polynomials = values.T * weights * polyval(nodes, weight) @ values
        if not len(self.rates):
            return polynomials
        close, decay = self.near_edges(count + len(weight))
        layers = (self.values(close, count) * decay * polyval(close, weight)).sum(-1)
        return jnp.block([[polynomials, layers[:degrees]], [layers.T]])
