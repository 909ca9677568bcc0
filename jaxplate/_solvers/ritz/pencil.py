"""An eigenproblem of a plate, and the search for its largest real eigenvalues. That has no derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

from jaxplate._core import loops
from jaxplate._core.eigen import all_modes
from jaxplate._core.lanczos import largest_by_lanczos
from jaxplate._core.pytree import pytree, static
from jaxplate._core.status import nan_unless
from jaxplate._solvers.ritz.energy import Columns, Energy
from jaxplate._solvers.ritz.storage import Factor, Half, Storage, Whitened, storage_for
from jaxplate._solvers.ritz.system import System

_MAX_RESTARTS = 1000
_RESTARTS_PER_SHIFT = 8  # and as many more at each later shift
_MAX_SHIFTS = 14
_NEAREST_SHIFT = 50  # times its distance from the first eigenvalue. A nearer one drowns the others.
_BEYOND_A_SHIFT = 0.1  # of the first shifted eigenvalue. No shift parts the modes below it.
# A load does not buckle a plate that is stable under this many times the reversed load that buckles it.
_NEVER_BUCKLES = 1e7

Modes = tuple[Inexact[Array, "mode"], Columns]


@pytree
@dataclass(frozen=True, eq=False)
class Pencil:
    """The eigenproblem M v = mu K v, whose mu is one over a squared frequency or a buckling factor.

    With complex moduli, `elastic` is a real stiffness of about the size of K.
    """

    system: System
    K: Energy
    M: Energy
    elastic: Energy | None = None
    is_load: bool = static(default=False)  # M is the work of a load, and so may be indefinite

    def images(self, vectors: Columns) -> tuple[Columns, Columns]:
        """Return K and M times `vectors`."""
        return self.system.times(self.K, vectors), self.system.times(self.M, vectors)


def largest_real_modes(pencil: Pencil, wanted: int, count: int, is_exact: bool) -> Modes:
    """Return the `count` largest mu, or NaN if they do not converge, and their vectors with v' K v = 1.

    Those beyond the first `wanted` are exact only where they come close to a wanted one. Unless the search
    `is_exact`, as derivatives need, a crowd of buckling modes far beyond the first is not parted.
    """
    system = pencil.system
    storage = storage_for(system, pencil.K, pencil.M, modes=count)

    def of_a_half(cutoff: Array, half: Array) -> tuple[Array, Modes]:
        if not pencil.is_load:
            factor = storage.factorise(system, pencil.K, half)
            found = largest_by_lanczos(
                _whitened_M(pencil, factor), factor.size, wanted, count, cutoff, _MAX_RESTARTS
            )
            values, vectors = found.values * nan_unless(found.is_converged), factor.backward(found.vectors)
        elif pencil.M.first_field and not storage.width:
            values, vectors = _condensed_modes(pencil, storage, half, count)
        else:
            values, vectors = _shifted_modes(pencil, storage, half, wanted, count, cutoff, is_exact)
        return jnp.maximum(values[wanted - 1], 0.0), (values, vectors)

    values, vectors = loops.scan(of_a_half, jnp.zeros(()), jnp.arange(storage.halves))[1]
    best = jnp.argsort(-values.ravel())[:count]
    vectors = jnp.moveaxis(vectors, 0, 3).reshape(*storage.shape, -1)[..., best]
    return values.ravel()[best] * nan_unless(~jnp.isnan(values.sum())), vectors * system.free[..., None]


def _whitened_M(pencil: Pencil, factor: Factor) -> Callable[[Whitened], Whitened]:
    """Return a function that multiplies by L^-1 M L'^-1. Beside a full factor, a full M is quicker."""
    if factor.storage.width:
        return lambda block: factor.forward(pencil.system.times(pencil.M, factor.backward(block)))
    assert factor.half is not None
    (lower,), M = factor.parts, factor.storage.matrix(pencil.system, pencil.M, factor.half)
    return lambda block: lower.forward(M @ lower.backward(block))


def _condensed_modes(pencil: Pencil, storage: Storage, half: Half, count: int) -> Modes:
    """Return the largest of all the modes of a full matrix, condensed onto w."""
    system, factor = pencil.system, storage.factorise(pencil.system, pencil.K, half)
    M = storage.matrix(system, pencil.M, half)
    values, vectors = all_modes(factor.condensed(len(M)).lower, M)
    return values[:count], factor.backward(jnp.pad(vectors[:, :count], ((factor.size - len(M), 0), (0, 0))))


class _Shifted(NamedTuple):
    modes: Modes  # NaN until they are found
    stable: Float[Array, ""]  # the last shift that left the stiffness definite
    step: Float[Array, ""]  # to the next
    spread: Float[Array, ""]  # the largest size of any mu
    attempts: Array


def _shifted_modes(
    pencil: Pencil, storage: Storage, half: Half, wanted: int, count: int, cutoff: Array, is_exact: bool
) -> Modes:
    """Return the modes of an indefinite M, from M v = theta (K - shift M) v: theta = mu / (1 - shift mu).

    Under much tension the negative mu are far the larger, and hide the wanted ones. A shift towards the
    buckling factor draws those out, and parts the close modes of a long plate. It starts from zero.
    """

    def attempt(last: _Shifted) -> _Shifted:
        shift, attempts = last.stable + last.step, last.attempts + 1
        factor = storage.factorise(pencil.system, pencil.K + pencil.M * -shift, half)
        shifted_cutoff = cutoff / jnp.maximum(1 - shift * cutoff, 1e-12)
        found = largest_by_lanczos(
            _whitened_M(pencil, factor),
            factor.size,
            wanted,
            count,
            shifted_cutoff,
            _RESTARTS_PER_SHIFT * attempts,
            0.0 if is_exact else (attempts > 1) * _BEYOND_A_SHIFT,
        )
        first, spread = found.values[0], jnp.where(attempts == 1, found.spread, last.spread)
        is_stable, is_done = ~jnp.isnan(first), found.is_converged | (shift * spread > _NEVER_BUCKLES)
        stiffening = 1 + shift * found.values  # v' K v
        values = found.values / stiffening
        values = values * (values * _NEVER_BUCKLES > spread) * nan_unless(is_done)
        step = 0.9 / (jnp.maximum(first, 0.0) + found.residuals[0] + 1e-3 * found.spread)
        return _Shifted(
            (values, factor.backward(found.vectors) / jnp.sqrt(stiffening)),
            jnp.where(is_stable, shift, last.stable),
            jnp.where(is_stable, step * (shift * first < _NEAREST_SHIFT), last.step / 4),
            spread,
            attempts,
        )

    def is_unfinished(last: _Shifted) -> Array:
        return jnp.isnan(last.modes[0][0]) & ~jnp.isnan(last.spread) & (last.attempts < _MAX_SHIFTS)

    unknown, zero = (jnp.full(count, np.nan), jnp.zeros((*storage.shape, count))), jnp.zeros(())
    return loops.while_loop(is_unfinished, attempt, _Shifted(unknown, zero, zero, zero, jnp.asarray(0))).modes
