"""The largest eigenvalues of M v = mu K v, for symmetric M and positive definite K.

mu is the inverse of a squared frequency or of a buckling factor. In this form M may be singular or
indefinite, and the wanted eigenvalues are the accurate ones whatever the units.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Inexact

from jaxplate._core import loops, small
from jaxplate._core.lanes import in_any_lane

_MAX_SQUARINGS = 48
_DENSE_BELOW = 48
_RESIDUAL = 1e-9
_MAX_STEPS = 3000
_LANCZOS_STEPS = 9
# Of the gap to a rival. With a smaller residual, a vector has next to nothing of any mode above that.
_SURELY_BELOW = 3e-3
_TIE = 1e-10

Matrix = Float[Array, "unknown unknown"]
Pair = tuple[Array, Array]


def are_tied(values: Inexact[Array, "mode"]) -> Bool[Array, "mode mode"]:
    fixed = lax.stop_gradient(values)
    return (jnp.abs(fixed[:, None] - fixed) <= _TIE * jnp.abs(fixed)) | np.eye(len(values), dtype=bool)


def share_ties(values: Inexact[Array, "mode"]) -> Inexact[Array, "mode"]:
    """Give repeated values their mean derivative, which is what central differences of a pair see."""
    if len(values) == 1:
        return values
    tied = are_tied(values)
    return jnp.where(tied, values, 0.0).sum(1) / tied.sum(1)


def _dense(factor: Array, M: Array) -> tuple[Array, Array]:
    half = solve_triangular(factor, M, lower=True)
    values, vectors = jnp.linalg.eigh(solve_triangular(factor, half.T, lower=True))
    return values[::-1], vectors[:, ::-1]


def _lanczos(operator: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """The best first mode in a few powers of `operator`, and its image. Both are columns."""

    def extend(state: Pair, index: Array) -> tuple[Pair, Array]:
        basis, row = state
        for _ in range(2):  # once leaves rounding, which grows
            row -= basis @ row @ basis
            row /= jnp.sqrt(row @ row)
        image = operator(row[:, None])[:, 0]
        return (lax.dynamic_update_index_in_dim(basis, row, index, 0), image), image

    empty = jnp.zeros((_LANCZOS_STEPS, len(start)))
    (basis, _), images = loops.scan(extend, (empty, start), jnp.arange(_LANCZOS_STEPS))
    mix = jnp.linalg.eigh(basis @ images.T)[1][:, -1:]
    return basis.T @ mix, images.T @ mix


def _iterate(factor: Array, M: Array, count: int, rival: Array | float) -> Pair:
    """Subspace iteration. Its block is wider than any multiplicity among the wanted modes.

    A first mode that stands well apart is found sooner by Lanczos's method, and then takes no step here.
    """
    width = min(2 * count + 6, len(M))
    start = np.linalg.qr(np.random.default_rng(0).standard_normal((len(M), width)))[0]
    State = tuple[Array, Array, Array, Array, Array]

    def operator(basis: Array) -> Array:
        return solve_triangular(factor, M @ solve_triangular(factor, basis, lower=True, trans=1), lower=True)

    def judged(vectors: Array, images: Array) -> tuple[Array, Array, Array]:
        values = (vectors * images).sum(0)
        misfit = jnp.linalg.norm(images - vectors * values, axis=0)
        # Rounding in the largest mode bounds how well the others can be resolved.
        allowed = _RESIDUAL * jnp.abs(values) + 1e-13 * values[0]
        return values, vectors, jnp.max(misfit / jnp.maximum(allowed, _SURELY_BELOW * (rival - values)))

    def step(state: State) -> State:
        basis, *_, steps = state
        image = operator(basis)
        rotation = jnp.linalg.eigh(basis.T @ image)[1][:, ::-1]
        image = image @ rotation
        return jnp.linalg.qr(image)[0], *judged(basis @ rotation[:, :count], image[:, :count]), steps + 1

    def unfinished(state: State) -> Array:
        *_, error, steps = state
        return ((error > 1) | (jnp.isnan(error) & (steps == 0))) & (steps < _MAX_STEPS)

    found = jnp.zeros(count), jnp.zeros((len(M), count)), jnp.array(np.inf)
    if count == 1:
        found = judged(*_lanczos(operator, jnp.asarray(start[:, 0])))
    _, values, vectors, error, _ = loops.while_loop(
        unfinished, step, (jnp.asarray(start), *found, jnp.array(0))
    )
    return jnp.where(error <= 1, values, jnp.nan), vectors


@jax.custom_jvp
def dominant_mode(K: Array, M: Array) -> tuple[Array, Array]:
    """The first mode of a tiny system: high powers of K^-1 M tend to its projector. It needs no LAPACK."""

    def square(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        power, is_mixed, steps = state
        squared = small.matmul(power, power)
        purity = (squared * np.eye(len(K))).sum()
        return jnp.where(is_mixed, squared / purity, power), is_mixed & (purity < 1 - 1e-8), steps + 1

    power = small.matmul(small.definite_inverse(K), M)
    start = power / (power * np.eye(len(K))).sum(), jnp.asarray(True), jnp.zeros(())
    projector = loops.while_loop(lambda s: in_any_lane(s[1]) & (s[2] < _MAX_SQUARINGS), square, start)[0]
    diagonal = (projector * np.eye(len(K))).sum(0)
    vector = small.matvec(projector, (np.arange(len(K)) == jnp.argmax(diagonal)).astype(float))
    vector /= jnp.sqrt((vector * small.matvec(K, vector)).sum())
    return (vector * small.matvec(M, vector)).sum(keepdims=True), vector[:, None]


def modes_by_factoring(factor: Matrix, M: Matrix, count: int, rival: Array | float) -> Pair:
    """Return the `count` largest values, and unit vectors L' v, for the `factor` L of K. No derivatives.

    M must be positive semi-definite, unless it is smaller than K and acts on the last unknowns alone. All is
    NaN when the iteration fails. A value that is surely below `rival` is left rough.
    """
    if (tail := len(M)) < len(factor):
        # The last block of the factor is the factor of K condensed onto those unknowns.
        values, vectors = _dense(factor[-tail:, -tail:], M)
        vectors = jnp.pad(vectors[:, :count], ((len(factor) - tail, 0), (0, 0)))
    elif len(M) < max(_DENSE_BELOW, 6 * count):
        values, vectors = _dense(factor, M)
    else:
        values, vectors = _iterate(factor, M, count, rival)
    return values[:count], vectors[:, :count]


@dominant_mode.defjvp
def _dominant_mode_jvp(primals: Pair, tangents: Pair) -> tuple[Pair, Pair]:
    values, vectors = dominant_mode(*primals)
    changes = (small.matmul(change, vectors) for change in tangents)
    return (values, vectors), _mode_tangents(*primals, values, vectors, *changes)


def _mode_tangents(K: Array, M: Array, values: Array, vectors: Array, dK_v: Array, dM_v: Array) -> Pair:
    """The changes of values and vectors, from those of K and M times the vectors."""
    misfit = dM_v - values * dK_v
    # Only mode shapes and second derivatives need K and M themselves; otherwise they are compiled away.
    factor = jnp.linalg.cholesky(K)
    spectrum, basis = _dense(factor, M)
    basis = solve_triangular(factor, basis, lower=True, trans=1)
    gaps = values - spectrum[:, None]
    distinct = jnp.abs(gaps) > 100 * _TIE * jnp.abs(values)
    weights = jnp.where(distinct, 1 / jnp.where(distinct, gaps, 1.0), 0.0)
    mixing = weights * (basis.T @ misfit) - jnp.where(distinct, 0.0, 0.5) * (basis.T @ dK_v)
    return (vectors * misfit).sum(0), basis @ mixing
