"""The largest eigenvalues of M v = mu K v, for symmetric M and positive definite K.

mu is the inverse of a squared frequency or of a buckling factor. In this form M may be singular or
indefinite, and the wanted eigenvalues are the accurate ones whatever the units.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from jaxplate._core import small
from jaxplate._core.lanes import in_any_lane, one_at_a_time

_TINY = 9
_MAX_SQUARINGS = 48
_DENSE_BELOW = 48
_RESIDUAL = 1e-9
_MAX_STEPS = 3000
_TIE = 1e-10


def dominant_modes(K: Array, M: Array, count: int, tail: int | None = None) -> tuple[Array, Array]:
    """`count` eigenvalues, largest first, and their vectors as columns with v' K v = 1.

    M must be positive semi-definite, unless `tail` says that it is zero outside its last `tail` rows and
    columns. All is NaN when K is not positive definite or the iteration fails.
    """
    # One more mode shows whether the last one is repeated.
    spare = int(count < (tail or len(K)) and (count > 1 or tail is not None))
    values, vectors = _modes(K, M, count + spare, tail)
    return share_ties(values)[:count], vectors[:, :count]


def share_ties(values: Array) -> Array:
    """Give repeated values their mean derivative, which is what central differences of a pair see."""
    if len(values) == 1:
        return values
    fixed = lax.stop_gradient(values)
    tied = (jnp.abs(fixed[:, None] - fixed) <= _TIE * jnp.abs(fixed)) | np.eye(len(values), dtype=bool)
    return jnp.where(tied, values, 0.0).sum(1) / tied.sum(1)


def _dense(factor: Array, M: Array) -> tuple[Array, Array]:
    half = solve_triangular(factor, M, lower=True)
    values, vectors = jnp.linalg.eigh(solve_triangular(factor, half.T, lower=True))
    return values[::-1], vectors[:, ::-1]


def _iterate(factor: Array, M: Array, count: int) -> tuple[Array, Array]:
    """Subspace iteration. Its block is wider than any multiplicity among the wanted modes."""
    width = min(2 * count + 6, len(M))
    start = np.linalg.qr(np.random.default_rng(0).standard_normal((len(M), width)))[0]
    State = tuple[Array, Array, Array, Array, Array]

    def step(state: State) -> State:
        basis, _, _, _, steps = state
        image = solve_triangular(factor, M @ solve_triangular(factor, basis, lower=True, trans=1), lower=True)
        values, rotation = jnp.linalg.eigh(basis.T @ image)
        values, rotation = values[::-1], rotation[:, ::-1]
        image, vectors = image @ rotation, basis @ rotation[:, :count]
        misfit = jnp.linalg.norm(image[:, :count] - vectors * values[:count], axis=0)
        # Rounding in the largest mode bounds how well the others can be resolved.
        error = jnp.max(misfit / (_RESIDUAL * jnp.abs(values[:count]) + 1e-13 * values[0]))
        return jnp.linalg.qr(image)[0], values[:count], vectors, error, steps + 1

    state = jnp.asarray(start), jnp.zeros(count), jnp.zeros((len(M), count)), jnp.array(np.inf), jnp.array(0)
    _, values, vectors, error, _ = lax.while_loop(lambda s: (s[3] > 1) & (s[4] < _MAX_STEPS), step, state)
    return jnp.where(error <= 1, values, jnp.nan), vectors


def _by_squaring(K: Array, M: Array) -> tuple[Array, Array]:
    """The first mode of a tiny system: high powers of K^-1 M tend to its projector. It needs no LAPACK."""

    def square(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        power, is_mixed, steps = state
        squared = small.matmul(power, power)
        purity = (squared * np.eye(len(K))).sum()
        return jnp.where(is_mixed, squared / purity, power), is_mixed & (purity < 1 - 1e-8), steps + 1

    power = small.matmul(small.definite_inverse(K), M)
    start = power / (power * np.eye(len(K))).sum(), jnp.asarray(True), jnp.zeros(())
    projector = lax.while_loop(lambda s: in_any_lane(s[1]) & (s[2] < _MAX_SQUARINGS), square, start)[0]
    diagonal = (projector * np.eye(len(K))).sum(0)
    vector = small.matvec(projector, (np.arange(len(K)) == jnp.argmax(diagonal)).astype(float))
    vector /= jnp.sqrt((vector * small.matvec(K, vector)).sum())
    return (vector * small.matvec(M, vector)).sum(keepdims=True), vector[:, None]


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _modes(K: Array, M: Array, count: int, tail: int | None) -> tuple[Array, Array]:
    if count == 1 and tail is None and len(K) <= _TINY:
        return _by_squaring(K, M)
    return one_at_a_time(lambda K, M: _by_factoring(K, M, count, tail))(K, M)


def _by_factoring(K: Array, M: Array, count: int, tail: int | None) -> tuple[Array, Array]:
    factor = jnp.linalg.cholesky(K, symmetrize_input=False)
    if tail is not None:
        # The last block of the factor is the factor of K condensed onto those unknowns.
        values, vectors = _dense(factor[-tail:, -tail:], M[-tail:, -tail:])
        vectors = jnp.pad(vectors[:, :count], ((len(K) - tail, 0), (0, 0)))
    elif len(K) < max(_DENSE_BELOW, 6 * count):
        values, vectors = _dense(factor, M)
    else:
        values, vectors = _iterate(factor, M, count)
    return values[:count], solve_triangular(factor, vectors[:, :count], lower=True, trans=1)


@_modes.defjvp
def _modes_jvp(
    count: int, tail: int | None, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    (K, M), (dK, dM) = primals, tangents
    values, vectors = _modes(K, M, count, tail)
    times = small.matmul if len(K) <= _TINY else jnp.matmul
    stiffening = times(dK, vectors)
    misfit = times(dM, vectors) - values * stiffening

    # Only mode shapes and second derivatives need the whole spectrum; otherwise it is compiled away.
    factor = jnp.linalg.cholesky(K)
    spectrum, basis = _dense(factor, M)
    basis = solve_triangular(factor, basis, lower=True, trans=1)
    gaps = values - spectrum[:, None]
    distinct = jnp.abs(gaps) > 100 * _TIE * jnp.abs(values)
    weights = jnp.where(distinct, 1 / jnp.where(distinct, gaps, 1.0), 0.0)
    mixing = weights * (basis.T @ misfit) - jnp.where(distinct, 0.0, 0.5) * (basis.T @ stiffening)
    return (values, vectors), ((vectors * misfit).sum(0), basis @ mixing)
