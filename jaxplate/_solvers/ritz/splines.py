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
_BISECTIONS = 52  # enough to reach the rounding of float64


class Splines(NamedTuple):
    """The B-splines of each degree from DEGREE down to 0, so that the set holds its own derivatives.

    Each degree has `size` entries. Lower degrees have fewer functions, and their last entries are zero.
    """

    breaks: Float[Array, "*mode element_end"]  # from 0 to 1

    @property
    def size(self) -> int:
        """The number of splines of the highest degree."""
        return len(self.breaks) - 1 + DEGREE

    def graded(self, even: Float[Array, "*point"]) -> Float[Array, "*point"]:
        """Return xi such that even steps in `even`, from 0 to 1, put as many points in each element."""
        elements = len(self.breaks) - 1
        return jnp.clip(even[..., None] * elements - np.arange(elements), 0, 1) @ jnp.diff(self.breaks)

    def _inverse_spans(self, degree: int) -> Float[Array, "spline"]:
        """Return 1 / support of each B-spline of this degree on the whole knot vector, or 0 without one."""
        knots = jnp.pad(self.breaks, DEGREE, mode="edge")
        spans = knots[degree + 1 :] - knots[: -degree - 1]
        return jnp.where(spans > 0, 1 / jnp.where(spans > 0, spans, 1.0), 0.0)

    def values(self, xi: Float[Array, "*point"], count: int) -> Float[Array, "count *point"]:
        """Return the first `count` functions at `xi`, by the Cox-de Boor recursion."""
        knots, xi = jnp.pad(self.breaks, DEGREE, mode="edge"), jnp.asarray(xi)[..., None]
        element = (self.breaks[1:-1] <= xi).sum(-1, keepdims=True) + DEGREE
        current, by_degree = (np.arange(len(knots) - 1) == element).astype(float), []
        for degree in range(DEGREE + 1):
            in_use = current[..., DEGREE - degree : self.size]
            by_degree.append(jnp.pad(in_use, [(0, 0)] * (in_use.ndim - 1) + [(0, DEGREE - degree)]))
            rising = (xi - knots[: -degree - 1]) * self._inverse_spans(degree) * current
            current = rising[..., :-1] + (current - rising)[..., 1:]
        return jnp.moveaxis(jnp.concatenate(by_degree[::-1], axis=-1)[..., :count], -1, 0)

    def slopes(self, count: int) -> Float[Array, "count count"]:
        """Return the matrix that differentiates a series."""
        blocks = []
        for degree in range(DEGREE, 0, -1):
            rates = degree * self._inverse_spans(degree - 1)[DEGREE - degree + 1 : self.size]
            differences = np.eye(self.size, k=1) - np.eye(self.size)
            blocks.append(jnp.pad(rates, (0, DEGREE - degree + 1))[:, None] * differences)
        return jnp.pad(jax.scipy.linalg.block_diag(*blocks), ((self.size, 0), (0, self.size)))[:count, :count]

    @property
    def parts_of_one(self) -> int:
        """The number of leading functions that add up to one."""
        return self.size

    @property
    def abscissae(self) -> Float[Array, "spline"]:
        """The Greville abscissae, which are the coefficients of xi in the splines of the highest degree."""
        knots = jnp.pad(self.breaks, DEGREE, mode="edge")
        return jnp.stack([knots[first : first + self.size] for first in range(1, DEGREE + 1)]).mean(0)

    def gram(self, count: int, weight: tuple[float, ...]) -> Float[Array, "count count"]:
        """Return the mean product of each two functions, times the polynomial `weight` of xi."""
        nodes, weights = composite_rule(self.breaks, DEGREE + (len(weight) + 1) // 2)
        values = self.values(nodes, count)
        return (values * weights * polyval(nodes, weight)) @ values.T

    def derivatives(
        self, xi: Float[Array, ""], smoothing: Float[Array, ""], count: int
    ) -> Float[Array, "2 4 count"]:
        """Return the functions and three derivatives at `xi`, twice, to match `Functions.derivatives`.

        Splines converge pointwise and need no fit, so `smoothing` is ignored.
        """
        full_count = (DEGREE + 1) * self.size
        rows, slopes = [self.values(xi, full_count)], self.slopes(full_count)
        for _ in range(3):
            rows.append(rows[-1] @ slopes)
        return jnp.stack([jnp.stack(rows)[:, :count]] * 2)


class Grading(NamedTuple):
    """Elements that grow in geometric steps from a `width` at each `place` out to a `reach`.

    At a distance d from the plateau round a place, their density is proportional to 1 / (d + width) - 1 / (d
    + reach). Lengths are fractions of the side.
    """

    place: Float[Array, "place"]
    width: Float[Array, "place"]
    reach: Float[Array, "place"]
    elements: Float[Array, "place"]  # how many each place gets
    uniform: Float[Array, ""]  # how many more are spread evenly
    plateau: Float[Array, "place"]  # on both sides of a place, within which they keep their finest size

    def _integrated_density(self, xi: Float[Array, "*point"]) -> Float[Array, "*point place"]:
        """Return the integral of each place's unscaled density of elements, from that place to `xi`."""
        offset = xi[..., None] - self.place
        sign = jnp.where(offset < 0, -1.0, 1.0)
        is_beyond = sign * offset >= self.plateau
        within, beyond = (
            jnp.where(is_beyond, self.plateau, sign * offset),
            is_beyond * (sign * offset - self.plateau),
        )
        graded = jnp.log1p(beyond / self.width) - jnp.log1p(beyond / self.reach)
        return sign * (within * (1 / self.width - 1 / self.reach) + graded)

    def fraction_below(self, xi: Float[Array, "*point"]) -> Float[Array, "*point"]:
        """Return the fraction of the elements that lie below `xi`."""
        start, end = self._integrated_density(jnp.array([0.0, 1.0]))
        graded = (self._integrated_density(xi) - start) / (end - start) @ self.elements
        return (self.uniform * xi + graded) / (self.uniform + self.elements.sum())


def graded_splines(grading: Grading, size: int) -> Splines:
    """Return `size` splines whose elements follow `grading`.

    The knots move smoothly with it, so derivatives with respect to a length or a place are those of the
    values.
    """
    fractions, frozen = np.linspace(0, 1, size - DEGREE + 1)[1:-1], lax.stop_gradient(grading)

    def bisect(low: Array, step: Array) -> tuple[Array, None]:
        middle = low + 0.5 ** (step + 1.0)
        return jnp.where(frozen.fraction_below(middle) < fractions, middle, low), None

    inner_breaks = loops.scan(bisect, jnp.zeros(len(fractions)), jnp.arange(_BISECTIONS))[0]
    inner_breaks = lax.custom_root(
        lambda xi: grading.fraction_below(xi) - fractions,
        inner_breaks,
        lambda _, root: root,
        lambda slope, y: y / slope(jnp.ones_like(y)),
    )
    return Splines(jnp.concatenate([jnp.zeros(1), inner_breaks, jnp.ones(1)]))
