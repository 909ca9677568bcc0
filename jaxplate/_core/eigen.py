"""The largest eigenvalues of M v = mu K v, for symmetric M and positive definite K.

mu is the inverse of a squared frequency or of a buckling factor. In this form M may be singular or
indefinite, and the wanted eigenvalues are the accurate ones whatever the units.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core import loops, small
from jaxplate._core.lanes import in_any_lane

_MAX_SQUARINGS = 48
_TIE = 1e-10  # values with a smaller relative difference count as repeated

Matrix = Float[Array, "unknown unknown"]
Pair = tuple[Array, Array]
Modes = tuple[Float[Array, "mode"], Float[Array, "unknown mode"]]  # the values and the vectors


def are_tied(values: Inexact[Array, "mode"]) -> Bool[Array, "mode mode"]:
    """Return which pairs of values are equal within the tolerance. The diagonal is always true."""
    frozen = lax.stop_gradient(values)
    return (jnp.abs(frozen[:, None] - frozen) <= _TIE * jnp.abs(frozen)) | np.eye(len(values), dtype=bool)


def share_ties(values: Inexact[Array, "mode"]) -> Inexact[Array, "mode"]:
    """Return `values`, with repeated ones replaced by their mean.

    They then have their mean derivative, which is what central differences give for a pair.
    """
    if len(values) == 1:
        return values
    tied = are_tied(values)
    return jnp.where(tied, values, 0.0).sum(1) / tied.sum(1)


def all_modes(factor: Matrix, M: Matrix) -> Modes:
    """Return all values, largest first, and unit vectors L' v, for the Cholesky `factor` L of K."""
    half = solve_triangular(factor, M, lower=True)
    values, vectors = jnp.linalg.eigh(solve_triangular(factor, half.T, lower=True))
    return values[::-1], vectors[:, ::-1]


@jax.custom_jvp
def dominant_mode(K: Matrix, M: Matrix) -> tuple[Float[Array, "1"], Float[Array, "unknown 1"]]:
    """Return the largest value of a tiny system, and its vector with v' K v = 1. It needs no LAPACK.

    High powers of K^-1 M, scaled to unit trace, tend to the projector on that mode.
    """

    def square(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        power, is_mixed, steps = state
        squared = small.matmul(power, power)
        trace = (squared * np.eye(len(K))).sum()
        return jnp.where(is_mixed, squared / trace, power), is_mixed & (trace < 1 - 1e-8), steps + 1

    power = small.matmul(small.definite_inverse(K), M)
    start = power / (power * np.eye(len(K))).sum(), jnp.asarray(True), jnp.zeros(())
    projector = loops.while_loop(lambda s: in_any_lane(s[1]) & (s[2] < _MAX_SQUARINGS), square, start)[0]
    diagonal = (projector * np.eye(len(K))).sum(0)
    vector = small.matvec(projector, (np.arange(len(K)) == jnp.argmax(diagonal)).astype(float))
    vector /= jnp.sqrt((vector * small.matvec(K, vector)).sum())
    return (vector * small.matvec(M, vector)).sum(keepdims=True), vector[:, None]


@dominant_mode.defjvp
def _dominant_mode_jvp(primals: Pair, tangents: Pair) -> tuple[Modes, Modes]:
    """With v' K v = 1, d mu = v' (dM - mu dK) v. The change of the vector is expanded in all modes."""
    (K, M), (values, vectors) = primals, dominant_mode(*primals)
    dK_v, dM_v = (small.matmul(change, vectors) for change in tangents)
    residual = dM_v - values * dK_v
    # Only mode shapes and second derivatives need K and M themselves; otherwise they are compiled away.
    factor = jnp.linalg.cholesky(K)
    spectrum, basis = all_modes(factor, M)
    basis = solve_triangular(factor, basis, lower=True, trans=1)
    gaps = values - spectrum[:, None]
    distinct = jnp.abs(gaps) > 100 * _TIE * jnp.abs(values)
    weights = jnp.where(distinct, 1 / jnp.where(distinct, gaps, 1.0), 0.0)
    coefficients = weights * (basis.T @ residual) - jnp.where(distinct, 0.0, 0.5) * (basis.T @ dK_v)
    return (values, vectors), ((vectors * residual).sum(0), basis @ coefficients)
