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
_MAX_DECAY_LENGTHS = 40.0
_EXTRA_NODES = 32  # Gauss points for an exponential, beyond those for the polynomial that multiplies it


class Functions(NamedTuple):
    """Legendre polynomials, then an exponential boundary layer for each of `rates`.

    A positive rate r stands for exp(-r xi), and a negative one for its mirror image at xi = 1. The first axis
    of a series holds its coefficients, and `count` is the number of functions of both kinds.
    """

    rates: Float[Array | np.ndarray, "*mode layer"] = np.zeros(0)

    def graded(self, even: Float[Array, "*point"]) -> Float[Array, "*point"]:
        """Return xi such that even steps in `even` resolve a series. These functions need no grading."""
        return even

    def values(self, xi: Float[Array, "*point"], count: int) -> Float[Array, "count *point"]:
        """Return the value of each function at `xi`."""
        if not len(self.rates):
            return legendre_values(2 * xi - 1, count)
        # Points may lie just outside the plate, where a steep exponential would overflow.
        margin = lax.stop_gradient(0.01 / jnp.abs(self.rates[0]))
        xi, rates = jnp.clip(xi, -margin, 1 + margin), self.rates.reshape(-1, *[1] * xi.ndim)
        layers = jnp.exp(rates * ((rates < 0) - xi))
        return jnp.concatenate([legendre_values(2 * xi - 1, count - len(rates)), layers])

    def slopes(self, count: int) -> Float[Array | np.ndarray, "count count"]:
        """Return the matrix that differentiates a series."""
        layers = len(self.rates)
        polynomials = np.pad(differentiate(np.eye(count - layers)), (0, layers))
        return polynomials - jnp.diag(jnp.pad(self.rates, (count - layers, 0))) if layers else polynomials

    def _layer_quadrature(self, count: int) -> tuple[Float[Array, "layer node"], Float[Array, "layer node"]]:
        """Return nodes and weights that integrate a smooth function times each layer's exponential."""
        nodes, weights = unit_gauss_rule(count // 2 + _EXTRA_NODES)
        rates = jnp.abs(self.rates)[:, None]
        span = jnp.minimum(_MAX_DECAY_LENGTHS / rates, 1.0)
        distance = span * nodes
        return jnp.where(self.rates[:, None] > 0, distance, 1 - distance), span * weights * jnp.exp(
            -rates * distance
        )

    def derivatives(
        self, xi: Float[Array, ""], smoothing: Float[Array, ""], count: int
    ) -> Float[Array, "2 4 count"]:
        """Return the functions and three derivatives at `xi`: first pointwise, then from a local fit.

        `smoothing` is the width of the fit. If it is zero, both are pointwise.
        """
        pointwise, slopes = self.values(xi, count), self.slopes(count)
        fitted = self._fitted_values(xi, jnp.where(smoothing > 0, smoothing, 1.0), count)
        rows = [jnp.stack([pointwise, jnp.where(smoothing > 0, fitted, pointwise)])]
        for _ in range(3):
            rows.append(rows[-1] @ slopes)
        return jnp.stack(rows, axis=1)

    def _fitted_values(
        self, xi: Float[Array, ""], width: Float[Array, ""], count: int
    ) -> Float[Array, "count"]:
        """Return the value at `xi` of a parabola fitted to each function by weighted least squares.

        Derivatives of a Ritz solution converge on average, but not point by point on the edges: at a corner
        they grow with the terms. The weight is a Gaussian of this `width` times a factor that vanishes at the
        edges, so that the fit depends on averages only.
        """

        def powers(nodes: Array | np.ndarray) -> tuple[Array, Array]:
            distance = (nodes - xi) / width
            monomials = jnp.stack([jnp.ones_like(distance), distance, distance**2])
            return monomials, monomials * (nodes * (1 - nodes)) ** 2 * jnp.exp(-(distance**2) / 2)

        layers, points = len(self.rates), 4 * count + 40
        nodes, weights = unit_gauss_rule(points)
        monomials, weighted = powers(nodes)
        moments = (weighted * weights) @ legendre.legvander(2 * nodes - 1, count - layers - 1)
        if layers:
            layer_nodes, layer_weights = self._layer_quadrature(count + 40)
            moments = jnp.hstack([moments, (powers(layer_nodes)[1] * layer_weights).sum(-1)])
        return small.inverse((weighted * weights) @ monomials.T)[0] @ moments

    @property
    def parts_of_one(self) -> int:
        """The number of leading functions that add up to one."""
        return 1

    def gram(self, count: int, weight: tuple[float, ...]) -> Float[Array | np.ndarray, "count count"]:
        """Return the mean product of each two functions, times the polynomial `weight` of xi."""
        degrees = count - len(self.rates)
        nodes, weights = unit_gauss_rule(degrees + len(weight))
        values = legendre.legvander(2 * nodes - 1, degrees - 1)
        polynomials = values.T * weights * polyval(nodes, weight) @ values
        if not len(self.rates):
            return polynomials
        layer_nodes, layer_weights = self._layer_quadrature(count + len(weight))
        layers = (self.values(layer_nodes, count) * layer_weights * polyval(layer_nodes, weight)).sum(-1)
        return jnp.block([[polynomials, layers[:degrees]], [layers.T]])
