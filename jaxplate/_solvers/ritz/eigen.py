"""The largest eigenvalues of a pencil, real or complex, with true derivatives of values and vectors.

With v' K v = 1 and r = (dM - mu dK) v, the value changes by v' r. The vector changes by the solution of
(mu K - M) dv = r apart from v itself, which conjugate gradients find on the factor of the stiffness.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Inexact

from jaxplate._core import loops
from jaxplate._core.cg import iterate_conjugate_gradients
from jaxplate._core.complex_modes import largest_complex_modes
from jaxplate._core.eigen import are_tied, share_ties
from jaxplate._core.lanes import one_at_a_time
from jaxplate._solvers.ritz.energy import Columns, inner
from jaxplate._solvers.ritz.pencil import Modes, Pencil, largest_real_modes
from jaxplate._solvers.ritz.storage import Factor, Whitened, factorise, storage_for

# Damping may change the order of the modes, so more of them are found than are wanted.
_SPARE_DAMPED_MODES = 2
_TOLERANCE = 1e-9  # of the change of a vector
_MAX_STEPS = 2000  # after which that change is NaN


def largest_modes(pencil: Pencil, count: int) -> Modes:
    """Return the `count` largest mu, and their vectors with v' K v = 1. Repeated values share derivatives."""
    # One more mode shows whether the last one is repeated. A first frequency hardly ever is.
    spare = _SPARE_DAMPED_MODES if pencil.elastic else count > 1 or pencil.is_load
    found = max(min(count + spare, pencil.system.free[0].size), count)
    values, vectors = _modes(pencil, count, found, False)
    return share_ties(values)[:count], vectors[..., :count]


def elastic_factor(pencil: Pencil) -> Factor:
    """Return the factor of the real stiffness of a complex pencil."""
    assert pencil.elastic is not None
    return storage_for(pencil.system, pencil.elastic).factorise(pencil.system, pencil.elastic)


def whitened_images(pencil: Pencil, factor: Factor) -> Callable[[Whitened], tuple[Whitened, Whitened]]:
    """Return a function that multiplies by the complex K and M, whitened by the elastic stiffness."""
    assert pencil.elastic is not None
    system, loss = pencil.system, pencil.K + pencil.elastic * -1.0

    def images(block: Whitened) -> tuple[Whitened, Whitened]:
        vectors = factor.backward(block)
        return block + factor.forward(system.times(loss, vectors)), factor.forward(
            system.times(pencil.M, vectors)
        )

    return images


def _search(pencil: Pencil, wanted: int, count: int, is_exact: bool) -> Modes:
    system = pencil.system
    if pencil.elastic is None:
        return largest_real_modes(pencil, wanted, count, is_exact)
    # Nothing complex is factorised. The elastic factor changes the coordinates, and K is only multiplied by.
    factor = elastic_factor(pencil)
    values, whitened = largest_complex_modes(whitened_images(pencil, factor), factor.size, count)
    vectors = factor.backward(whitened[:, jnp.argsort((1 / values).real)]) * system.free[..., None]
    vectors = vectors @ _orthonormal_mix(inner(vectors, system.times(pencil.K, vectors)))
    return (vectors * system.times(pencil.M, vectors)).sum((0, 1, 2)), vectors


def _orthonormal_mix(gram: Inexact[Array, "mode mode"]) -> Inexact[Array, "mode mode"]:
    """Return C with C' gram C = I, by Gram and Schmidt. Cholesky's method would conjugate."""

    def add(mix: Array, unit: Array) -> tuple[Array, None]:
        column = unit - mix @ (mix.T @ (gram @ unit))
        return mix + jnp.outer(column / jnp.sqrt(column @ gram @ column), unit), None

    return loops.scan(add, jnp.zeros_like(gram), jnp.eye(len(gram)))[0]


@partial(jax.custom_jvp, nondiff_argnums=(1, 2, 3))
def _modes(pencil: Pencil, wanted: int, count: int, is_exact: bool) -> Modes:
    values, vectors = one_at_a_time(partial(_search, wanted=wanted, count=count, is_exact=is_exact))(pencil)
    # A real spare mode is rough unless it is tied with a wanted one. As zero, it spoils no derivative.
    return values, vectors if pencil.elastic else vectors * are_tied(values)[:wanted].any(0)


@_modes.defjvp
def _modes_jvp(
    wanted: int, count: int, _: bool, primals: tuple[Pencil], tangents: Any
) -> tuple[Modes, Modes]:
    (pencil,), (values, vectors) = primals, _modes(*primals, wanted, count, True)
    (K_v, _), (dK_v, dM_v) = jax.jvp(lambda changed: changed.images(vectors), primals, tangents)
    residual, is_tied = dM_v - values * dK_v, are_tied(values)

    def among_ties(forces: Columns) -> Array:
        return is_tied * inner(vectors, forces)

    def shifted(change: Columns) -> Columns:
        """Multiply by mu K - M, made regular on the modes that have that mu."""
        stiff, heavy = pencil.images(change)
        return values * (stiff + K_v @ among_ties(stiff)) - heavy

    def solve(_: object, right: Columns) -> Columns:
        known = lax.stop_gradient((pencil, values, vectors, K_v))
        factor = factorise(pencil.system, pencil.elastic or pencil.K)
        return one_at_a_time(_solve_shifted)(factor, *known, is_tied, right)

    # A spare mode may be tied with one that was not found. Nothing needs its vector's change.
    is_needed = is_tied[:wanted].any(0)
    change = lax.custom_linear_solve(
        shifted, (residual - K_v @ among_ties(residual)) * is_needed, solve, symmetric=True
    )
    return (values, vectors), ((vectors * residual).sum((0, 1, 2)), change - vectors @ among_ties(dK_v) / 2)


def _solve_shifted(
    factor: Factor,
    pencil: Pencil,
    values: Inexact[Array, "mode"],
    vectors: Columns,
    K_v: Columns,
    is_tied: Bool[Array, "mode mode"],
    right: Columns,
) -> Columns:
    """Solve for each column with its own mu: outright in the modes found, and by iteration in the rest."""
    right = right * pencil.system.free[..., None]
    amounts = inner(vectors, right)

    def deflated(change: Columns) -> Columns:
        """Multiply by mu K - M without the modes found, which leaves it positive definite."""
        stiff, heavy = pencil.images(change)
        return values * stiff - heavy + K_v @ (values[:, None] * inner(K_v, change))

    rest, *_ = iterate_conjugate_gradients(
        deflated, factor.solve, right - K_v @ amounts, (0, 1, 2), _TOLERANCE, _MAX_STEPS
    )
    return rest + vectors @ (amounts / (values - jnp.where(is_tied, np.float64(0.0), values[:, None])))
