"""The lowest frequency or buckling factor of one harmonic in 3D elasticity.

The 3D problem has infinitely many roots, some very close together. Counting the roots below a trial value
brackets the lowest one without fail; derivatives then come from the equation that it satisfies.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from jaxplate._core import loops, small
from jaxplate._core.status import nan_unless
from jaxplate._section import elasticity
from jaxplate._section.elasticity import Inertia, WaveResponse
from jaxplate._section.plies import PlyTensors, wave_stiffness

_FINAL_WIDTH = 2e-15  # of the bracket, relative to the root
_CLEAR_WIDTH = 1e-9  # the ends of a bracket this wide are clear of rounding
_MAX_STEPS = 140
_OFFSET_FROM_ROOT = 1e-10  # relative; the determinant's logarithm is infinite at the root itself


class Pencil(NamedTuple):
    """A laminate whose inertia is `fixed + root * growing`."""

    plies: PlyTensors
    k: Float[Array, "2 wave"]
    fixed: Inertia
    growing: Inertia

    def respond(self, root: Float[Array, ""]) -> WaveResponse:
        inertia = jax.tree.map(lambda fixed, growing: fixed + root * growing, self.fixed, self.growing)
        return elasticity.respond(self.plies, self.k, 0.5, inertia)


class Root(NamedTuple):
    value: Float[Array, "*harmonic"]
    waves: Float[Array, "*harmonic wave"]  # how much each wave takes part; the two add up to 2
    deflects: Bool[Array, "*harmonic"]  # whether the mode moves the mid-plane


class _Trial(NamedTuple):
    value: Float[Array, ""]
    stiffness: Float[Array, "wave"]
    roots: Float[Array, "wave"]  # how many lie below `value`


_Bounds = tuple[_Trial, ...]  # below and above the root
_Search = tuple[_Bounds, _Bounds, Array]  # the bounds, the last ones clear of rounding, and the steps


def _choose(condition: Bool[Array, ""], chosen: _Bounds, other: _Bounds) -> _Bounds:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, other)


def lowest_root(pencil: Pencil, tied: bool) -> Root:
    """Return the lowest root by bisection, or NaN if there is none above zero. It cannot be differentiated.

    If `tied`, the two waves have the same deflection at the mid-plane.
    """
    plies, k = pencil.plies, pencil.k
    along = k[..., None]
    bending, shear = (
        (along * small.matvec(matrix, along) * plies.t).sum()
        for matrix in (wave_stiffness(plies.Q, k) * (plies.z**2 + plies.t**2 / 12), plies.C[:, :, None])
    )
    guess = 1 / (1 / bending + 1 / shear) / (pencil.growing.transverse * plies.t * jnp.ones((2, 1))).sum()

    def is_wider(bounds: _Bounds, width: float) -> Array:
        return bounds[0].value < (1 - width) * bounds[1].value

    def narrow(state: _Search) -> _Search:
        (low, high), clear_bounds, steps = state
        doubled = jnp.maximum(2 * low.value, guess)
        value = jnp.where(jnp.isinf(high.value), doubled, (low.value + high.value) / 2)
        stiffness, _, root_count = pencil.respond(value)
        assert root_count is not None
        # Tying the waves lifts the first root to where their flexibilities cancel.
        roots = root_count.roots.sum() - (tied & ((1 / stiffness).sum() < 0))
        is_below = (roots <= 0) & ~jnp.isnan(stiffness.sum())
        trial = _Trial(value, stiffness, root_count.roots)
        bounds = _choose(is_below, (trial, high), (low, trial))
        return bounds, _choose(is_wider(bounds, _CLEAR_WIDTH), bounds, clear_bounds), steps + 1

    def unfinished(state: _Search) -> Array:
        return is_wider(state[0], _FINAL_WIDTH) & (state[2] < _MAX_STEPS) & (guess > 0)

    start = tuple(_Trial(jnp.asarray(value), jnp.zeros(2), jnp.zeros(2)) for value in (0.0, jnp.inf))
    bounds, (low, high), _ = loops.while_loop(unfinished, narrow, (start, start, jnp.zeros(())))
    waves = jnp.ones(2) if tied else 2 * (high.roots > low.roots) / (high.roots > low.roots).sum()
    # Only at a root that moves the mid-plane does the stiffness fall through zero.
    deflects = ((waves * low.stiffness).sum() > 0) & ((waves * high.stiffness).sum() < 0)
    return Root(bounds[0].value * nan_unless(~is_wider(bounds, _FINAL_WIDTH)), waves, deflects)


def with_derivatives(pencil: Pencil, root: Root) -> Float[Array, ""]:
    """Return the root's value, with the derivatives that its equation implies."""

    def equation(value: Array) -> Array:
        # The level sets of the determinant just beside the root move with the root.
        stiffness, _, root_count = pencil.respond(
            value * jnp.where(root.deflects, 1.0, 1 - _OFFSET_FROM_ROOT)
        )
        assert root_count is not None
        return (root.waves * jnp.where(root.deflects, stiffness, root_count.log_determinant)).sum()

    return lax.custom_root(
        equation, root.value, lambda _, value: value, lambda slope, y: y / slope(jnp.ones_like(y))
    )
