"""B-splines along one side, 0 <= xi <= 1, on knots that are graded towards the peaks of a solution."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxplate._core import loops
from jaxplate._core.loads import composite_rule
from jaxplate._core.polynomials import polyval

DEGREE = 4
_BISECTIONS = 52  # down to rounding


class Splines(NamedTuple):
    """The B-splines of each degree from DEGREE down, so that the set holds its own derivatives.

    Each degree has `size` places. Lower degrees have fewer functions, and zeros fill their last places.
    """

    breaks: Array  # from 0 to 1

    @property
    def size(self) -> int:
        return len(self.breaks) - 1 + DEGREE

    def graded(self, even: Array) -> Array:
        """Places at which even steps resolve a series: as many in each element."""
        elements = len(self.breaks) - 1
        return jnp.clip(even[..., None] * elements - np.arange(elements), 0, 1) @ jnp.diff(self.breaks)

    def _inverse_spans(self, degree: int) -> Array:
        """One over the support of each B-spline of a degree, counted on the whole knot vector."""
        knots = jnp.pad(self.breaks, DEGREE, mode="edge")
        spans = knots[degree + 1 :] - knots[: -degree - 1]
        return jnp.where(spans > 0, 1 / jnp.where(spans > 0, spans, 1.0), 0.0)

    def values(self, xi: Array, count: int) -> Array:
        """The first `count` functions, on a new first axis."""
        knots, xi = jnp.pad(self.breaks, DEGREE, mode="edge"), jnp.asarray(xi)[..., None]
        element = (self.breaks[1:-1] <= xi).sum(-1, keepdims=True) + DEGREE
        current, by_degree = (np.arange(len(knots) - 1) == element).astype(float), []
        for degree in range(DEGREE + 1):
            own = current[..., DEGREE - degree : self.size]
            by_degree.append(jnp.pad(own, [(0, 0)] * (own.ndim - 1) + [(0, DEGREE - degree)]))
            rising = (xi - knots[: -degree - 1]) * self._inverse_spans(degree) * current
            current = rising[..., :-1] + (current - rising)[..., 1:]
        return jnp.moveaxis(jnp.concatenate(by_degree[::-1], axis=-1)[..., :count], -1, 0)

    def slopes(self, count: int) -> Array:
        """The matrix that differentiates a series."""
        blocks = []
        for degree in range(DEGREE, 0, -1):
            rates = degree * self._inverse_spans(degree - 1)[DEGREE - degree + 1 : self.size]
            differences = np.eye(self.size, k=1) - np.eye(self.size)
            blocks.append(jnp.pad(rates, (0, DEGREE - degree + 1))[:, None] * differences)
        return jnp.pad(jax.scipy.linalg.block_diag(*blocks), ((self.size, 0), (0, self.size)))[:count, :count]

    @property
    def parts_of_one(self) -> int:
        """How many of the first functions add up to one."""
        return self.size

    @property
    def abscissae(self) -> Float[Array, "spline"]:
        """Greville's: the coefficients of xi in the splines of the highest degree."""
        knots = jnp.pad(self.breaks, DEGREE, mode="edge")
        return jnp.stack([knots[first : first + self.size] for first in range(1, DEGREE + 1)]).mean(0)

    def gram(self, count: int, weight: tuple[float, ...]) -> Float[Array, "count count"]:
        """Return the mean product of each two functions, times the polynomial `weight` of xi."""
        nodes, weights = composite_rule(self.breaks, DEGREE + (len(weight) + 1) // 2)
        values = self.values(nodes, count)
        return (values * weights * polyval(nodes, weight)) @ values.T

    def derivatives(self, xi: Array, smoothing: Array, count: int) -> Array:
        """The functions and three derivatives, twice over: splines converge at a point, and need no fit."""
        whole = (DEGREE + 1) * self.size
        rows, slopes = [self.values(xi, whole)], self.slopes(whole)
        for _ in range(3):
            rows.append(rows[-1] @ slopes)
        return jnp.stack([jnp.stack(rows)[:, :count]] * 2)


class Grading(NamedTuple):
    """Elements that grow in geometric steps from a `width` at each `place` out to a `reach`.

    Lengths are fractions of the side. `share` is how many elements each place gets, beside `uniform` ones.
    """

    place: Array
    width: Array
    reach: Array
    share: Array
    uniform: Array

    def _unscaled(self, xi: Array) -> Array:
        offset = xi[..., None] - self.place
        side = jnp.where(offset < 0, -1.0, 1.0)
        return side * (jnp.log1p(side * offset / self.width) - jnp.log1p(side * offset / self.reach))

    def share_below(self, xi: Array) -> Array:
        """The fraction of the elements that lie below `xi`."""
        start, end = self._unscaled(jnp.array([0.0, 1.0]))
        graded = (self._unscaled(xi) - start) / (end - start) @ self.share
        return (self.uniform * xi + graded) / (self.uniform + self.share.sum())


def graded_splines(grading: Grading, size: int) -> Splines:
    """They move smoothly with the grading, so derivatives to a size or a place are those of the values."""
    wanted, fixed = np.linspace(0, 1, size - DEGREE + 1)[1:-1], lax.stop_gradient(grading)

    def halve(low: Array, step: Array) -> tuple[Array, None]:
        middle = low + 0.5 ** (step + 1.0)
        return jnp.where(fixed.share_below(middle) < wanted, middle, low), None

    inner = loops.scan(halve, jnp.zeros(len(wanted)), jnp.arange(_BISECTIONS))[0]
    inner = lax.custom_root(
        lambda xi: grading.share_below(xi) - wanted,
        inner,
        lambda _, root: root,
        lambda slope, y: y / slope(jnp.ones_like(y)),
    )
    return Splines(jnp.concatenate([jnp.zeros(1), inner, jnp.ones(1)]))
