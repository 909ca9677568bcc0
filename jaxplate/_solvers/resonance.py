"""The lowest frequency or buckling factor of one harmonic in 3D elasticity.

The 3D problem has infinitely many roots, some very close together. Counting the roots below a trial value
brackets the lowest one without fail; derivatives then come from the equation that it satisfies.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxplate._core import small
from jaxplate._core.status import nan_unless
from jaxplate._section import elasticity
from jaxplate._section.elasticity import Inertia, WaveResponse
from jaxplate._section.plies import Plies, wave_stiffness

_WIDTH = 2e-15
_MAX_STEPS = 140
_STAND_OFF = 1e-10


class Pencil(NamedTuple):
    """A laminate whose inertia is `fixed + root * growing`."""

    plies: Plies
    k: Array
    fixed: Inertia
    growing: Inertia

    def respond(self, root: Array) -> WaveResponse:
        inertia = jax.tree.map(lambda fixed, growing: fixed + root * growing, self.fixed, self.growing)
        return elasticity.respond(self.plies, self.k, 0.5, inertia)


class Root(NamedTuple):
    value: Array
    waves: Array  # (2,) which waves take part, adding up to 2
    deflects: Array  # whether the mode moves the mid-plane


class _Trial(NamedTuple):
    value: Array
    stiffness: Array
    count: Array


def bracket(pencil: Pencil, tied: bool) -> Root:
    """The lowest root, or NaN when there is none above zero. Not differentiable."""
    plies, k = pencil.plies, pencil.k
    along = k[..., None]
    bending, shear = (
        (along * small.matvec(matrix, along) * plies.t).sum()
        for matrix in (wave_stiffness(plies.Q, k) * (plies.z**2 + plies.t**2 / 12), plies.C[:, :, None])
    )
    guess = 1 / (1 / bending + 1 / shear) / (pencil.growing.transverse * plies.t * jnp.ones((2, 1))).sum()

    def narrow(state: tuple[_Trial, _Trial, Array]) -> tuple[_Trial, _Trial, Array]:
        low, high, steps = state
        value = jnp.where(
            jnp.isinf(high.value), jnp.maximum(2 * low.value, guess), (low.value + high.value) / 2
        )
        stiffness, _, census = pencil.respond(value)
        assert census is not None
        # Tying the waves lifts the first root to where their flexibilities cancel.
        roots = census.count.sum() - (tied & ((1 / stiffness).sum() < 0))
        below = (roots <= 0) & ~jnp.isnan(stiffness.sum())
        trial = _Trial(value, stiffness, census.count)
        low = jax.tree.map(lambda new, old: jnp.where(below, new, old), trial, low)
        high = jax.tree.map(lambda new, old: jnp.where(below, old, new), trial, high)
        return low, high, steps + 1

    def is_wide(state: tuple[_Trial, _Trial, Array]) -> Array:
        return state[0].value < (1 - _WIDTH) * state[1].value

    ends = (_Trial(jnp.asarray(value), jnp.zeros(2), jnp.zeros(2)) for value in (0.0, jnp.inf))
    state = lax.while_loop(
        lambda s: is_wide(s) & (s[2] < _MAX_STEPS) & (guess > 0), narrow, (*ends, jnp.zeros(()))
    )
    low, high, _ = state
    waves = jnp.ones(2) if tied else 2 * (high.count > low.count) / (high.count > low.count).sum()
    # At a root that moves the mid-plane, the stiffness passes through zero, not through infinity.
    before, after = (waves * low.stiffness).sum(), (waves * high.stiffness).sum()
    deflects = jnp.abs(before) + jnp.abs(after) < 1e-6 / (1 / bending + 1 / shear)
    deflects |= tied & (low.count.sum() == high.count.sum())
    return Root(low.value * nan_unless(~is_wide(state)), waves, deflects)


def differentiable(pencil: Pencil, root: Root) -> Array:
    """The root's value, with the derivatives that its equation implies."""

    def equation(value: Array) -> Array:
        # The determinant's logarithm is infinite at the root, but its level sets beside it move with it.
        stiffness, _, census = pencil.respond(value * jnp.where(root.deflects, 1.0, 1 - _STAND_OFF))
        assert census is not None
        return (root.waves * jnp.where(root.deflects, stiffness, census.log_determinant)).sum()

    return lax.custom_root(equation, root.value, lambda _, value: value, lambda slope, y: y / slope(1.0))
