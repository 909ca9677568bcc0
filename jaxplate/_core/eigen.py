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
_DENSE_BELOW = 48  # with fewer unknowns, all modes are computed
_RESIDUAL_TOLERANCE = 1e-9  # relative to the eigenvalue
_MAX_STEPS = 3000  # of subspace iteration
_LANCZOS_STEPS = 9
# The residual that is accepted below a cutoff, over the gap to it. With a smaller residual, a vector has
# next to nothing of any mode above the cutoff.
_RESIDUAL_PER_GAP = 3e-3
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


def _all_modes(factor: Matrix, M: Matrix) -> Modes:
    """Return all values, largest first, and unit vectors L' v, for the Cholesky `factor` L of K."""
    half = solve_triangular(factor, M, lower=True)
    values, vectors = jnp.linalg.eigh(solve_triangular(factor, half.T, lower=True))
    return values[::-1], vectors[:, ::-1]


def _lanczos(
    operator: Callable[[Array], Array], start: Float[Array, "unknown"]
) -> tuple[Float[Array, "unknown 1"], Float[Array, "unknown 1"]]:
    """Return the Lanczos estimate of the first mode of `operator`, and `operator` times that vector."""

    def extend(state: Pair, index: Array) -> tuple[Pair, Array]:
        basis, row = state
        for _ in range(2):  # one pass of Gram-Schmidt leaves rounding errors, which grow
            row -= basis @ row @ basis
            row /= jnp.sqrt(row @ row)
        image = operator(row[:, None])[:, 0]
        return (lax.dynamic_update_index_in_dim(basis, row, index, 0), image), image

    empty = jnp.zeros((_LANCZOS_STEPS, len(start)))
    (basis, _), images = loops.scan(extend, (empty, start), jnp.arange(_LANCZOS_STEPS))
    coefficients = jnp.linalg.eigh(basis @ images.T)[1][:, -1:]
    return basis.T @ coefficients, images.T @ coefficients


def _subspace_iteration(factor: Matrix, M: Matrix, count: int, cutoff: Float[Array, ""] | float) -> Modes:
    """Return the `count` largest values, or NaN if they do not converge, and unit vectors L' v.

    The block is wider than any multiplicity among the wanted modes. For a single mode, Lanczos's method is
    tried first. It finds one that stands well apart sooner, and the iteration then takes no step.
    """
    width = min(2 * count + 6, len(M))
    start = np.linalg.qr(np.random.default_rng(0).standard_normal((len(M), width)))[0]
    State = tuple[Array, Array, Array, Array, Array]

    def operator(basis: Array) -> Array:
        return solve_triangular(factor, M @ solve_triangular(factor, basis, lower=True, trans=1), lower=True)

    def with_error(
        vectors: Float[Array, "unknown mode"], images: Float[Array, "unknown mode"]
    ) -> tuple[Float[Array, "mode"], Float[Array, "unknown mode"], Float[Array, ""]]:
        """Return the Rayleigh quotients, `vectors`, and the largest ratio of a residual to its tolerance."""
        values = (vectors * images).sum(0)
        residuals = jnp.linalg.norm(images - vectors * values, axis=0)
        # Rounding in the largest mode bounds how well the others can be resolved.
        limit = _RESIDUAL_TOLERANCE * jnp.abs(values) + 1e-13 * values[0]
        return values, vectors, jnp.max(residuals / jnp.maximum(limit, _RESIDUAL_PER_GAP * (cutoff - values)))

    def step(state: State) -> State:
        basis, *_, steps = state
        image = operator(basis)
        rotation = jnp.linalg.eigh(basis.T @ image)[1][:, ::-1]
        image = image @ rotation
        return jnp.linalg.qr(image)[0], *with_error(basis @ rotation[:, :count], image[:, :count]), steps + 1

    def unfinished(state: State) -> Array:
        *_, error, steps = state
        return ((error > 1) | (jnp.isnan(error) & (steps == 0))) & (steps < _MAX_STEPS)

    estimate = jnp.zeros(count), jnp.zeros((len(M), count)), jnp.array(np.inf)
    if count == 1:
        estimate = with_error(*_lanczos(operator, jnp.asarray(start[:, 0])))
    _, values, vectors, error, _ = loops.while_loop(
        unfinished, step, (jnp.asarray(start), *estimate, jnp.array(0))
    )
    return jnp.where(error <= 1, values, jnp.nan), vectors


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


def modes_by_factoring(
    factor: Matrix, M: Float[Array, "tail tail"], count: int, cutoff: Float[Array, ""] | float
) -> Modes:
    """Return the `count` largest values, and unit vectors L' v, for the Cholesky `factor` L of K.

    It cannot be differentiated. M must be positive semi-definite, unless it is smaller than K and acts on the
    last unknowns alone. The values are NaN when the iteration fails. A value that is surely below `cutoff` is
    not refined to full accuracy.
    """
    if (tail := len(M)) < len(factor):
        # The last block of the factor is the factor of K condensed onto those unknowns.
        values, vectors = _all_modes(factor[-tail:, -tail:], M)
        vectors = jnp.pad(vectors[:, :count], ((len(factor) - tail, 0), (0, 0)))
    elif len(M) < max(_DENSE_BELOW, 6 * count):
        values, vectors = _all_modes(factor, M)
    else:
        values, vectors = _subspace_iteration(factor, M, count, cutoff)
    return values[:count], vectors[:, :count]


@dominant_mode.defjvp
def _dominant_mode_jvp(primals: Pair, tangents: Pair) -> tuple[Pair, Pair]:
    values, vectors = dominant_mode(*primals)
    changes = (small.matmul(change, vectors) for change in tangents)
    return (values, vectors), _mode_tangents(*primals, values, vectors, *changes)


def _mode_tangents(
    K: Matrix,
    M: Matrix,
    values: Float[Array, "mode"],
    vectors: Float[Array, "unknown mode"],
    dK_v: Float[Array, "unknown mode"],
    dM_v: Float[Array, "unknown mode"],
) -> Modes:
    """Return the tangents of the values and the vectors, from dK v and dM v.

    With v' K v = 1, d mu = v' (dM - mu dK) v. The tangent of a vector is expanded in all modes.
    """
    residual = dM_v - values * dK_v
    # Only mode shapes and second derivatives need K and M themselves; otherwise they are compiled away.
    factor = jnp.linalg.cholesky(K)
    spectrum, basis = _all_modes(factor, M)
    basis = solve_triangular(factor, basis, lower=True, trans=1)
    gaps = values - spectrum[:, None]
    distinct = jnp.abs(gaps) > 100 * _TIE * jnp.abs(values)
    weights = jnp.where(distinct, 1 / jnp.where(distinct, gaps, 1.0), 0.0)
    coefficients = weights * (basis.T @ residual) - jnp.where(distinct, 0.0, 0.5) * (basis.T @ dK_v)
    return (vectors * residual).sum(0), basis @ coefficients
