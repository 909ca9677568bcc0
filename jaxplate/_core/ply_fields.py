"""Angles and thicknesses of plies that vary smoothly over a plate."""

from dataclasses import KW_ONLY, dataclass
from functools import cache

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxplate._core.checks import finite, positive
from jaxplate._core.names import FLUSH_FACES
from jaxplate._core.plain import Real
from jaxplate._core.pytree import pytree, set_fields, static
from jaxplate._errors import InputError, unknown_name


@cache
def _spline_pieces(count: int) -> Float[np.ndarray, "piece 4 control"]:
    """Return the cubics, in the distance along each interval, of the spline through `count` even points.

    It has no knot at the second point from either end, so up to four points give a single polynomial.
    """
    steps, degree = np.arange(count, dtype=float), min(count - 1, 3)
    knots = steps[2:-2]

    def basis(at: np.ndarray) -> np.ndarray:
        powers = (at[..., None] / max(count - 1, 1)) ** np.arange(degree + 1)
        return np.concatenate([powers, np.maximum(at[..., None] - knots, 0.0) ** 3], -1)

    within = np.linspace(0.0, 1.0, 4)
    samples = basis(steps[: max(count - 1, 1), None] + within) @ np.linalg.inv(basis(steps))
    return np.linalg.inv(np.vander(within, increasing=True)) @ samples


@pytree
@dataclass(frozen=True, eq=False)
class ControlGrid:
    """Values, shape (along x, along y, ...), at even steps from edge to edge, joined by cubic splines.

    If `mirrored`, the steps run from the middle of the plate to both edges.
    """

    values: Real
    mirrored: bool = static(default=False)

    def _weights(self, fraction: Real, axis: int) -> Float[Array, "*point control"]:
        count = np.shape(self.values)[axis]
        pieces = _spline_pieces(count)
        steps = (jnp.abs(2 * fraction - 1) if self.mirrored else jnp.asarray(fraction)) * (count - 1)
        piece = (steps[..., None] >= np.arange(1, len(pieces))).sum(-1)
        within = steps - piece
        powers = jnp.stack([jnp.ones_like(within), within, within**2, within**3], -1)
        return jnp.einsum(
            "...k,...n,knc->...c", 1.0 * (piece[..., None] == np.arange(len(pieces))), powers, pieces
        )

    def _at(self, xi: Real, eta: Real) -> Array:
        """Return the values at one point, x = xi a and y = eta b."""
        return jnp.tensordot(jnp.outer(self._weights(xi, 0), self._weights(eta, 1)), self.values, 2)

    def _varies_along(self, axis: int) -> bool:
        return np.shape(self.values)[axis] > 1

    def _require_plies(self, owner: str, plies: int) -> None:
        name, shape = type(self).__name__, np.shape(self.values)
        if len(shape) != 3:
            raise InputError(
                f"The {name} of {owner} holds a batch. Map over it with jaxplate.sweep or jax.vmap."
            )
        if shape[-1] not in (1, plies):
            raise InputError(
                f"The {name} of {owner} has values for {shape[-1]} plies, and the stack has {plies}."
            )


def _as_grid(name: str, values: Real) -> Real:
    if np.ndim(values) not in (2, 3) or 0 in np.shape(values):
        raise InputError(
            f"{name} takes values of shape (along x, along y) or (along x, along y, plies), "
            f"got {np.shape(values)}."
        )
    return values if np.ndim(values) == 3 else values[..., None]


@pytree
@dataclass(frozen=True, eq=False)
class Steering(ControlGrid):
    """Degrees that are added to the angle of each ply, on a grid of control points.

    `values` has the shape (along x, along y, plies), or no last axis if all plies turn alike. The points are
    evenly spaced from edge to edge of the plate or, if `mirrored`, from its middle to both edges. Two points
    give a straight line, three a parabola, and more a cubic spline through them.
    """

    def __post_init__(self) -> None:
        values = _as_grid("Steering", finite("Steering values", self.values))
        set_fields(self, values=values, mirrored=bool(self.mirrored))


@pytree
@dataclass(frozen=True, eq=False)
class Taper(ControlGrid):
    """Factors on the thickness of each ply, on a grid of control points like that of `Steering`.

    `flush` names the surface that stays flat: "bottom", "top" or "mid-plane".
    """

    _: KW_ONLY
    flush: str = static(default="bottom")

    def __post_init__(self) -> None:
        if self.flush not in FLUSH_FACES:
            raise unknown_name("flush", self.flush, FLUSH_FACES)
        values = _as_grid("Taper", positive("Taper values", self.values))
        set_fields(self, values=values, mirrored=bool(self.mirrored))
